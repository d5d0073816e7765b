"""Add the feature that tells most beyond those chosen, while any tells anything."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from skentropy._core.estimate import Estimate
from skentropy._core.exceptions import collected_warnings
from skentropy._core.workers import Workers
from skentropy._dependence.products import dependence_pvalue, design_of, pvalue_of_sides
from skentropy._dependence.residuals import Side, side_of
from skentropy._information.chain_rule import MIN_ROWS
from skentropy._information.mutual import information
from skentropy._table.column import varying
from skentropy._table.gaps import is_complete
from skentropy._table.table import Table

_SHORTLIST = 4, 10  # the least and most features whose information a step estimates
_OVERWHELMING = 1e-15  # a p-value below which their order means nothing


class Task(NamedTuple):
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

    def generator(self) -> np.random.Generator:
        """The same for each fit, so that results do not depend on the workers."""
        return np.random.default_rng(self.seed)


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
    if len(kept) == len(chosen):
        return chosen
    return {j: _gain(task, kept[:place], j) for place, j in enumerate(kept)}


def _is_needless(task: Task, others: list[int], j: int) -> bool:
    """Both must agree: the test is weak once the others all but fix the target."""
    if _full_pvalue(task, others, j) < task.alpha / task.n_features:
        return False
    gain = _gain(task, others, j)
    return gain <= 3 * gain.standard_error


def _next(
    task: Task, chosen: list[int], must_tell: bool, workers: Workers
) -> tuple[int, Estimate] | None:
    candidates = [j for j in range(task.n_features) if j not in chosen]
    _, columns, given = task.question(chosen).sides
    if not varying(columns):  # the chosen features leave too few rows
        return None if must_tell else (candidates[0], Estimate(0.0, 0.0))
    target = side_of(
        varying(columns), design_of(given, len(columns[0])), task.generator()
    )
    pvalues = workers.map(
        partial(_quick_pvalue, task, chosen, target), candidates, "screening"
    )
    level = task.alpha / len(candidates)
    # The quick look is rough, so it only orders the features and drops hopeless ones.
    ranked = [candidates[i] for i in np.argsort(pvalues, kind="stable")]
    hopeful = ranked[: np.sum(np.less(pvalues, 10 * level))] if must_tell else ranked
    # Overwhelming evidence says little of size, so more of those are measured.
    size = int(np.clip(np.sum(np.less(pvalues, _OVERWHELMING)), *_SHORTLIST))
    for start in range(0, len(hopeful), size):
        shortlist = hopeful[start : start + size]
        gains = workers.map(partial(_gain, task, chosen), shortlist, "measuring")
        # A feature tells nothing of the rows where it is missing.
        n_rows = [len(task.question(chosen, j).columns[0]) for j in shortlist]
        for i in np.argsort(-np.multiply(gains, n_rows), kind="stable"):
            if not must_tell or _full_pvalue(task, chosen, shortlist[i]) < level:
                return shortlist[i], gains[i]
    return None


def _quick_pvalue(task: Task, chosen: list[int], target: Side, j: int) -> float:
    if not _can_tell(table := task.question(chosen, j)):
        return 1.0
    features, columns, given = task.table.sides[0], task.table.sides[1], table.sides[2]
    in_target = is_complete([*columns, *(features[k] for k in chosen)])
    target = target.take(is_complete([features[j]])[in_target])
    design = design_of(given, len(target.features))
    feature = side_of(table.sides[0], design, task.generator(), quick=True)
    return pvalue_of_sides(feature, target, design, table.rows, quick=True)


def _can_tell(table: Table) -> bool:
    feature, target, given = table.sides
    has_groups = not table.rows.are_clustered or len(table.rows.sizes) > 1
    has_rows = len(feature[0]) >= MIN_ROWS + len(given) * (table.nan_policy == "omit")
    return has_rows and has_groups and bool(varying(feature) and varying(target))


def _gain(task: Task, chosen: list[int], j: int) -> Estimate:
    """Less what chance adds, if the rows depend on each other."""
    if not _can_tell(table := task.question(chosen, j)):
        return Estimate(0.0, 0.0)
    feature, target, given = table.sides
    with collected_warnings():  # to leave out a redundant feature is the whole purpose
        terms = information(feature, target, given, rows=table.rows)
    return terms.beyond_chance(table.rows)


def _full_pvalue(task: Task, chosen: list[int], j: int) -> float:
    if not _can_tell(table := task.question(chosen, j)):
        return 1.0
    feature, target, given = table.sides
    return dependence_pvalue(feature, target, given, table.rows, task.generator())
