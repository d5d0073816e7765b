"""Information between any columns, by the chain rule.

I(X; Y | Z) is the sum over Y's columns of I(X; Y_j | Z, Y_1, ..., Y_j-1). Either side
can be the one that is predicted, and the direction that finds more counts.
"""

import numpy as np

from skentropy._core.terms import Terms, is_clearly_above
from skentropy._information.design import Design
from skentropy._information.draft import Draft
from skentropy._information.elliptical import student_information
from skentropy._information.links import link
from skentropy._table.column import MAX_CLASSES, Column, Columns, take_rows, varying

MIN_ROWS = 8
_MAX_WIDENING = 3  # a wider side has more dependence of its own to be confused by


def chain_rule(
    first: Columns, second: Columns, given: Columns, rng: np.random.Generator
) -> Terms:
    """I(first; second | given). The order of sides and of columns does not matter."""
    n = len(first[0])
    first, second, given = map(canonical, (first, second, given))
    if not first or not second or n < MIN_ROWS:
        return Terms(np.zeros(n))
    known = Design.empty(n, len(first) + len(second) + len(given)).extended(given)
    (target, source), *others = _directions(first, second, given)
    usual = _predict(target, source, known, rng)
    for target, source in [] if usual.is_settled else others:
        draft = _predict(target, source, known, rng)
        if is_clearly_above(draft.terms.rows, usual.terms.rows):
            terms = draft.complete()
            # The source may only have helped with a shape that the target has anyway.
            if terms.value - 2 * terms.too_high > usual.terms.value:
                return terms
    terms = usual.complete()
    if not others and not given and len(target) == 1 < len(source):
        return _or_from_best(terms, target, source, rng)
    return terms


def _or_from_best(
    terms: Terms, target: Columns, source: Columns, rng: np.random.Generator
) -> Terms:
    """Start from one column of the source, if it alone seems to tell more than all.

    That column may be a function of the target, which predicting the target blurs.
    """
    singles = [chain_rule([column], target, [], rng) for column in source]
    best = int(np.argmax([single.value for single in singles]))
    if not is_clearly_above(singles[best].rows, terms.rows, 3):
        return terms
    rest = [*source[:best], *source[best + 1 :]]
    return singles[best] + chain_rule(rest, target, [source[best]], rng)


def canonical(columns: Columns) -> list[Column]:
    """Without constants, and the coarsest first."""
    return sorted(varying(columns), key=_key)


def side_key(columns: Columns) -> tuple[int, list[tuple[int, bool, bytes]]]:
    """Orders two sides, the narrower first, whatever their names."""
    return len(columns), list(map(_key, columns))


def _key(column: Column) -> tuple[int, bool, bytes]:
    return column.n_levels, column.is_ordered, column.codes[:100].tobytes()


def _directions(
    first: Columns, second: Columns, given: Columns
) -> list[tuple[Columns, Columns]]:
    """The pairs of a target and a source that are worth trying, the likelier first."""
    narrow, wide = sorted((first, second), key=side_key)
    if len(wide) == 1 and not wide[0].is_discrete:
        narrow, wide = wide, narrow  # finer values show their dependence more sharply
    if len(wide) == 1 and not given:
        for target, source in (narrow, wide), (wide, narrow):
            if len(target[0].masses):
                return [(target, source)]  # its parts try both directions
        if wide[0].is_discrete and not narrow[0].is_discrete:
            return [(narrow, wide)]
    has_many_names = any(c.is_categorical and c.n_levels > MAX_CLASSES for c in narrow)
    reach = 1 if all(column.is_discrete for column in narrow) else _MAX_WIDENING
    if has_many_names or len(wide) <= reach * len(narrow):
        return [(narrow, wide), (wide, narrow)]
    return [(narrow, wide)]


def _predict(
    target: Columns, source: Columns, given: Design, rng: np.random.Generator
) -> Draft:
    drafts, known = [], given
    for column in target:
        if len(column.masses):
            parts = _by_parts(column, source, known.columns, rng)
            drafts.append(Draft(parts, np.zeros(len(column))))
        else:
            drafts.append(link(column, source, known, rng))
        known = known.extended([column])
    return _or_elliptical(sum(drafts[1:], drafts[0]), target, source, given.columns)


def _or_elliptical(
    draft: Draft, target: Columns, source: Columns, given: Columns
) -> Draft:
    """Take Student's copula instead, unless it predicts the target worse."""
    columns = [*target, *source, *given]
    if not 2 < len(columns) < len(draft.baseline) / 10:
        return draft
    if any(column.is_discrete or len(column.masses) for column in columns):
        return draft
    if (student := student_information(target, source, given)) is None:
        return draft
    baseline, terms = student
    if is_clearly_above(draft.baseline + draft.terms.rows, baseline + terms.rows, 2):
        return draft
    # A poor fit without the source must not count as a gain from it.
    if is_clearly_above(draft.baseline, baseline):
        return Draft(terms + Terms(baseline - draft.baseline), draft.baseline)
    return Draft(terms, baseline)


def _by_parts(
    column: Column, source: Columns, given: Columns, rng: np.random.Generator
) -> Terms:
    """Whether a row is at a point mass, and then its value where it is not."""
    is_ordinary = column.which_mass.values == 0
    total = chain_rule([column.which_mass], source, given, rng)
    if is_ordinary.any():
        y, x, z = (take_rows(side, is_ordinary) for side in ([column], source, given))
        total += chain_rule(y, x, z, rng).among(is_ordinary)
    return total
