"""Add the feature that tells most beyond those chosen, while any tells anything."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from skentropy._core.estimate import Estimate
from skentropy._core.exceptions import collected_warnings
from skentropy._core.workers import Workers
from skentropy._dependence.products import dependence_pvalue, design_of, pvalue_of_sides
from skentropy._dependence.residuals import side_of
from skentropy._dependence.screening import Screen, target_side
from skentropy._information.chain_rule import MIN_ROWS
from skentropy._information.exact import without_redundant
from skentropy._information.mutual import added_information, information
from skentropy._table.column import varying
from skentropy._table.gaps import is_complete
from skentropy._table.table import Table

_SHORTLIST = 3  # features whose information a step estimates at a time
_FIRST_SHORTLIST = 10  # with nothing given, an estimate costs little
_MAX_SHORTLISTS = 2  # if none of these is confirmed, the rest have less evidence still
_PILOT_ROWS = 2500
_DECISIVE = 6.0  # standard errors of a gain; at half of that, a feature is kept


@dataclass(frozen=True, eq=False)
class Task:
    """What every step shares."""

    table: Table  # the features and the target, which may have gaps
    alpha: float
    seed: int

    @property
    def n_features(self) -> int:
        return len(self.table.sides[0])

    def question(self, chosen: Sequence[int], *asked: int) -> Table:
        """These features, the target and the chosen ones, on the rows that have all."""
        features, target = self.table.sides
        table = self.table.of(
            [features[j] for j in asked], target, [features[j] for j in chosen]
        )
        return table.take(np.flatnonzero(is_complete(table.columns)))

    @cached_property
    def thinned(self) -> "Task":
        """Evenly spaced rows, which are enough to compare gains that are clear."""
        n = len(self.table.columns[0])
        if n < 2 * _PILOT_ROWS or not self.table.rows.are_independent:
            return self
        return replace(self, table=self.table.take(np.arange(0, n, n // _PILOT_ROWS)))


def select(task: Task, n_wanted: int | None, workers: Workers) -> dict[int, Estimate]:
    """The chosen features in order, each with what it adds to those before it."""
    chosen: dict[int, Estimate] = {}
    while len(chosen) < (n_wanted or task.n_features):
        if (best := _next(task, list(chosen), n_wanted is None, workers)) is None:
            break
        chosen[best[0]] = best[1]
    if n_wanted is not None:
        return chosen
    # An early choice may only have stood in for later ones.
    kept = list(chosen)
    for j in kept[:-1]:
        others = [k for k in kept if k != j]
        if _is_needless(task, others, j):
            kept = others
    return {
        j: chosen[j] if j == first else _Step(task, kept[:place]).gain(j)
        for place, (j, first) in enumerate(zip(kept, chosen, strict=False))
    }


def _is_needless(task: Task, others: list[int], j: int) -> bool:
    """Both must agree: the test is weak once the others all but fix the target."""
    for some in dict.fromkeys([task.thinned, task]):
        if (step := _Step(some, others)).pvalue(j) < task.alpha / task.n_features:
            return False
    return not _is_clear(step.gain(j), _DECISIVE / 2)


def _is_clear(gain: Estimate, n_errors: float = _DECISIVE) -> bool:
    return bool(np.isinf(gain) or gain > n_errors * gain.standard_error)


class _Step:
    """What all candidates share: the chosen features, and the fits to those."""

    def __init__(self, task: Task, chosen: list[int]):
        self.task, self.chosen = task, chosen
        _, target, given = task.question(chosen).sides
        self.n_rows, self.target = len(target[0]), varying(target)
        self.known = design_of(given, self.n_rows) if self.target else None
        self._gains: dict[int, Estimate] = {}

    def gain(self, j: int) -> Estimate:
        if j not in self._gains:
            self._gains[j] = self._gain(j)
        return self._gains[j]

    def _gain(self, j: int) -> Estimate:
        """Less what chance adds, if the rows depend on each other."""
        if not _can_tell(table := self.task.question(self.chosen, j)):
            return Estimate(0.0, 0.0)
        (feature, target, given), rows = table.sides, table.rows
        is_shared = given and rows.are_independent and len(feature[0]) == self.n_rows
        with collected_warnings():  # to leave out a redundant feature is the purpose
            if is_shared and self.known:
                terms = added_information(feature, self.target, self.known)
            else:
                terms = information(feature, target, given, rows=rows)
        return terms.beyond_chance(rows)

    def pvalue(self, j: int) -> float:
        """Without the test's kernel surface and thresholds, which cost the most."""
        if not _can_tell(table := self.task.question(self.chosen, j)):
            return 1.0
        feature, target, given = table.sides
        if not self.known or len(feature[0]) < self.n_rows:
            return dependence_pvalue(feature, target, given, table.rows, self.task.seed)
        with collected_warnings():
            if not all(without_redundant(side, given) for side in (feature, target)):
                return 1.0
        x = side_of(feature, self.known, self.task.seed, with_surface=False)
        return pvalue_of_sides(
            x, target_side(self.target, self.known), self.known, table.rows
        )


def _next(
    task: Task, chosen: list[int], must_tell: bool, workers: Workers
) -> tuple[int, Estimate] | None:
    candidates = [j for j in range(task.n_features) if j not in chosen]
    if (step := _Step(task, chosen)).known is None:  # the chosen leave too few rows
        return None if must_tell else (candidates[0], Estimate(0.0, 0.0))
    screen = Screen(step.target, step.known)
    logs = workers.share(
        partial(_screened, task, chosen, screen), candidates, "screening"
    )
    level = task.alpha / len(candidates)
    # The screen is rough, so it only orders the features and drops hopeless ones.
    hopeful = [candidates[i] for i in np.argsort(logs, kind="stable")]
    if must_tell:
        hopeful = hopeful[: np.sum(np.less(logs, np.log(10 * level)))]
    pilot = step if task.thinned is task else _Step(task.thinned, chosen)
    size = _SHORTLIST if chosen else _FIRST_SHORTLIST
    for start in range(0, len(hopeful), size)[:_MAX_SHORTLISTS]:
        shortlist = hopeful[start : start + size]
        gains = workers.share(pilot.gain, shortlist, "measuring")
        # A feature tells nothing of the rows where it is missing.
        n_rows = [len(task.question(chosen, j).columns[0]) for j in shortlist]
        # Among gains that are lost in noise, the screen's order stands.
        sizes = [g * (g > g.standard_error) for g in gains]
        for i in np.argsort(-np.multiply(sizes, n_rows), kind="stable"):
            j = shortlist[i]
            if not must_tell or _is_clear(gains[i]) or step.pvalue(j) < level:
                return j, step.gain(j)
    return None


def _screened(task: Task, chosen: list[int], screen: Screen, j: int) -> float:
    if not _can_tell(table := task.question(chosen, j)):
        return 0.0
    features, target = task.table.sides
    in_step = is_complete([*target, *(features[k] for k in chosen)])
    is_present = is_complete([features[j]])[in_step]
    return screen.log_pvalue(table.sides[0][0], is_present, table.rows)


def _can_tell(table: Table) -> bool:
    feature, target, given = table.sides
    has_groups = not table.rows.are_clustered or len(table.rows.sizes) > 1
    has_rows = len(feature[0]) >= MIN_ROWS + len(given) * (table.nan_policy == "omit")
    return has_rows and has_groups and bool(varying(feature) and varying(target))
