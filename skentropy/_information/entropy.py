"""The entropy of typed columns, alone or given others."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import clone

from skentropy._columns.column import FEW_LEVELS, Column, labels_of, stack
from skentropy._core.base import EntropyEstimator
from skentropy._core.estimate import Estimate, mean_of
from skentropy._core.exceptions import collected_warnings, warn
from skentropy._core.lattice import find_step
from skentropy._core.table import (
    check_rows_exceed_columns,
    collinear_columns,
    untie,
    warn_of_collinearity,
)
from skentropy._core.threads import single_threaded
from skentropy._core.validation import Checked, check_fittable
from skentropy._flow.estimator import UniformizedKNNEntropy, fitted_estimate
from skentropy._information.blocks import standardized
from skentropy._information.chain import MIN_ROWS, canonical, chain, own_generator
from skentropy._information.counts import shannon_terms
from skentropy._information.exact import without_redundant
from skentropy._information.flows import flow_entropy, joint_estimator
from skentropy._information.regression import surprise_of
from skentropy._information.terms import Terms, standard_error
from skentropy._spacing import SpacingEntropy

_MAX_INDICATORS = 10  # of given names; more are too many columns for a map


def fitted_entropy(columns: Sequence[Column], estimator: Any) -> Estimate:
    """Fit a suitable estimator to numbers, and return its entropy in nats."""
    model: Any
    if len(columns) > 1:
        model = joint_estimator(estimator)
    elif estimator is None or isinstance(estimator, EntropyEstimator):
        model = SpacingEntropy() if estimator is None else clone(estimator)
    else:
        raise ValueError(
            "estimator must be an instance of one of skentropy's entropy estimators, "
            f"such as SpacingEntropy(); got {estimator!r}."
        )
    values = stack(columns)
    model.fit(Checked(values, labels_of(columns)))
    if isinstance(model, UniformizedKNNEntropy):
        return fitted_estimate(model)
    if hasattr(model, "standard_error_"):
        return Estimate(model.entropy_, model.standard_error_)
    # To first order, a fitted density's entropy varies as the mean of -log f does.
    error = mean_of(model.score_samples(values), 1).standard_error
    return Estimate(model.entropy_, error)


def entropy_given(
    target: Sequence[Column], given: Sequence[Column], estimator: Any = None
) -> Terms:
    """H(target | given): Shannon's for names, plus the differential one for numbers."""
    model, rng = joint_estimator(estimator), own_generator()
    if numbers := [column for column in target if not column.is_named]:
        check_fittable(stack(numbers), labels_of(numbers), MIN_ROWS)
        check_rows_exceed_columns(
            stack([*numbers, *(c for c in given if not c.is_countable)])
        )
    known = without_redundant([column for column in given if column.n_levels > 1], [])
    counted = [c for c in target if c.is_named or (estimator is None and _few_steps(c))]
    total = Terms(np.zeros(len(target[0])))
    with single_threaded():
        for column in canonical(counted):
            shannon = Terms(shannon_terms(column))
            total += shannon - chain([column], known, [], rng).at_most(shannon)
            if not column.is_named:  # as ever, a number counts as spread over its step
                total += Terms(np.full(len(column), np.log(_few_steps(column))))
            known = [*known, column]
        if measured := [column for column in target if column not in counted]:
            total += _differential(measured, known, model, estimator is None, rng)
    return total


def _few_steps(column: Column) -> float:
    """The step of a column that takes a few evenly spaced values, or else 0."""
    is_few = column.is_discrete and column.n_levels <= FEW_LEVELS
    return find_step(column.levels) if is_few else 0.0


def _differential(
    target: Sequence[Column],
    given: Sequence[Column],
    model: UniformizedKNNEntropy,
    may_regress: bool,
    rng: np.random.Generator,
) -> Terms:
    """Maps follow the finest shapes, and regressions the given names and codes."""
    numbers = [*(column for column in given if not column.is_countable), *target]
    if len(collinear := collinear_columns(stack(numbers))):
        warn_of_collinearity(collinear, labels_of(numbers))
        return Terms(np.full(len(target[0]), -np.inf))
    if not may_regress or not given:
        return flow_entropy(target, given, model)
    if sum(c.n_levels - 1 for c in given if c.is_named) > _MAX_INDICATORS:
        return _by_regressions(target, given, rng)
    with collected_warnings() as of_flow:
        flow = flow_entropy(target, given, model)
    with collected_warnings() as of_chain:
        regressed = _by_regressions(target, given, rng)
    # What either misses only raises it.
    margin = 2 * np.hypot(standard_error(flow.rows - regressed.rows), flow.too_low)
    is_lower = regressed.value < flow.value - margin
    for message, category in of_chain if is_lower else of_flow:
        warn(message, category)
    return regressed if is_lower else flow


def _by_regressions(
    target: Sequence[Column], given: Sequence[Column], rng: np.random.Generator
) -> Terms:
    """Each column's own entropy, less what the given and the earlier ones tell."""
    spread = untie(stack(target), labels_of(target), "auto", rng).values
    total, known = Terms(np.zeros(len(spread))), list(given)
    for column, values in zip(target, spread.T, strict=True):
        scaled = standardized(values)
        typical = np.argsort(np.abs(scaled))[len(values) // 2]
        scale = (values[typical] - np.median(values)) / scaled[typical]
        total += Terms(surprise_of(scaled) + np.log(scale))
        total -= chain([Column(values, column.label)], known, [], rng)
        known.append(column)
    return total
