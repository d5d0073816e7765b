"""InformationMatrixDisplay."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from skentropy._core.typing import Array
from skentropy._measures import mutual_information_matrix
from skentropy.plot._common import get_axes

_MAX_WRITTEN = 15  # columns; with more, the numbers would overlap


class InformationMatrixDisplay:
    """A heat map of the mutual information between all pairs of columns.

    Make one with :meth:`from_data`, or from a matrix that you already have.

    Parameters
    ----------
    matrix : array-like of shape (n_features, n_features)
        From :func:`~skentropy.mutual_information_matrix`.
    feature_names : sequence of str or None, default=None
        Label the axes; by default the matrix's own labels do.
    normalized : bool, default=False
        Whether the entries lie between 0 and 1, and are not in nats.

    Attributes
    ----------
    im_ : matplotlib AxesImage
        The heat map, without its diagonal.
    ax_ : matplotlib Axes
        The axes drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    skentropy.mutual_information_matrix : The information of every pair of columns.
    """

    def __init__(
        self,
        matrix: Any,
        *,
        feature_names: Sequence[str] | None = None,
        normalized: bool = False,
    ):
        self.matrix = matrix
        self.feature_names = feature_names
        self.normalized = normalized

    @classmethod
    def from_data(
        cls,
        X: Any,
        *,
        normalize: bool = True,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
        ax: Any = None,
        **image_kw: Any,
    ) -> Self:
        """Measure every pair of columns, and draw the result.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Columns of any kinds.
        normalize, nan_policy, n_jobs
            As in :func:`~skentropy.mutual_information_matrix`.
        ax, **image_kw
            As in :meth:`plot`.

        Returns
        -------
        InformationMatrixDisplay
            The display, already drawn.
        """
        matrix = mutual_information_matrix(X, normalize, n_jobs, nan_policy=nan_policy)
        names = list(X.columns) if hasattr(X, "columns") else None
        return cls(matrix, feature_names=names, normalized=normalize).plot(
            ax, **image_kw
        )

    def plot(self, ax: Any = None, **image_kw: Any) -> Self:
        """Draw the heat map.

        Parameters
        ----------
        ax : matplotlib Axes or None, default=None
            Where to draw; by default a new figure.
        **image_kw
            Passed to ``imshow``.

        Returns
        -------
        InformationMatrixDisplay
            This display.
        """
        values: Array = np.array(self.matrix, dtype=np.float64)
        if values.ndim != 2 or values.shape[0] != values.shape[1]:
            raise ValueError(f"matrix must be square; got shape {values.shape}.")
        places = range(len(values))
        names = self.feature_names
        if names is None:
            names = getattr(self.matrix, "columns", [f"x{j}" for j in places])
        np.fill_diagonal(values, np.nan)
        top = (
            1 if self.normalized else np.max(values[np.isfinite(values)], initial=1e-3)
        )
        self.ax_ = ax = get_axes(ax)
        self.figure_ = ax.figure
        options = {"cmap": "Blues", "vmin": 0, "vmax": top} | image_kw
        self.im_ = ax.imshow(np.minimum(values, top), **options)
        ax.set_xticks(
            places,
            names,
            rotation=45,
            ha="right",
            rotation_mode="anchor",
            parse_math=False,
        )
        ax.set_yticks(places, names, parse_math=False)
        unit = "as a correlation" if self.normalized else "nats"
        self.figure_.colorbar(self.im_, ax=ax, label=f"Mutual information ({unit})")
        for i, j in (
            np.argwhere(~np.isnan(values)) if len(values) <= _MAX_WRITTEN else ()
        ):
            is_dark = np.mean(self.im_.to_rgba(min(values[i, j], top))[:3]) < 0.55
            colour = "white" if is_dark else "black"
            ax.text(
                j,
                i,
                f"{values[i, j]:.2f}",
                ha="center",
                va="center",
                color=colour,
                size=8,
            )
        return self
