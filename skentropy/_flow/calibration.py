"""The neighbour step for an ensemble, with its bias measured by simulation.

kNN sees finer structure than a fitted density does, but has a bias of its own. On rows
Y drawn from a known density q, that bias is kNN(Y) - mean(-log q(Y)). It carries over
to the data if q is as sharp as the truth. So sharpen q until kNN(Y) equals kNN(X).
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from skentropy._core.outliers import cap_terms
from skentropy._core.typing import Array
from skentropy._flow.crossfit import Neighbourhood
from skentropy._flow.ensemble import Ensemble
from skentropy._flow.maps.gaussians import Gaussians, symmetric_power
from skentropy._flow.work import Workers
from skentropy._knn.cells import half_widths
from skentropy._knn.search import nearest_neighbors

_SIMULATED_ROWS = 15_000  # for each size: their noise is then about 0.02 nats
_MAX_SAMPLES = 15
_MAX_SHARPENING = 16  # times the size that predicts best
_UNMATCHED = 0.2  # nats: a gap too wide to extrapolate over with any confidence
_NEAR = 0.05  # nats: close enough to extrapolate, and spare the slowest size
_MAX_SLOPE = 0.6  # noise must not stretch an extrapolation by more than 2.5 times


class Trial(NamedTuple):
    """One size of the ensemble, compared with the data."""

    entropy: float  # of the simulated rows, which is known
    gap: float  # kNN(X) - kNN(Y): negative while the data is the sharper
    terms: Array  # kNN's, at the data


class Calibration(NamedTuple):
    shift: float  # to add to the mean held-out loss
    noise: float  # its standard error
    is_matched: bool  # whether some size was as sharp as the data


def calibrate(
    ensemble: Ensemble, neighbourhood: Neighbourhood, workers: Workers
) -> Calibration:
    """Estimate how far the ensemble's held-out loss lies above the entropy."""
    size, trials = ensemble.best_size, []
    while size <= min(ensemble.max_size, _MAX_SHARPENING * ensemble.best_size):
        ensemble.fill(workers, size)
        trials.append(_compare(ensemble, size, neighbourhood, workers))
        if trials[-1].gap > (-_NEAR if len(trials) > 1 else 0):
            break
        size *= 2

    rows = ensemble.rows
    losses = (ensemble.losses() + ensemble.log_det)[rows]
    noise = np.std(trials[-1].terms - losses) * np.sqrt(
        1 / len(rows) + 1 / _SIMULATED_ROWS
    )
    shift = _where_matched(trials) - losses.mean()
    return Calibration(float(shift), float(noise), trials[-1].gap > -_UNMATCHED)


def _where_matched(trials: list[Trial]) -> float:
    """The entropy at a gap of zero, on the line through the last two trials."""
    last = trials[-1]
    if len(trials) == 1:
        return last.entropy + last.gap
    # The share of a change in entropy that kNN fails to see.
    fall, rise = trials[-2].entropy - last.entropy, last.gap - trials[-2].gap
    slope = np.clip(1 - rise / max(fall, 1e-9), 0, _MAX_SLOPE)
    return last.entropy + last.gap / (1 - slope)


def _compare(
    ensemble: Ensemble, size: int, neighbourhood: Neighbourhood, workers: Workers
) -> Trial:
    mixture, x = ensemble.average(size), ensemble.x[ensemble.rows]
    # Coordinates near the columns' own, in which the patches' thickness is round.
    back = ensemble.unwhitening
    thickness = back.T @ mixture.harmonic_covariance() @ back
    rounding = back @ symmetric_power(thickness, -0.5)
    measure = partial(_log_cell_volumes, rounding, neighbourhood)

    given, seed = x[:, : ensemble.settings.n_given], ensemble.settings.seed
    tasks = [
        partial(_simulate, mixture, given, measure, [seed, size, number, 1])
        for number in range(np.clip(_SIMULATED_ROWS // len(x), 1, _MAX_SAMPLES))
    ]
    *samples, terms = workers.run(
        [*tasks, partial(measure, x)], "simulating", "threads"
    )
    entropy, knn = np.mean(samples, axis=0)
    return Trial(entropy, terms.mean() - knn, terms)


def _simulate(
    mixture: Gaussians, given: Array, measure: partial, seed: list[int]
) -> Array:
    """A sample's exact entropy and its kNN value.

    The given columns are the data's, so their share of the kNN value cancels.
    """
    y = mixture.draw(given, np.random.default_rng(seed))
    surprise = -mixture.log_density(y)
    if given.shape[1]:
        surprise += mixture.leading(given.shape[1]).log_density(given)
    return np.array([surprise.mean(), measure(y).mean()])


def _log_cell_volumes(rounding: Array, neighbourhood: Neighbourhood, x: Array) -> Array:
    """Averaged over two cells: that of k and method, and the smallest cube."""
    points = x @ rounding
    neighbors = nearest_neighbors(points, min(neighbourhood.k, len(x) - 1), n_jobs=1)
    cell = half_widths(points, neighbors, neighbourhood.method)
    cube = half_widths(points, neighbors[:, :1], "kl")
    return cap_terms(np.sum(np.log(cell) + np.log(cube), axis=1) / 2)
