"""One link of the chain rule: what a source tells of one column, beyond what is given.

A column can be read as normal scores, as its values, or as classes. Each reading that
suits it is fitted without the source and then with it, and the best one counts.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from skentropy._core.terms import Terms, is_clearly_above
from skentropy._information.counts import refine_by_strata
from skentropy._information.design import UNUSED, Design
from skentropy._information.draft import Draft
from skentropy._information.logistic import Odds, fit_softmax
from skentropy._information.numbers import Numbers
from skentropy._table.column import FEW_LEVELS, Column


def link(
    target: Column, source: Sequence[Column], given: Design, rng: np.random.Generator
) -> Draft:
    """I(target; source | given), for a target without point masses."""
    best, *rivals = _readings(target, given, given.extended(source), rng)
    for rival in rivals:
        if is_clearly_above(rival.merit, best.merit):
            best = rival
    return best


def _readings(
    target: Column, given: Design, both: Design, rng: np.random.Generator
) -> Iterator[Draft]:
    """The likelier first. Those that cannot win are not fitted."""
    has_many_values = target.is_ordered and target.n_levels > FEW_LEVELS
    if target.is_ordered:
        numbers = Numbers(target, False, given, both, rng)
        yield numbers.draft
        if has_many_values and not numbers.is_enough:
            numbers = Numbers(target, True, given, both, rng)
            yield numbers.draft
            if numbers.wants_detail:
                yield Numbers(target, True, given.finer(), both.finer(), rng).draft
    if target.may_be_categories and not (has_many_values and numbers.draft.is_settled):
        is_table = len(both.columns) == 1 and both.columns[0].is_discrete
        yield _as_classes(target, given, both, not (has_many_values or is_table))


def _as_classes(
    target: Column, given: Design, both: Design, with_softmax: bool
) -> Draft:
    n, source = len(target), both.columns[len(given.columns) :]
    smooth = [Odds(np.zeros(n), np.zeros(n))] * 2
    if with_softmax:
        first = fit_softmax(target.codes, given)
        smooth = [first.odds, fit_softmax(target.codes, both, first).odds]
    before, path = refine_by_strata(target, smooth[0], given.columns)
    after = refine_by_strata(target, smooth[1], both.columns, path)[0]
    per_class = sum(c.n_levels - 1 if c.is_discrete else UNUSED for c in source)
    noise = np.sqrt(min((target.n_levels - 1) * per_class, 4 * n) / 2) / n
    # The half way rule is exact only for a fit that is far from certain of any row.
    overfit = [np.mean(odds.fair - odds.held_out) for odds in (before, after)]
    doubt = abs(overfit[1] - overfit[0])
    return Draft(Terms(after.fair - before.fair, noise, doubt / 2, doubt), before.fair)
