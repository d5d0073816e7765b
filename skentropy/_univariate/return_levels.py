"""The ``return_level`` method."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skentropy._core.exceptions import warn
from skentropy._core.typing import Array
from skentropy._core.validation import check_between, check_flag
from skentropy._table.column import Columns
from skentropy._table.headers import fitted_headers, in_column_order
from skentropy._table.reading import as_float_array
from skentropy._table.weights import kish_rows
from skentropy._univariate.base import ProductEstimator
from skentropy._univariate.quantile_intervals import (
    MIN_ROWS,
    Sketch,
    quantile_interval,
    sketch_of,
)

_MORE_ROWS = 2  # times as many narrow an interval by three tenths


class ReturnLevel(NamedTuple):
    """A return level, and the ends of its confidence interval.

    Attributes
    ----------
    level : float or ndarray
        The value that is passed once in the period, on average.
    low : float or ndarray
        The interval's lower end, or NaN for a fit without data.
    high : float or ndarray
        Its upper end.

    See Also
    --------
    LMomentPDQ : Maximum entropy for L-moments, with return levels.
    PointMassMixture : Adds point masses, such as dry days, to a density.
    """

    level: Any
    low: Any
    high: Any


class ReturnLevelMixin(ProductEstimator):
    """For an estimator whose ``fit`` hands its sorted columns to ``_keep_records``."""

    # Also for a fit without data, and for those pickled without them.
    _sketches: Sequence[Any] = ()
    _kish_rows: Any = np.inf

    def _keep_records(self, columns: Columns) -> None:
        self._sketches = [tuple(sketch_of(column)) for column in columns]
        self._kish_rows = np.array(
            [np.inf if c.weights is None else kish_rows(c.weights) for c in columns]
        )

    def _masses(self, column: int) -> Array:
        return np.empty(0)

    def _trim(self) -> Any:
        return getattr(self, "trim", (0, 0))

    def return_level(
        self,
        period: Any,
        confidence: float = 0.9,
        *,
        rate: Any = 1,
        lower: bool = False,
    ) -> ReturnLevel:
        """Estimate the value that is exceeded once in ``period`` years, on average.

        The level is the fit's quantile at ``1 - 1 / (rate * period)``. Its interval
        comes from the data, and allows for not knowing how heavy the tail is. See
        :doc:`/return_levels`.

        Parameters
        ----------
        period : float or array-like of shape (n_periods,)
            In years, and longer than the mean time between rows.
        confidence : float, default=0.9
            How often the interval should hold the true level, if rows are independent.
            Elsewhere this is called ``level``, and its default is 0.95.
        rate : float, or list or dict of floats, default=1
            Rows a year: 1 for annual maxima, and for peaks over a threshold their
            number over the years of record. For all columns, for each, or by name.
        lower : bool, default=False
            For minima: the value that rows fall below once in the period.

        Returns
        -------
        level, low, high : float or ndarray
            A named tuple. Each has the shape of ``period``, with one more axis, for the
            columns, if there are several. Without ten rows of data, as after
            ``from_lmoments``, ``low`` and ``high`` are NaN, with a warning.

        Examples
        --------
        Gumbel's distribution has a 100-year level of 4.6:

        >>> import numpy as np
        >>> from skentropy import LMomentPDQ
        >>> X = np.random.default_rng(0).gumbel(size=(80, 1))
        >>> level, low, high = LMomentPDQ().fit(X).return_level(100)
        >>> print(f"{level:.1f} ({low:.1f} to {high:.1f})")
        5.2 (3.5 to 10.2)
        """
        check_is_fitted(self)
        width = self.n_features_in_
        rate = in_column_order(rate, fitted_headers(self, width), "rate", np.nan)
        chances = _chances(period, rate, width)
        confidence = check_between("confidence", confidence, 0, 1)
        check_flag("lower", lower)
        if self._trim()[0 if lower else 1]:
            warn(
                f"trim={self._trim()!r} forces a tail as heavy as Cauchy's, which "
                "inflates return levels, often by half or more. Use trim=(0, 0).",
                UserWarning,
            )
        n_rows = np.array([Sketch(*s).n_rows for s in self._sketches] or [0] * width)
        _warn_of_rows(n_rows, self._kish_rows)

        result = np.full((3, *chances.shape), np.nan)
        for j in range(width):
            distribution, wanted = self._distribution(j), chances[..., j].ravel()
            levels = distribution.ppf(wanted) if lower else distribution.isf(wanted)
            ends = np.full((2, len(wanted)), np.nan)
            if n_rows[j] >= MIN_ROWS:
                ends = self._interval(j, wanted, confidence, lower)
            widened = np.minimum(ends[0], levels), np.maximum(ends[1], levels)
            result[..., j] = np.reshape([levels, *widened], result.shape[:-1])
        result = result if width > 1 else result[..., 0]
        return ReturnLevel(*(result.tolist() if result.ndim == 1 else result))

    def _interval(
        self, column: int, chances: Array, confidence: float, lower: bool
    ) -> Array:
        sketch, masses = Sketch(*self._sketches[column]), self._masses(column)
        if lower:
            sketch, masses = sketch.mirrored(), -masses
        ends = quantile_interval(sketch, chances, confidence, masses)
        ends = -ends[::-1] if lower else ends
        return np.clip(ends, *self._support(column))

    @abstractmethod
    def _support(self, column: int) -> tuple[float, float]: ...


def _chances(period: Any, rate: Any, n_columns: int) -> Array:
    """Of one row, for each period and, along the last axis, each column."""
    periods, rates = as_float_array(period, "period"), as_float_array(rate, "rate")
    if rates.shape not in {(), (n_columns,)} or not np.all(
        (rates > 0) & (rates < np.inf)
    ):
        raise ValueError(
            "rate, the rows a year, must be a positive number, or one for each of the "
            f"{n_columns} column(s); got {rate!r}."
        )
    n_rows = periods[..., None] * np.broadcast_to(rates, n_columns)
    if periods.size == 0 or not np.all(np.isfinite(n_rows) & (n_rows > 1)):
        raise ValueError(
            f"period must be finite and above {1 / rates.min():g}, the mean time "
            f"between rows, such as 100 for the 100-year level; got {period!r}."
        )
    return 1 / n_rows


def _warn_of_rows(n_rows: Array, kish: Any) -> None:
    """If there are too few, or the same weights on another scale would count fewer."""
    if (is_short := n_rows < MIN_ROWS).any():
        where = (
            ""
            if is_short.all()
            else f" in column(s) {np.flatnonzero(is_short).tolist()}"
        )
        warn(
            f"An interval needs at least {MIN_ROWS} rows of data, so low and high are "
            f"NaN{where}. Fit to a longer record, or fit again if this is an older "
            "pickle.",
            UserWarning,
        )
    kish = np.broadcast_to(kish, len(n_rows))
    if n_rows[j := np.argmax(n_rows / kish)] >= _MORE_ROWS * kish[j]:
        warn(
            "The scale of sample_weight decides this interval's width. Whole weights "
            f"count as repeated rows, here {n_rows[j]} independent ones. If only their "
            f"ratios matter, they are worth {kish[j]:.0f} rows: divide them by their "
            "sum for that wider interval.",
            UserWarning,
        )
