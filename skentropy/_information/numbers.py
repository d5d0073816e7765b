"""A target read as numbers: one regression without the source, and one with it."""

from functools import cached_property, partial

import numpy as np
from scipy.special import ndtri

from skentropy._core.terms import Terms
from skentropy._core.typing import Array
from skentropy._information.blocks import Groups, standardized
from skentropy._information.design import UNUSED, Design
from skentropy._information.draft import Draft
from skentropy._information.leftover import is_too_fine, leftover
from skentropy._information.neighbours import is_patterned
from skentropy._information.regression import fit_regression
from skentropy._table.column import Column

STRONG = 0.1  # nats; weaker dependence looks much the same however it is read
_RANK_NOISE = 60.0  # over the rows: a residual variance that ranks blur by 0.01 nats
_TELLING_ROWS = 700  # in fewer, a shape worth 0.05 nats can pass for normal
_SUSPECT = 1.0  # nats; a fit that stopped short can be so far behind
_IDLE = 2.0  # nats over all rows
_STEADY = 0.05  # an sd of the log spread, which holds 0.0025 nats
# Allowances for what a fit misses, set on the tasks of benchmarks/mutual.py.
_PER_EDGE = 1.0  # over the root of the rows
_PER_NAT = 0.03  # of a gain that needed curves
_PER_PARAMETER = 0.1  # over the rows
_PER_CURVE = 0.4  # per nat that needed interactions or a changing spread
_MOST_CURVE = 0.4  # nats; a larger gain is a plain shape, seen through little noise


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
    """Standardized values, each spread over an interval that reaches no other's."""
    if column.n_levels == len(column):
        return standardized(column.values)
    gaps = np.diff(column.levels)
    room = np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]])
    widths = np.minimum(room, np.median(room[column.counts > 1]))[column.codes]
    return standardized(column.values + widths * (rng.random(len(column)) - 0.5))


class Numbers:
    """The two fits to a target's normal scores, or to its values."""

    def __init__(
        self,
        target: Column,
        in_values: bool,
        given: Design,
        both: Design,
        rng: np.random.Generator,
    ):
        self.in_values, self.given, self.both, self.rng = in_values, given, both, rng
        self.source = both.columns[len(given.columns) :]
        self.y = (untied_values if in_values else untied_scores)(target, rng)
        self.before = fit_regression(self.y, given, in_values)
        self.after = fit_regression(self.y, both, in_values, self.before)
        self.fall = self.before.surprise - self.after.surprise
        if self.before.mean_blocks and self.fall.mean() > _SUSPECT:
            self._refit_before()
        # Chance lowers the fit by under a nat a column. Beyond that, idle slopes have
        # only blurred a residual that has sharp peaks or edges.
        if self.fall.sum() < -_IDLE * len(self.source):
            self.after, self.fall = self.before, np.zeros(len(self.y))

    def _refit_before(self) -> None:
        """What the second fit learned of the given columns is not the source's gain."""
        blocks = self.after.mean_blocks.items()
        own = {block: v for block, v in blocks if block in self.before.mean_blocks}
        start = self.before._replace(mean_blocks=own)
        again = fit_regression(self.y, self.given, self.in_values, start)
        if again.surprise.mean() < self.before.surprise.mean():
            self.before, self.fall = again, again.surprise - self.after.surprise

    @cached_property
    def _alone(self) -> Array:
        """The surprise with no columns to read."""
        if not self.given.columns:
            return self.before.surprise
        nothing = Design.empty(len(self.y), 1)
        return fit_regression(self.y, nothing, self.in_values).surprise

    @cached_property
    def draft(self) -> Draft:
        n, before, after = len(self.y), self.before, self.after
        # Under independence, twice the gain from f parameters is chi-squared on f.
        freedom = max(abs(after.freedom - before.freedom), UNUSED * len(self.source))
        noise = np.sqrt(freedom / 2) / max(n - after.freedom, 1)
        step = partial(
            leftover, before, after, self.source, self.given.columns, self.rng
        )
        terms = Terms(self.fall, noise, self._borrowed(), self._missed())
        return Draft(terms, self._alone - before.surprise, [step], self._is_settled())

    def _borrowed(self) -> float:
        """How far the source may have stood in for what the first fit missed."""
        n, before = len(self.y), self.before
        if before.mean_blocks and self.after.freedom > n / 3:  # all but interpolated
            return max(self.fall.mean(), 0) / 2
        return 0 if before.is_additive else _PER_PARAMETER * before.freedom / n

    def _missed(self) -> float:
        # A normal's -log f has a variance of 1/2. Less means edges, which misfit blurs.
        flatness, gain = max(0.9 - 2 * self.after.surprise.var(), 0), self.fall.mean()
        share = np.clip(gain / STRONG, 0, 1)
        blur = _PER_EDGE * flatness * share / np.sqrt(len(self.y))
        if len(self.both.columns) == 1:
            return blur
        missed = blur + _PER_NAT * max(gain, 0) * bool(self.after.mean_blocks)
        if self.after.is_additive:
            return missed
        straight = self._linear_gain(self.both) - self._linear_gain(self.given)
        return missed + _PER_CURVE * np.clip(gain - straight, 0, _MOST_CURVE)

    def _linear_gain(self, design: Design) -> float:
        features, y = design.lines(self.in_values)[0].features, self.y - self.y.mean()
        explained = np.sum((y @ features) ** 2) / (len(y) * y @ y)
        return float(-np.log(max(1 - explained, 1e-16)) / 2)

    def _is_settled(self) -> bool:
        """Whether the target is clearly a function of one column, plus normal noise."""
        (column, *others), after = self.both.columns, self.after
        if others or not column.is_ordered or self.fall.mean() < STRONG:
            return False
        if after.log_scale.std() > _STEADY or is_too_fine(after, self.fall):
            return False
        return self._is_surely_normal and not is_patterned(after.residual, column)

    @property
    def _is_surely_normal(self) -> bool:
        return len(self.y) >= _TELLING_ROWS and self.after.is_normal

    @property
    def is_enough(self) -> bool:
        """Whether scores leave the values nothing to add."""
        merit, after = self.draft.merit.mean(), self.after
        if merit < STRONG:
            return True
        is_straight = not after.mean_blocks and not after.scale_blocks
        is_resolved = merit < np.log(len(self.y) / _RANK_NOISE) / 2
        return is_straight and is_resolved and self._is_surely_normal

    @property
    def wants_detail(self) -> bool:
        """Whether a spline fell short: beside little noise, or of narrow bins."""
        uses_bins = any(isinstance(block, Groups) for block in self.after.mean_blocks)
        is_full = self.after.mean_freedom > 0.75 * self.both.n_knots
        is_tight = self.draft.merit.mean() > 1
        return self.both.is_narrow and is_full and (uses_bins or is_tight)
