"""Mutual information between typed columns."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from skentropy._core.margins import of_detection
from skentropy._core.rows import INDEPENDENT, Rows
from skentropy._core.terms import Terms
from skentropy._core.threads import single_threaded
from skentropy._flow import UniformizedKNNEntropy
from skentropy._information.chain_rule import (
    MIN_ROWS,
    best_direction,
    canonical,
    chain_rule,
    side_key,
)
from skentropy._information.counts import within_entropy
from skentropy._information.dependent import (
    allowing_for,
    found_by_chance,
    misalignments,
)
from skentropy._information.entropy import check_estimator, fitted_entropy
from skentropy._information.exact import (
    is_infinite,
    warn_if_both_fixed,
    without_redundant,
)
from skentropy._information.flows import flow_entropy, joint_estimator
from skentropy._information.projected_information import (
    clusters_in,
    is_wide,
    lacks_rows,
    wide_information,
)
from skentropy._information.row_warnings import persistence
from skentropy._regression.design import Design
from skentropy._table.column import (
    FEW_LEVELS,
    Column,
    Columns,
    stack,
    take_rows,
    varying,
)
from skentropy._table.indicators import with_indicators_joined
from skentropy._table.joint import check_rows_exceed_columns

_FEW_ROWS = 1500  # in which one direction alone can miss a third of a gain


def information(
    first: Columns,
    second: Columns,
    given: Columns = (),
    estimator: Any = None,
    rows: Rows = INDEPENDENT,
) -> Terms:
    """I(first; second | given), for complete rows of any kinds of column."""
    check_estimator(estimator)
    n = len(first[0])
    with single_threaded():
        first, second, given = informative_sides(first, second, given)
        if not first:
            return Terms(np.zeros(n))
        if is_infinite(first, second, given, is_wide(first, second, given)):
            return Terms(np.full(n, np.inf))
        if rows.are_independent:
            terms = _measure(first, second, given, estimator)
            low, high = terms.estimate().confidence_interval()
            if not low <= 0 <= high:  # which is the truth if `given` fixes both
                warn_if_both_fixed(first, second, given)
            return terms
        measure = partial(_of_any_rows, estimator, rows)
        chance, noise = chance_information(first, second, given, rows, estimator)
        return allowing_for(chance, noise, measure, [first, second, given], rows)


def _of_any_rows(
    estimator: Any, rows: Rows, first: Columns, second: Columns, given: Columns
) -> Terms:
    """Of all these rows, or of one from each group."""
    if len(first[0]) == len(rows.sizes) or not is_wide(first, second, given):
        return information(first, second, given, estimator)
    return _measure(first, second, given, estimator, rows)


def added_information(source: Columns, target: Columns, known: Design) -> Terms:
    """I(target; source | known), mostly by predicting the target alone.

    Its fits without the source stay with the design, and serve every other source. A
    measured source is predicted too where rows are few, and instead of many classes,
    which would each need a fit.
    """
    n, source = known.n_rows, without_redundant(varying(source), known.columns)
    if not source or not (target := without_redundant(target, known.columns)):
        return Terms(np.zeros(n))
    if is_infinite(source, target, known.columns, are_wide=False):
        return Terms(np.full(n, np.inf))
    directions = [(canonical(target), source)]
    if not any(c.is_class or len(c.masses) for c in source):
        if any(c.is_categorical and c.n_levels > FEW_LEVELS for c in target):
            directions = [(source, target)]
        elif n < _FEW_ROWS:
            directions.append((source, target))
    return best_direction(directions, known).complete()


def chance_information(
    first: Columns, second: Columns, given: Columns, rows: Rows, estimator: Any = None
) -> tuple[float, float]:
    """The mean and the sd of the estimate, were the sides unrelated in these rows."""
    if not rows.are_clustered and not persistence(first, second, given, 0, True)[0]:
        return 0.0, 0.0
    moved = (take_rows(first, order) for order in misalignments(rows, len(first[0])))
    return found_by_chance(
        _measure, ([side, second, given, estimator, rows] for side in moved)
    )


def informative_sides(
    first: Columns, second: Columns, given: Columns
) -> tuple[Columns, Columns, Columns]:
    """Without constant or redundant columns, and the narrower side first."""
    first, second, given = (
        with_indicators_joined(varying(side)) for side in (first, second, given)
    )
    # Wide sides are projected, which any number of columns and any redundancy suit.
    sides = [] if is_wide(first, second, given) else [*first, *second]
    if measured := [c for c in (*sides, *given) if not c.is_countable]:
        check_rows_exceed_columns(stack(measured))
    given = without_redundant(given, [])
    if sides:
        first, second = (without_redundant(side, given) for side in (first, second))
    narrow, wide = sorted(map(canonical, (first, second)), key=side_key)
    return narrow, wide, given


def _measure(
    first: Columns,
    second: Columns,
    given: Columns,
    estimator: Any,
    rows: Rows = INDEPENDENT,
) -> Terms:
    terms = _by_estimator(first, second, given, estimator) if estimator else None
    if terms is None:
        terms = _by_regressions(first, second, given, rows)
    sizes = [
        sum(c.n_levels - 1 if c.is_class else 3 for c in s) for s in (first, second)
    ]
    terms = terms.widened(of_detection(sizes[0] * sizes[1], len(first[0])))
    return within_entropy(within_entropy(terms, first), second)


def _by_regressions(
    first: Columns, second: Columns, given: Columns, rows: Rows
) -> Terms:
    # One side's clusters come first, or the other stands in for them in every link.
    label = clusters_in(first)
    terms, known = Terms(np.zeros(len(first[0]))), [*given, *label]
    if label:
        terms = chain_rule(label, [*clusters_in(second), *second], given)
    if is_wide(first, second, known):
        terms += wide_information(first, second, known, rows)
    else:
        terms += chain_rule(first, second, known, is_thorough=True)
    return replace(terms, too_low=np.inf) if lacks_rows(first, second, given) else terms


def _by_estimator(
    first: Columns, second: Columns, given: Columns, estimator: Any
) -> Terms | None:
    """Let the user's estimator model a side that has a density, if one does."""
    for target, source in (first, second), (second, first):
        if any(column.is_class or len(column.masses) for column in target):
            continue
        is_classes = len(source) == 1 and source[0].is_class and not given
        if is_classes and source[0].counts.min() >= MIN_ROWS:
            return _entropy_drop(target, source[0], estimator)
        if not is_classes or isinstance(estimator, UniformizedKNNEntropy):
            model = joint_estimator(estimator)
            before = flow_entropy(target, given, model)
            return before - flow_entropy(target, [*given, *source], model)
    return None


def _entropy_drop(target: Columns, classes: Column, estimator: Any) -> Terms:
    """H(target) less the mean of H(target | class), each from a fit of its own."""
    parts = [
        take_rows(target, classes.codes == code) for code in range(classes.n_levels)
    ]
    values = [fitted_entropy(part, estimator).estimate() for part in (target, *parts)]
    weights = np.r_[1, -classes.counts / len(classes)]
    noise = np.linalg.norm(weights * [value.standard_error for value in values])
    rows = np.full(len(classes), weights @ values)
    return Terms(rows, float(noise), model=values[0].model)
