"""The neighbour step for an ensemble, with its bias measured by simulation.

kNN sees finer structure than a fitted density does, but has a bias of its own. On rows
Y drawn from a known density q, that bias is kNN(Y) - mean(-log q(Y)). It carries over
to the data if q is as sharp as the truth. So sharpen q until kNN(Y) equals kNN(X).
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from skentropy._core.capping import cap_terms
from skentropy._core.typing import Array
from skentropy._core.workers import Workers
from skentropy._flow.crossfit import Neighbourhood
from skentropy._flow.discontinuities import has_steps
from skentropy._flow.ensemble import Ensemble
from skentropy._flow.maps.gaussians import Gaussians, symmetric_power
from skentropy._knn.boxes import half_widths
from skentropy._knn.search import nearest_neighbors

_SIMULATED_ROWS = 15_000  # for each size: their noise is then under 0.02 nats
_MAX_SAMPLES = 15  # of the data's size; with few rows, its own noise rules
_MAX_SHARPENING = 16  # times the size that predicts best
_NEAR = 0.05  # nats: a gap small enough to extrapolate over, and spare the slowest size
_UNMATCHED = 0.2  # nats: a gap too wide for that
# kNN's "blindness" is the share of a change in entropy that it fails to see. The last
# two values did best on the tuning families of benchmarks/, by a shallow optimum.
_MAX_BLINDNESS = 0.6  # so that noise cannot stretch an extrapolation far
_BLINDNESS_TO_OVERFIT = 0.18
_OVERFIT_PER_SHIFT = 0.6
_CLEAR_FALL = 0.3  # nats: a smaller fall in entropy tells little about blindness


class Trial(NamedTuple):
    """One size of the ensemble, compared with the data."""

    entropy: float  # of the simulated rows, which is known
    gap: float  # kNN(X) - kNN(Y): negative while the data is the sharper
    terms: Array  # kNN's, at the data
    draws: Array  # one of the simulated samples


class Calibration(NamedTuple):
    losses: Array  # of the held-out rows, from all the members that were fitted
    shift: float  # to add to their mean
    noise: float  # its standard error
    drift: float  # how far the estimate fell past the size that predicts best
    is_matched: bool  # whether some size was as sharp as the data
    has_steps: bool  # that even that size blurs


def calibrate(
    ensemble: Ensemble, neighbourhood: Neighbourhood, workers: Workers
) -> Calibration:
    """Estimate how far the ensemble's held-out loss lies above the entropy."""
    size, trials = max(ensemble.best_size // 2, 1), []
    while size <= min(ensemble.max_size, _MAX_SHARPENING * ensemble.best_size):
        ensemble.fill(workers, size)
        trials.append(_compare(ensemble, size, neighbourhood, workers))
        if len(trials) > 1 and trials[-1].gap > -_NEAR:
            break
        size *= 2

    last = trials[-1]
    held_out = ensemble.losses()
    losses = (held_out + ensemble.log_det)[ensemble.rows]
    shift = last.entropy + last.gap / (1 - _blindness(trials[-2:])) - losses.mean()
    # Where the two match, q's blur and its overfit cancel as kNN sees them. They cancel
    # in entropy too only if kNN is equally blind to both. Small sizes show the former.
    imbalance = _blindness(trials[:2], _CLEAR_FALL) - _BLINDNESS_TO_OVERFIT
    variance = np.var(last.terms - losses) * (1 / len(losses) + 1 / _SIMULATED_ROWS)
    # On few rows their gaps are too noisy to show it, and would stretch a large shift.
    shift *= 1 + _OVERFIT_PER_SHIFT * imbalance / (1 + variance / _CLEAR_FALL**2)
    at_best = trials[1 if ensemble.best_size > 1 else 0]
    drift = at_best.entropy + at_best.gap - (losses.mean() + shift)
    x, draws = (
        z @ ensemble.unwhitening for z in (ensemble.x[ensemble.rows], last.draws)
    )
    steps = has_steps(x, draws, ensemble.settings.n_given)
    return Calibration(
        held_out, shift, np.sqrt(variance), drift, last.gap > -_UNMATCHED, steps
    )


def _blindness(trials: list[Trial], prior_fall: float = 1e-3) -> float:
    """Between two sizes. It is drawn to a usual value, as if by one more such fall."""
    fall = trials[0].entropy - trials[-1].entropy
    unseen = fall - (trials[-1].gap - trials[0].gap)
    total = fall * unseen + _BLINDNESS_TO_OVERFIT * prior_fall**2
    return float(np.clip(total / (fall**2 + prior_fall**2), 0, _MAX_BLINDNESS))


def _compare(
    ensemble: Ensemble, size: int, neighbourhood: Neighbourhood, workers: Workers
) -> Trial:
    mixture, x = ensemble.average(size), ensemble.x[ensemble.rows]
    # Coordinates near the columns' own, in which the components' thickness is round.
    back = ensemble.unwhitening
    thickness = back.T @ mixture.harmonic_covariance() @ back
    rounding = back @ symmetric_power(thickness, -0.5)
    measure = partial(_log_box_volumes, rounding, neighbourhood)

    given, seed = x[:, : ensemble.settings.n_given], ensemble.settings.seed
    # Drawn apart from measuring, so that a memory can keep the samples for another k.
    tasks = [
        partial(_simulate, mixture, given, [seed, size, number, 1])
        for number in range(np.clip(_SIMULATED_ROWS // len(x), 1, _MAX_SAMPLES))
    ]
    samples, entropies = zip(*workers.run(tasks, "simulating", "threads"), strict=True)
    searches = [partial(measure, rows) for rows in (*samples, x)]
    *simulated, terms = workers.run(searches, "measuring", "threads")
    return Trial(
        np.mean(entropies), terms.mean() - np.mean(simulated), terms, samples[0]
    )


def _simulate(mixture: Gaussians, given: Array, seed: list[int]) -> tuple[Array, float]:
    """A sample and its exact entropy.

    The given columns are the data's, so their share of the kNN value cancels.
    """
    y = mixture.draw(given, np.random.default_rng(seed))
    losses = -mixture.log_density(y)
    if given.shape[1]:
        losses += mixture.leading(given.shape[1]).log_density(given)
    return y, losses.mean()


def _log_box_volumes(rounding: Array, neighbourhood: Neighbourhood, x: Array) -> Array:
    """Of the box of k and method, but mostly of the smallest cube, which sees most."""
    points = x @ rounding
    neighbors = nearest_neighbors(points, min(neighbourhood.k, len(x) - 1), n_jobs=1)
    box = half_widths(points, neighbors, neighbourhood.method)
    cube = half_widths(points, neighbors[:, :1], "kl")
    return cap_terms(np.sum(np.log(box) + 3 * np.log(cube), axis=1) / 4)
