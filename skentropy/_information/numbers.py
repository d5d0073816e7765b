"""A target modelled as numbers: one regression without the source, and one with it."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from skentropy._core import margins
from skentropy._core.terms import Terms
from skentropy._core.typing import Array
from skentropy._information.candidate import Candidate
from skentropy._information.leftover import is_too_fine, leftover
from skentropy._information.neighbours import is_patterned
from skentropy._regression.blocks import Groups
from skentropy._regression.design import Design
from skentropy._regression.location_scale import regress, regress_column
from skentropy._table.column import Column

WEIGHED = 4  # parameters of a column that a fit weighs, even if it leaves them out
STRONG = 0.1  # nats; weaker dependence looks much the same to every model
_RANK_NOISE = 60.0  # over the rows: a residual variance that ranks blur by 0.01 nats
_TELLING_ROWS = 700  # in fewer, a shape worth 0.05 nats can pass for normal
_IDLE = 2.0  # nats over all rows
_STEADY = 0.05  # an sd of the log scale, which holds 0.0025 nats


class Numbers:
    """The two fits to a target's normal scores, or to its values."""

    def __init__(self, target: Column, in_values: bool, given: Design, both: Design):
        self.in_values, self.given, self.both = in_values, given, both
        self.source = both.columns[len(given.columns) :]
        # Each link of a chain orders its ties in its own way.
        self.y, self.before = regress_column(
            target, given, in_values, len(given.columns)
        )
        self.after = regress(self.y, both, in_values, self.before)
        self.fall = self.before.loss - self.after.loss
        # Chance lowers the fit by under a nat a column. Beyond that, idle slopes have
        # only blurred a residual that has sharp peaks or edges.
        if self.fall.sum() < -_IDLE * len(self.source):
            self.after, self.fall = self.before, np.zeros(len(self.y))

    @cached_property
    def _alone(self) -> Array:
        """The log loss with no predictors."""
        if not self.given.columns:
            return self.before.loss
        return regress(self.y, Design.of([], len(self.y)), self.in_values).loss

    @cached_property
    def candidate(self) -> Candidate:
        n, before, after = len(self.y), self.before, self.after
        # Under independence, twice the gain from f parameters is chi-squared on f.
        freedom = max(abs(after.freedom - before.freedom), WEIGHED * len(self.source))
        noise = np.sqrt(freedom / 2) / max(n - after.freedom, 1)
        columns = self.source, self.given.columns
        step = partial(leftover, before, after, *columns)
        terms = Terms(self.fall, noise).widened(*self._margins())
        baseline = self._alone - before.loss
        return Candidate(
            terms, baseline, [step], self._is_settled(), self._beyond_linear
        )

    def _margins(self) -> Iterator[margins.Margin]:
        n, gain, after = len(self.y), self.fall.mean(), self.after
        if not self.before.is_additive:
            yield margins.of_conditioning(self.before.freedom, n)
        if gain > STRONG:
            yield margins.of_edges(after.loss.var(), n)
        if len(self.both.columns) > 1:
            yield margins.of_curves(gain * bool(after.blocks), self._beyond_linear)

    @cached_property
    def _beyond_linear(self) -> float:
        if self.after.is_additive or len(self.both.columns) == 1:
            return 0.0
        linear = self._linear_gain(self.both) - self._linear_gain(self.given)
        return max(self.fall.mean() - linear, 0)

    def _linear_gain(self, design: Design) -> float:
        line, y = design.lines(self.in_values)[0], self.y - self.y.mean()
        explained = np.sum(line.project(y) ** 2) / (len(y) * y @ y)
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
        merit, after = self.candidate.merit.mean(), self.after
        if merit < STRONG:
            return True
        is_straight = not after.blocks and not after.scale
        is_resolved = merit < np.log(len(self.y) / _RANK_NOISE) / 2
        return is_straight and is_resolved and self._is_surely_normal

    @property
    def wants_detail(self) -> bool:
        """Whether a spline fell short: beside little noise, or of narrow bins."""
        uses_bins = any(isinstance(block, Groups) for block in self.after.blocks)
        location = self.after.location
        is_full = location is not None and location.freedom > 0.75 * self.both.n_knots
        is_tight = self.candidate.merit.mean() > 1
        return self.both.is_narrow and is_full and (uses_bins or is_tight)
