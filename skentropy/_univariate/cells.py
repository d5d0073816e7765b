"""The likelihood of values that stand for intervals, as rounded ones do."""

from typing import NamedTuple

import numpy as np

from skentropy._core.typing import Array
from skentropy._table.column import Column
from skentropy._table.rounding import Rounding, find_rounding, rounding_of
from skentropy._table.ties import warn_of_ties
from skentropy._table.weights import are_counts
from skentropy._univariate.distribution import Distribution

_RESOLVED = 1e-280  # a smaller probability has lost its digits


def log_mean_density(
    distribution: Distribution, x: Array, low: Array, high: Array
) -> Array:
    """Each cell's probability over its width or, if it has none, the density at x."""
    result, is_cell = np.empty(len(x)), high > low
    if is_cell.any():
        chances = distribution.between(low[is_cell], high[is_cell])
        result[is_cell] = np.log(np.maximum(chances, _RESOLVED) / (high - low)[is_cell])
        is_cell[is_cell] = chances > _RESOLVED
    if not is_cell.all():
        result[~is_cell] = distribution.logpdf(x[~is_cell])
    return result


def drawn_cells(x: Array, rng: np.random.Generator) -> Array:
    """The lower and the upper ends. Among heaps, each value draws its step."""
    ends, present = np.tile(x, (2, 1)), np.flatnonzero(~np.isnan(x))
    order = present[np.argsort(x[present], kind="stable")]
    if (cells := find_rounding(x[order], None).cells) is not None:
        chosen = cells.draw_layers(rng.random(len(order)))
        ends[:, order] += [-cells.below[chosen], cells.above[chosen]]
    return ends


class Tally(NamedTuple):
    """A column's distinct values, rising: one entry for each step that a value has."""

    values: Array
    low: Array  # the ends of its cell
    high: Array
    weights: Array  # which sum to 1

    def quantiles(self, levels: Array) -> Array:
        return np.interp(levels, self.weights.cumsum() - self.weights / 2, self.values)

    def scaled(self, centre: float, unit: float) -> "Tally":
        values, low, high = ((part - centre) / unit for part in self[:-1])
        return Tally(values, low, high, self.weights)

    def thinned(self, size: int) -> "Tally":
        """So many entries at most, each with the weight of its neighbours."""
        edges = np.linspace(0, len(self.values), min(size, len(self.values)) + 1)
        starts, ends = edges[:-1].astype(int), edges[1:].astype(int)
        values, low, high = (part[(starts + ends) // 2] for part in self[:-1])
        return Tally(values, low, high, np.add.reduceat(self.weights, starts))


def is_untied(column: Column) -> bool:
    """Whether no value repeats, and no weight could stand for a repeat."""
    if (weights := column.weights) is None or column.n_levels < len(column):
        return column.n_levels == len(column)
    return np.ptp(weights) == 0 and not (are_counts(weights) and round(weights[0]) > 1)


def weighted_rounding(column: Column) -> tuple[Rounding, Array]:
    """Also the share of the weight at each of its values. Whole weights are rows."""
    counts = totals = column.counts
    if column.weights is not None:
        totals = np.bincount(column.codes, column.weights)
        if are_counts(column.weights):
            counts = np.maximum(np.round(totals), 1).astype(int)
    rounding = rounding_of(column.levels, counts, column.resolution)
    assert rounding.cells is not None
    merged = rounding.cells.counts  # values that differ by float noise share a cell
    first = np.searchsorted(np.cumsum(counts), np.cumsum(merged) - merged, "right")
    return rounding, np.add.reduceat(totals, first) / totals.sum()


def tally_of(column: Column) -> tuple[Tally, float]:
    """Also the finest step. Ties that it does not explain draw a warning."""
    if is_untied(column) and not column.resolution:
        x = column.levels
        return Tally(x, x, x, np.full(len(x), 1 / len(x))), 0.0
    rounding, chances = weighted_rounding(column)
    warn_of_ties(rounding.ties, column.label)
    cells = rounding.cells
    assert cells is not None
    value, layer = np.nonzero(cells.shares.T)
    x, weights = cells.values[value], cells.shares[layer, value] * chances[value]
    below, above = cells.below[layer, value], cells.above[layer, value]
    return Tally(x, x - below, x + above, weights), rounding.step
