"""The entropy of typed columns, alone or given others."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import clone

from skentropy._base import EntropyEstimator, IntervalMixin, fitted_estimate
from skentropy._core.outliers import cap_terms
from skentropy._core.random import call_seed, own_generator
from skentropy._core.terms import Terms, standard_error
from skentropy._core.threads import single_threaded
from skentropy._flow.estimator import UniformizedKNNEntropy
from skentropy._information.chain_rule import MIN_ROWS, canonical, chain_rule
from skentropy._information.counts import shannon_terms
from skentropy._information.exact import without_redundant
from skentropy._information.flows import flow_entropy, joint_estimator
from skentropy._regression.log_loss import sample_loss
from skentropy._regression.scales import robust_sd, standardized
from skentropy._table.checks import check_fittable
from skentropy._table.column import (
    Column,
    Columns,
    labels_of,
    resolution_of,
    stack,
    take_rows,
    varying,
)
from skentropy._table.joint import (
    check_rows_exceed_columns,
    collinear_columns,
    untie,
    warn_of_collinearity,
)
from skentropy._table.lattice import find_step
from skentropy._table.reading import Checked, refuse_times
from skentropy._table.rounding import rounding_of
from skentropy._univariate.spacing import SpacingEntropy
from skentropy._univariate.spacing.estimates import default_window

_MAX_INDICATORS = 10  # of given categories; more are too many columns for a map
_MIN_MAP_ROWS = 500  # with 200, a map's conditional entropy can be a nat off


def check_estimator(estimator: Any) -> None:
    if estimator is not None and not isinstance(estimator, EntropyEstimator):
        raise ValueError(
            "estimator must be an instance of one of skentropy's entropy estimators, "
            f"such as SpacingEntropy(); got {estimator!r}."
        )


def fitted_entropy(columns: Columns, estimator: Any, by_row: bool = False) -> Terms:
    """Fit a suitable estimator to numbers. Unless ``by_row``, all terms are alike."""
    check_estimator(estimator)
    # The window is the default one. Naming it saves fitting the averaged density.
    plain = SpacingEntropy(m=default_window(len(columns[0])), random_state=call_seed())
    model: Any = plain if estimator is None else clone(estimator)
    if len(columns) > 1:
        model = joint_estimator(estimator)
    if resolution := resolution_of(columns, None):
        if not hasattr(model, "resolution"):
            raise ValueError(
                f"{type(model).__name__} takes the values as given, so it cannot use a "
                "resolution. Leave that at 'auto', or choose another estimator."
            )
        model.set_params(resolution=resolution)
    model.fit(table := Checked(columns))
    rows = np.full(len(columns[0]), model.entropy_)
    has_error = isinstance(model, IntervalMixin)
    if np.isinf(model.entropy_):
        return Terms(rows)
    if by_row or not has_error:
        # To first order, a fitted density's entropy varies as the mean of -log f does.
        logs = getattr(model, "log_det_jacobian", model.score_samples)(table)
        losses = cap_terms(-logs)
        rows += losses - losses.mean()
    if not has_error:
        return Terms(rows)
    own = fitted_estimate(model)
    rest = own.standard_error**2 - (standard_error(rows) ** 2 if by_row else 0)
    return Terms(rows, np.sqrt(max(rest, 0)), *own.bias)


def entropy_given(target: Columns, given: Columns, estimator: Any = None) -> Terms:
    """Shannon's entropy for categories, plus the differential one for numbers."""
    refuse_times(target)
    if gappy := [c for c in target if not c.is_categorical and c.is_gap.any()]:
        return _with_gaps(
            gappy[-1], [c for c in target if c is not gappy[-1]], given, estimator
        )
    model, rng = joint_estimator(estimator), own_generator()
    if numbers := [column for column in target if not column.is_categorical]:
        check_fittable(numbers, MIN_ROWS)
        check_rows_exceed_columns(
            stack([*numbers, *(c for c in given if not c.is_countable)])
        )
    known = without_redundant(varying(given), [])
    counted = [
        column
        for column in target
        if column.is_categorical
        or (estimator is None and column.is_class and counting_step(column))
    ]
    total = Terms(np.zeros(len(target[0])))
    with single_threaded():
        for column in canonical(counted):
            total += _by_counting(column, known)
            known = [*known, column]
        if measured := [column for column in target if column not in counted]:
            total += _differential(measured, known, model, estimator is None, rng)
    return total


def _with_gaps(
    column: Column, others: Columns, given: Columns, estimator: Any
) -> Terms:
    """The entropy of the others, of whether this one is missing, and of its value."""
    known, is_present = [*given, *others], ~column.is_gap
    total = entropy_given([Column(is_present * 1.0, column.label, True)], known)
    if others:
        total += entropy_given(others, given, estimator)
    if is_present.any():
        values, known = [column.take(is_present)], take_rows(known, is_present)
        rest = (
            entropy_given(values, known, estimator)
            if known
            else fitted_entropy(values, estimator, by_row=True)
        )
        total += rest.among(is_present)
    return total


def counting_step(column: Column) -> float:
    """The step between counts or codes; 0 for other numbers, and if they are heaped.

    Also 0 if a step was declared, since counting would ignore it.
    """
    if not column.is_countable or column.resolution is not None:
        return 0.0
    is_heaped = len(rounding_of(column.levels, column.counts, None).steps) > 1
    return 0.0 if is_heaped else find_step(column.levels)


def _by_counting(column: Column, given: Sequence[Column]) -> Terms:
    """The column's own entropy less its information, which is at most Shannon's."""
    n, freedom = len(column), column.n_levels - 1
    # If all values are equally likely, the terms are alike and this is all the noise.
    shannon = Terms(shannon_terms(column), np.sqrt(freedom / 2) / n)
    left = shannon - chain_rule([column], given, []).at_most(shannon)
    if column.is_categorical:
        return left
    # A number counts as spread over its step, or as far as `entropy` spreads it.
    return left + Terms(
        np.full(n, fitted_entropy([column], None).value - shannon.value)
    )


def _differential(
    target: Sequence[Column],
    given: Sequence[Column],
    model: UniformizedKNNEntropy,
    may_regress: bool,
    rng: np.random.Generator,
) -> Terms:
    numbers = [*(column for column in given if not column.is_countable), *target]
    if len(collinear := collinear_columns(stack(numbers))):
        warn_of_collinearity(collinear, labels_of(numbers))
        return Terms(np.full(len(target[0]), -np.inf))
    if may_regress and _suits_regressions(target, given):
        return _by_regressions(target, given, rng)
    return flow_entropy(target, given, model)


def _suits_regressions(target: Sequence[Column], given: Sequence[Column]) -> bool:
    """Maps follow the joint shapes of continuous columns, and regressions the rest."""
    if len(target) == 1 and given:
        is_small = len(given) == 1 or len(given[0]) < _MIN_MAP_ROWS
        return is_small or any(column.is_countable for column in given)
    return sum(c.n_levels - 1 for c in given if c.is_categorical) > _MAX_INDICATORS


def _by_regressions(
    target: Sequence[Column], given: Sequence[Column], rng: np.random.Generator
) -> Terms:
    """Each column's own entropy, less what the given and the earlier ones tell."""
    total, known = Terms(np.zeros(len(target[0]))), list(given)
    for column in target:
        if counting_step(column):
            total += _by_counting(column, known)
        else:
            values = untie(
                stack([column]), [column.label], resolution_of([column]), rng
            ).values[:, 0]
            own = sample_loss(standardized(values)) + np.log(robust_sd(values))
            total += Terms(own) - chain_rule([Column(values, column.label)], known, [])
        known.append(column)
    return total
