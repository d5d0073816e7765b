"""LMomentRatioDisplay."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy import stats
from scipy.special import eval_sh_legendre, expit, exprel, log_expit, ndtri_exp
from sklearn.utils.validation import check_is_fitted

from skentropy._core.typing import Array
from skentropy._table.checks import check_finite, check_fittable
from skentropy._table.column import headers_of
from skentropy._table.reading import collected, read_numbers
from skentropy._univariate.maxent import LMomentPDQ
from skentropy._univariate.maxent.lmoments.definition import sample_lmoments
from skentropy._univariate.maxent.lmoments.estimator import skewness_and_kurtosis
from skentropy.plot._common import get_axes

_MAX_LABELS = 12  # more would hide the points
_LOGITS = np.linspace(-60, 60, 601)  # of the probabilities at which a family is summed


class LMomentRatioDisplay:
    """L-skewness against L-kurtosis: samples, the usual families, and what is possible.

    A family with one shape parameter is a curve, and one with none is a point. Samples
    scatter around the family that they come from. Make one with :meth:`from_data` or
    :meth:`from_estimator`.

    Parameters
    ----------
    ratios : ndarray of shape (n_columns, 2)
        Each sample's L-skewness and L-kurtosis.
    names : list of str or None, default=None
        Labels for the points, which are shown if there are at most 12.

    Attributes
    ----------
    scatter_ : matplotlib PathCollection
        The samples.
    lines_ : dict of matplotlib Line2D
        Each family's curve or point, by name.
    bound_ : matplotlib Line2D
        The least L-kurtosis that any distribution has. Below it the plot is shaded.
    ax_ : matplotlib Axes
        The axes drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    skentropy.LMomentPDQ : A fit that matches the ratios, wherever they lie.

    References
    ----------
    Hosking, J. R. M. (1990). L-moments: analysis and estimation of distributions using
    linear combinations of order statistics. *Journal of the Royal Statistical Society,
    Series B*, 52(1), 105-124.
    """

    def __init__(self, *, ratios: Array, names: Sequence[str] | None = None):
        self.ratios = ratios
        self.names = names

    @classmethod
    def from_data(cls, X: Any, *, ax: Any = None, **scatter_kw: Any) -> Self:
        """Draw one point for each column.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_features)
            Each column needs four values. Gaps are left out, so records may differ in
            length.
        ax, **scatter_kw
            As in :meth:`plot`.

        Returns
        -------
        LMomentRatioDisplay
            The display, already drawn.
        """
        columns = read_numbers(collected(X), flat=True)
        check_finite(columns, allow_nan=True)
        ratios = np.empty((len(columns), 2))
        for row, column in zip(ratios, columns, strict=True):
            present = column.take(~np.isnan(column.values)).in_order()
            check_fittable([present], min_rows=4)
            lmoments = sample_lmoments(present.values, [2, 3, 4], (0, 0))
            row[:] = lmoments[1:] / lmoments[0]
        headers = headers_of(columns)
        names = None if None in headers else list(map(str, headers))
        return cls(ratios=ratios, names=names).plot(ax, **scatter_kw)

    @classmethod
    def from_estimator(
        cls, estimator: LMomentPDQ, X: Any = None, *, ax: Any = None, **scatter_kw: Any
    ) -> Self:
        """Draw the ``lmoment_ratios_`` of a fitted :class:`~skentropy.LMomentPDQ`.

        Parameters
        ----------
        estimator : LMomentPDQ
            Fitted to orders 2, 3 and 4 at least, with no ``trim``.
        X : array-like of shape (n_samples, n_features) or None, default=None
            Rows whose ratios to draw in place of those, whatever was fitted.
        ax, **scatter_kw
            As in :meth:`plot`.

        Returns
        -------
        LMomentRatioDisplay
            The display, already drawn.
        """
        if not isinstance(estimator, LMomentPDQ):
            raise TypeError(
                "LMomentRatioDisplay needs an LMomentPDQ; got "
                f"{type(estimator).__name__}. For a sample, use from_data."
            )
        check_is_fitted(estimator)
        if X is not None:
            return cls.from_data(X, ax=ax, **scatter_kw)
        ratios = skewness_and_kurtosis(estimator)
        if any(estimator.trim) or np.isnan(ratios).any():
            raise ValueError(
                "The diagram needs the untrimmed L-moments of orders 2 to 4, which "
                "this fit lacks. Use r=4 and trim=(0, 0), or pass the data as X."
            )
        names = getattr(estimator, "feature_names_in_", None)
        display = cls(ratios=ratios, names=None if names is None else list(names))
        return display.plot(ax, **scatter_kw)

    def plot(self, ax: Any = None, **scatter_kw: Any) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : matplotlib Axes or None, default=None
            Where to draw; by default in a new figure.
        **scatter_kw
            Passed to :meth:`matplotlib.axes.Axes.scatter` for the samples.

        Returns
        -------
        self
            The display.
        """
        self.ax_ = ax = get_axes(ax)
        self.figure_ = ax.figure
        skewness = np.linspace(-1, 1, 201)
        least = (5 * skewness**2 - 1) / 4
        ax.fill_between(skewness, -2, least, color="0.92", label="impossible")
        (self.bound_,) = ax.plot(skewness, least, color="0.6", linewidth=0.8)
        self.lines_ = {}
        markers = iter("sD^vP")
        for name, quantiles in _families().items():
            style: dict[str, Any] = {"linewidth": 1}
            if len(quantiles) == 1:
                style = {"marker": next(markers), "color": "0.4", "ls": "", "mfc": "w"}
            (self.lines_[name],) = ax.plot(*_ratios(quantiles), label=name, **style)
        style = {"color": "k", "zorder": 3, "label": "samples"}
        if "c" in scatter_kw:
            del style["color"]
        self.scatter_ = ax.scatter(*np.transpose(self.ratios), **style | scatter_kw)
        if self.names is not None and len(self.names) <= _MAX_LABELS:
            for name, point in zip(self.names, self.ratios, strict=True):
                offset = {"xytext": (4, 4), "textcoords": "offset points"}
                ax.annotate(name, point, parse_math=False, **offset)
        shown = np.vstack([self.ratios, [[-0.1, -0.05], [0.5, 0.4]]])
        xlim, ylim = np.transpose([shown.min(axis=0) - 0.05, shown.max(axis=0) + 0.05])
        ax.set(xlim=xlim, ylim=ylim, xlabel="L-skewness", ylabel="L-kurtosis")
        ax.legend(fontsize="small", ncols=2, loc="upper left")
        return self


