"""The distribution of one column, as it was recorded.

Categories, point masses, gaps and values that recur are atoms, and the rest is smooth.
So every value has an interval of quantile levels, which is a single point only for an
exact measurement. A gap is an atom at -inf, unless an indicator models it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from skentropy._compose.table.precision import Precision
from skentropy._core.typing import Array
from skentropy._univariate.piecewise import PiecewiseDistribution
from skentropy._univariate.point_masses.distribution import which_mass

_RESOLVED = 1e-10  # a smaller difference of two quantile levels has too few digits


@dataclass
class Marginal:
    """``chances`` on rising ``atoms``, and the rest as ``smooth`` between ``ends``."""

    atoms: Array
    chances: Array
    masses: Array  # the atoms that score as probabilities, where others have a density
    cells: Array  # (2, atoms): over what the density of each is spread
    unseen: float  # the chance that is left for what is never drawn
    background: tuple[float, float] | None  # for numbers: that chance's Cauchy density
    smooth: dict[str, Any] | None = None  # the fields of a PiecewiseDistribution
    ends: tuple[float, float] = (-np.inf, np.inf)
    precision: tuple[Any, ...] = ()  # the fields of a Precision
    is_counted: bool = True  # whether a rounded value scores as its step's probability

    @cached_property
    def _distribution(self) -> PiecewiseDistribution:
        assert self.smooth is not None
        return PiecewiseDistribution(**self.smooth)

    @cached_property
    def _cut(self) -> tuple[float, float]:
        """The smooth part's level at the lower end, and its weight once it is cut."""
        first, last = self._distribution.cdf(np.array(self.ends))
        return first, (1 - self.chances.sum()) / (last - first)

    def cdf(self, x: Array, side: Any = "right") -> Array:
        """P(X <= x) or, from the left, P(X < x)."""
        jumps = np.r_[0, np.cumsum(self.chances)][np.searchsorted(self.atoms, x, side)]
        if self.smooth is None:
            return jumps
        first, weight = self._cut
        return jumps + weight * (self._distribution.cdf(np.clip(x, *self.ends)) - first)

    def ppf(self, u: Array) -> Array:
        """The recorded value at each quantile level."""
        n_passed = np.searchsorted(self.cdf(self.atoms), u)
        if self.smooth is None:
            x = self.atoms[np.minimum(n_passed, len(self.atoms) - 1)]
        else:
            (first, weight), precision = self._cut, Precision(*self.precision)
            rest = first + (u - np.r_[0, np.cumsum(self.chances)][n_passed]) / weight
            x = self._distribution.ppf(np.clip(rest, _RESOLVED, 1 - _RESOLVED))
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

    def is_unseen(self, x: Array) -> Array:
        """Whether each value is one that is never drawn."""
        low, high = self.locate(x)[0]
        return (high - low == 1) & (self.mass_at(x) < 0)

    def nearest_atom(self, x: Array) -> Array:
        atoms = np.r_[self.atoms, np.inf]
        return atoms[np.searchsorted(atoms[:-1] / 2 + atoms[1:] / 2, np.nan_to_num(x))]

    def point_masses(self) -> dict[float, float]:
        """Among measurements, with their chances."""
        at = np.isin(self.atoms, [] if self.is_counted else self.masses)
        at &= self.atoms > -np.inf
        return dict(
            zip(self.atoms[at].tolist(), self.chances[at].tolist(), strict=True)
        )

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
        n_below = np.searchsorted(self.masses, x)
        least = np.nextafter(np.r_[-np.inf, self.masses], np.inf)[n_below]
        most = np.nextafter(np.r_[self.masses, np.inf], -np.inf)[n_below]
        return np.where(x == -np.inf, np.inf, np.clip(cells, least, most))

    def _log_density(self, x: Array, cells: Array, log_chances: Array) -> Array:
        """From the chances of the cells, or from the density where those are tiny."""
        step, widths = Precision(*self.precision).step, cells[1] - cells[0]
        widths = np.maximum(
            widths, np.spacing(np.abs(x))
        )  # as for nanoseconds of dates
        at_point = np.log(self._cut[1]) + self._distribution.logpdf(x)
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
