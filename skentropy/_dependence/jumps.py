"""Thresholds in the given columns at which both sides jump.

A smooth fit blurs a jump, and leaves a narrow sawtooth in its residuals. Given as a
class of its own, "above the threshold" can be fitted and matched exactly.
"""

import numpy as np
from scipy.stats import chi2

from skentropy._core.ranks import normal_scores
from skentropy._core.typing import Array
from skentropy._regression.bases import factor
from skentropy._regression.design import Design
from skentropy._regression.stepwise import fit_stepwise
from skentropy._table.column import FEW_LEVELS, Column

_ROUNDS = 3  # a large jump can hide a smaller one
_WINDOWS = 5, 15, 45, 135  # rows on each side of a threshold
_LEVEL = 0.05  # for each window, of a needless threshold, which costs only a refit
_MANY_ROWS = 2000  # beyond them the level falls: refits are dear, and true jumps plain
_MAX_SLOPES = 5  # other columns, along which the height of a jump may vary


def with_shared_jumps(given: Design, x: Column, y: Column) -> Design:
    """Add, for each threshold that is found, which rows lie above it."""
    for _ in range(_ROUNDS):
        if not (jumps := _shared_jumps(given, x, y)):
            break
        given = given.extended(jumps)
    return given


def _residual_scores(column: Column, given: Design) -> Array:
    def fit() -> Array:
        y = factor(column).features[0]
        residual = y - fit_stepwise(given, y, lines=given.lines(in_values=False)).fitted
        return residual if column.is_discrete else normal_scores(residual)

    return given.remembered((column, "jumps"), fit)


def _shared_jumps(given: Design, x: Column, y: Column) -> list[Column]:
    measured = [c for c in given.columns if c.is_ordered and c.n_levels > FEW_LEVELS]
    if not measured:
        return []
    residuals, found = np.transpose([_residual_scores(c, given) for c in (x, y)]), []
    level = _LEVEL * min(_MANY_ROWS / given.n_rows, 1)
    for column in measured:
        order = np.argsort(column.values, kind="stable")
        others = [c.scores for c in measured if c is not column]
        factors = np.column_stack([np.ones(given.n_rows), *others[:_MAX_SLOPES]])
        evidence = np.max(
            [_evidence(residuals[order], factors[order], w) for w in _WINDOWS], axis=0
        )
        evidence[np.diff(column.values[order]) == 0] = 0
        if evidence.max() > np.log(given.n_rows * len(measured) / level):
            is_above = column.values > column.values[order[evidence.argmax()]]
            found.append(Column(is_above.astype(float), column.label, True))
    return found


def _evidence(residuals: Array, factors: Array, window: int) -> Array:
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
        evidence = -chi2.logsf(np.minimum(both[is_large], 1000), 2 * width)
        result[places] = np.maximum(result[places], evidence)
    return result


def _window_sums(terms: Array, window: int) -> Array:
    totals = np.cumsum(np.insert(terms, 0, 0, axis=0), axis=0)
    return totals[window:] - totals[:-window]
