"""A target modelled as numbers: one regression without the source, and one with it."""

from functools import partial

import numpy as np

from skentropy._core import margins
from skentropy._core.terms import Terms
from skentropy._information.candidate import Candidate
from skentropy._information.knn_correction import knn_correction
from skentropy._regression.blocks import Groups
from skentropy._regression.design import Design
from skentropy._regression.location_scale import (
    LocationScale,
    regress,
    regress_column,
    with_blends,
)
from skentropy._table.column import Column

WEIGHED = 4  # parameters of a column that a fit weighs, even if it leaves them out
STRONG = 0.1  # nats; weaker dependence looks much the same to every model
_RANK_NOISE = 60.0  # over the rows: a residual variance that ranks blur by 0.01 nats
_TELLING_ROWS = 700  # in fewer, a shape worth 0.05 nats can pass for normal
_IDLE = 2.0  # nats over all rows


class Numbers:
    """The two fits to a target's normal scores, or to its values."""

    def __init__(self, target: Column, in_values: bool, given: Design, both: Design):
        self.in_values, self.given, self.both = in_values, given, both
        self.source = both.columns[len(given.columns) :]
        # Each link of a chain orders its ties in its own way.
        self.y, self.before = regress_column(
            target, given, in_values, len(given.columns)
        )
        self._set(self.before, regress(self.y, both, in_values, self.before))

    def with_blends(self) -> "Numbers":
        """Dearer fits, which follow functions of blends of the columns."""
        refit, after = partial(with_blends, self.y, self.in_values), self.after
        key = self.before.location, "blends"
        fit = partial(refit, self.given, self.before)
        before = self.given.remembered(key, fit) if self.given.columns else self.before
        if before is not self.before:
            after = regress(self.y, self.both, self.in_values, before)
        self._set(before, refit(self.both, after, before))
        return self

    def _set(self, before: LocationScale, after: LocationScale) -> None:
        self.before, self.after, self.fall = before, after, before.loss - after.loss
        # Chance lowers the fit by under a nat a column. Beyond that, idle slopes have
        # only blurred a residual that has sharp peaks or edges.
        if self.fall.sum() < -_IDLE * len(self.source):
            self.after, self.fall = self.before, np.zeros(len(self.y))
        self.candidate = self._candidate()

    def _candidate(self) -> Candidate:
        n, before, after = len(self.y), self.before, self.after
        # Under independence, twice the gain from f parameters is chi-squared on f.
        freedom = max(abs(after.freedom - before.freedom), WEIGHED * len(self.source))
        noise = np.sqrt(freedom / 2) / max(n - after.freedom, 1)
        columns = self.source, self.given.columns
        step = partial(knn_correction, before, after, *columns)
        model = f"regression of {'values' if self.in_values else 'normal scores'}"
        terms = Terms(self.fall, noise, model=model)
        gain, beyond = self.fall.mean(), 0.0
        if not before.is_additive:
            terms = terms.widened(margins.of_conditioning(before.freedom, n))
        if gain > STRONG:
            terms = terms.widened(margins.of_edges(after.loss.var(), n))
        if len(self.both.columns) > 1:
            if not after.is_additive:
                linear = self._linear_gain(self.both) - self._linear_gain(self.given)
                beyond = max(gain - linear, 0)
            terms = terms.widened(margins.of_curves(gain * bool(after.blocks), beyond))
        alone = before
        if self.given.columns:
            alone = regress(self.y, Design.of([], n), self.in_values)
        return Candidate(terms, alone.loss - before.loss, [step], beyond)

    def _linear_gain(self, design: Design) -> float:
        line, y = design.lines(self.in_values)[0], self.y - self.y.mean()
        explained = np.sum(line.project(y) ** 2) / (len(y) * y @ y)
        return float(-np.log(max(1 - explained, 1e-16)) / 2)

    @property
    def is_enough(self) -> bool:
        """Whether scores leave the values nothing to add."""
        merit, after = self.candidate.merit.mean(), self.after
        if merit < STRONG:
            return True
        is_straight = not after.blocks and not after.scale
        is_resolved = merit < np.log(len(self.y) / _RANK_NOISE) / 2
        is_normal = len(self.y) >= _TELLING_ROWS and after.is_normal
        return is_straight and is_resolved and is_normal

    @property
    def wants_detail(self) -> bool:
        """Whether a spline fell short: beside little noise, or of narrow bins."""
        uses_bins = any(isinstance(block, Groups) for block in self.after.blocks)
        location = self.after.location
        is_full = location is not None and location.freedom > 0.75 * self.both.n_knots
        is_tight = self.candidate.merit.mean() > 1
        return self.both.is_narrow and is_full and (uses_bins or is_tight)
