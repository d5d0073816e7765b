"""One fit's folds, options and progress bar, shared by all the maps that it needs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.model_selection import KFold
from tqdm import tqdm

from skentropy._core.threads import single_threaded
from skentropy._core.typing import Array
from skentropy._core.validation import check_integer
from skentropy._flow.base import Map, Settings
from skentropy._flow.chain import SOFT, Recipe, Step, fit_recipe
from skentropy._flow.crossfit import Neighbourhood, Terms, cross_fit
from skentropy._flow.search import Fold, Report, Search

NAMED_FLOWS: dict[str, Recipe] = {
    "linear": (Step("linear"),),
    "maf": (SOFT, Step("maf")),
    "nsf": (SOFT, Step("nsf")),
}
CUSTOM_FLOW = (SOFT, Step("custom"))


@dataclass
class Plan:
    """Tables passed to a plan are standardized, and have the same rows."""

    recipe: Recipe | None  # None: search for one
    folds: list[Fold]
    settings: Settings
    n_jobs: int | None
    report: Report

    def choose(self, x: Array, n_given: int = 0, start: Recipe = ()) -> Recipe:
        if self.recipe is not None:
            return self.recipe
        settings = replace(self.settings, n_given=n_given)
        return Search(x, self.folds, settings, self.n_jobs, self.report).choose(start)

    def cross_fit(
        self, recipe: Recipe, x: Array, neighbourhood: Neighbourhood, n_given: int = 0
    ) -> Terms:
        settings = replace(self.settings, n_given=n_given)
        return cross_fit(
            recipe, x, self.folds, settings, neighbourhood, self.n_jobs, self.report
        )

    def fit_all_rows(self, recipe: Recipe, x: Array) -> tuple[Array, list[Map]]:
        with single_threaded():
            mapped, maps = fit_recipe(recipe, x, np.arange(len(x)), self.settings)
        self.report("fitting all rows")
        return mapped.z, maps


def make_folds(cv: Any, n_rows: int, rng: np.random.Generator) -> list[Fold]:
    """Folds that hold each row out once, their rows in random order."""
    seed = int(rng.integers(2**31))
    if not hasattr(cv, "split") or isinstance(cv, str):
        cv = KFold(check_integer("cv", cv, 2), shuffle=True, random_state=seed)
    # Maps that need only some of the rows take the first.
    folds = [
        (rng.permutation(training), rng.permutation(held_out))
        for training, held_out in cv.split(np.empty((n_rows, 1)))
    ]
    held_out = np.sort(np.concatenate([fold[1] for fold in folds]))
    if not np.array_equal(held_out, np.arange(n_rows)):
        raise ValueError(
            f"cv must hold out every row exactly once, and {cv!r} does not. Use an "
            "integer or a KFold."
        )
    return folds


@contextmanager
def progress(verbose: int) -> Iterator[Report]:
    """Yield a function to call after each fitted map."""
    if not verbose:
        yield lambda text: None
        return
    with tqdm(desc="starting", unit=" maps") as bar:

        def report(text: str) -> None:
            bar.set_description(text, refresh=False)
            bar.update()

        yield report
