"""Two sides of many columns, such as embeddings, and the information between them."""

from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import stats


def embedded(
    factors: np.ndarray, width: int, rng: Generator, depth: int = 1
) -> np.ndarray:
    """Through random tanh layers, with so little noise that no information is lost."""
    for _ in range(depth):
        weights = rng.normal(size=(factors.shape[1], width)) / factors.shape[1] ** 0.5
        factors = np.tanh(factors @ weights)
    return factors + rng.normal(0, 0.01, factors.shape)


def correlated(rng: Generator, n: int, count: int, correlation: float) -> tuple:
    x, noise = rng.normal(size=(2, n, count))
    y = correlation * x + np.sqrt(1 - correlation**2) * noise
    return x, y, -count * np.log1p(-(correlation**2)) / 2


def embeddings(
    rng: Generator,
    n: int,
    width: int,
    count: int = 4,
    correlation: float = 0.7,
    depth: int = 1,
) -> tuple:
    x, y, truth = correlated(rng, n, count, correlation)
    return embedded(x, width, rng, depth), embedded(y, width, rng, depth), truth


def with_private_factors(rng: Generator, n: int, width: int) -> tuple:
    x, y, truth = correlated(rng, n, 4, 0.7)
    sides = (np.c_[side, rng.normal(size=(n, 12))] for side in (x, y))
    return *(embedded(side, width, rng) for side in sides), truth


def folded(x: np.ndarray, y: np.ndarray, rng: Generator) -> tuple:
    """Random signs hide the dependence from any line, and lose none of it."""
    sizes = stats.halfnorm.ppf(stats.norm.cdf(x))
    return sizes * rng.choice([-1, 1], x.shape), y


def folded_embeddings(rng: Generator, n: int, width: int, count: int = 2) -> tuple:
    x, y, truth = correlated(rng, n, count, 0.8)
    sides = (np.c_[side, rng.normal(size=(n, 2))] for side in folded(x, y, rng))
    return *(embedded(side, width, rng) for side in sides), truth


def among_noise(
    rng: Generator,
    n: int,
    width: int,
    is_folded: bool = False,
    is_rotated: bool = False,
) -> tuple:
    x, y, truth = correlated(rng, n, 2, 0.8)
    sides = folded(x, y, rng) if is_folded else (x, y)
    sides = [np.c_[side, rng.normal(size=(n, width - 2))] for side in sides]
    if is_rotated:
        sides = [s @ stats.ortho_group.rvs(width, random_state=rng) for s in sides]
    return *sides, truth


TASKS = {
    "four factors": embeddings,
    "four factors, two layers": partial(embeddings, depth=2),
    "twelve factors": partial(embeddings, count=12, correlation=0.5),
    "four shared of sixteen": with_private_factors,
    "no linear trace": folded_embeddings,
    "two columns among noise": among_noise,
    "the same, no linear trace": partial(among_noise, is_folded=True),
    "two directions among noise": partial(among_noise, is_rotated=True),
    "those, no linear trace": partial(among_noise, is_folded=True, is_rotated=True),
    "every pair of columns": partial(correlated, correlation=0.4),
    "independent": partial(embeddings, correlation=0),
}
