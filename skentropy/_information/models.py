"""The divergence of a sample from a model that has a density or probabilities."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skentropy._base import fitted_estimate
from skentropy._compose.densities import density_in
from skentropy._core.estimate import Estimate, mean_of
from skentropy._core.exceptions import ignoring, warn
from skentropy._core.random import own_generator
from skentropy._core.typing import Array
from skentropy._core.validation import Checked, check_fittable, fitted_labels
from skentropy._flow.estimator import UniformizedKNNEntropy
from skentropy._information.chain_rule import MIN_ROWS
from skentropy._information.counts import shannon_terms
from skentropy._table.column import Column, labels_of, stack
from skentropy._table.joint import untie
from skentropy._table.support import parse_support
from skentropy._univariate.spacing import SpacingEntropy

_INFINITE = Estimate(np.inf, 0.0)


def is_model(Q: Any) -> bool:
    return any(hasattr(type(Q), name) for name in ("score_samples", "logpdf", "logpmf"))


def divergence_from_model(columns: Sequence[Column], Q: Any, headers: Any) -> Estimate:
    """The model's mean surprise at the rows, less their entropy."""
    columns = [column.as_numbers() for column in columns]
    if hasattr(type(Q), "score_samples"):
        Q = density_in(Q, "Q")
    _check_model(columns, Q, headers)
    values, labels = stack(columns), labels_of(columns)
    if _is_discrete(Q):
        log_q = _checked(Q.logpmf(values[:, 0]), values)
        noise = np.sqrt(columns[0].n_levels / 2) / len(values)
        terms = -log_q - shannon_terms(columns[0])
        return mean_of(terms, 1, noise=noise) if np.isfinite(log_q).all() else _INFINITE

    check_fittable(values, labels, MIN_ROWS)
    support = _support(Q, len(columns))
    # A rounded value may sit on an end of the support, where the density is 0.
    inner = values[~np.any(values[..., None] == support, (1, 2))]
    if np.any(_checked(_log_density(Q, inner), inner) == -np.inf):
        return _INFINITE
    # Both terms must see the same rows: those that rounded values stand for.
    table = untie(values, labels, "auto", own_generator(), support)
    recorded, values = values, table.origins + table.signs * table.values
    model = SpacingEntropy() if len(columns) == 1 else UniformizedKNNEntropy()
    model.fit(Checked(values, labels))
    log_q = _log_density(Q, values)
    if np.any(strayed := log_q == -np.inf):  # past an end that Q does not declare
        log_q[strayed] = _log_density(Q, recorded[strayed])
    log_q = np.nan_to_num(log_q, neginf=-700, posinf=700)
    # The two logs rise and fall together, so only their difference is noise.
    error = mean_of(
        model.score_samples(values) - log_q, 1, noise=0.2 / len(values) ** 0.5
    )
    bias = fitted_estimate(model).bias[::-1]
    return Estimate(-model.entropy_ - log_q.mean(), error.standard_error, bias=bias)


def _is_discrete(Q: Any) -> bool:
    kinds = {base.__name__ for base in type(getattr(Q, "dist", Q)).__mro__}
    return bool(kinds & {"rv_discrete", "DiscreteDistribution"})


def _support(Q: Any, n_columns: int) -> Array:
    support = getattr(Q, "support", None)
    labels = fitted_labels(Q, n_columns)
    return parse_support(tuple(support()) if callable(support) else support, labels)


def _check_model(columns: Sequence[Column], Q: Any, headers: Any) -> None:
    if named := [column.label for column in columns if column.is_named]:
        raise ValueError(
            f"Found text in {named[0]}, but a model of Q takes numbers. Give Q as a "
            "sample, or convert that column."
        )
    if getattr(Q, "numargs", 0):
        raise TypeError(
            f"Q is the family {Q.name}. Give it parameters, as in {Q.name}(2)."
        )
    if any(getattr(Q, "masses_", ())):
        raise ValueError(
            "Q has point masses. Give it as a sample, such as Q.sample(10_000)."
        )
    width = getattr(Q, "n_features_in_", getattr(Q, "dim", 1))
    if width != len(columns):
        raise ValueError(
            f"P has {len(columns)} column(s) and Q models {width}. Both must hold the "
            "same variables."
        )
    names = list(getattr(Q, "feature_names_in_", []))
    if names and headers is not None and list(headers) != names:
        raise ValueError(
            f"The columns differ: P has {list(headers)} and Q was fitted on {names}. "
            "Give P the same columns in the same order."
        )


def _log_density(Q: Any, values: Array) -> Array:
    if not hasattr(Q, "score_samples"):
        with np.errstate(all="ignore"):
            return np.ravel(Q.logpdf(values[:, 0] if values.shape[1] == 1 else values))
    with ignoring("X does not have valid feature names"):  # they have been compared
        return Q.score_samples(values)


def _checked(log_q: Array, values: Array) -> Array:
    if np.isnan(log_q).any():
        raise ValueError("Q's density is NaN at some rows of P. Check its parameters.")
    if len(ruled_out := np.flatnonzero(log_q == -np.inf)):
        warn(
            f"Q rules out {len(ruled_out)} row(s) of P, such as "
            f"{values[ruled_out[0]].tolist()}, so the divergence is inf. Widen Q's "
            "support, or correct those rows.",
            UserWarning,
        )
    return log_q
