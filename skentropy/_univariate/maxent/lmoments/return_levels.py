"""Return levels, with intervals that do not take the fitted tail on trust.

The sorted values are the true quantile function at sorted uniform levels, which are
unknown but can be drawn. Each draw gives one quantile function that the data allow:
through the data in the body, and in the tail the generalized extreme-value curve whose
first three L-moments, at the drawn levels, are those of the largest values. The
interval holds the middle share of those functions: generalized fiducial inference.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.special import exprel

from skentropy._core.exceptions import warn
from skentropy._core.typing import Array
from skentropy._table.column import Column
from skentropy._table.reading import as_float_array
from skentropy._table.weights import as_rows, effective_rows

_DRAWS = 2000  # puts 100 beyond each end of a 90% interval
_SHAPES = np.linspace(-1.5, 2, 36)  # from a sharp end to far heavier than Cauchy's
_MAX_TAIL = 300  # rows
_MIN_ROWS = 10  # to fit the tail's three parameters
_MORE_ROWS = 2  # times as many narrow an interval by three tenths


class ReturnLevel(NamedTuple):
    """A return level, and the ends of its confidence interval.

    Attributes
    ----------
    level : float or ndarray
        The value that is exceeded once in the period, on average.
    low : float or ndarray
        The interval's lower end, or NaN for a fit without data.
    high : float or ndarray
        Its upper end.
    """

    level: Any
    low: Any
    high: Any


class Sketch(NamedTuple):
    """A column's sorted values. Of many, the inner ones are thinned."""

    ranks: Array  # from 1 to n_rows
    values: Array
    n_rows: int


def sketch_of(column: Column) -> Sketch:
    """Of a sorted column."""
    ordered = column.values
    rows = None if column.weights is None else as_rows(column.weights)
    n = (
        len(ordered)
        if column.weights is None
        else round(effective_rows(column.weights))
    )
    half = np.r_[
        1 : _MAX_TAIL + 1, np.geomspace(_MAX_TAIL, max(n / 2, _MAX_TAIL), 200).round()
    ]
    ranks = np.union1d(half[half <= n], n + 1 - half[half <= n])
    if rows is None:
        return Sketch(ranks, ordered[ranks.astype(int) - 1], n)
    below = np.cumsum(rows)
    return Sketch(
        ranks, ordered[np.searchsorted(below, (ranks - 0.5) / n * below[-1])], n
    )


def warn_of_counted_weights(sketches: Sequence[Any], kish_rows: float) -> None:
    """Say so if the same weights, on another scale, would give a wider interval."""
    if sketches and (n_rows := Sketch(*sketches[0]).n_rows) >= _MORE_ROWS * kish_rows:
        warn(
            "The scale of sample_weight decides this interval's width. Whole weights "
            f"count as repeated rows, here {n_rows} independent ones. If only their "
            f"ratios matter, they are worth {kish_rows:.0f} rows: divide them by their "
            "sum for that wider interval.",
            UserWarning,
        )


def check_periods(period: Any) -> Array:
    periods = as_float_array(period, "period")
    if periods.size == 0 or not np.all(np.isfinite(periods) & (periods > 1)):
        raise ValueError(
            "period must be finite and above 1, such as 100 for the value that one row "
            f"in 100 exceeds; got {period!r}."
        )
    return periods


def return_levels(
    laws: Sequence[Any], sketches: Sequence[Any], periods: Array, confidence: float
) -> ReturnLevel:
    """Levels and intervals for each column. Without data, ``sketches`` is empty."""
    chances = 1 / periods.ravel()
    result = np.full((3, len(chances), len(laws)), np.nan)
    result[0] = np.transpose([law.isf(chances) for law in laws])
    if not sketches or Sketch(*sketches[0]).n_rows < _MIN_ROWS:
        warn(
            f"An interval needs at least {_MIN_ROWS} rows of data, so low and high are "
            "NaN. Fit to a longer record, or fit again if this is an older pickle.",
            UserWarning,
        )
    else:
        for j, (law, sketch) in enumerate(zip(laws, sketches, strict=True)):
            low, high = _interval(Sketch(*sketch), chances, confidence)
            result[1, :, j] = np.minimum(np.maximum(low, law.low), result[0, :, j])
            result[2, :, j] = np.maximum(np.minimum(high, law.high), result[0, :, j])
    result = result.reshape(3, *periods.shape, *[len(laws)] * (len(laws) > 1))
    return ReturnLevel(*(result.tolist() if result.ndim == 1 else result))


def _interval(sketch: Sketch, chances: Array, confidence: float) -> Array:
    """The two ends, for each chance of being exceeded."""
    ranks, values, n = sketch
    misses = np.array([[1 - confidence], [1 + confidence]]) / 2
    # In the body, the number of rows below the true level is binomial.
    below = stats.binom.ppf(misses, n, 1 - chances) + [[0], [1]]
    ends = np.interp(below, ranks, values)
    ends[0, below[0] < 1] = -np.inf
    size = int(min(0.8 * n, 6 * np.sqrt(n), _MAX_TAIL))
    in_tail = (chances * n < size / 4) | (below[1] > n)
    if in_tail.any():
        levels = _tail_levels(values[-size:], n, chances[in_tail])
        ends[:, in_tail] = np.quantile(levels, misses[:, 0], axis=0, method="nearest")
    return ends


def _tail_levels(top: Array, n: int, chances: Array) -> Array:
    """One row of levels for each draw of the chances that the ``top`` values have."""
    size, rng = len(top), np.random.default_rng(0)
    if top[0] == top[-1]:
        return np.full((1, len(chances)), top[0])
    # Minus the logs of the largest uniform values, by Renyi's representation.
    depths = np.cumsum(
        rng.standard_exponential((_DRAWS, size)) / (n - np.arange(size)), axis=1
    )
    variates = -np.log(depths[:, ::-1])  # Gumbel's, in which the curve is exponential
    centre = variates.mean(axis=1, keepdims=True)
    variates -= centre
    place = np.linspace(-1, 1, size)
    weights = np.array([np.ones(size), place, place**2 - np.mean(place**2)]).T / size
    mean, spread, bend = (top - top[0]) @ weights

    def curve(shape: Array | float, variates: Array) -> Array:
        return variates * exprel(shape * variates)

    # The bend, for a given spread, rises with the shape.
    sums = np.array([curve(shape, variates) @ weights[:, 1:] for shape in _SHAPES])
    bends = (sums[..., 1] / sums[..., 0]).T
    shapes = np.array([[np.interp(bend / spread, row, _SHAPES)] for row in bends])
    means, spreads, _ = (curve(shapes, variates) @ weights).T[..., None]
    with np.errstate(over="ignore"):
        wanted = curve(shapes, -np.log(-np.log1p(-chances)) - centre)
    return top[0] + mean + spread / spreads * (wanted - means)
