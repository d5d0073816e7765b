"""Which candidates score clearly below the best, given that it was picked as such."""

import numpy as np
from scipy.special import stdtr

from skentropy._core.rows import Rows
from skentropy._core.typing import Array

_REFITS = 1.0  # nats over all rows: about what refitting alone moves a total score by
_CAPPED = 0.02  # of the rows
_NO_RIVAL = 2.0  # standard errors; a candidate so far behind could not have won


def error_of(terms: Array, rows: Rows) -> float:
    variance, freedom = rows.variance_of_mean(terms)
    return float(np.sqrt(variance * (1 + (freedom == np.inf) / (len(terms) - 1))))


def _lead(differences: Array, rows: Rows) -> tuple[float, float]:
    """Student's t of their mean, and its degrees of freedom."""
    n, (variance, freedom) = len(differences), rows.variance_of_mean(differences)
    error = np.hypot(np.sqrt(variance), _REFITS / n)
    return differences.mean() / error, min(freedom, n - 1)


def pvalues_of(scores: Array, rows: Rows) -> Array:
    """For finite scores, a row for each candidate and the best first.

    Each is a one-sided paired t test against the best. Any rival that is not far behind
    could have come out on top, so Šidák's correction counts all of those.
    """
    pvalues = np.ones(len(scores))
    for j, own in enumerate(scores[1:], 1):
        differences = scores[0] - own
        # One disastrous row inflates the error more than the mean, and would save a bad
        # candidate. Capping its losses can only favour it, so that test is valid too.
        cap = np.quantile(differences, 1 - _CAPPED, method="lower")
        leads = _lead(differences, rows), _lead(np.minimum(differences, cap), rows)
        single = min(stdtr(freedom, -t) for t, freedom in leads)
        n_rivals = sum(_lead(own - other, rows)[0] < _NO_RIVAL for other in scores) - 1
        pvalues[j] = -np.expm1(n_rivals * np.log1p(-single))
    return pvalues
