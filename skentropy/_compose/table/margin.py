"""The distribution of one column, as it was recorded.

Categories, point masses, gaps and values that recur are atoms, and the rest is smooth.
A gap is an atom at -inf. So every value has an interval of quantile levels, which is a
single point only for an exact measurement.
"""

from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy import stats

from skentropy._compose.table.precision import Precision, find_precision
from skentropy._core.rows import places_in_group
from skentropy._core.typing import Array
from skentropy._table.cells import origin_of
from skentropy._table.column import FEW_LEVELS, Column
from skentropy._univariate.piecewise import PiecewiseLaw
from skentropy._univariate.point_masses.law import which_mass
from skentropy._univariate.spacing.density import spacing_law

_RESOLVED = 1e-10  # a smaller difference of two quantile levels has too few digits
_REACH = 0.25  # of the range; further out, a heavy tail would compound the copula's
_ROWS_AT_A_LIMIT = 5  # a tail thins out, so an extreme this common is a scale's end
_WEIGHTS, _DISCOUNTS = np.r_[0, np.geomspace(1e-3, 1, 31)], (1, 0.9, 0.75, 0.5, 0.25, 0)


@dataclass
class Margin:
    """``chances`` on rising ``atoms``, and the rest as ``smooth`` between ``ends``."""

    atoms: Array
    chances: Array
    masses: Array  # the atoms that score as probabilities, where others have a density
    cells: Array  # (2, atoms): over what the density of each is spread
    unseen: float  # the chance that is left for what is never drawn
    background: tuple[float, float] | None  # for numbers: that chance's Cauchy density
    smooth: dict[str, Any] | None = None  # the fields of a PiecewiseLaw
    ends: tuple[float, float] = (-np.inf, np.inf)
    precision: tuple[Any, ...] = ()  # the fields of a Precision
    is_counted: bool = True  # whether a rounded value scores as its step's probability

    @cached_property
    def _law(self) -> PiecewiseLaw:
        assert self.smooth is not None
        return PiecewiseLaw(**self.smooth)

    @cached_property
    def _cut(self) -> tuple[float, float]:
        """The smooth part's level at the lower end, and its weight once it is cut."""
        first, last = self._law.cdf(np.array(self.ends))
        return first, (1 - self.chances.sum()) / (last - first)

    def cdf(self, x: Array, side: Any = "right") -> Array:
        """P(X <= x) or, from the left, P(X < x)."""
        jumps = np.r_[0, np.cumsum(self.chances)][np.searchsorted(self.atoms, x, side)]
        if self.smooth is None:
            return jumps
        first, weight = self._cut
        return jumps + weight * (self._law.cdf(np.clip(x, *self.ends)) - first)

    def ppf(self, u: Array) -> Array:
        """The recorded value at each quantile level."""
        n_passed = np.searchsorted(self.cdf(self.atoms), u)
        if self.smooth is None:
            x = self.atoms[np.minimum(n_passed, len(self.atoms) - 1)]
        else:
            (first, weight), precision = self._cut, Precision(*self.precision)
            rest = first + (u - np.r_[0, np.cumsum(self.chances)][n_passed]) / weight
            x = self._law.ppf(np.clip(rest, _RESOLVED, 1 - _RESOLVED))
            inner = np.add(self.ends, [precision.step / 2, -precision.step / 2])
            is_atom = u >= np.r_[self.cdf(self.atoms, "left"), np.inf][n_passed]
            x = precision.recorded(np.clip(x, *inner))
            x[is_atom] = self.atoms[n_passed[is_atom]]
        return np.where(x == -np.inf, np.nan, x) + 0.0  # and no negative zero

    def mass_at(self, x: Array) -> Array:
        """The index of each value among the masses, or -1."""
        return which_mass(np.where(np.isnan(x), -np.inf, x), self.masses)

    def locate(self, x: Array) -> tuple[Array, Array]:
        """Each value's interval of quantile levels, (2, n), and its log density.

        A value that is never drawn says nothing of other columns, so it has all levels.
        """
        index, is_gap = self.mass_at(x), np.isnan(x)
        x, is_mass = np.where(is_gap, -np.inf, x), index >= 0
        cells = self._cells_of(x) if self.smooth else np.full((2, len(x)), np.inf)
        cells[:, is_mass] = self.masses[index[is_mass]]
        levels = np.array([self.cdf(cells[0], "left"), self.cdf(cells[1])])
        with np.errstate(divide="ignore", invalid="ignore"):
            log_density = np.log(levels[1] - levels[0])
            if self.smooth:
                rest = ~is_mass & ~is_gap
                log_density[rest] = self._log_density(
                    x[rest], cells[:, rest], log_density[rest]
                )
        is_unseen = ~(log_density > -np.inf)
        levels[:, is_unseen] = [[0.0], [1.0]]
        log_density += np.log1p(-self.unseen)
        log_density[is_unseen] = self._log_background(x[is_unseen])
        return levels, log_density

    def is_smooth(self, x: Array) -> Array:
        """Whether each value scores per unit or per step: no category, mass or gap."""
        return (self.mass_at(x) < 0) & ~np.isnan(x) & (self.smooth is not None)

    def _cells_of(self, x: Array) -> Array:
        """The rounding step or an atom's wider cell, but never across a mass."""
        precision = Precision(*self.precision)
        sites = precision.site(x)
        cells = np.add.outer([-precision.step / 2, precision.step / 2], sites)
        if len(self.atoms):
            nearest = np.maximum(np.searchsorted(self.cells[0], sites, "right") - 1, 0)
            low, high = self.cells[:, nearest]
            cells = np.where((low <= sites) & (sites <= high), [low, high], cells)
        walls, after = (
            np.r_[-np.inf, self.masses, np.inf],
            np.searchsorted(self.masses, x),
        )
        room = (
            np.nextafter(walls[after], np.inf),
            np.nextafter(walls[after + 1], -np.inf),
        )
        return np.where(x == -np.inf, np.inf, np.clip(cells, *room))

    def _log_density(self, x: Array, cells: Array, log_chances: Array) -> Array:
        """From the chances of the cells, or from the density where those are tiny."""
        step, widths = Precision(*self.precision).step, cells[1] - cells[0]
        at_point = np.log(self._cut[1]) + self._law.logpdf(x)
        at_point[(x < self.ends[0]) | (x > self.ends[1])] = -np.inf
        is_resolved = log_chances > np.log(_RESOLVED)
        per_unit = np.where(is_resolved, log_chances - np.log(widths), at_point)
        return per_unit + (np.log(step) if self.is_counted else 0)

    def _log_background(self, x: Array) -> Array:
        """New categories share the chance. Among numbers, half is for a first gap."""
        if self.background is None:
            return np.full(len(x), np.log(self.unseen))
        cauchy = stats.cauchy.logpdf(np.clip(x, -1e150, 1e150), *self.background)
        return np.log(self.unseen / 2) + np.where(x == -np.inf, 0, cauchy)


