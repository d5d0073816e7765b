"""Return levels from a family that is fitted by L-moments, with a bootstrap."""

from collections.abc import Callable

import numpy as np
from scipy import special, stats


def lmoments(samples: np.ndarray) -> tuple:
    """The first three of each row. SciPy's function loops over rows, which is slow."""
    ordered, n = np.sort(samples), np.shape(samples)[-1]
    b0, b1, b2 = (
        ordered @ special.comb(np.arange(n), r) / special.comb(n - 1, r) / n
        for r in range(3)
    )
    return b0, 2 * b1 - b0, 6 * b2 - 6 * b1 + b0


def gev_by_lmoments(samples: np.ndarray) -> tuple:
    """Hosking, Wallis and Wood's estimates for each row, in SciPy's order."""
    mean, scale, third = lmoments(samples)
    c = 2 / (3 + third / scale) - np.log(2) / np.log(3)
    shape = 7.859 * c + 2.9554 * c**2
    gamma = special.gamma(1 + shape)
    scale = scale * shape / (gamma * (1 - 2**-shape))
    return shape, mean - scale * (1 - gamma) / shape, scale


def pareto_by_lmoments(excesses: np.ndarray) -> tuple:
    """The generalized Pareto distribution that starts at 0."""
    mean, scale, _ = lmoments(excesses)
    return 2 - mean / scale, 0, mean * (mean / scale - 1)


def bootstrapped(
    family: stats.rv_continuous,
    fit: Callable,
    x: np.ndarray,
    chance: float,
    n_dry: int = 0,
) -> tuple:
    """The level and its interval. The share of dry years is drawn again too."""
    rng = np.random.default_rng([*np.frombuffer(x.tobytes(), np.uint32)])
    fitted, n = family(*fit(x)), len(x) + n_dry
    again = fit(fitted.rvs((500, len(x)), random_state=rng))
    shares = rng.binomial(n, len(x) / n, 500) / n
    levels = family.isf(np.divide.outer(chance, shares), *again)
    return fitted.isf(chance * n / len(x)), *np.quantile(levels, [0.05, 0.95], -1)