def _families() -> dict[str, Array]:
    """Quantile functions at the logits, one row for each shape."""
    above = log_expit(-_LOGITS)
    gumbel, exponential = -np.log(-log_expit(_LOGITS)), -above
    normal = np.sign(_LOGITS) * -ndtri_exp(log_expit(-np.abs(_LOGITS)))

    def bent(variate: Array, least: float, most: float) -> Array:
        """Hosking's generalized families are all (exp(k z) - 1) / k."""
        return variate * exprel(np.linspace(least, most, 81)[:, None] * variate)

    gamma = stats.gamma.isf(np.exp(above), 4 / np.linspace(0.05, 8, 40)[:, None] ** 2)
    return {
        "extreme value (GEV)": bent(gumbel, -3, 0.8),
        "generalized logistic": bent(_LOGITS, -0.8, 0.8),
        "generalized Pareto": bent(exponential, -6, 0.8),
        "lognormal": bent(normal, -2.2, 2.2),
        "Pearson III": np.vstack([-gamma[::-1, ::-1], gamma]),
        "normal": normal[None],
        "logistic": _LOGITS[None],
        "Gumbel": gumbel[None],
        "exponential": exponential[None],
        "uniform": expit(_LOGITS)[None],
    }


def _ratios(quantiles: Array) -> Array:
    """An L-moment is the integral of the quantiles times a Legendre polynomial."""
    u = expit(_LOGITS)
    weights = eval_sh_legendre([[1], [2], [3]], u) * u * expit(-_LOGITS)
    lmoments = weights @ quantiles.T
    return lmoments[1:] / lmoments[0]