def has_fixed_values(column: Column) -> bool:
    """Categories, or numbers so few that no others should be drawn."""
    n_levels = column.n_levels - np.isnan(column.levels).any()
    is_few = n_levels <= 2 or n_levels <= min(FEW_LEVELS, len(column) / 2)
    return bool(column.is_categorical or is_few)


def fit_margin(column: Column, low: float, high: float) -> Margin:
    """Fit a column that may have gaps. No draw lies beyond ``low`` or ``high``."""
    n, values = len(column), np.where(np.isnan(column.values), -np.inf, column.values)
    present, background = column.take(values > -np.inf), None
    if len(present) and not column.is_categorical:
        centre = float(np.median(present.values))
        background = centre, float(np.ptp(present.values) or abs(centre) or 1)
    if has_fixed_values(column):
        atoms, counts = np.unique(values, return_counts=True)
        return Margin(
            atoms, counts / n, atoms, np.array([atoms] * 2), 0.5 / n, background
        )

    levels, counts = present.levels, present.counts
    precision = find_precision(levels, counts)
    is_whole = present.is_discrete and not np.any(levels % 1)
    is_counted = bool(precision.step) and (column.is_time or is_whole)
    is_mass = np.isin(np.arange(len(levels)), present.masses)
    recurring = counts.astype(float)
    recurring[~is_mass], smooth = _split(
        levels[~is_mass], counts[~is_mass], precision.step
    )
    cells = _cells_around(levels, precision, ~is_mass & (not is_counted))
    ends = _ends(present, is_mass, precision, low, high)
    is_mass &= not is_counted  # where every value scores as a probability
    cells[:, is_mass] = levels[is_mass]
    # The first entry of each is the gaps'.
    atoms, recurring = np.r_[-np.inf, levels], np.r_[n - len(present), recurring]
    kept = recurring > 0
    return Margin(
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


def _split(levels: Array, counts: Array, step: float) -> tuple[Array, PiecewiseLaw]:
    """The rows that each value keeps as an atom, and the distribution of the others.

    A value keeps weight * (count - discount) rows, as in absolute discounting, with the
    pair that best predicts each row from the others. So heaps recur, and chance ties
    do not.
    """
    n, whole = counts.sum(), _smoothed(levels, counts, step)
    tied, ties = levels[counts > 1], counts[counts > 1]
    by_chance = whole.cdf(tied + step / 2) - whole.cdf(tied - step / 2) + 1e-300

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


def _smoothed(levels: Array, counts: Array, step: float) -> PiecewiseLaw:
    """The density of spacings, with each value's rows spread evenly over its step."""
    origin, own = origin_of(levels), np.repeat(np.arange(len(levels)), counts)
    offsets = step * ((places_in_group(own) + 0.5) / counts[own] - 0.5)
    spread = np.sort((levels - origin)[own] + offsets)
    return spacing_law(spread, None, -np.inf, np.inf, origin)
