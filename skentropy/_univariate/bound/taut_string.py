"""The shortest path through a row of gates, which is also the CDF of most entropy."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from skentropy._core.typing import Array

_SLACK = 1e-15  # a peg that a chord misses by less is rounding noise


class Gates(NamedTuple):
    """At each ``x`` the string passes between ``lower`` and ``upper``.

    ``x`` increases strictly and the limits never decrease. The first and last gates
    have no height: the string is tied there.
    """

    x: Array
    lower: Array
    upper: Array


def taut_string(gates: Gates) -> tuple[Array, Array]:
    """Return the positions and levels of the string's ends and bends.

    Between two of its points, the string strays farthest from their chord at the
    peg that the chord misses most. So that peg is on the string, and splits the
    problem in two, as a pivot does in quicksort.
    """
    x, lower, upper = gates
    levels = np.full(len(x), np.nan)  # known only at the knots
    levels[[0, -1]] = lower[[0, -1]]
    pending = [(0, len(x) - 1)]
    while pending:
        start, stop = pending.pop()
        span, first, last = slice(start, stop + 1), levels[start], levels[stop]
        inner = slice(start + 1, stop)
        if stop == start + 1:
            continue
        # Where one row of pegs is out of reach, the string is the other row's hull.
        if upper[start + 1] >= last:
            bends = start + _hull_corners(x[span], first, lower[inner], last)
            levels[bends] = lower[bends]
        elif lower[stop - 1] <= first:  # the same, turned upside down
            bends = stop - _hull_corners(
                -x[span][::-1], -last, -upper[inner][::-1], -first
            )
            levels[bends] = upper[bends]
        elif missed := _most_missed(gates, start, stop, first, last):
            for index, level in missed.items():
                levels[index] = level
            pending.extend(pairwise([start, *sorted(missed), stop]))
    knots = np.flatnonzero(~np.isnan(levels))
    return x[knots], levels[knots]


def _most_missed(
    gates: Gates, start: int, stop: int, first: float, last: float
) -> dict[int, float]:
    """The index and level of the peg on each side that a chord misses most, if any."""
    x, lower, upper = gates
    inner = slice(start + 1, stop)
    rise = x[inner] - x[start]  # in place from here: these passes are most of the time
    rise /= x[stop] - x[start]
    rise *= last - first
    excess = lower[inner] - rise
    missed = {}
    worst = int(excess.argmax())
    if excess[worst] > first + _SLACK:
        missed[start + 1 + worst] = lower[start + 1 + worst]
    # Of upper pegs that tie, only the last can touch a rising string.
    np.subtract(upper[inner][::-1], rise[::-1], out=excess)
    worst = int(excess.argmin())
    if excess[worst] < first - _SLACK:
        missed[stop - 1 - worst] = upper[stop - 1 - worst]
    return missed


def _hull_corners(x: Array, first: float, pegs: Array, last: float) -> Array:
    """Where the least concave function over the ends and the inner ``pegs`` bends."""
    y = np.concatenate([[first], np.maximum(pegs, first), [last]])
    rising = np.flatnonzero((pegs > y[:-2]) & (pegs < last))
    points = np.concatenate([[0], rising + 1, [len(y) - 1]])
    if len(points) == 2:
        return points[:0]
    # Concave means that run over rise increases. Pooling violators finds the corners.
    rises, runs = np.diff(y[points]), np.diff(x[points]) / (x[-1] - x[0])
    return points[isotonic_regression(runs / rises, weights=rises).blocks[1:-1]]
