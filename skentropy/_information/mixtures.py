"""Information in curved shapes, from the joint estimator's ensembles.

A regression takes one column at a time, and misses a part of a folded or twisted
shape. An ensemble tiles such a shape, but takes seconds and is noisier.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from skentropy._core.exceptions import collected_warnings
from skentropy._core.random import own_generator
from skentropy._core.ranks import randomized_scores
from skentropy._core.terms import Terms, standard_error
from skentropy._core.typing import Array
from skentropy._flow import UniformizedKNNEntropy
from skentropy._flow.ensemble import Ensemble
from skentropy._flow.joint import joint_entropy
from skentropy._flow.maps.tree import pairwise_dependence
from skentropy._flow.plan import neighbourhood_of, open_plan
from skentropy._flow.search import WARP, Choice
from skentropy._information.numbers import STRONG
from skentropy._regression.canonical import CLEAR, agreement
from skentropy._regression.log_loss import joint_normal_loss
from skentropy._regression.scales import ranks_blur
from skentropy._table.column import Column

_MAX_SCREENED = 100  # columns; the memory grows as their square
_MAX_COLUMNS = 12  # in more, three entropies err by more than they find
_ROWS_PER_COLUMN = 200  # with fewer, an ensemble errs by more than that


def or_by_mixtures(
    terms: Terms,
    beyond_linear: float,
    first: Sequence[Column],
    second: Sequence[Column],
) -> Terms:
    """Take H(X) + H(Y) - H(X, Y) instead, if that is needed and finds clearly more."""
    columns, n, rng = [*first, *second], len(terms.rows), own_generator()
    is_plain = not any(c.is_class or len(c.masses) for c in columns)
    if beyond_linear < STRONG or not is_plain or len(columns) > _MAX_SCREENED:
        return terms
    scores = np.column_stack([_random_scores(column, rng) for column in columns])
    is_linked = _linked(scores)
    scores, width = scores[:, is_linked], is_linked[: len(first)].sum()
    fits = 2 < (d := scores.shape[1]) <= min(_MAX_COLUMNS, n / _ROWS_PER_COLUMN)
    if not (fits and 0 < width < d) or ranks_blur(np.corrcoef(scores.T), n):
        return terms
    parts = [*np.hsplit(scores, [width]), scores]
    with collected_warnings() as caught:
        x, y, both = (_entropy(part, rng) for part in parts)
    candidate = (x + y - both).by("normal mixtures")
    margin = np.hypot(candidate.noise, standard_error(candidate.rows - terms.rows))
    if caught or candidate.value < terms.value + margin:
        return terms
    # The joint entropy is the hardest of the three, and the others' errors offset its.
    return replace(candidate, too_high=both.too_low / 2, too_low=both.too_high)


def _linked(scores: Array) -> Array:
    """An ensemble overfits in idle columns, and its calibration makes much of that."""
    is_linked = pairwise_dependence(scores).max(axis=0) > 0
    if not 1 < is_linked.sum() <= _MAX_COLUMNS:
        return is_linked
    # A column's size may also change how two others agree.
    products = np.array([a * b for a, b in combinations(scores.T[is_linked], 2)])
    t = np.array([agreement(size, products) for size in np.abs(scores.T)])
    return is_linked | (np.max(t**2, axis=1) > CLEAR**2 + np.log(t.size))


def _random_scores(column: Column, rng: np.random.Generator) -> Array:
    """A normal sample in the column's order. Even spacing would mislead neighbours."""
    ranks = np.argsort(np.argsort(randomized_scores(column.codes, rng)))
    return np.sort(rng.standard_normal(len(column)))[ranks]


def _entropy(scores: Array, rng: np.random.Generator) -> Terms:
    model = UniformizedKNNEntropy()
    with open_plan(model, scores, rng) as plan:
        if scores.shape[1] > 1:
            ensemble = Ensemble(scores, plan.folds, plan.settings, (WARP,))
            size = ensemble.find_size(plan.workers).best_size
        if scores.shape[1] == 1 or size == 1:
            return Terms(joint_normal_loss(scores))  # less noisy than a calibration
        ensemble.fill(plan.workers, 2 * size, size)
        choice = Choice((), ensemble, ensemble_won=True)
        return joint_entropy(plan.fits(scores), choice, neighbourhood_of(model)).terms
