"""The maps that have been fitted to one table, so that none is fitted twice."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from skentropy._core.capping import cap_terms
from skentropy._core.typing import Array
from skentropy._core.workers import Result, Workers
from skentropy._flow.chain import MARGINAL, Mapped, Recipe
from skentropy._flow.folds import Fold, among
from skentropy._flow.maps.base import Settings


def normal_terms(z: Array) -> Array:
    """-log of the standard normal density."""
    return (z**2 + np.log(2 * np.pi)) / 2


class Fits:
    """For each fold and recipe: all rows, mapped by what the training rows gave."""

    def __init__(
        self, x: Array, folds: Sequence[Fold], settings: Settings, workers: Workers
    ):
        self.x, self.folds, self.settings, self.workers = x, folds, settings, workers
        start = Mapped(x, np.zeros(len(x)))
        self._states: list[dict[Recipe, Mapped]] = [{(): start} for _ in folds]

    def thinned(self, n_rows: int) -> "Fits":
        """The same folds on at most ``n_rows`` random rows."""
        if len(self.x) <= n_rows:
            return self
        rows = np.sort(self.settings.rng().permutation(len(self.x))[:n_rows])
        folds = among(self.folds, rows)
        return Fits(self.x[rows], folds, self.settings, self.workers)

    def fit(
        self,
        recipes: Sequence[Recipe],
        folds: Sequence[int],
        alongside: Sequence[Callable[[], Result]] = (),
    ) -> list[Result]:
        """Fit what is not yet known of each recipe, and of its closing marginal map.

        The tasks ``alongside`` share the workers, and their results are returned.
        """
        places = []
        tasks: list[Callable[[], Any]] = list(alongside)
        for recipe, fold in product(dict.fromkeys(recipes), folds):
            chain, states = (*recipe, MARGINAL), self._states[fold]
            if chain not in states:
                k = max(k for k in range(len(chain)) if chain[:k] in states)
                arguments = states[chain[:k]], chain[k:], self.folds[fold][0]
                tasks.append(partial(_extend, *arguments, self.settings))
                places.append((states, chain, k))
        results = self.workers.run(tasks, "trying maps")
        for new, (states, chain, k) in zip(
            results[len(alongside) :], places, strict=True
        ):
            states.update({chain[: k + i + 1]: state for i, state in enumerate(new)})
        return results[: len(alongside)]

    def mapped(self, recipe: Recipe, fold: int) -> Mapped:
        self.fit([recipe], [fold])
        return self._states[fold][*recipe, MARGINAL]

    def losses(self, recipe: Recipe, fold: int) -> Array:
        """-log f of the free columns, at the fold's held-out rows."""
        z, log_det = self.mapped(recipe, fold)
        losses = normal_terms(z[:, self.settings.n_given :]).sum(axis=1) - log_det
        return cap_terms(np.nan_to_num(losses, nan=1e9))[self.folds[fold][1]]

    def forget_all_but(self, *recipes: Recipe) -> None:
        keep = [c for recipe in ((), *recipes) for c in (recipe, (*recipe, MARGINAL))]
        self._states = [{c: s[c] for c in keep if c in s} for s in self._states]


def _extend(
    start: Mapped, steps: Recipe, training: Array, settings: Settings
) -> list[Mapped]:
    states = [start]
    for step in steps:
        states.append(states[-1].advance(step, training, settings)[0])
    return states[1:]
