"""Which candidates score clearly below the best, given that it was picked as such."""

import numpy as np
from scipy.special import log_ndtr, stdtr

from skentropy._core.rows import Rows
from skentropy._core.typing import Array

LEVEL = 0.05
_REFITS = 0.5  # nats over all rows: about what refitting alone moves a total score by
_CAPPED = 0.02  # of the rows
_FORGIVEN = 60.0  # nats; a sound fit loses 40 on a row just past its estimated end
_N_DRAWS = 10_000  # they give the level to a few percent of itself


def error_of(terms: Array, rows: Rows) -> float:
    variance, freedom = rows.variance_of_mean(terms)
    return float(np.sqrt(variance * (1 + (freedom == np.inf) / (len(terms) - 1))))


def pvalues_of(scores: Array, rows: Rows) -> Array:
    """For finite scores, a row for each candidate and the best first."""
    pvalues = np.ones(len(scores))
    for j, own in enumerate(scores[1:], 1):
        differences = np.delete(scores, j, axis=0) - own
        leads, singles = np.transpose([_paired_test(d, rows) for d in differences])
        pvalues[j] = 1 - (1 - singles[0]) ** _n_comparisons(differences, leads)
    return pvalues


def _paired_test(differences: Array, rows: Rows) -> tuple[float, float]:
    """Student's t for a candidate's lead, and a one-sided p-value.

    One disastrous row inflates the error as much as the mean, and would save a bad
    candidate. Capping its losses can only favour it, so that test is valid too.
    """
    n, tests = len(differences), []
    cap = np.quantile(differences, 1 - _CAPPED, method="lower")
    for terms in differences, np.minimum(differences, cap):
        variance, freedom = rows.variance_of_mean(terms)
        t = terms.mean() / np.hypot(np.sqrt(variance), _REFITS / n)
        tests.append((stdtr(min(freedom, n - 1), -t), t))
    pvalue, t = min(tests)
    # By Markov's inequality, a true density loses d on a row with a chance below e^-d.
    disaster = min(differences.max(), differences.sum()) - _FORGIVEN
    return t, min(pvalue, n * np.exp(-max(disaster, 0)))


def _n_comparisons(differences: Array, leads: Array) -> float:
    """The independent tests that the candidates are worth, for Šidák's correction.

    Similar ones rise and fall together, and one that is behind could hardly have won.
    So simulate the largest lead, as in Hansen's (2005) test of superior prediction.
    """
    centred = differences.T - differences.mean(axis=1)
    errors = np.hypot(np.linalg.norm(centred, axis=0), _REFITS)
    root = np.linalg.qr(centred / errors, mode="r")
    draws = np.random.default_rng(0).standard_normal((_N_DRAWS, len(root))) @ root
    critical = np.quantile(np.max(draws + np.minimum(leads, 0), axis=1), 1 - LEVEL)
    return float(np.clip(np.log1p(-LEVEL) / log_ndtr(critical), 1, len(leads)))
