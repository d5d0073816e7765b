"""The level of the bound, and the size and power of the test of fit."""

from functools import cache, partial
from typing import Any

import numpy as np
from scipy import stats

import skentropy as sk
from benchmarks import judges
from benchmarks.declaration import Benchmark, Case, Metrics, grid

NORMAL, UNIT = stats.norm(), {"support": (0, 1)}
REMOTE = stats.rv_histogram(([0.99, 0.01], [0, 1, 1e6]), density=False)
# The distribution, the step to which it is rounded, and what the bound is told.
BOUNDED = {
    "flat": (stats.uniform(), 0, UNIT),
    "flat, rounded": (stats.uniform(), 0.01, UNIT),
    "Beta(2, 5)": (stats.beta(2, 5), 0, UNIT),
    "Beta(50, 50)": (stats.beta(50, 50), 0, UNIT),
    "U-shaped": (stats.beta(0.5, 0.5), 0, UNIT),
    "normal, max_std": (NORMAL, 0, {"max_std": 3}),
    "normal, rounded, max_std": (NORMAL, 0.5, {"max_std": 3}),
    "lognormal, max_std": (
        stats.lognorm(1),
        0,
        {"max_std": 3 * stats.lognorm(1).std()},
    ),
    "remote tail, max_std": (REMOTE, 0, {"max_std": REMOTE.std()}),
}
# The null, the step of rounding, and options. 19 resamples give a level of exactly 5%.
NULLS = {
    "exact": (NORMAL, 0, {}),
    "normal approximation": (NORMAL, 0, {"method": "normal"}),
    "exact, rounded to 0.1": (NORMAL, 0.1, {}),
    "exact, rounded to 1": (NORMAL, 1, {}),
    "m=3": (NORMAL, 0, {"m": 3, "n_resamples": 19}),
    "normal family": (stats.norm, 0, {"n_resamples": 19}),
}
# From a normal z and a uniform u. The first two aside, each has about z's mean and sd.
DEPARTURES = {
    "mean 0.3": lambda z, u: z + 0.3,
    "deviation 1.3": lambda z, u: 1.3 * z,
    "Student(3)": lambda z, u: stats.t.ppf(u, 3) / np.sqrt(3),
    "gamma(4)": lambda z, u: (stats.gamma.ppf(u, 4) - 4) / 2,
    "uniform": lambda z, u: np.sqrt(12) * (u - 0.5),
    "two humps": lambda z, u: 0.85 * np.sign(u - 0.5) + np.sqrt(1 - 0.85**2) * z,
    "a tenth in a spike": lambda z, u: np.where(u < 0.1, 0.5 + 0.01 * z, z),
    "twenty ripples": lambda z, u: NORMAL.ppf(
        (np.floor(20 * u) + stats.beta.ppf(NORMAL.cdf(z), 3, 3)) / 20
    ),
}


def drawn(dist: Any, step: float, rows: int, seed: int) -> np.ndarray:
    x = dist.rvs(size=rows, random_state=np.random.default_rng([seed, rows]))
    return (x / step).round() * step if step else x


def bounded(seed: int, task: str, rows: int) -> Case:
    dist, step, options = BOUNDED[task]
    return Case((drawn(dist, step, rows, seed),), dist.entropy(), options)


def bound(x: np.ndarray, **options: Any) -> float:
    return sk.StringTighteningBound(**options).fit(x[:, None]).upper_bound_


def slack(answer: float, truth: float) -> Metrics:
    return {"covered": answer >= truth - 1e-12, "slack": answer - truth}


def true_null(seed: int, task: str, rows: int) -> Case:
    null, step, options = NULLS[task]
    return Case((drawn(NORMAL, step, rows, seed), null), True, options)


def departure(seed: int, task: str, against: str) -> Case:
    rng = np.random.default_rng(seed)
    x = DEPARTURES[task](rng.normal(size=100), rng.random(100))
    return Case((x, stats.norm if against == "the normal family" else NORMAL), False)


def classical_statistics(samples: np.ndarray, is_family: bool) -> np.ndarray:
    """Kolmogorov and Smirnov's, and Anderson and Darling's, of each row of 100."""
    z = np.sort(stats.zscore(samples, axis=-1) if is_family else samples)
    ranks = np.arange(100) + 0.5
    logs = NORMAL.logcdf(z) + NORMAL.logsf(z[..., ::-1])
    return np.array([np.abs(NORMAL.cdf(z) - ranks / 100).max(axis=-1), -logs @ ranks])


@cache
def simulated_null(is_family: bool) -> np.ndarray:
    samples = np.random.default_rng(2026).normal(size=(20_000, 100))
    return classical_statistics(samples, is_family)


def classical_test(which: int, x: np.ndarray, null: Any) -> float:
    statistic = classical_statistics(x, is_family := null is stats.norm)[which]
    return np.mean(simulated_null(is_family)[which] >= statistic)


BOUND = Benchmark(
    "How often the 95% bound holds, and its slack, from a support or from max_std.",
    grid(10, quick=1, task=list(BOUNDED)[:2], rows=[10, 100, 1000, 10_000])
    + grid(2, task=list(BOUNDED)[2:], rows=[10, 100, 1000, 10_000]),
    bounded,
    {band: partial(bound, band=band) for band in ("beta", "dkw")},
    slack,
    repeats=100,
)
FIT_SIZE = Benchmark(
    "How often entropy_test rejects a true null.",
    grid(10, task=NULLS, rows=[20, 100, 2000]),
    true_null,
    {"ours": sk.entropy_test},
    judges.rejection,
    repeats=100,
)
FIT_POWER = Benchmark(
    "The power of entropy_test, beside Kolmogorov-Smirnov and Anderson-Darling.",
    grid(10, task=DEPARTURES, against="N(0, 1)")
    + grid(10, without=["m=1"], task=list(DEPARTURES)[2:], against="the normal family"),
    departure,
    {f"m={m}": partial(sk.entropy_test, m=m, n_resamples=199) for m in (1, 10)},
    judges.rejection,
    {"KS": partial(classical_test, 0), "AD": partial(classical_test, 1)},
    repeats=40,
)
