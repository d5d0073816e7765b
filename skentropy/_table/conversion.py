"""Recognize values that were rounded, converted to another unit, and rounded again.

Whole degrees Fahrenheit in tenths of Celsius lie 5 or 6 tenths apart. Each is within
half a tenth of a lattice whose step, 5/9, is the true one.
"""

import numpy as np

from skentropy._core.typing import Array
from skentropy._table.lattice import Lattice

_REACH = 0.6  # of the finer step: a half, and the error of the fitted line
_FULL = 3  # rows; beside emptier values, a gap may be chance
_CHANCE = 1e-3  # of a false first step, among the few that are tried


def first_lattice(
    distinct: Array, counts: Array, second: Lattice
) -> tuple[Array, Lattice] | None:
    """The values before the ``second`` rounding, and their lattice, if any."""
    positions, is_full = second.sites, counts >= _FULL
    gaps = np.diff(positions)
    between_full = gaps[is_full[1:] & is_full[:-1]]
    if second.is_partial or not second.is_on.all() or len(between_full) < 6:
        return None
    short = np.quantile(between_full, 0.1, method="lower")
    if short < 1 or np.mean(between_full == short + 1) < 0.1:
        return None
    # Start from the longest run of neighbouring sites, and work outward.
    runs = np.r_[0, np.cumsum((gaps < short) | (gaps > short + 1))]
    core = np.flatnonzero(runs == np.argmax(np.bincount(runs, is_full)))
    core = core[is_full[core].argmax() : len(core) - is_full[core][::-1].argmax()]
    if len(core) < 4:
        return None
    period, start = np.polyfit(core, positions[core], 1)
    for reach in 2, 4, 16, 64:
        sites = np.round((positions - start) / period)
        near = np.abs(sites - core.mean()) <= reach * len(core) / 2
        period, start = np.polyfit(sites[near], positions[near], 1)
    misses = start + period * sites - positions
    is_on = np.abs(misses) < _REACH
    chance = min(2 * _REACH / period, 1) ** (is_on.sum() - 2)
    if chance > _CHANCE or counts @ is_on < 0.99 * counts.sum():
        return None
    places = np.maximum.accumulate(distinct + is_on * misses * second.step)
    return places, Lattice(float(period * second.step), sites, is_on, False, True)
