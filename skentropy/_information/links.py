"""One link of the chain rule: what a source tells of one column, beyond what is given.

A column can be read as classes, as normal scores, or as its values. Each reading that
suits it is fitted without the source and then with it, and the best one counts.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtri

from skentropy._columns.column import FEW_LEVELS, Column
from skentropy._core.typing import Array
from skentropy._information.blocks import standardized
from skentropy._information.counts import refine_by_cells
from skentropy._information.design import Design
from skentropy._information.leftover import leftover
from skentropy._information.logistic import Odds, fit_softmax
from skentropy._information.regression import fit_regression, surprise_of
from skentropy._information.terms import Terms, is_clearly_above

_STRONG = 0.1  # nats; weaker dependence looks the same in values as in scores
_UNUSED = 4  # parameters of a column that a fit weighs, even if it then leaves them out
# Allowances for what a fit misses. They are empirical, from benchmarks/information.py.
_PER_EDGE = 1.0  # over the root of the rows
_PER_CURVE = 0.4  # per nat that needed interactions or a changing spread
_MOST_CURVE = 0.4  # nats; a larger gain is a plain shape, seen through little noise


@dataclass(frozen=True)
class Draft:
    """Terms from fitted models, and the dearer steps that would complete them."""

    terms: Terms
    baseline: Array  # what the given columns alone tell of the target
    steps: Sequence[Callable[[], Terms]] = ()
    is_intricate: bool = False  # whether the fit used most of what a spline can do

    def __add__(self, other: "Draft") -> "Draft":
        baseline, steps = self.baseline + other.baseline, [*self.steps, *other.steps]
        return Draft(self.terms + other.terms, baseline, steps)

    @property
    def merit(self) -> Array:
        """How well both fits predict, against the target's own distribution."""
        return 2 * self.baseline + self.terms.rows

    def complete(self) -> Terms:
        return sum((step() for step in self.steps), self.terms)


def link(
    target: Column, source: Sequence[Column], given: Design, rng: np.random.Generator
) -> Draft:
    """I(target; source | given), for a target without point masses."""
    both = given.extended(source)
    readings = []
    if target.is_ordered:
        scores = untied_scores(target, rng)
        readings.append(_as_numbers(scores, False, given, both, rng))
        if readings[0].merit.mean() > _STRONG and target.n_levels > FEW_LEVELS:
            values = standardized(untied_values(target, rng))
            readings.append(_as_numbers(values, True, given, both, rng))
            if readings[-1].is_intricate and both.is_narrow:
                readings.append(
                    _as_numbers(values, True, given.finer(), both.finer(), rng)
                )
    if target.may_be_names:
        readings.append(_as_classes(target, given, both))
    best = readings[0]
    for rival in readings[1:]:
        if is_clearly_above(rival.merit, best.merit):
            best = rival
    return best


def untied_scores(column: Column, rng: np.random.Generator) -> Array:
    """Normal scores, with ties in random order, which neither adds nor loses anything.

    Each is spread within its rank, or a near copy's scores would be exactly equal.
    """
    n, ranks = len(column), column.codes
    if column.n_levels < n:
        ranks = np.argsort(np.argsort(ranks + rng.random(n)))
    margin = 0.4 * ((ranks == 0) | (ranks == n - 1))  # keeps the two ends tame
    return ndtri((ranks + margin + (1 - 2 * margin) * rng.random(n)) / n)


def untied_values(column: Column, rng: np.random.Generator) -> Array:
    """Spread each value over an interval that reaches no other's."""
    if column.n_levels == len(column):
        return column.values
    gaps = np.diff(column.levels)
    room = np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]])
    widths = np.minimum(room, np.median(room[column.counts > 1]))[column.codes]
    return column.values + widths * (rng.random(len(column)) - 0.5)


def _as_numbers(
    y: Array, in_values: bool, given: Design, both: Design, rng: np.random.Generator
) -> Draft:
    before = fit_regression(y, given, in_values)
    after = fit_regression(y, both, in_values, before)
    n, source = len(y), both.columns[len(given.columns) :]
    rows = before.surprise - after.surprise
    # Under independence, twice the gain from f parameters is chi-squared on f.
    freedom = max(after.freedom - before.freedom, _UNUSED * len(source))
    noise = np.sqrt(freedom / 2) / max(n - after.freedom, 1)
    # A normal's -log f has a variance of 1/2. Less means edges, which any misfit blurs.
    missed = _PER_EDGE * max(0.9 - 2 * after.surprise.var(), 0) / np.sqrt(n)
    missed *= min(max(rows.mean(), 0) / _STRONG, 1)
    if len(both.columns) > 1 and not after.is_additive:
        straight = _straight_gain(y, both, in_values) - _straight_gain(
            y, given, in_values
        )
        missed += _PER_CURVE * np.clip(rows.mean() - straight, 0, _MOST_CURVE)
    return Draft(
        Terms(rows, noise, too_low=missed),
        surprise_of(y) - before.surprise if given.columns else np.zeros(n),
        [partial(leftover, before, after, source, given.columns, rng)],
        after.mean_freedom > 0.75 * both.n_knots,
    )


def _straight_gain(y: Array, design: Design, in_values: bool) -> float:
    """What the linear terms alone tell of y."""
    features, centred = design.lines(in_values)[0].features, y - y.mean()
    explained = np.sum((centred @ features) ** 2) / (len(y) * centred @ centred)
    return float(-np.log(max(1 - explained, 1e-16)) / 2)


def _as_classes(target: Column, given: Design, both: Design) -> Draft:
    n = len(target)
    smooth = [Odds(np.zeros(n), np.zeros(n))] * 2
    is_table = len(both.columns) == 1 and both.columns[0].is_discrete
    if not is_table and (not target.is_ordered or target.n_levels <= FEW_LEVELS):
        first = fit_softmax(target.codes, given)
        smooth = [first.odds, fit_softmax(target.codes, both, first).odds]
    before, path = refine_by_cells(target, smooth[0], given.columns)
    after = refine_by_cells(target, smooth[1], both.columns, path)[0]
    source = both.columns[len(given.columns) :]
    per_class = sum(c.n_levels - 1 if c.is_discrete else _UNUSED for c in source)
    noise = np.sqrt(min((target.n_levels - 1) * per_class, 4 * n) / 2) / n
    # The half way rule is exact only for a fit that is far from certain of any row.
    overfit = [np.mean(odds.fair - odds.held_out) for odds in (before, after)]
    doubt = max(overfit[1] - overfit[0], 0)
    return Draft(Terms(after.fair - before.fair, noise, doubt / 2, doubt), before.fair)
