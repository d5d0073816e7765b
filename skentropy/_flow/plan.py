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
from skentropy._core.validation import check_between, check_choice, check_integer
from skentropy._flow.chain import SOFT, Recipe, Step, fit_recipe
from skentropy._flow.crossfit import Neighbourhood, Terms, cross_fit
from skentropy._flow.maps.base import Map, Settings
from skentropy._flow.search import Fold, Report, Search
from skentropy._knn.cells import METHODS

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


@contextmanager
def open_plan(
    model: Any, shape: tuple[int, ...], rng: np.random.Generator
) -> Iterator[Plan]:
    """Check an estimator's public parameters, and draw the folds."""
    if not callable(model.flow):
        check_choice("flow, if not a callable,", model.flow, ["auto", *NAMED_FLOWS])
    recipe = CUSTOM_FLOW if callable(model.flow) else NAMED_FLOWS.get(model.flow)
    widths = np.atleast_1d(model.hidden_features)
    settings = Settings(
        seed=int(rng.integers(2**31)),
        build=model.flow if callable(model.flow) else None,
        n_layers=check_integer("n_layers", model.n_layers),
        hidden_features=tuple(check_integer("hidden_features", w) for w in widths),
        learning_rate=check_between("learning_rate", model.learning_rate, 0, np.inf),
        batch_size=check_integer("batch_size", model.batch_size),
        max_epochs=check_integer("max_epochs", model.max_epochs),
        patience=check_integer("patience", model.patience),
    )
    folds = make_folds(model.cv, shape[0], rng)
    n_training = min(len(training) for training, _ in folds)
    if model.flow == "linear" and n_training < shape[1] + 2:
        raise ValueError(
            f"Too few rows: a fold trains on {n_training}, which cannot whiten "
            f"{shape[1]} columns. Use flow='auto', or fewer columns."
        )
    with progress(model.verbose) as report:
        yield Plan(recipe, folds, settings, model.n_jobs, report)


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


def neighbourhood_of(model: Any) -> Neighbourhood:
    """Check an estimator's ``k`` and ``method``."""
    check_choice("method", model.method, METHODS)
    return Neighbourhood(check_integer("k", model.k), model.method)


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
