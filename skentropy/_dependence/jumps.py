"""Thresholds in the given columns at which both sides jump.

A smooth fit blurs a jump, and leaves a narrow sawtooth in its residuals. Given as a
class of its own, "above the threshold" can be fitted and matched exactly.
"""

import numpy as np
from scipy.stats import chi2

from skentropy._core.typing import Array
from skentropy._dependence.residuals import Side
from skentropy._information.blocks import normal_scores
from skentropy._information.design import Design
from skentropy._table.column import FEW_LEVELS, Column

_WINDOWS = 5, 15, 45, 135  # rows on each side of a threshold
_LEVEL = 0.05  # for each window, of a needless threshold, which costs only a refit
_MANY_ROWS = 2000  # beyond them the level falls: refits are dear, and true jumps plain
_MAX_SLOPES = 5  # other columns, along which the height of a jump may vary


def shared_jumps(given: Design, x: Side, y: Side) -> list[Column]:
    """For each given column with such a threshold, which rows lie above it."""
    measured = [c for c in given.columns if c.is_ordered and c.n_levels > FEW_LEVELS]
    residuals, found = np.c_[x.features[:, 0], y.features[:, 0]], []
    level = _LEVEL * min(_MANY_ROWS / given.n_rows, 1)
    for column in measured:
        order = np.argsort(column.values, kind="stable")
        others = [normal_scores(c) for c in measured if c is not column]
        factors = np.column_stack([np.ones(given.n_rows), *others[:_MAX_SLOPES]])
        surprises = np.max(
            [_surprises(residuals[order], factors[order], w) for w in _WINDOWS], axis=0
        )
        surprises[np.diff(column.values[order]) == 0] = 0
        if surprises.max() > np.log(given.n_rows * len(measured) / level):
            is_above = column.values > column.values[order[surprises.argmax()]]
            found.append(Column(is_above.astype(float), column.label, True))
    return found


def _surprises(residuals: Array, factors: Array, window: int) -> Array:
    """-log of the p-value of a jump on both sides, after each row but the last."""
    n, n_factors = factors.shape
    result = np.zeros(n - 1)
    if n < 4 * window:
        return result
    sums = _window_sums(residuals[:, :, None] * factors[:, None], window)
    # Given the factors. Their mean square would leave the contrasts with heavy tails.
    variances = (
        _window_sums(factors**2, 2 * window)[:, None] * residuals.var(axis=0)[:, None]
    )
    squares = (sums[window:] - sums[:-window]) ** 2 / (variances + 1e-12)
    for width in {1, n_factors}:
        own = squares[:, :, :width].sum(axis=2)
        # A jump on one side alone does no harm, so neither may lead by much.
        both = np.minimum(own.sum(axis=1), 4 * own.min(axis=1))
        is_large = both > 2 * width + 10  # the rest are too small to matter
        places = np.flatnonzero(is_large) + window - 1
        surprises = -chi2.logsf(np.minimum(both[is_large], 1000), 2 * width)
        result[places] = np.maximum(result[places], surprises)
    return result


def _window_sums(terms: Array, window: int) -> Array:
    totals = np.cumsum(np.insert(terms, 0, 0, axis=0), axis=0)
    return totals[window:] - totals[:-window]
