"""The methods that speak of a tail: ``return_level`` and ``expected_shortfall``."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skentropy._core.exceptions import collected_warnings, reissue, warn
from skentropy._core.typing import Array
from skentropy._core.validation import check_between, check_flag
from skentropy._order import warn_of_order
from skentropy._table.column import Columns
from skentropy._table.headers import fitted_headers, in_column_order
from skentropy._table.reading import as_float_array
from skentropy._table.weights import kish_rows
from skentropy._univariate.columnwise import Columnwise, offered
from skentropy._univariate.distribution import Distribution, Mirrored
from skentropy._univariate.expectations import shortfall_of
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


class TailMixin(Columnwise):
    """For an estimator whose ``fit`` hands its columns to ``_keep_records``."""

    # Also for a fit without data, and for those pickled without them.
    _sketches: Sequence[Any] = ()
    _kish_rows: Any = np.inf

    def _keep_records(self, X: Any, columns: Columns) -> None:
        self._note_order(X, columns)
        self._sketches = [tuple(sketch_of(column)) for column in columns]
        self._kish_rows = np.array(
            [np.inf if c.weights is None else kish_rows(c.weights) for c in columns]
        )

    def _last_step(self, column: int) -> tuple[Any, bool]:
        """The estimator that shapes a column's tails, and whether it is upside down."""
        return self, False

    def _facing(self, column: int, lower: bool) -> Distribution:
        """A column's distribution, turned so that the tail in question is its upper."""
        model, is_mirrored = self._last_step(column)
        if getattr(model, "trim", (0, 0))[lower == is_mirrored]:
            warn(
                f"trim={model.trim!r} forces a tail as heavy as Cauchy's, which "
                "inflates return levels, often by half or more, and makes a shortfall "
                "infinite. Use trim=(0, 0).",
                UserWarning,
            )
        own = self._distribution(column)
        return Mirrored(own) if lower else own

    @offered("expected_shortfall")
    def expected_shortfall(self, level: Any = 0.99, *, lower: bool = False) -> Any:
        """Compute the mean of the values beyond a quantile.

        It is also called conditional value at risk. It rests on the fit's tail, far
        beyond the data, so compare a few estimators. See :doc:`/return_levels`.

        Parameters
        ----------
        level : float or array-like of shape (n_levels,), default=0.99
            Between 0 and 1. At 0.99, the result is the mean of the highest 1%.
        lower : bool, default=False
            For the other tail: at 0.99, the mean of the lowest 1%.

        Returns
        -------
        float or ndarray
            In the units of ``X``, and infinite where the tail has no mean. It has the
            shape of ``level``, with one more axis, for the columns, if there are
            several.

        Examples
        --------
        The highest 1% of a standard normal average 2.67:

        >>> from skentropy import MomentMaxEnt
        >>> round(MomentMaxEnt.from_moments([0, 1]).expected_shortfall(0.99), 2)
        2.67
        """
        check_is_fitted(self)
        check_flag("lower", lower)
        levels, width = as_float_array(level, "level"), self.n_features_in_
        chances = [1 - check_between("level", a, 0, 1) for a in levels.ravel().tolist()]
        result = np.empty((len(chances), width))
        with collected_warnings() as caught:
            for j in range(width):
                distribution = self._facing(j, lower)
                result[:, j] = [shortfall_of(distribution, c) for c in chances]
        reissue(caught)
        result = result.reshape(levels.shape + (width,) * (width > 1))
        result = 0 - result if lower else result
        return result if result.ndim else float(result)

    @offered("return_level")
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

        Warns
        -----
        UserWarning
            If the rows look like a series or have a trend, and so are not independent.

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
        n_rows = np.array([Sketch(*s).n_rows for s in self._sketches] or [0] * width)
        _warn_of_rows(n_rows, self._kish_rows)

        warn_of_order(self._order_doubts)

        result = np.full((3, *chances.shape), np.nan)
        with collected_warnings() as caught:
            facing = [self._facing(j, lower) for j in range(width)]
        reissue(caught)
        for j, distribution in enumerate(facing):
            levels = distribution.isf(wanted := chances[..., j].ravel())
            ends = np.full((2, len(wanted)), np.nan)
            if n_rows[j] >= MIN_ROWS:
                sketch, masses = Sketch(*self._sketches[j]), distribution.masses()
                sketch = sketch.mirrored() if lower else sketch
                ends = quantile_interval(sketch, wanted, confidence, list(masses))
            low, high = np.clip(ends, *distribution.limits())
            found = np.array(
                [levels, np.minimum(low, levels), np.maximum(high, levels)]
            )
            found = 0 - found[[0, 2, 1]] if lower else found
            result[..., j] = found.reshape(result.shape[:-1])
        result = result if width > 1 else result[..., 0]
        return ReturnLevel(*(result.tolist() if result.ndim == 1 else result))


def last_step_of(model: TailMixin, column: int) -> tuple[Any, bool]:
    return model._last_step(column)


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
