"""Confidence intervals for quantiles, which do not take a fitted tail on trust.

Order statistics give the ends for any distribution, but no upper end beyond the
record. There a model is needed. The sorted values are the true quantile function at
sorted uniform levels, which are unknown but can be drawn. Each draw gives one tail that
the data allow: the generalized extreme-value curve whose first three L-moments, at the
drawn levels, are those of the largest values. The upper end is a quantile of those
curves' levels: generalized fiducial inference.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import exprel

from skentropy._core.typing import Array
from skentropy._table.column import Column
from skentropy._table.weights import as_rows, effective_rows

_DRAWS = 2000  # puts 100 beyond the end of a 90% interval
_SHAPE_STEP = 0.1
# From a sharp end to far heavier than Cauchy's. None is 0, which would give 0 / 0.
_SHAPES = 1e-6 + _SHAPE_STEP * np.arange(-15, 21)
_MAX_TAIL = 300  # rows
MIN_ROWS = 10  # to fit the tail's three parameters


class Sketch(NamedTuple):
    """A column's sorted values. Of many, the inner ones are thinned."""

    ranks: Array  # from 1 to n_rows
    values: Array
    n_rows: int

    def mirrored(self) -> "Sketch":
        return Sketch(
            self.n_rows + 1 - self.ranks[::-1], -self.values[::-1], self.n_rows
        )


def sketch_of(column: Column) -> Sketch:
    ordered = (column := column.in_order()).values
    rows = None if column.weights is None else as_rows(column.weights)
    n = (
        len(ordered)
        if column.weights is None
        else round(effective_rows(column.weights))
    )
    half = np.r_[
        1 : _MAX_TAIL + 1, np.geomspace(_MAX_TAIL, max(n / 2, _MAX_TAIL), 200).round()
    ]
    ranks = np.union1d(half[half <= n], n + 1 - half[half <= n])
    if rows is None:
        return Sketch(ranks, ordered[ranks.astype(int) - 1], n)
    below = np.cumsum(rows)
    return Sketch(
        ranks, ordered[np.searchsorted(below, (ranks - 0.5) / n * below[-1])], n
    )


def quantile_interval(
    sketch: Sketch, chances: Array, confidence: float, masses: list[float]
) -> Array:
    """The two ends, for each chance of being exceeded.

    The tail's curve is fitted only to rows above all the point ``masses``.
    """
    ranks, values, n = sketch
    misses = np.array([[1 - confidence], [1 + confidence]]) / 2
    # The number of rows below the true level is binomial.
    below = stats.binom.ppf(misses, n, 1 - chances) + [[0], [1]]
    ends = np.interp(below, ranks, values)
    ends[0, below[0] < 1] = -np.inf
    is_beyond = below[1] > n
    ends[1, is_beyond] = np.inf
    n_above = n - int(
        np.max(ranks[values <= np.max(masses, initial=-np.inf)], initial=0)
    )
    if is_beyond.any() and n_above >= MIN_ROWS:
        size = int(min(0.8 * n_above, 6 * np.sqrt(n_above), _MAX_TAIL))
        levels = _tail_levels(values[-size:], n_above, n, chances[is_beyond])
        by_curves = np.quantile(levels, misses[1, 0], axis=0, method="nearest")
        # The largest value is the end at a shorter period, however badly a curve fits.
        ends[1, is_beyond] = np.maximum(by_curves, values[-1])
    return ends


def _tail_levels(top: Array, n: int, n_all: int, chances: Array) -> Array:
    """One row of levels for each draw of the chances that the ``top`` values have.

    They are the largest of ``n`` rows that follow the curve, among ``n_all``.
    """
    size, rng = len(top), np.random.default_rng(0)
    if top[0] == top[-1]:
        return np.full((1, len(chances)), top[0])
    # Minus the logs of the largest uniform values, by Renyi's representation.
    depths = np.cumsum(
        rng.standard_exponential((_DRAWS, size)) / (n - np.arange(size)), axis=1
    )
    variates = -np.log(depths[:, ::-1])  # Gumbel's, in which the curve is exponential
    centre = variates.mean(axis=1, keepdims=True)
    variates -= centre
    place = np.linspace(-1, 1, size)
    weights = np.array([np.ones(size), place, place**2 - np.mean(place**2)]).T / size
    mean, spread, bend = (top - top[0]) @ weights

    def curve(shape: Array, variates: Array) -> Array:
        return variates * exprel(shape * variates)

    # The bend, for a given spread, rises with the shape.
    # Both sets of weights sum to 0, so exp(shape * variates) gives the same ratio.
    powers, factor = np.exp(np.multiply.outer([_SHAPES[0], _SHAPE_STEP], variates))
    sums = np.empty((len(_SHAPES), _DRAWS, 2))
    for row in sums:
        row[:] = powers @ weights[:, 1:]
        powers *= factor
    bends = (sums[..., 1] / sums[..., 0]).T
    shapes = np.array([[np.interp(bend / spread, row, _SHAPES)] for row in bends])
    means, spreads, _ = (curve(shapes, variates) @ weights).T[..., None]
    if n < n_all:  # their share is uncertain too: Jeffreys' posterior
        shares = rng.beta(n + 0.5, n_all - n + 0.5, (_DRAWS, 1))
        chances = np.minimum(chances / shares, n / (n + 1))
    with np.errstate(over="ignore"):
        wanted = curve(shapes, -np.log(-np.log1p(-chances)) - centre)
    return top[0] + mean + spread / spreads * (wanted - means)
