"""DensityDisplay."""

from typing import Any, Self

import numpy as np

from skentropy._base import check_query, find_column
from skentropy._core.typing import Array
from skentropy._core.validation import check_choice, check_integer
from skentropy._table.rounding import find_rounding
from skentropy.plot._common import (
    get_axes,
    indices_to_draw,
    show_names_as_text,
)


class DensityDisplay:
    """A fitted density over a histogram of the data, or their Q-Q plot.

    Make one with :meth:`from_estimator`.

    Parameters
    ----------
    values : ndarray of shape (n_samples,)
        The data.
    distribution : frozen SciPy distribution
        The fit.
    feature_name : str, default="x"
        Labels the axes.
    name : str, default="fit"
        Labels the fit in the legend.

    Attributes
    ----------
    line_ : matplotlib Line2D
        The density, or the points of the Q-Q plot.
    histogram_ : matplotlib StepPatch or None
        The histogram, if one was drawn.
    ax_ : matplotlib Axes
        The axes drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    skentropy.SpacingEntropy : The entropy and density of single columns.
    skentropy.MomentMaxEnt : Maximum entropy for moments or other expectations.
    skentropy.LMomentPDQ : Maximum entropy for L-moments, with return levels.
    """

    def __init__(
        self,
        *,
        values: Array,
        distribution: Any,
        feature_name: str = "x",
        name: str = "fit",
    ):
        self.values = values
        self.distribution = distribution
        self.feature_name = feature_name
        self.name = name

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        column: int | str = 0,
        name: str | None = None,
        kind: str = "density",
        bins: int | None = None,
        ax: Any = None,
        **line_kw: Any,
    ) -> Self:
        """Draw one column of a fitted one-dimensional estimator against data.

        Parameters
        ----------
        estimator : fitted estimator
            One that fits each column alone, such as ``MomentMaxEnt``, or a
            ``DensityPipeline`` that ends in one.
        X : array-like of shape (n_samples, n_features)
            Training or held-out rows.
        column : int or str, default=0
            The column's position, or its name if ``X`` had names.
        name : str or None, default=None
            Labels the fit in the legend; by default the estimator's class does.
        kind, bins, ax, **line_kw
            As in :meth:`plot`.

        Returns
        -------
        DensityDisplay
            The display, already drawn.
        """
        if not hasattr(estimator, "to_scipy"):
            raise TypeError(
                "DensityDisplay needs an estimator that fits each column alone, such "
                "as SpacingEntropy, or a DensityPipeline that ends in one; got "
                f"{type(estimator).__name__}."
            )
        values = check_query(estimator, X)
        index, feature_name = find_column(estimator, column)
        display = cls(
            values=values[~np.isnan(values[:, index]), index],
            distribution=estimator.to_scipy(index),
            feature_name=feature_name,
            name=type(estimator).__name__ if name is None else name,
        )
        return display.plot(ax, kind=kind, bins=bins, **line_kw)

    def plot(
        self,
        ax: Any = None,
        *,
        kind: str = "density",
        bins: int | None = None,
        **line_kw: Any,
    ) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : matplotlib Axes or None, default=None
            Where to draw; by default in a new figure.
        kind : {"density", "qq"}, default="density"
            The density view leaves out remote outliers, and counts them in its
            legend. The Q-Q view shows them, and suits the tails better.
        bins : int or None, default=None
            About how many bars to draw. Bars span whole steps of rounded data. 0
            leaves the histogram out, so that a second fit can share the axes.
        **line_kw
            Passed to :meth:`matplotlib.axes.Axes.plot`.

        Returns
        -------
        self
            The display.
        """
        check_choice("kind", kind, ("density", "qq"))
        if bins is not None:
            check_integer("bins", bins, minimum=0)
        self.ax_ = get_axes(ax)
        self.figure_, self.histogram_ = self.ax_.figure, None
        ordered, style = np.sort(self.values), {"label": self.name, **line_kw}
        if kind == "density":
            self._plot_density(ordered, bins, style)
        else:
            self._plot_quantiles(ordered, style)
        show_names_as_text(self.ax_)
        self.ax_.legend()
        return self

    def _plot_density(self, ordered: Array, bins: int | None, style: dict) -> None:
        edges = _bin_edges(ordered, bins)
        if bins != 0:
            counts, _ = np.histogram(ordered, edges)
            unseen = len(ordered) - counts.sum()
            self.histogram_ = self.ax_.stairs(
                counts / len(ordered) / np.diff(edges),
                edges,
                fill=True,
                color="0.8",
                label=f"data ({unseen} out of view)" if unseen else "data",
            )
        margin = (edges[-1] - edges[0]) / 20
        grid = np.linspace(edges[0] - margin, edges[-1] + margin, 2000)
        (self.line_,) = self.ax_.plot(grid, self.distribution.pdf(grid), **style)
        self.ax_.set(xlabel=self.feature_name, ylabel="density")

    def _plot_quantiles(self, ordered: Array, style: dict) -> None:
        shown = indices_to_draw(len(ordered))
        fitted = self.distribution.ppf((shown + 1) / (len(ordered) + 1))
        ends = fitted[[0, -1]]
        self.ax_.plot(ends, ends, color="0.6", linewidth=1)
        (self.line_,) = self.ax_.plot(fitted, ordered[shown], ".", **style)
        self.ax_.set(
            xlabel=f"fitted quantile of {self.feature_name}",
            ylabel=f"observed quantile of {self.feature_name}",
        )


def _bin_edges(ordered: Array, bins: int | None) -> Array:
    """Even bins over all but remote values, each a whole number of rounding steps."""
    low, high = np.quantile(ordered, [0.05, 0.95], method="nearest")
    near = ordered
    if high > low:
        reach = 3 * (high - low)
        near = ordered[(ordered >= low - reach) & (ordered <= high + reach)]
    first, span = near[0], near[-1] - near[0]
    if span == 0:
        return first + max(abs(first), 1) * np.array([-0.5, 0.5])
    bins = bins or min(int(np.sqrt(len(near))) + 5, 80)
    step = find_rounding(near, None).step
    if not step:
        return np.linspace(first, near[-1], bins + 1)
    width = step * max(round(span / bins / step), 1)
    return first - step / 2 + width * np.arange((span + step / 2) // width + 2)
