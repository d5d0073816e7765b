"""The training rows, and models that are fitted to them once for each fold."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.utils.validation import has_fit_parameter

from skentropy._compose.densities import seeded_clone
from skentropy._core.exceptions import ignoring
from skentropy._core.typing import Array
from skentropy._core.workers import current_workers
from skentropy._flow.folds import Fold, among

_MAX_SPLIT_FEATURES = 16  # that a tree tries at a node; more cost time, and gain little
_MAX_LEAVES = 10_000  # roughly, which bounds a tree's memory


class Sample(NamedTuple):
    x: Array
    weights: Array  # with a mean of about 1
    folds: list[Fold]
    seed: int
    ranked: Sequence[int] = ()  # the columns of x that number many categories

    def take(self, rows: Array) -> "Sample":
        folds = among(self.folds, rows)
        return self._replace(x=self.x[rows], weights=self.weights[rows], folds=folds)

    def beside(self, column: Array) -> "Sample":
        return self._replace(x=np.c_[self.x, column])

    def forest(self, n_trees: int, leaf: float) -> ExtraTreesRegressor:
        n, width = self.x.shape
        return ExtraTreesRegressor(
            n_trees,
            min_samples_leaf=max(round(leaf), 1 + n // _MAX_LEAVES),
            max_features=min(width, _MAX_SPLIT_FEATURES),
        )

    def fit(self, template: Any, target: Array) -> list[Any]:
        """A clone for each fold. Any ``random_state`` of None gets a seed."""
        tasks = []
        for number, (training, _) in enumerate(self.folds):
            model = seeded_clone(template, self.seed + number)
            parts = self.x[training], target[training], self.weights[training]
            tasks.append(partial(_fit, model, *parts))
        return current_workers().run(tasks, f"fitting {type(template).__name__}")

    def held_out(self, parts: Sequence[Array]) -> Array:
        """One array, from one for the held-out rows of each fold."""
        order = np.concatenate([rows for _, rows in self.folds])
        return np.concatenate(parts)[np.argsort(order)]

    def ask(self, models: Sequence[Any], question: Any) -> Array:
        """``question(model, x)`` for each row, of the model that did not see it."""
        pairs = zip(models, self.folds, strict=True)
        return self.held_out([question(m, self.x[rows]) for m, (_, rows) in pairs])


def on_average(x: Array, models: Sequence[Any], question: Any) -> Array:
    """The same for new rows, of all the folds' models."""
    return np.mean([question(model, x) for model in models], axis=0)


def _fit(model: Any, x: Array, y: Array, weights: Array) -> Any:
    is_weighed = np.ptp(weights) and has_fit_parameter(model, "sample_weight")
    # Held-out rows judge a model that stopped early like any other.
    with ignoring("Stochastic Optimizer"), ignoring("lbfgs failed"):
        return model.fit(x, y, **({"sample_weight": weights} if is_weighed else {}))


def steady(values: Array) -> Array:
    """Without the last digits, which differ between units and would flip splits."""
    return values.astype(np.float32).astype(float)
