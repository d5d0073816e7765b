"""How far a number lies in its column's tail, in lengths of that tail."""

import numpy as np

from skentropy._core.typing import Array

_TAIL = 0.01, 0.1, 0.9, 0.99  # quantile levels, between which each tail is measured


def tails_of(values: Array) -> Array:
    """Where the lower tail starts, its length, and the same for the upper, or NaN.

    They are those of the distinct values, so that a point mass leaves none too short.
    """
    levels = np.unique(values[~np.isnan(values)])
    if len(levels) < 2:
        return np.full(4, np.nan)
    least, low, high, most = np.quantile(levels, _TAIL)
    return np.array([low, low - least, high, most - high])


def log_remoteness(values: Array, tails: Array) -> Array:
    """The log of 1 plus the lengths, which is 0 between the tails and for a gap."""
    low, below, high, above = tails
    with np.errstate(all="ignore"):
        lengths = np.fmax((low - values) / below, (values - high) / above)
    return np.log1p(np.nan_to_num(np.fmax(lengths, 0)))
