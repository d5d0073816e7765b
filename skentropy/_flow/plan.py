"""One fit's folds, options and progress bar, shared by all the maps that it needs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skentropy._core.typing import Array
from skentropy._core.validation import check_between, check_choice, check_integer
from skentropy._core.workers import Workers, open_workers
from skentropy._flow.chain import SOFT, Recipe
from skentropy._flow.crossfit import Neighbourhood
from skentropy._flow.ensemble import Ensemble
from skentropy._flow.fits import Fits
from skentropy._flow.folds import Fold, Passed, make_folds
from skentropy._flow.maps.base import Settings
from skentropy._flow.search import Choice, search
from skentropy._knn.boxes import METHODS

NAMED_FLOWS: dict[str, Recipe] = {
    "linear": ("linear",),
    "maf": (SOFT, "maf"),
    "nsf": (SOFT, "nsf"),
}
CUSTOM_FLOW = (SOFT, "custom")


@dataclass(frozen=True)
class Repeat:
    """As a private ``flow``: the map that a search of much the same rows has chosen."""

    name: str  # that fit's flow_name_

    def choice(self, fits: Fits) -> Choice:
        steps = self.name.removesuffix("+ensemble").split("+")
        recipe = tuple(step for name in steps for step in NAMED_FLOWS.get(name, [name]))
        if not self.name.endswith("+ensemble"):
            return Choice(recipe)
        ensemble = Ensemble(fits.x, fits.folds, fits.settings, recipe)
        size = ensemble.find_size(fits.workers).best_size
        ensemble.fill(fits.workers, 2 * size, size)
        return Choice((), ensemble, ensemble_won=True)


@dataclass
class Plan:
    """Tables passed to a plan are standardized, and have the same rows."""

    recipe: Recipe | Repeat | None  # None: search for one
    folds: list[Fold]
    settings: Settings
    workers: Workers

    def fits(self, x: Array, n_given: int = 0) -> Fits:
        """Begin on a table, whose leading ``n_given`` columns are only read."""
        return Fits(
            x, self.folds, replace(self.settings, n_given=n_given), self.workers
        )

    def choose(self, fits: Fits) -> Choice:
        if isinstance(self.recipe, Repeat):
            return self.recipe.choice(fits)
        if self.recipe is not None:
            return Choice(self.recipe, is_imposed=True)
        return search(fits)


@contextmanager
def open_plan(
    model: Any,
    values: Array,
    rng: np.random.Generator,
    rows: Passed | None = None,
) -> Iterator[Plan]:
    """Check an estimator's public parameters, and draw the folds."""
    recipe = CUSTOM_FLOW if callable(model.flow) else model.flow
    if not callable(model.flow) and not isinstance(model.flow, Repeat):
        check_choice("flow, if not a callable,", model.flow, ["auto", *NAMED_FLOWS])
        recipe = NAMED_FLOWS.get(model.flow)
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
    folds = make_folds(model.cv, rows or Passed(len(values), X=values), rng)
    n_training = min(len(training) for training, _ in folds)
    if model.flow == "linear" and n_training < values.shape[1] + 2:
        raise ValueError(
            f"Too few rows: a fold trains on {n_training}, which cannot whiten "
            f"{values.shape[1]} columns. Use flow='auto', or fewer columns."
        )
    with open_workers(model.n_jobs, model.verbose, model.memory) as workers:
        yield Plan(recipe, folds, settings, workers)


def neighbourhood_of(model: Any) -> Neighbourhood:
    """Check an estimator's ``k`` and ``method``."""
    check_choice("method", model.method, METHODS)
    return Neighbourhood(check_integer("k", model.k), model.method)
