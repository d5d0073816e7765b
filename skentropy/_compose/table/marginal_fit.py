"""Fit a column's marginal: which values recur, the smooth rest, and where that ends."""

from dataclasses import asdict
from itertools import product

import numpy as np

from skentropy._compose.table.marginal import Marginal
from skentropy._compose.table.precision import Precision, find_precision
from skentropy._core.random import own_generator
from skentropy._core.rows import places_in_group
from skentropy._core.typing import Array
from skentropy._table.cells import origin_of
from skentropy._table.column import FEW_LEVELS, Column
from skentropy._univariate.piecewise import PiecewiseDistribution
from skentropy._univariate.spacing.density import spacing_distribution

_REACH = 0.25  # of the range; further out, a heavy tail would compound the copula's
_ROWS_AT_A_LIMIT = 5  # a tail thins out, so an extreme this common is a scale's end
_WEIGHTS, _DISCOUNTS = np.r_[0, np.geomspace(1e-3, 1, 31)], (1, 0.9, 0.75, 0.5, 0.25, 0)


def present(column: Column) -> Column:
    """Without its gaps."""
    is_gap = np.isnan(column.values)
    return column.take(~is_gap) if is_gap.any() else column


def has_fixed_values(column: Column) -> bool:
    """Categories, or numbers so few that no others should be drawn."""
    n_levels = column.n_levels - np.isnan(column.levels).any()
    is_few = n_levels <= 2 or n_levels <= min(FEW_LEVELS, len(column) / 2)
    return bool(column.is_categorical or is_few)


def fit_marginal(column: Column, low: float, high: float) -> Marginal:
    """Fit a column that may have gaps. No draw lies beyond ``low`` or ``high``."""
    n, values = len(column), np.where(np.isnan(column.values), -np.inf, column.values)
    known, background = present(column), None
    if len(known) and not column.is_categorical:
        centre = float(np.median(known.values))
        background = centre, float(np.ptp(known.values) or abs(centre) or 1)
    if has_fixed_values(column):
        atoms, counts = np.unique(values, return_counts=True)
        return Marginal(
            atoms, counts / n, atoms, np.array([atoms] * 2), 0.5 / n, background
        )

    levels, counts = known.levels, known.counts
    precision = find_precision(levels, counts)
    is_whole = known.is_discrete and not np.any(levels % 1)
    is_counted = bool(precision.step) and (column.is_time or is_whole)
    is_mass = np.isin(np.arange(len(levels)), known.masses)
    recurring = counts.astype(float)
    recurring[~is_mass], smooth = _split(levels[~is_mass], counts[~is_mass], precision)
    cells = _cells_around(levels, precision, ~is_mass & (not is_counted))
    ends = _ends(known, is_mass, precision, low, high)
    is_mass &= not is_counted  # where every value scores as a probability
    cells[:, is_mass] = levels[is_mass]
    # The first entry of each is the gaps'.
    atoms, recurring = np.r_[-np.inf, levels], np.r_[n - len(known), recurring]
    kept = recurring > 0
    return Marginal(
        atoms[kept],
        recurring[kept] / n,
        atoms[kept & np.r_[True, is_mass]],
        np.c_[[-np.inf] * 2, cells][:, kept],
        0.5 / n,
        background,
        asdict(smooth),
        ends,
        tuple(precision),
        is_counted,
    )


def optimism(column: Column, low: float, high: float) -> float:
    """How much better a marginal scores its own rows than new ones.

    That falls as 1 / n, so it is half of what the marginal of half the rows shows.
    """
    order = own_generator().permutation(len(column))
    halves = [column.take(order[first::2]) for first in (0, 1)]
    total = 0.0
    for own, other in halves, halves[::-1]:
        marginal = fit_marginal(own, low, high)
        total += np.subtract(
            *(marginal.locate(c.values)[1].mean() for c in (own, other))
        )
    return total / 4


def _ends(
    column: Column, is_mass: Array, precision: Precision, low: float, high: float
) -> tuple[float, float]:
    """Of the smooth part. What was never negative stays so."""
    levels, outward = column.levels[[0, -1]], np.array([-1, 1]) * precision.step
    reach = _REACH * (levels[1] - levels[0])
    low = max(low, 0) if levels[0] >= 0 else low
    limits = np.clip([levels[0] - reach, levels[1] + reach], low, high)
    sites = precision.site(limits)
    sites -= outward * [sites[0] < limits[0], sites[1] > limits[1]]
    is_limit = column.counts[[0, -1]] >= _ROWS_AT_A_LIMIT
    sites = np.where(
        is_limit, precision.site(levels) - outward * is_mass[[0, -1]], sites
    )
    first, last = sites + outward / 2
    return float(first), float(last)


def _cells_around(levels: Array, precision: Precision, is_measured: Array) -> Array:
    """A measurement that recurs stands for all that is nearer to it than to others.

    Otherwise its density would depend on how many decimals the file happens to have.
    """
    step, sites = precision.step, precision.site(levels)
    reach = np.diff(sites) / 2
    if step:
        reach = step * np.maximum(np.ceil(reach / step - 0.25) - 0.5, 0.5)
    below, above = np.where(is_measured, [np.r_[0, reach], np.r_[reach, 0]], 0)
    return np.array(
        [sites - np.maximum(below, step / 2), sites + np.maximum(above, step / 2)]
    )


def _split(
    levels: Array, counts: Array, precision: Precision
) -> tuple[Array, PiecewiseDistribution]:
    """The rows that each value keeps as an atom, and the distribution of the others.

    A value keeps weight * (count - discount) rows, as in absolute discounting, with the
    pair that best predicts each row from the others. So heaps recur, and chance ties
    do not.
    """
    n, step = counts.sum(), precision.step
    whole = _smoothed(levels, counts, step)
    tied, ties = levels[counts > 1], counts[counts > 1]
    by_chance = whole.cdf(tied + step / 2) - whole.cdf(tied - step / 2)
    # Rounding a smooth draw never gives a value that lies between the steps.
    by_chance = by_chance * (precision.recorded(tied) == tied) + 1e-300

    def left_out_likelihood(pair: tuple[float, float]) -> float:
        weight, discount = pair
        share = 1 - weight * (n - 1 - discount * len(levels)) / n
        again = weight * (ties - 1 - discount) / n + share * by_chance
        alone = np.log(share - weight * discount / n + 1e-300)
        return ties @ np.log(again) + (len(levels) - len(ties)) * alone

    weight, discount = max(product(_WEIGHTS, _DISCOUNTS), key=left_out_likelihood)
    kept = weight * (counts - discount) * n / (n + 1)
    others = np.maximum(np.round(counts - kept), 1).astype(int)
    return kept, _smoothed(levels, others, step)


def _smoothed(levels: Array, counts: Array, step: float) -> PiecewiseDistribution:
    """The density of spacings, with each value's rows spread evenly over its step."""
    origin, own = origin_of(levels), np.repeat(np.arange(len(levels)), counts)
    offsets = step * ((places_in_group(own) + 0.5) / counts[own] - 0.5)
    spread = np.sort((levels - origin)[own] + offsets)
    return spacing_distribution(spread, None, -np.inf, np.inf, origin)
