"""Add the feature that tells most beyond those chosen, while any tells anything."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from skentropy._core.exceptions import collected_warnings
from skentropy._core.terms import Terms
from skentropy._core.workers import Workers
from skentropy._dependence.products import dependence_pvalue, design_of, pvalue_of_sides
from skentropy._dependence.residuals import Side, side_of
from skentropy._information.mutual import information
from skentropy._table.column import Column, Columns, varying

_SHORTLIST = 4, 10  # the least and most features whose information a step estimates
_OVERWHELMING = 1e-15  # a p-value below which their order means nothing


class Task(NamedTuple):
    """What every step shares."""

    features: Columns
    target: Columns
    alpha: float
    seed: int

    def columns(self, indices: Sequence[int]) -> list[Column]:
        return [self.features[j] for j in indices]

    def generator(self) -> np.random.Generator:
        """The same for each fit, so that results do not depend on the workers."""
        return np.random.default_rng(self.seed)


def select(task: Task, n_wanted: int | None, workers: Workers) -> dict[int, Terms]:
    """The chosen features in order, each with what it adds to those before it."""
    chosen: dict[int, Terms] = {}
    while len(chosen) < (n_wanted or len(task.features)):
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
    if _full_pvalue(task, others, j) < task.alpha / len(task.features):
        return False
    gain = _gain(task, others, j).estimate()
    return gain <= 3 * gain.standard_error


def _next(
    task: Task, chosen: list[int], must_tell: bool, workers: Workers
) -> tuple[int, Terms] | None:
    candidates = [j for j in range(len(task.features)) if j not in chosen]
    design = design_of(task.columns(chosen), len(task.target[0]))
    target = side_of(task.target, design, task.generator())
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
        for i in np.argsort([-gain.value for gain in gains], kind="stable"):
            if not must_tell or _full_pvalue(task, chosen, shortlist[i]) < level:
                return shortlist[i], gains[i]
    return None


def _quick_pvalue(task: Task, chosen: list[int], target: Side, j: int) -> float:
    if not varying([task.features[j]]):
        return 1.0
    design = design_of(task.columns(chosen), len(task.target[0]))
    feature = side_of([task.features[j]], design, task.generator(), quick=True)
    return pvalue_of_sides(feature, target, design, quick=True)


def _gain(task: Task, chosen: list[int], j: int) -> Terms:
    with collected_warnings():  # to leave out a redundant feature is the whole purpose
        return information([task.features[j]], task.target, task.columns(chosen))


def _full_pvalue(task: Task, chosen: list[int], j: int) -> float:
    sides = [task.features[j]], task.target, task.columns(chosen)
    return dependence_pvalue(*sides, False, task.generator())
