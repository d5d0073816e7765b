"""Samples whose mutual information is known. Each takes a generator and a size."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import signal, special, stats

from skentropy.datasets import make_hybrid_rosenbrock, make_rings

# y = mean(x) + noise, so that I = H(y) - H(noise).
CURVES = {
    "independent": (stats.norm(), lambda x: 0 * x, stats.norm()),
    "correlation 0.3": (stats.norm(), lambda x: 0.3145 * x, stats.norm()),
    "correlation 0.75": (stats.norm(), lambda x: 1.134 * x, stats.norm()),
    "correlation 0.99": (stats.norm(), lambda x: 7.018 * x, stats.norm()),
    "parabola": (stats.norm(), np.square, stats.norm(0, 0.5)),
    "sine": (stats.uniform(0, 10), np.sin, stats.norm(0, 0.2)),
    "faint sine": (stats.uniform(0, 20), np.sin, stats.norm(0, 2.5)),
    "heavy tails": (stats.t(3), lambda x: x, stats.t(3)),
    "sharp band": (stats.uniform(), lambda x: x, stats.uniform(0, 0.3)),
    "two branches": (stats.norm(), lambda x: x, stats.dgamma(6, scale=0.2)),
    "Cauchy": (stats.cauchy(), lambda x: x, stats.cauchy()),
    "fast sine": (stats.uniform(0, 100), np.sin, stats.norm(0, 0.3)),
    "staircase": (stats.norm(), lambda x: np.floor(2 * x), stats.norm(0, 0.3)),
}


def curve(name, rng, n):
    source, mean, noise = CURVES[name]
    x = source.rvs(n, random_state=rng)
    return x, mean(x) + noise.rvs(n, random_state=rng)


@cache
def curve_truth(name: str, n: int = 4 * 10**6, m: int = 10) -> float:
    """H(y) is from m-spacings of so many values that it errs by about 0.001."""
    if name == "independent":
        return 0.0
    y = np.sort(curve(name, np.random.default_rng(0), n)[1])
    of_y = np.log(y[m:] - y[:-m]).mean() + special.digamma(n + 1) - special.digamma(m)
    return of_y - CURVES[name][2].entropy()


def half_on_four_points(rng, n):
    smooth = rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], n)
    signs = rng.choice([-1, 1], n)
    points = np.c_[signs, np.where(rng.random(n) < 0.8, signs, -signs)]
    return np.where(rng.random((n, 1)) < 0.5, smooth, points).T


def blurred_steps(rng, n):
    steps = rng.integers(5, size=n)
    return steps, steps + 2 * rng.random(n)


def inflated_counts(rng, n):
    rate = rng.exponential(size=n)
    return rate, rng.poisson(rate) * (rng.random(n) > 0.15)


def given_a_cube(rng, n):
    cause, cube = rng.normal(size=n), rng.random((n, 10))
    return cause, cause + cube[:, 0] + rng.normal(0, 0.1, n), cube


MIXED = {
    "half normal, half on four points": (half_on_four_points, 1.0449),
    "five steps, plus uniform noise": (blurred_steps, 1.0549),
    "exponential rate, inflated count": (inflated_counts, 0.2298),
    "a sum, given a cube of 10 columns": (given_a_cube, 2.308),
}


def mixed_table(rng, n):
    z = 0.8 * rng.normal(size=n) + 0.6 * rng.normal(size=(3, n))
    categories = np.digitize(z[0], [-1, 0, 1]).astype(str)
    return pd.DataFrame(
        {"name": categories, "rain": z[1].clip(0), "cost": np.exp(z[2])}
    )


def curved_sides(rng, n):
    first, second = rng.integers(2**31, size=2)
    rings = make_rings(n, 2, random_state=first)[0]
    return rings, make_hybrid_rosenbrock(n, 4, random_state=second)[0]


def given_a_cause(rng, n):
    cause, weights = rng.normal(1, 1, (n, 3)), rng.random((2, 3))
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return *np.cos(weights @ cause.T + rng.normal(0, 0.5, (2, n))), cause


def given_a_tight_cause(rng, n):
    cause, noise = rng.normal(size=(n, 2)), rng.normal(0, 0.1, (2, n))
    level = np.sin(cause.prod(axis=1)) + cause[:, 0] ** 2
    return level + noise[0], np.exp(level / 2) + noise[1], cause


def given_sites(rng, n):
    site, (w, a, b) = rng.integers(n // 10, size=n), rng.normal(size=(3, n))
    level = 2 * rng.normal(size=n // 10)[site] + w
    return level + a, level + b, pd.DataFrame({"site": site.astype(str), "w": w})


def persistent_series(rng, n):
    return signal.lfilter([1], [1, -0.98], rng.normal(size=(2, 2 * n)))[:, n:]


INDEPENDENT = {
    "normal, 1 + 1": lambda rng, n: rng.normal(size=(2, n)),
    "exponential, 3 + 3": lambda rng, n: rng.exponential(size=(2, n, 3)),
    "Cauchy, 2 + 2": lambda rng, n: rng.standard_cauchy((2, n, 2)),
    "ratings from 0 to 10": lambda rng, n: rng.integers(11, size=(2, n)),
    "binary, 8 + 8": lambda rng, n: rng.integers(2, size=(2, n, 8)),
    "categories, rain and cost, 3 + 3": lambda r, n: [mixed_table(r, n) for _ in "XY"],
    "rings and curves, 2 + 4": curved_sides,
    "cosines, given 3 causes": given_a_cause,
    "little noise, given 2 causes": given_a_tight_cause,
    "given sites of 10 rows": given_sites,
    "series, with serial=True": persistent_series,
}
