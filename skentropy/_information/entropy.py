"""The entropy of typed columns, alone or given others."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import clone

from skentropy._base import EntropyEstimator, IntervalMixin, fitted_estimate
from skentropy._core.capping import cap_terms
from skentropy._core.exceptions import collected_warnings, reissue
from skentropy._core.random import call_seed, own_generator
from skentropy._core.terms import Terms, is_clearly_above, standard_error
from skentropy._core.threads import single_threaded
from skentropy._flow.estimator import UniformizedKNNEntropy
from skentropy._information.chain_rule import MIN_ROWS, canonical, chain_rule
from skentropy._information.counts import counted_entropy
from skentropy._information.exact import without_redundant
from skentropy._information.flows import flow_entropy, joint_estimator
from skentropy._regression.log_loss import sample_loss
from skentropy._regression.scales import robust_sd, standardized
from skentropy._table.checks import check_fittable
from skentropy._table.column import (
    Column,
    Columns,
    labels_of,
    stack,
    take_rows,
    varying,
)
from skentropy._table.indicators import with_indicators_joined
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
    if any(column.resolution is not None for column in columns):
        if not hasattr(model, "resolution"):
            raise ValueError(
                f"{type(model).__name__} takes the values as given, so it cannot use a "
                "resolution. Leave that at 'auto', or choose another estimator."
            )
        steps = ["auto" if c.resolution is None else c.resolution for c in columns]
        model.set_params(resolution=steps)
    model.fit(table := Checked(columns))
    rows = np.full(len(columns[0]), model.entropy_)
    name = f"{type(model).__name__} {getattr(model, 'flow_name_', '')}".strip()
    has_error = isinstance(model, IntervalMixin)
    if np.isinf(model.entropy_):
        return Terms(rows)
    if by_row or not has_error:
        # To first order, a fitted density's entropy varies as the mean of -log f does.
        logs = getattr(model, "log_det_jacobian", model.score_samples)(table)
        losses = cap_terms(-logs)
        rows += losses - losses.mean()
    if not has_error:
        return Terms(rows, model=name)
    own = fitted_estimate(model)
    rest = own.standard_error**2 - (standard_error(rows) ** 2 if by_row else 0)
    return Terms(rows, np.sqrt(max(rest, 0)), *own.bias).by(name)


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
    known = without_redundant(with_indicators_joined(varying(given)), [])
    categories = [column for column in target if column.is_categorical]
    counted = [c for c in numbers if estimator is None and class_step(c)]
    total = Terms(np.zeros(len(target[0])))
    with single_threaded():
        for column in canonical([*with_indicators_joined(categories), *counted]):
            total += _by_counting(column, known)
            known = [*known, column]
        if measured := [column for column in numbers if column not in counted]:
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


def class_step(column: Column) -> float:
    """The step of a flag or a rating, and 0 for other numbers."""
    is_rating = column.n_levels > 1 and column.is_class and not column.is_gap.any()
    return counting_step(column) if is_rating else 0.0


def _by_counting(column: Column, given: Sequence[Column]) -> Terms:
    """The column's own entropy less its information, which is at most Shannon's."""
    n, shannon = len(column), counted_entropy(column)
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
    if not (may_regress and given):
        return flow_entropy(target, given, model)
    chained = _by_regressions(target, given, rng)
    if len(target) == 1:
        return chained
    # A map sees joint shapes, and regressions many categories. A miss raises either.
    ordered = canonical(given)
    widths = np.cumsum([c.is_categorical * c.n_levels for c in ordered])
    n_read = np.searchsorted(widths, _MAX_INDICATORS, "right")
    readable = [c for j, c in enumerate(ordered) if j < n_read or not c.is_categorical]
    with collected_warnings() as caught:
        mapped = flow_entropy(target, readable, model)
    if is_clearly_above(mapped.rows, chained.rows, 2):
        return chained
    reissue(caught)
    return mapped


def _by_regressions(
    target: Sequence[Column], given: Sequence[Column], rng: np.random.Generator
) -> Terms:
    """Each column's own entropy, less what the given and the earlier ones tell."""
    total, known = Terms(np.zeros(len(target[0]))), list(given)
    for column in target:
        if counting_step(column):
            total += _by_counting(column, known)
        else:
            values = untie([column], rng).values[:, 0]
            own = sample_loss(standardized(values)) + np.log(robust_sd(values))
            untied, is_alone = Column(values, column.label), len(target) == 1
            total += Terms(own) - chain_rule([untied], known, [], is_alone)
        known.append(column)
    return total
