"""ComparisonDisplay."""

from typing import Any, Self

import numpy as np
from scipy.special import ndtri

from skentropy._comparison import DensityComparison, compare_densities
from skentropy.plot._common import get_axes

_IN_VIEW = 4  # times the reach of the plausible candidates' bars


class ComparisonDisplay:
    """How far each candidate density scores below the best, with a 95% interval.

    The bars are for each difference alone. The filled markers show the plausible
    candidates, which allow for the best having been picked. A candidate that is far
    behind is marked at the edge, with its difference, so that the others stay legible.

    Parameters
    ----------
    comparison : DensityComparison
        From :func:`~skentropy.compare_densities`.

    Attributes
    ----------
    errorbars_ : list of matplotlib ErrorbarContainer
        Those of the plausible candidates, and those of the others in view.
    ax_ : matplotlib Axes
        The axes drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    skentropy.compare_densities : Which of several densities fits best, and how surely.
    skentropy.plot.DensityDisplay : Draws a one-column fit against data.
    """

    def __init__(self, comparison: DensityComparison):
        self.comparison = comparison

    @classmethod
    def from_comparison(cls, comparison: DensityComparison, *, ax: Any = None) -> Self:
        """Draw a comparison that has been made.

        Parameters
        ----------
        comparison : DensityComparison
            From :func:`~skentropy.compare_densities`.
        ax : matplotlib Axes or None, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        ComparisonDisplay
            The display, already drawn.
        """
        return cls(comparison).plot(ax)

    @classmethod
    def from_estimators(
        cls, estimators: Any, X: Any, y: Any = None, *, ax: Any = None, **options: Any
    ) -> Self:
        """Compare the candidates, and draw the result.

        Parameters
        ----------
        estimators, X, y, **options
            As in :func:`~skentropy.compare_densities`.
        ax : matplotlib Axes or None, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        ComparisonDisplay
            The display, already drawn. Its ``comparison`` is the result.
        """
        return cls(compare_densities(estimators, X, y, **options)).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : matplotlib Axes or None, default=None
            Where to draw; by default in a new figure.

        Returns
        -------
        self
            The display.
        """
        if not isinstance(result := self.comparison, DensityComparison):
            raise TypeError(
                "ComparisonDisplay needs the result of compare_densities; got "
                f"{type(result).__name__}."
            )
        self.ax_ = ax = get_axes(ax)
        self.figure_, places = ax.figure, np.arange(len(result.names))
        gaps, bars = result.differences, ndtri(0.975) * result.difference_errors
        is_plausible = np.isin(result.names, result.plausible)
        reach = np.nan_to_num(bars - gaps)[: max(is_plausible.sum(), 2)]
        is_shown = is_plausible | (
            gaps >= -_IN_VIEW * np.median(reach[reach > 0].tolist() or 1)
        )
        styles = {"plausible": ("C0", "C0"), "worse": ("0.45", "white")}
        self.errorbars_ = [
            ax.errorbar(
                gaps[rows],
                places[rows],
                xerr=bars[rows],
                fmt="o",
                c=line,
                mfc=fill,
                label=label,
            )
            for rows, (label, (line, fill)) in zip(
                (is_plausible, is_shown & ~is_plausible), styles.items(), strict=True
            )
            if rows.any()
        ]
        for j in places[~is_shown]:
            text = (
                "failed" if np.isnan(gaps[j]) else f"\N{LEFTWARDS ARROW} {gaps[j]:.3g}"
            )
            edge = ax.get_yaxis_transform()
            ax.text(0.01, j, text, transform=edge, color="0.45", va="center")
        ax.axvline(0, color="0.8", linewidth=1, zorder=0)
        ax.set_yticks(places, result.names, parse_math=False)
        ax.set(xlabel="held-out score less the best's (nats a row)")
        ax.set_ylim(len(places) - 0.5, -0.5)
        ax.legend()
        return self
