"""Tell which models' scores are a density of their input, and draw from them."""

import copy
from typing import Any

import numpy as np
from sklearn.base import clone, is_outlier_detector
from sklearn.frozen import FrozenEstimator
from sklearn.mixture import BayesianGaussianMixture, GaussianMixture
from sklearn.neural_network import BernoulliRBM
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skentropy._compose.composite import is_passthrough
from skentropy._compose.frames import as_values
from skentropy._core.typing import Array


def check_density(estimator: Any) -> None:
    """Refuse, before any work, what cannot be fitted to give a density."""
    if isinstance(estimator, type) or not all(
        hasattr(estimator, name) for name in ("fit", "score_samples")
    ):
        raise ValueError(
            "estimator must be an instance of a density estimator, with fit and "
            f"score_samples, such as UniformizedKNNEntropy(); got {estimator!r}."
        )


def density_in(model: Any, name: str) -> Any:
    """The fitted density inside any searches and pipelines, or else a refusal."""
    if hasattr(model, "fit"):
        check_is_fitted(model)
    if isinstance(model, FrozenEstimator):
        return density_in(model.estimator, name)
    if hasattr(model, "best_estimator_"):
        return density_in(model.best_estimator_, name)
    if isinstance(model, Pipeline) and not hasattr(model, "sample"):  # so none of ours
        *first, last = (step for _, step in model.steps)
        if steps := [type(step).__name__ for step in first if not is_passthrough(step)]:
            raise ValueError(
                f"{name} is a Pipeline, whose scores are a density of what {steps[-1]} "
                "gives, and not of X. Use DensityPipeline, which adds the Jacobian."
            )
        return density_in(last, name)
    if isinstance(model, BayesianGaussianMixture):
        return _point_estimate(model)
    is_estimator = hasattr(model, "__sklearn_tags__")
    if (
        not hasattr(model, "score_samples")
        or isinstance(model, BernoulliRBM)
        or (is_estimator and is_outlier_detector(model))
    ):
        raise ValueError(
            f"{name} is {type(model).__name__}, which has no score_samples that is a "
            "log density of X. Use a density estimator, such as UniformizedKNNEntropy; "
            "a search needs refit=True."
        )
    return model


def _point_estimate(model: BayesianGaussianMixture) -> GaussianMixture:
    """The mixture that it draws from. Its own scores are a bound, and no density."""
    plain = GaussianMixture(model.n_components, covariance_type=model.covariance_type)
    vars(plain).update({k: v for k, v in vars(model).items() if k.endswith("_")})
    return plain


def unwrapped(model: Any) -> Any:
    """What a search or a frozen estimator holds, whether or not it is fitted."""
    if isinstance(model, FrozenEstimator):
        return unwrapped(model.estimator)
    if hasattr(model, "refit") and hasattr(model, "cv"):
        return unwrapped(getattr(model, "best_estimator_", model.estimator))
    return model


def check_per_unit(density: Any, name: str) -> None:
    """A Jacobian, or a differential entropy, does not go with probabilities."""
    for j, kind in enumerate(getattr(density, "kinds_", ())):
        if kind != "measurement":
            raise ValueError(
                f"{name} is a TableDensity that scores column {j} as a {kind}, by "
                "probabilities, where a density is needed. Use a TableDensity by "
                "itself, on the table as it comes, or else its draws."
            )


def draws_from(model: Any, n_rows: int, rng: np.random.Generator) -> Array:
    seed = int(rng.integers(2**31))
    if isinstance(model, GaussianMixture | BayesianGaussianMixture):
        # They take no seed, and return their rows by component, with labels.
        seeded = copy.copy(model).set_params(random_state=seed)
        return rng.permutation(seeded.sample(n_rows)[0])
    try:
        return as_values(model.sample(n_rows, random_state=seed))
    except (AttributeError, NotImplementedError) as error:
        raise ValueError(
            f"This {type(model).__name__} cannot draw rows. That is needed to sample, "
            "and to find how much of its density lies where the earlier steps cannot "
            "reach. End the DensityPipeline with an estimator that has sample."
        ) from error


def seeded_clone(model: Any, seed: int) -> Any:
    """In which any ``random_state`` of None, at any depth, is the seed."""
    model = clone(model)
    unset = [key for key, value in model.get_params().items() if value is None]
    seeds = {key: seed for key in unset if key.endswith("random_state")}
    return model.set_params(**seeds) if seeds else model
