"""The divergence of a sample from a model that has a density or probabilities."""

from typing import Any

import numpy as np

from skentropy._base import fitted_estimate
from skentropy._compose.densities import check_per_unit, density_in
from skentropy._core.exceptions import ignoring, warn
from skentropy._core.floats import LOG_HUGE
from skentropy._core.random import call_seed, own_generator
from skentropy._core.terms import Terms
from skentropy._core.typing import Array
from skentropy._flow.estimator import UniformizedKNNEntropy
from skentropy._information.chain_rule import MIN_ROWS
from skentropy._information.counts import counted_entropy
from skentropy._table.checks import check_fittable
from skentropy._table.column import Column, Columns, headers_of, labels_of, stack
from skentropy._table.joint import untie
from skentropy._table.reading import Checked, as_measurements
from skentropy._table.support import fitted_support
from skentropy._univariate.spacing import SpacingEntropy


def is_model(Q: Any) -> bool:
    return any(hasattr(type(Q), name) for name in ("score_samples", "logpdf", "logpmf"))


def divergence_from_model(Q: Any, columns: Columns) -> Terms:
    """The model's mean log loss at the rows, less their entropy."""
    values, labels = stack(columns), labels_of(columns)
    infinite = Terms(np.full(len(values), np.inf))
    if _is_discrete(Q):
        log_q = _checked(Q.logpmf(values[:, 0]), values)
        is_possible = np.isfinite(log_q).all()
        return Terms(-log_q) - counted_entropy(columns[0]) if is_possible else infinite

    check_fittable(columns, MIN_ROWS)
    support = _support(Q, len(columns))
    # A rounded value may sit on an end of the support, where the density is 0.
    inner = values[~np.any(values[..., None] == support, (1, 2))]
    if np.any(_checked(_log_density(Q, inner), inner) == -np.inf):
        return infinite
    # Both terms must see the same rows: those that rounded values stand for.
    table = untie(columns, own_generator(), support)
    recorded, values = values, table.origins + table.signs * table.values
    kind = SpacingEntropy if len(columns) == 1 else UniformizedKNNEntropy
    model = kind(random_state=call_seed())
    model.fit(Checked(list(map(Column, values.T, labels))))
    log_q = _log_density(Q, values)
    if np.any(strayed := log_q == -np.inf):  # past an end that Q does not declare
        log_q[strayed] = _log_density(Q, recorded[strayed])
    log_q = np.nan_to_num(log_q, neginf=-LOG_HUGE, posinf=LOG_HUGE)
    # The two logs rise and fall together, so only their difference is noise.
    ratios = model.score_samples(values) - log_q
    rows = ratios - ratios.mean() - model.entropy_ - log_q.mean()
    own = fitted_estimate(model)
    return Terms(rows, 0.2 / len(values) ** 0.5, *own.bias[::-1]).by(kind.__name__)


def _is_discrete(Q: Any) -> bool:
    kinds = {base.__name__ for base in type(getattr(Q, "dist", Q)).__mro__}
    return bool(kinds & {"rv_discrete", "DiscreteDistribution"})


def _support(Q: Any, n_columns: int) -> Array:
    support = getattr(Q, "support", None)
    return fitted_support(
        tuple(support()) if callable(support) else support, Q, n_columns
    )


def checked_model(Q: Any, columns: Columns) -> tuple[Any, list[Column]]:
    """The density in Q, and the columns as the numbers that it takes."""
    if hasattr(type(Q), "score_samples"):
        Q = density_in(Q, "Q")
        check_per_unit(Q, "Q")
    if gappy := [column.label for column in columns if column.is_gap.any()]:
        raise ValueError(
            f"Values are missing in {gappy[0]}, and a model of Q gives no probability "
            "to a gap. Give Q as a sample, or pass nan_policy='omit'."
        )
    columns = [column.as_numbers() for column in columns]
    if named := [column.label for column in columns if column.is_categorical]:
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
    headers = headers_of(columns)
    if len(names) > 1 and None not in headers and headers != names:
        raise ValueError(
            f"The columns differ: P has {list(headers)} and Q was fitted on {names}. "
            "Give P the same columns in the same order."
        )
    return Q, list(map(as_measurements, columns))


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
