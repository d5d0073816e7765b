"""The candidates of a comparison, by name."""

from collections import Counter
from collections.abc import Iterable, Mapping
from inspect import signature
from typing import Any

import numpy as np
from scipy import stats
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer

from skentropy._compose.densities import seeded_clone, unwrapped
from skentropy._compose.pipeline import make_density_pipeline
from skentropy._compose.table.estimator import TableDensity
from skentropy._flow import UniformizedKNNEntropy
from skentropy._table.checks import check_finite
from skentropy._table.column import Columns
from skentropy._table.reading import as_measurements
from skentropy._univariate.bound import StringTighteningBound
from skentropy._univariate.maxent import LMomentPDQ, MomentMaxEnt
from skentropy._univariate.parametric import ParametricDensity
from skentropy._univariate.point_masses import PointMassMixture
from skentropy._univariate.spacing import SpacingEntropy

_ON_THE_LINE = "norm", "logistic", "laplace", "t", "gumbel_r", "genextreme", "pearson3"
_FROM_ZERO = "expon", "gamma", "lognorm", "weibull_min", "genpareto", "fisk"


def named_candidates(estimators: Any, columns: Columns, seed: int) -> dict[str, Any]:
    """Unfitted copies, in which any ``random_state`` of None is the seed."""
    if isinstance(estimators, str) and estimators == "auto":
        estimators = _usual(list(map(as_measurements, columns)))
    if isinstance(estimators, str | Pipeline) or not isinstance(estimators, Iterable):
        raise ValueError(
            "estimators must be 'auto', a list of density estimators, or a dict from "
            f"names to them; got {estimators!r}."
        )
    named = estimators if isinstance(estimators, Mapping) else {}
    models = list(map(_checked, named.values() or estimators))
    if not models:
        raise ValueError("estimators is empty. Pass at least one, or 'auto'.")
    names = list(map(str, named)) or _names(models)
    return {name: seeded_clone(m, seed) for name, m in zip(names, models, strict=True)}


def _checked(model: Any) -> Any:
    if isinstance(model, stats.rv_continuous):
        return ParametricDensity(model)
    if isinstance(model, type) or not hasattr(last_of(model), "score_samples"):
        raise ValueError(
            "Each candidate must be an instance of a density estimator, with fit and "
            f"score_samples, or one of SciPy's continuous families; got {model!r}."
        )
    return model


def last_of(model: Any) -> Any:
    """The estimator at the end of any searches and pipelines."""
    model = unwrapped(model)
    return last_of(model.steps[-1][1]) if isinstance(model, Pipeline) else model


def is_conditional(model: Any) -> bool:
    return "y" in signature(last_of(model).score_samples).parameters


def _names(models: list[Any]) -> list[str]:
    """The shortest that differ: the class, with its parameters, or with a number."""
    names = list(map(_short_name, models))
    full = [" ".join(repr(model).split()) for model in models]
    for fallbacks in full, [f"{name} {k}" for k, name in enumerate(names)]:
        uses = Counter(names)
        names = [
            a if uses[a] == 1 else b for a, b in zip(names, fallbacks, strict=True)
        ]
    return names


def _short_name(model: Any) -> str:
    if isinstance(model := unwrapped(model), Pipeline):
        return " + ".join(_short_name(step) for _, step in model.steps)
    if isinstance(model, ParametricDensity):
        return str(getattr(model.family, "name", model.family))
    if isinstance(model, FunctionTransformer):
        return getattr(model.func, "__name__", "function")
    return model if isinstance(model, str) else type(model).__name__


def _usual(columns: Columns) -> dict[str, Any]:
    """Our estimators, and for one column the families that can hold its values."""
    check_finite(columns)
    ours = [SpacingEntropy(), StringTighteningBound(), MomentMaxEnt(), LMomentPDQ()]
    masses = np.concatenate([column.levels[column.masses] for column in columns])
    if len(columns) > 1:
        ours += [UniformizedKNNEntropy(), *[TableDensity()] * bool(len(masses))]
        linear = {"linear flow": UniformizedKNNEntropy(flow="linear")}
        return {_short_name(model): model for model in ours} | linear
    others = np.setdiff1d(columns[0].levels, masses)
    models = ours + [ParametricDensity(getattr(stats, name)) for name in _ON_THE_LINE]
    if others[0] >= 0:
        families = [getattr(stats, name) for name in _FROM_ZERO]
        models += [ParametricDensity(family, fixed={"loc": 0}) for family in families]
    if others[0] >= 0 and others[-1] <= 1:
        models.append(ParametricDensity(stats.beta, fixed={"loc": 0, "scale": 1}))
    if others[0] > 0:
        log = FunctionTransformer(np.log, np.exp, check_inverse=False)
        models.append(make_density_pipeline(log, LMomentPDQ()))
    if not len(masses):
        return {_short_name(model): model for model in models}
    return {_short_name(m): PointMassMixture(m, values=masses.tolist()) for m in models}
