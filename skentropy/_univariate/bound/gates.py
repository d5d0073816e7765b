"""Place a band's pegs along a column, allowing for rounding, ties and the support."""

import numpy as np

from skentropy._core.typing import Array
from skentropy._table.cells import Cells
from skentropy._univariate.bound.bands import Band
from skentropy._univariate.bound.taut_string import Gates


def forces_jump(ordered: Array, band: Band, low: float, high: float) -> bool:
    """Whether some value repeats so often that no continuous CDF fits in the band.

    For the DKW band that takes k/n > 2 epsilon; the paper's appendix B says epsilon.
    """
    first, last = _runs(ordered)
    floor = np.where(ordered[first] == high, 1, band.lower[last])
    ceiling = np.where(ordered[first] == low, 0, band.upper[first])
    return bool(np.any((floor > ceiling) & (last > first)))


def place_pegs(ordered: Array, cells: Cells | None, band: Band) -> Gates:
    """The band along sorted values, each known only to lie in one of its ``cells``."""
    if cells is None and np.all(ordered[1:] > ordered[:-1]):
        return Gates(ordered, band.lower, band.upper)
    return _merge_pegs(ordered, cells, band)


def tie_ends(pegs: Gates, n_rows: int, low: float, high: float) -> Gates:
    """Add the gates of no height that hold the string.

    The string is tied to each finite end of the support. On an open side it is tied
    at the outermost value, and leaves the tail its expected mass of 1 / (n + 1).
    """
    x, lower, upper = pegs
    tail = 1 / (n_rows + 1)
    left, bottom = (
        (low, 0) if low > -np.inf else (x[0], np.clip(tail, lower[0], upper[0]))
    )
    right, top = (
        (high, 1) if high < np.inf else (x[-1], np.clip(1 - tail, lower[-1], upper[-1]))
    )
    # Pegs on or beyond an end are dropped, which can only loosen the string.
    inner = slice(np.searchsorted(x, left, side="right"), np.searchsorted(x, right))
    gates = Gates(
        np.r_[left, x[inner], right],
        np.r_[bottom, lower[inner], top],
        np.r_[bottom, upper[inner], top],
    )
    np.maximum(gates.lower, bottom, out=gates.lower)
    np.minimum(gates.upper, top, out=gates.upper)
    return gates


def _runs(ordered: Array) -> tuple[Array, Array]:
    """The first and last index of each run of equal values."""
    first = np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1]])
    return first, np.r_[first[1:], len(ordered)] - 1


def _merge_pegs(ordered: Array, cells: Cells | None, band: Band) -> Gates:
    """Move lower pegs right and upper pegs left to the cells' edges, and pair them.

    The i-th true value lies between the i-th smallest left edge and the i-th smallest
    right edge, so the true CDF clears the moved pegs whenever it clears its own.
    """
    first, last = _runs(ordered)
    values, counts = ordered[first], last - first + 1
    reach = np.zeros((2, len(values)))
    if cells is not None:  # which step a row had is unknown, so allow the coarsest
        reach = np.repeat(cells.widest(), cells.counts, axis=1)[:, first]
    reach = np.where(reach > 0, np.maximum(reach, np.spacing(np.abs(values))), 0)
    edges = np.r_[values - reach[0], values + reach[1]]
    order = np.argsort(edges, kind="stable")  # quick on two nearly sorted runs
    edges, counts = edges[order], np.tile(counts, 2)[order]
    is_left = order < len(values)
    begun, ended = np.cumsum(counts * is_left), np.cumsum(counts * ~is_left)
    # Below an edge lie surely the rows that have ended, and at most those begun.
    first, last = _runs(edges)
    return Gates(
        edges[first],
        np.r_[0, band.lower][ended[last]],
        np.r_[band.upper, 1][np.r_[0, begun][first]],
    )
