"""Tighten the string for one column, and take its entropy."""

from typing import NamedTuple

import numpy as np
from scipy.special import entr

from skentropy._table.column import Column
from skentropy._table.rounding import Resolution, Rounding, find_rounding
from skentropy._univariate.bound.bands import Band
from skentropy._univariate.bound.gates import forces_jump, place_pegs, tie_ends
from skentropy._univariate.bound.taut_string import Gates, taut_string
from skentropy._univariate.bound.variance import bound_given_std, least_std
from skentropy._univariate.piecewise import PiecewiseDistribution, fit_tails


class Tightened(NamedTuple):
    """One column's string, with what led to it."""

    distribution: PiecewiseDistribution
    pegs: Gates
    gates: Gates  # the same, with the string's ends
    rounding: Rounding
    jumps: bool  # the values were declared exact, and they prove a point mass

    @property
    def entropy(self) -> float:
        """The most that the band allows."""
        return -np.inf if self.jumps else distribution_entropy(self.distribution)


def tighten(column: Column, band: Band, resolution: Resolution) -> Tightened:
    """Fit to a sorted column the CDF of most entropy that stays in the band."""
    low, high = column.low, column.high
    if any(1e300 < abs(end) < np.inf for end in (low, high)):
        raise ValueError(
            f"The support of {column.label} reaches beyond 1e300, where its length "
            "overflows. Use np.inf for an open end."
        )
    ordered = column.values
    rounding = find_rounding(ordered, resolution)
    cells, jumps = rounding.cells, False
    if resolution == 0 and cells is not None:
        jumps = forces_jump(ordered, band, low, high)
        cells = cells if jumps else None  # a density needs the room; the bound not
    pegs = place_pegs(ordered, cells, band)
    gates = tie_ends(pegs, len(ordered), low, high)
    distribution = PiecewiseDistribution(*taut_string(gates), *fit_tails(ordered))
    return Tightened(distribution, pegs, gates, rounding, jumps)


def certified_bound(string: Tightened, column: Column, max_std: float) -> float:
    """The most entropy that the band, the support and the deviation allow together."""
    plain = string.entropy if np.isfinite(column.high - column.low) else np.inf
    if np.isinf(max_std):
        return plain
    if (least := least_std(string.pegs)) > max_std:
        raise ValueError(
            f"The values in {column.label} contradict max_std={max_std:g}: every "
            "distribution in their confidence band has a standard deviation of at "
            f"least {least:.6g}. Raise max_std, or check that it is in the right unit."
        )
    if string.jumps:
        return -np.inf
    return min(plain, bound_given_std(string.pegs, column.low, column.high, max_std))


def distribution_entropy(distribution: PiecewiseDistribution) -> float:
    """Equation 11, plus the share of the generalized Pareto tails."""
    tails = np.array([distribution.lower_tail, distribution.upper_tail])
    masses = np.r_[
        np.diff(distribution.levels),
        distribution.levels[0],
        1 - distribution.levels[-1],
    ]
    # The entropy of each piece, were it the whole distribution.
    entropies = np.r_[
        np.log(np.diff(distribution.knots)), np.log(tails[:, 0]) + tails[:, 1] + 1
    ]
    return float(masses @ entropies + entr(masses).sum())
