"""Keep a smooth fit from resolving the steps of coarse data, such as counts.

Moments come from the values as given. On a few distinct values they can describe
spikes, whose density at those values is higher than any honest one. The fit is then
made again, to the values spread evenly over their steps.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from skentropy._core.exceptions import collected_warnings, reissue, warn
from skentropy._core.typing import Array
from skentropy._table.cells import Cells
from skentropy._table.column import Column
from skentropy._table.ties import warn_of_ties
from skentropy._univariate.cells import is_untied, weighted_rounding
from skentropy._univariate.distribution import Distribution

_TOLERATED = 0.05  # nats by which a fit may beat the histogram of its own data
_TOLERATED_IF_LOWERED = 0.2  # the order was lowered, and a warning says so already
_MAX_CELLS = 2000  # a smooth fit cannot resolve more
_POINTS = (np.arange(64) + 0.5) / 64  # of a cell; their variance is 0.02% too low
_MASS_SHARE = 0.05  # a smaller tie hardly moves a smooth fit


class Fitted(Protocol):
    @property
    def distribution(self) -> Distribution: ...

    @property
    def entropy(self) -> float: ...


Fit = TypeVar("Fit", bound=Fitted)


class _Steps(NamedTuple):
    cells: Cells
    chances: Array  # of each distinct value
    left: Array  # (n_layers, n_distinct), the cells' edges within the support
    right: Array


def fit_with_steps(column: Column, fit: Callable[[Column, Fit | None], Fit]) -> Fit:
    """Fit a sorted column. On a collapse, fit its spread values, given that fit."""
    steps = _find_steps(column)
    with collected_warnings() as caught:
        first = fit(column, None)
    reissue(caught)
    tolerated = _TOLERATED_IF_LOWERED if caught else _TOLERATED
    if steps is None or (excess := _excess(first, steps)) < tolerated:
        return first
    width = np.median((steps.cells.below + steps.cells.above).max(axis=0))
    warn(
        f"The values in {column.label} are so coarse that the fit to them collapses "
        f"into spikes, {excess:.2g} nats sharper than their step of {width:.6g} can "
        "show. It is fitted instead to the values spread evenly over their steps. "
        "SpacingEntropy follows counts and ratings more closely.",
        UserWarning,
    )
    return fit(_spread(column, steps), first)


def _find_steps(column: Column) -> _Steps | None:
    """Find the rounding, and warn of other ties if they are enough to move the fit."""
    label, weights = column.label, column.weights
    if is_untied(column):
        return None
    rounding, chances = weighted_rounding(column)
    cells = rounding.cells
    assert cells is not None
    ties, n_rows = rounding.ties, cells.counts.sum()
    is_mass = np.any(ties.is_mass & (ties.counts > max(4, _MASS_SHARE * n_rows)))
    n_copies = ties.counts.sum() - len(ties.counts)
    if is_mass or (weights is None and not rounding.step and n_copies > n_rows / 4):
        warn_of_ties(ties, label, "The values are used as they are")
    if is_mass and len(rounding.steps) > 1:  # no step is truly the mass's own
        return None
    if set(rounding.steps) == {0.0} or np.count_nonzero(cells.counts > 1) > _MAX_CELLS:
        return None
    left, right = cells.values - cells.below, cells.values + cells.above
    return _Steps(
        cells, chances, np.maximum(left, column.low), np.minimum(right, column.high)
    )


def _excess(fit: Fitted, steps: _Steps) -> float:
    """How far the fit's score, or minus its entropy, passes that of the histogram.

    By Gibbs' inequality, no density that is flat across each step can pass it at all.
    """
    cells, chances = steps.cells, steps.chances
    usual = np.argmax(cells.shares, axis=0), np.arange(len(chances))
    left, right = steps.left[usual], steps.right[usual]
    total = np.r_[0, np.cumsum(chances)]
    ends = np.searchsorted(cells.values, right, "right")
    within = np.maximum(
        total[ends] - total[np.searchsorted(cells.values, left)], chances
    )
    scores = fit.distribution.logpdf(cells.values)
    histogram, wide = scores.copy(), right > left
    histogram[wide] = np.log(within[wide]) - np.log((right - left)[wide])
    seen = np.isfinite(histogram)
    return float(max(chances @ scores, -fit.entropy) - chances[seen] @ histogram[seen])


def _spread(column: Column, steps: _Steps) -> Column:
    weights = steps.cells.shares * steps.chances
    left, right = steps.left[weights > 0, None], steps.right[weights > 0, None]
    # So many rows that L-moments are those of this distribution, and not of a sample.
    rows = np.ceil(weights[weights > 0] * 1e6 / weights.max())
    points = left + (right - left) * _POINTS
    weights = np.repeat(rows, len(_POINTS))
    return replace(column, values=points.ravel(), weights=weights).in_order()
