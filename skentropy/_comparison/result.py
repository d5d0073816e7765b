"""DensityComparison."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skentropy._comparison.inference import LEVEL
from skentropy._core.typing import Array


@dataclass(frozen=True, eq=False, repr=False)
class DensityComparison:
    """The candidates of :func:`compare_densities`, best first. It prints as a table.

    Those that failed come last. They have a score of ``-inf`` if they ruled out a
    held-out row, and of NaN if they could not be fitted.

    Attributes
    ----------
    names : list of str
        The candidates.
    scores : ndarray of shape (n_candidates,)
        Mean held-out log densities, in nats a row. Higher is better.
    standard_errors : ndarray of shape (n_candidates,)
        Of each score. Most of that noise is shared, so compare by the next two.
    differences : ndarray of shape (n_candidates,)
        Each score less the best, so 0 or below.
    difference_errors : ndarray of shape (n_candidates,)
        Their standard errors, from the differences row by row.
    pvalues : ndarray of shape (n_candidates,)
        For the hypothesis that a candidate is as good as any other. They allow for the
        best having been picked from many.
    log_densities : ndarray of shape (n_samples, n_candidates)
        Each row's held-out score under each candidate.
    best_estimator : estimator
        The best, refitted on all rows. Of a search, it is the estimator that won.
    failures : dict
        The reason for each candidate that has no finite score, by its name.

    See Also
    --------
    compare_densities : Which of several densities fits best, and how surely.
    skentropy.plot.ComparisonDisplay : Draws the differences with their errors.
    """

    names: list[str]
    scores: Array
    standard_errors: Array
    differences: Array
    difference_errors: Array
    pvalues: Array
    log_densities: Array
    best_estimator: Any
    failures: dict[str, str]

    @property
    def plausible(self) -> list[str]:
        """The names of those that the data cannot tell from the best, at 95%."""
        return [self.names[j] for j in np.flatnonzero(self.pvalues >= LEVEL)]

    def __repr__(self) -> str:
        width, plausible = max(map(len, self.names)), self.plausible
        lines = [f"  {'':{width}}     score  difference    error  p-value"]
        for j, name in enumerate(self.names):
            start = f"{' *'[name in plausible]} {name:{width}}  {self.scores[j]:8.3f}"
            if name in self.failures:
                lines.append(f"{start}  {self.failures[name]}")
            elif j == 0:
                lines.append(start)
            else:
                pvalue = self.pvalues[j]
                shown = "<0.001" if pvalue < 0.001 else f"{pvalue:.3f}"
                gap, error = self.differences[j], self.difference_errors[j]
                lines.append(f"{start}  {gap:10.3f}  {error:7.3f}  {shown:>7}")
        lines.append("* plausible: the data cannot tell it from the best, at 95%.")
        return "\n".join(lines)
