"""Information between any columns, by the chain rule.

I(X; Y | Z) is the sum over Y's columns of I(X; Y_j | Z, Y_1, ..., Y_j-1). Either side
can be the one that is predicted, and the direction that finds more counts.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from skentropy._core.terms import Terms, is_clearly_above
from skentropy._core.workers import current_workers
from skentropy._information.candidate import Candidate
from skentropy._information.counts import within_entropy
from skentropy._information.elliptical import student_information
from skentropy._information.links import link
from skentropy._information.mixtures import or_by_mixtures
from skentropy._regression.design import Design
from skentropy._table.column import MAX_CLASSES, Column, Columns, take_rows, varying

MIN_ROWS = 8
_SCREENED_ROWS = 4000  # enough to see a column that tells clearly more than all
_MAX_WIDENING = 3  # a wider side has more dependence of its own to be confused by


def chain_rule(
    first: Columns, second: Columns, given: Columns, is_thorough: bool = False
) -> Terms:
    """I(first; second | given). The order of sides and of columns does not matter."""
    n = len(first[0])
    first, second, given = map(canonical, (first, second, given))
    if not first or not second or n < MIN_ROWS:
        return Terms(np.zeros(n))
    known = Design.of(given, n, len(first) + len(second))
    best = best_direction(_directions(first, second, given), known)
    terms = best.complete()
    narrow, wide = sorted((first, second), key=len)
    if len(narrow) == 1 < len(wide) and not narrow[0].is_class:
        terms = _or_from_best(terms, narrow, wide, given)
    if is_thorough and not given:
        return or_by_mixtures(terms, best.beyond_linear, first, second)
    return _or_from_given(terms, first, second, given) if is_thorough else terms


def best_direction(
    directions: Sequence[tuple[Columns, Columns]], given: Design
) -> Candidate:
    """The first pair of a target and a source, unless a second clearly finds more."""
    best = _predict(*directions[0], given)
    if len(directions) == 1:
        return best
    reverse = _predict(*directions[1], given)
    return reverse if is_clearly_above(reverse.terms.rows, best.terms.rows, 2) else best


def _or_from_best(
    terms: Terms, target: Columns, source: Columns, given: Columns
) -> Terms:
    """Correct an estimate of I(Y; X) that is clearly below that of some I(Y; X[j]).

    The true I(Y; X) is at least I(Y; X[j]). So the regression of Y on X has missed
    something, as happens if X[j] is a many-to-one function of Y. The chain rule then
    gives I(Y; X[j]) + I(Y; the other columns | X[j]), where X[j] can be the target.
    """
    some = slice(None, None, len(terms.rows) // _SCREENED_ROWS + 1)
    few, others, known = (take_rows(side, some) for side in (target, source, given))
    singles = [chain_rule([column], few, []) for column in others]
    best = int(np.argmax([single.value for single in singles]))
    single = chain_rule([others[best]], few, known) if given else singles[best]
    if not is_clearly_above(single.rows, terms.rows[some], 2):
        return terms
    first, rest = [source[best]], [*source[:best], *source[best + 1 :]]
    return chain_rule(first, target, given) + chain_rule(rest, target, [*given, *first])


def _or_from_given(terms: Terms, x: Columns, y: Columns, z: Columns) -> Terms:
    """Take I(X; Y) + I(Z; X | Y) - I(Z; X) instead, if its interval lies higher.

    A measurement may be easy to predict from two codes, and neither code from the rest.
    """
    if not all(column.may_be_categories for column in (*x, *y)):
        return terms
    nothing = Design.of([], len(terms.rows), len(x) + len(z))
    # What this term missed would pass for information, so both ways are completed.
    ways = _predict(z, x, nothing).complete(), _predict(x, z, nothing).complete()
    whole = within_entropy(chain_rule(x, y, []) + chain_rule(z, x, y), x)
    other = whole - max(ways, key=lambda way: way.value)
    return other if other.estimate().confidence_interval()[0] > terms.value else terms


def canonical(columns: Columns) -> list[Column]:
    """Without constants, and the coarsest first."""
    return sorted(varying(columns), key=_key)


def side_key(columns: Columns) -> tuple[int, list[tuple[int, bool, bytes]]]:
    """Orders two sides, the narrower first, whatever their labels."""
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
    if len(wide) == 1 and not given and wide[0].is_discrete > narrow[0].is_discrete:
        return [(narrow, wide)]
    has_many_classes = any(
        c.is_categorical and c.n_levels > MAX_CLASSES for c in narrow
    )
    if has_many_classes or len(wide) <= _MAX_WIDENING * len(narrow):
        return [(narrow, wide), (wide, narrow)]
    return [(narrow, wide)]


def _predict(target: Columns, source: Columns, given: Design) -> Candidate:
    """The information in one direction: from the source, of the target."""
    of_column = partial(_link_at, target, source, given)
    first, *rest = current_workers().share(of_column, range(len(target)), "columns")
    return _or_elliptical(sum(rest, first), target, source, given.columns)


def _link_at(target: Columns, source: Columns, given: Design, j: int) -> Candidate:
    return _hurdle(target[j], source, given.extended(target[:j]) if j else given)


def _hurdle(column: Column, source: Columns, known: Design) -> Candidate:
    """Whether a row is at a point mass, then its value where it is not."""
    if not len(column.masses):
        return link(column, source, known)
    is_ordinary = column.which_mass.values == 0

    def ordinary() -> tuple[Column, Design]:
        return column.take(is_ordinary), known.take(np.flatnonzero(is_ordinary))

    total = link(column.which_mass, source, known).complete()
    y, design = known.remembered(column, ordinary)
    x = varying(take_rows(source, is_ordinary))
    if x and y.n_levels > 1 and len(y) >= MIN_ROWS:
        total += _hurdle(y, x, design).complete().among(is_ordinary)
    return Candidate(total, np.zeros(len(column)))


def _or_elliptical(
    chain: Candidate, target: Columns, source: Columns, given: Columns
) -> Candidate:
    """Take Student's copula instead, unless it predicts the target worse."""
    columns = [*target, *source, *given]
    if not 2 < len(columns) < len(chain.baseline) / 2:
        return chain
    if any(column.is_discrete or len(column.masses) for column in columns):
        return chain
    if (student := student_information(target, source, given)) is None:
        return chain
    with_source = [model.baseline + model.terms.rows for model in (chain, student)]
    return chain if is_clearly_above(with_source[0], with_source[1], 2) else student
