"""Pairs of distributions, and tables, whose divergences are known."""

from functools import cache
from typing import Any

import numpy as np
from scipy import special, stats


def normal(
    d: int, mean: float = 0.0, scale: float = 1.0, correlation: float = 0.0
) -> Any:
    lags = np.abs(np.subtract.outer(np.arange(d), np.arange(d)))
    return stats.multivariate_normal(np.full(d, mean), scale**2 * correlation**lags)


def student(d: int, freedom: int, correlation: float = 0.0) -> Any:
    return stats.multivariate_t(
        np.zeros(d), normal(d, correlation=correlation).cov, freedom
    )


class Blend:
    """An even mixture."""

    def __init__(self, *parts: Any) -> None:
        self.parts = parts

    def rvs(self, size: int, random_state: np.random.Generator) -> np.ndarray:
        draws = np.array([part.rvs(size, random_state) for part in self.parts])
        return draws[random_state.integers(len(draws), size=size), np.arange(size)]

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        logs = [part.logpdf(x) for part in self.parts]
        return np.logaddexp.reduce(logs) - np.log(len(logs))


PAIRS = {
    "equal, 10": (normal(10), normal(10)),
    "shifted, 1": (normal(1, 1), normal(1)),
    "far apart, 2": (normal(2, 1.7), normal(2)),
    "narrower, 5": (normal(5, 0.2, 0.6), normal(5)),
    "wider, 5": (normal(5, 0, 1.5), normal(5)),
    "shifted, 10": (normal(10, 0.4), normal(10)),
    "correlated, 10": (normal(10, correlation=0.6), normal(10)),
    "uncorrelated, 10": (normal(10), normal(10, correlation=0.5)),
    "gamma against exponential, 1": (stats.gamma(3), stats.expon(scale=2)),
    "uniform against normal, 1": (stats.uniform(-1, 2), stats.norm()),
    "two modes against one, 3": (
        Blend(normal(3, -1, 0.7), normal(3, 1, 0.7)),
        normal(3, 0, 1.2),
    ),
    "normal against Student, 5": (normal(5, correlation=0.5), student(5, 3)),
}
TABLES = {
    "independent, 10": normal(10),
    "chain, 3": normal(3, correlation=0.5),
    "chain, 10": normal(10, correlation=0.7),
    "all at 0.3, 10": stats.multivariate_normal(cov=0.3 + 0.7 * np.eye(10)),
    "Student, 5": student(5, 4, 0.5),
}


def draw(dist: Any, n: int, rng: np.random.Generator) -> np.ndarray:
    return dist.rvs(size=n, random_state=rng).reshape(n, -1)


@cache
def divergences(name: str) -> tuple[float, float]:
    """Kullback and Leibler's, and Jensen and Shannon's, from a million draws."""
    (p, q), rng = PAIRS[name], np.random.default_rng(0)
    draws = (dist.rvs(size=10**6, random_state=rng) for dist in (p, q))
    of_p, of_q = (p.logpdf(x) - q.logpdf(x) for x in draws)
    mixed = special.log_expit(of_p).mean() + special.log_expit(-of_q).mean()
    return of_p.mean(), np.log(2) + mixed / 2
