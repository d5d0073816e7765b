"""TautStringDisplay."""

from typing import Any, Self

import numpy as np

from skentropy._base import check_query, find_column
from skentropy._core.typing import Array
from skentropy._univariate.bound import StringTighteningBound, rebuild_gates
from skentropy.plot._common import (
    get_axes,
    indices_to_draw,
    show_names_as_text,
)


class TautStringDisplay:
    """The taut string inside its confidence band, with the empirical CDF.

    Make one with :meth:`from_estimator`.

    Parameters
    ----------
    values : ndarray of shape (n_samples,)
        The data.
    band : ndarray of shape (n_gates, 3)
        Rows of a position, and the CDF's lower and upper limit there.
    knots : ndarray of shape (n_knots, 2)
        The points where the string ends or bends.
    feature_name : str, default="x"
        Labels the horizontal axis.
    band_name : str, default="band"
        Labels the band in the legend.

    Attributes
    ----------
    line_ : matplotlib Line2D
        The string.
    band_ : matplotlib Polygon
        The band.
    ecdf_ : matplotlib Line2D
        The empirical CDF.
    ax_ : matplotlib Axes
        The axes drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    skentropy.StringTighteningBound : An upper bound on entropy, at a stated confidence.
    """

    def __init__(
        self,
        *,
        values: Array,
        band: Array,
        knots: Array,
        feature_name: str = "x",
        band_name: str = "band",
    ):
        self.values = values
        self.band = band
        self.knots = knots
        self.feature_name = feature_name
        self.band_name = band_name

    @classmethod
    def from_estimator(
        cls,
        estimator: StringTighteningBound,
        X: Any,
        *,
        column: int | str = 0,
        ax: Any = None,
        **line_kw: Any,
    ) -> Self:
        """Draw one column of a fitted :class:`~skentropy.StringTighteningBound`.

        Parameters
        ----------
        estimator : StringTighteningBound
            A fitted estimator.
        X : array-like of shape (n_samples, n_features)
            The rows that it was fitted on, from which the band is built again.
        column : int or str, default=0
            The column's position, or its name if ``X`` had names.
        ax, **line_kw
            As in :meth:`plot`.

        Returns
        -------
        TautStringDisplay
            The display, already drawn.
        """
        if not isinstance(estimator, StringTighteningBound):
            raise TypeError(
                "TautStringDisplay needs a StringTighteningBound; got "
                f"{type(estimator).__name__}."
            )
        values = check_query(estimator, X)
        index, feature_name = find_column(estimator, column)
        display = cls(
            values=values[~np.isnan(values[:, index]), index],
            band=np.column_stack(rebuild_gates(estimator, X, index)),
            knots=estimator.knots_[index],
            feature_name=feature_name,
            band_name=f"{100 * estimator.alpha:.10g}% {estimator.band} band",
        )
        return display.plot(ax, **line_kw)

    def plot(self, ax: Any = None, **line_kw: Any) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : matplotlib Axes or None, default=None
            Where to draw; by default in a new figure.
        **line_kw
            Passed to :meth:`matplotlib.axes.Axes.plot` for the string.

        Returns
        -------
        self
            The display.
        """
        self.ax_ = get_axes(ax)
        self.figure_ = self.ax_.figure
        # Between gates the CDF is above the last lower limit and below the next upper.
        x, lower, upper = np.repeat(
            self.band[indices_to_draw(len(self.band))], 2, axis=0
        ).T
        (self.band_,) = self.ax_.fill(
            np.r_[x[1:], x[:-1][::-1]],
            np.r_[lower[:-1], upper[1:][::-1]],
            facecolor="0.85",
            label=self.band_name,
        )
        shown = indices_to_draw(len(self.values))
        (self.ecdf_,) = self.ax_.step(
            np.sort(self.values)[np.r_[0, shown]],
            np.r_[0, shown + 1] / len(self.values),
            where="post",
            color="0.45",
            linewidth=0.8,
            label="empirical CDF",
        )
        style = {"label": "taut string", **line_kw}
        (self.line_,) = self.ax_.plot(*self.knots.T, ".-", **style)
        self.ax_.set(xlabel=self.feature_name, ylabel="cumulative probability")
        show_names_as_text(self.ax_)
        self.ax_.legend()
        return self
