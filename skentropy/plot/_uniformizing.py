"""UniformizingDisplay."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from skentropy._base import find_column
from skentropy._core.typing import Array
from skentropy._table.reading import read_finite
from skentropy.plot._common import get_axes, show_names_as_text


class UniformizingDisplay:
    """Data before and after a uniformizing map.

    If the map worked, the second panel is evenly filled. Clumps or holes are
    structure that it missed. Make one with :meth:`from_estimator`.

    Parameters
    ----------
    before, after : ndarray of shape (n_samples, 2) or (n_samples, 1)
        Columns of the data and of its image. Two make scatter plots, and one makes
        histograms.
    feature_names : sequence of str
        A name for each column.

    Attributes
    ----------
    artists_ : list of two matplotlib artists
        The points, or the bars, of each panel.
    ax_ : ndarray of two matplotlib Axes
        The axes drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    skentropy.FlowUniformizer : The map to the unit cube, without the entropy.
    skentropy.UniformizedKNNEntropy : The joint entropy and density of several columns.
    """

    def __init__(self, *, before: Array, after: Array, feature_names: Sequence[str]):
        self.before = before
        self.after = after
        self.feature_names = feature_names

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        columns: Sequence[int | str] | None = None,
        ax: Any = None,
        **style: Any,
    ) -> Self:
        """Draw rows and their image under a fitted map.

        Parameters
        ----------
        estimator : UniformizedKNNEntropy or FlowUniformizer
            A fitted estimator.
        X : array-like of shape (n_samples, n_features)
            Held-out rows are the sterner check.
        columns : sequence of one or two int or str, or None, default=None
            Positions or names of the columns to show; by default the first two.
            The image's columns in the same positions may mix several of the data's.
        ax, **style
            As in :meth:`plot`.

        Returns
        -------
        UniformizingDisplay
            The display, already drawn.
        """
        if not hasattr(estimator, "transform"):
            raise TypeError(
                "UniformizingDisplay needs an estimator with transform, such as "
                f"FlowUniformizer; got {type(estimator).__name__}."
            )
        after, before = read_finite(estimator.transform(X)), read_finite(X)
        if columns is None:
            columns = range(min(before.shape[1], 2))
        if np.ndim(columns) != 1 or len(columns) not in (1, 2):
            raise ValueError(f"columns must list one or two columns; got {columns!r}.")
        indices, names = zip(*(find_column(estimator, c) for c in columns), strict=True)
        display = cls(
            before=before[:, indices], after=after[:, indices], feature_names=names
        )
        return display.plot(ax, **style)

    def plot(self, ax: Any = None, **style: Any) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : pair of matplotlib Axes or None, default=None
            Where to draw the two panels; by default in a new figure.
        **style
            Passed to :meth:`matplotlib.axes.Axes.scatter`, or for one column to
            :meth:`matplotlib.axes.Axes.hist`.

        Returns
        -------
        self
            The display.
        """
        self.ax_ = np.ravel(get_axes(ax, n_panels=2))
        if len(self.ax_) != 2:
            raise ValueError(
                "ax must hold two Axes, as from plt.subplots(1, 2); got "
                f"{len(self.ax_)}."
            )
        left, right = self.ax_
        self.figure_ = left.figure
        if self.before.shape[1] == 1:
            style = {"bins": 20, "density": True, **style}
            self.artists_ = [
                left.hist(self.before[:, 0], **style)[2],
                right.hist(self.after[:, 0], **{"range": (0, 1), **style})[2],
            ]
            right.axhline(1, color="0.3", linewidth=1)
            left.set_ylabel("density")
        else:
            size = float(np.clip(6000 / len(self.before), 0.5, 16))
            style = {"s": size, "linewidths": 0, **style}
            self.artists_ = [
                left.scatter(*self.before.T, **style),
                right.scatter(*self.after.T, **style),
            ]
            left.set_ylabel(self.feature_names[1])
            right.set(ylim=(0, 1), ylabel=f"uniformized {self.feature_names[1]}")
        name = self.feature_names[0]
        left.set(title="Before", xlabel=name)
        right.set(title="After", xlabel=f"uniformized {name}", xlim=(0, 1))
        show_names_as_text(left, right)
        return self
