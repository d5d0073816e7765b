"""Compare recipes fold by fold, dropping those that fall behind."""

import numpy as np

from skentropy._core.typing import Array
from skentropy._flow.chain import Recipe
from skentropy._flow.fits import Fits

MIN_GAIN = 0.01  # nats
ROUNDING = 1e-6  # two recipes can be the same map, and noise must not part them
_ENOUGH_HELD_OUT = 1000  # rows, to compare paired losses to about MIN_GAIN


def deciding_folds(fits: Fits) -> range:
    """The first folds that hold out enough rows to compare maps on."""
    counts = np.cumsum([len(held_out) for _, held_out in fits.folds])
    return range(min(int(np.sum(counts < _ENOUGH_HELD_OUT)) + 1, len(counts)))


def least_mean(values: Array, n_errors: float) -> float:
    """The mean, less some of its standard errors."""
    return float(values.mean() - n_errors * values.std() / np.sqrt(len(values)))


def race(fits: Fits, best_so_far: Recipe, candidates: list[Recipe]) -> Recipe:
    """Return the first candidate that is clearly best, or else the best so far."""
    losses: dict[Recipe, Array] = {r: np.empty(0) for r in (best_so_far, *candidates)}

    def lead(ahead: Recipe, behind: Recipe, n_errors: float) -> float:
        return least_mean(losses[behind] - losses[ahead], n_errors)

    for fold in deciding_folds(fits):
        fits.fit([best_so_far], [fold])  # first, since the candidates build on it
        fits.fit(list(losses)[::-1], [fold])  # the slowest start soonest
        losses = {r: np.r_[old, fits.losses(r, fold)] for r, old in losses.items()}
        leader = min(losses, key=lambda r: losses[r].mean())
        alive = [
            r
            for r in losses
            if lead(leader, r, 2) < ROUNDING and lead(r, best_so_far, -2) > MIN_GAIN
        ]
        losses = {r: losses[r] for r in (best_so_far, *alive)}
        if not alive or (len(alive) == 1 and lead(alive[0], best_so_far, 3) > MIN_GAIN):
            break
    clear = [r for r in alive if lead(r, best_so_far, 1) > MIN_GAIN]
    if not clear:
        return best_so_far
    # Candidates come simplest first, and a near tie goes to the simpler.
    least = min(losses[r].mean() for r in clear)
    return next(r for r in clear if losses[r].mean() < least + MIN_GAIN)
