"""A second opinion on curved dependence, from the joint estimator's ensembles.

A regression takes one column at a time, and misses a part of a folded or twisted
shape. An ensemble tiles such a shape, but takes seconds and is noisier.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.stats import multivariate_normal

from skentropy._core.exceptions import collected_warnings
from skentropy._core.terms import Terms, standard_error
from skentropy._core.typing import Array
from skentropy._flow import UniformizedKNNEntropy
from skentropy._flow.ensemble import Ensemble
from skentropy._flow.joint import joint_entropy
from skentropy._flow.plan import neighbourhood_of, open_plan
from skentropy._flow.search import WARP, Choice
from skentropy._information.blocks import ranks_blur
from skentropy._information.elliptical import student_information
from skentropy._information.numbers import untied_scores
from skentropy._table.column import Column

_TROUBLE = 0.04  # nats that the regressions may have missed
_MAX_COLUMNS = 12  # in more, three entropies err by more than they find
_ROWS_PER_COLUMN = 200  # with fewer, an ensemble errs by more than that


def or_by_mixtures(
    terms: Terms,
    first: Sequence[Column],
    second: Sequence[Column],
    rng: np.random.Generator,
) -> Terms:
    """Take H(X) + H(Y) - H(X, Y) instead, if that is needed and finds clearly more."""
    columns, n = [*first, *second], len(terms.rows)
    fits = 2 < len(columns) <= min(_MAX_COLUMNS, n / _ROWS_PER_COLUMN)
    if not fits or terms.too_low < _TROUBLE:
        return terms
    if any(column.is_class or len(column.masses) for column in columns):
        return terms
    scores = np.column_stack([_random_scores(column, rng) for column in columns])
    correlation = np.corrcoef(scores.T)
    if ranks_blur(correlation, n):
        return terms
    if _is_shared_scale(terms, first, second, correlation):
        return terms
    parts = [*np.hsplit(scores, [len(first)]), scores]
    with collected_warnings() as doubts:
        x, y, both = (_entropy(part, rng) for part in parts)
    rival = x + y - both
    margin = np.hypot(rival.noise, standard_error(rival.rows - terms.rows))
    if doubts or rival.value < terms.value + margin:
        return terms
    # The joint entropy is the hardest of the three, and the others' errors offset its.
    return replace(rival, too_high=both.too_low / 2, too_low=both.too_high)


def _random_scores(column: Column, rng: np.random.Generator) -> Array:
    """A normal sample in the column's order. Even spacing would mislead neighbours."""
    ranks = np.argsort(np.argsort(untied_scores(column, rng)))
    return np.sort(rng.standard_normal(len(column)))[ranks]


def _is_shared_scale(
    terms: Terms, first: Sequence[Column], second: Sequence[Column], correlation: Array
) -> bool:
    """Whether heavy tails, which ensembles overrate, explain what is not linear."""
    if (student := student_information(first, second, [])) is None:
        return False
    d = len(first)
    x, y, both = (np.linalg.slogdet(correlation[p, p])[1] for p in np.s_[:d, d:, :])
    linear = (x + y - both) / 2
    return student[1].value - linear > (terms.value - linear) / 2


def _entropy(scores: Array, rng: np.random.Generator) -> Terms:
    model = UniformizedKNNEntropy()
    with open_plan(model, scores, rng) as plan:
        if scores.shape[1] > 1:
            ensemble = Ensemble(scores, plan.folds, plan.settings, (WARP,))
            size = ensemble.find_size(plan.workers).best_size
        if scores.shape[1] == 1 or size == 1:
            return _normal_entropy(scores)
        ensemble.fill(plan.workers, 2 * size, size)
        choice = Choice((), ensemble, ensemble_won=True)
        return joint_entropy(plan.fits(scores), choice, neighbourhood_of(model)).terms


def _normal_entropy(scores: Array) -> Terms:
    """Where one patch is enough, this has less noise than a calibration."""
    (n, d), covariance = scores.shape, np.cov(scores.T, bias=True)
    losses = -multivariate_normal(scores.mean(axis=0), covariance).logpdf(scores)
    return Terms(losses + d * (d + 3) / (4 * n))
