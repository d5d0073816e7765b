"""Spacings of F(x), worked in log(F / (1 - F)) so that both tails keep their digits."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
from scipy.special import expit, log_expit

from skentropy._core.typing import Array
from skentropy._core.workers import open_workers

_BATCH = 2**17  # simulated values held at once


class Intervals(NamedTuple):
    """The interval that each sorted value stands for; a point if it is exact."""

    left: Array
    right: Array


def to_logits(dist: Any, x: Array, *params: Any) -> Array:
    """The logit of ``dist``'s CDF, which is infinite outside its support."""
    logsf = dist.logsf if hasattr(dist, "logsf") else dist.logccdf
    with np.errstate(all="ignore"):
        return dist.logcdf(x, *params) - logsf(x, *params)


def log_mass(lower: Array, upper: Array) -> Array:
    """The log probability between two logits."""
    with np.errstate(invalid="ignore"):
        # fmax also covers two equal infinities, where the other terms give -inf.
        gaps = np.fmax(upper - lower, np.finfo(np.float64).eps)
    return log_expit(upper) + log_expit(-lower) + np.log(-np.expm1(-gaps))


def statistic_of_logits(logits: Array, m: int) -> Array:
    """The statistic of each sorted row of ``logits``, of shape (..., n)."""
    padding = [(0, 0)] * (logits.ndim - 1) + [(m, m)]
    points = np.pad(logits, padding, constant_values=(-np.inf, np.inf))
    return _window_mean(log_mass(points[..., :-m], points[..., m:]), m)


def simulate_statistic(n: int, m: int, size: int, rng: np.random.Generator) -> Array:
    """The statistic of ``size`` uniform samples, whose spacings are exponential."""
    sums = rng.standard_exponential((size, n + 1)).cumsum(axis=1)
    points = np.pad(
        sums[:, :-1] / sums[:, -1:], [(0, 0), (m, m)], constant_values=(0, 1)
    )
    masses = np.maximum(points[:, m:] - points[:, :-m], np.finfo(np.float64).eps)
    return _window_mean(np.log(masses), m)


def in_batches(
    simulate: Callable[[int, np.random.Generator], Array],
    n: int,
    n_resamples: int,
    rng: np.random.Generator,
    n_jobs: int | None,
    verbose: int,
) -> Array:
    """Simulate a statistic of n values, in memory that does not grow with the draws."""
    batch = max(_BATCH // n, 1)
    sizes = np.diff(np.r_[0:n_resamples:batch, n_resamples])
    streams = [rng, *rng.spawn(len(sizes) - 1)]
    tasks = [partial(simulate, *batch) for batch in zip(sizes, streams, strict=True)]
    with open_workers(n_jobs, verbose) as workers:
        return np.concatenate(workers.run(tasks, "simulating", "threads"))


def _window_mean(log_masses: Array, m: int) -> Array:
    """Average log((n + 1) D / k) over windows of k = m spacings, fewer at the ends.

    Weights of k count every spacing m times, so the result is at most 0. With m = 1
    this is Tarasenko's statistic: equation 2 of the later paper that `null` describes.
    """
    n_windows = log_masses.shape[-1]
    places = np.arange(1, n_windows + 1)
    spans = np.minimum(np.minimum(places, places[::-1]), m)
    terms = log_masses + np.log((n_windows - m + 1) / spans)
    return np.average(terms, axis=-1, weights=spans)


def spread_logits(dist: Any, cells: Intervals, rng: np.random.Generator) -> Array:
    """Draw from ``dist`` within each cell, and return the logits, cell by cell.

    Drawing from ``dist``, and not uniformly, undoes rounding exactly under the null.
    """
    lower = to_logits(dist, cells.left)
    wide = cells.right > cells.left
    if not wide.any():
        return lower
    upper = to_logits(dist, cells.right)
    _, counts = np.unique(cells.left, return_counts=True)
    rng = seeded_by_data(rng, np.mean(expit(lower) + expit(upper)), counts)
    share = rng.random(len(lower))

    def log_mix(left: Array, right: Array) -> Array:
        return np.logaddexp(
            np.log1p(-share) + log_expit(left), np.log(share) + log_expit(right)
        )

    return np.where(wide, log_mix(lower, upper) - log_mix(-lower, -upper), lower)


def seeded_by_data(
    rng: np.random.Generator, summary: float, counts: Array | None = None
) -> np.random.Generator:
    """A generator seeded by ``rng`` and by features of the data that have no unit.

    With one fixed seed, every data set would get the same noise, and the test's size
    would be that of this one draw. Rounding lets float error pass unnoticed.
    """
    key = np.r_[
        np.round(min(abs(summary), 1e9) * 2**14), [] if counts is None else counts
    ]
    return np.random.default_rng([int(rng.integers(2**63)), crc32(key.astype("<f8"))])
