"""The faint background of the joint density, whose columns are independent.

It gives a row that is far from the data, or off a thin shape, the score of an unlikely
row and not that of an impossible one.
"""

from dataclasses import asdict
from typing import Any

import numpy as np

from skentropy._core.random import open_uniform
from skentropy._core.typing import Array
from skentropy._table.cells import origin_of
from skentropy._univariate.piecewise import PiecewiseDistribution
from skentropy._univariate.spacing.density import spacing_distribution

Background = dict[str, Any]  # its weight, and the fields of each column's distribution
NO_BACKGROUND: Background = {"weight": 0.0, "laws": []}  # in formats 1 to 4


def fit_background(rows: Array, bounds: Array) -> Background:
    """It weighs half a row."""
    laws = []
    for ordered, (low, high) in zip(np.sort(rows.T), bounds, strict=True):
        origin = origin_of(ordered)
        distribution = spacing_distribution(
            ordered - origin, None, low - origin, high - origin, origin
        )
        laws.append(asdict(distribution))
    return {"weight": 0.5 / len(rows), "laws": laws}


def score_with_background(
    log_density: Array, rows: Array, weight: float, laws: list[dict[str, Any]]
) -> Array:
    if not weight:
        return log_density
    pairs = zip(laws, rows.T, strict=True)
    background = sum(PiecewiseDistribution(**fields).logpdf(x) for fields, x in pairs)
    return np.logaddexp(np.log1p(-weight) + log_density, np.log(weight) + background)


def draw_with_background(
    draws: Array, rng: np.random.Generator, weight: float, laws: list[dict[str, Any]]
) -> Array:
    """Replace the background's share of the draws, in place."""
    chosen = np.flatnonzero(rng.random(len(draws)) < weight)
    for j, fields in enumerate(laws):
        draws[chosen, j] = PiecewiseDistribution(**fields).ppf(
            open_uniform(rng, chosen.shape)
        )
    return draws
