"""One link of the chain rule: what a source tells of one column, beyond what is given.

A column can be modelled by its normal scores, by its values, or as classes. Each model
that suits it is fitted without the source and then with it, and the likeliest counts.
"""

import numpy as np

from skentropy._core import margins
from skentropy._core.terms import Terms, is_clearly_above
from skentropy._core.typing import Array
from skentropy._information.candidate import Candidate
from skentropy._information.counts import refine_by_strata
from skentropy._information.numbers import STRONG, WEIGHED, Numbers
from skentropy._regression.design import Design
from skentropy._regression.logistic import Lift, Logistic, fit_logistic
from skentropy._table.column import FEW_LEVELS, Column, Columns, take_rows

_PILOT_ROWS = 8000  # that choose the model, if there are twice as many


def link(target: Column, source: Columns, given: Design) -> Candidate:
    """I(target; source | given), for a target without point masses."""
    both, has_many_values = given.extended(source), target.n_levels > FEW_LEVELS
    is_table = len(both.columns) == 1 and both.columns[0].is_discrete
    if not target.is_ordered:
        return _as_classes(target, given, both, not is_table)[0]
    best = _as_numbers(target, given, both).candidate
    if not target.may_be_categories:
        return best
    # Many classes are dear, and worth it only if their order told nothing. Against one
    # column, the other direction finds as much.
    may_be_codes = (
        target.is_class and len(both.columns) > 1 and best.merit.mean() < STRONG
    )
    candidate, held_out = _as_classes(
        target, given, both, may_be_codes if has_many_values else not is_table
    )
    # Not by the counts' own claim, which a few equal rows among many classes inflate.
    return candidate if is_clearly_above(held_out, best.merit) else best


def _as_numbers(target: Column, given: Design, both: Design) -> Numbers:
    """The likeliest of scores, values, and values with finer splines."""
    if target.n_levels <= FEW_LEVELS:
        return Numbers(target, False, given, both)
    if (stride := len(target) // _PILOT_ROWS) > 1 and not both.is_narrow:
        some = np.arange(0, len(target), stride)
        if (few := target.take(some)).n_levels > FEW_LEVELS:
            design, source = given.take(some), both.columns[len(given.columns) :]
            pilot = _as_numbers(few, design, design.extended(take_rows(source, some)))
            full = Numbers(target, pilot.in_values, given, both)
            return full.with_blends() if pilot.after.n_learned else full
    best, candidates = Numbers(target, False, given, both), []
    if not best.is_enough:
        candidates.append(Numbers(target, True, given, both))
        if candidates[0].wants_detail:
            candidates.append(Numbers(target, True, given.finer(), both.finer()))
    for other in candidates:
        if is_clearly_above(other.candidate.merit, best.candidate.merit):
            best = other
    return best.with_blends()


def _as_classes(
    target: Column, given: Design, both: Design, with_regression: bool
) -> tuple[Candidate, Array]:
    """Also returns its merit on held-out rows."""
    n, source = len(target), both.columns[len(given.columns) :]

    def without_source() -> tuple[Logistic, Lift, list[Array]]:
        fit = fit_logistic(target.codes, given if with_regression else Design.of([], n))
        return fit, *refine_by_strata(target, fit.lift, given.columns)

    fit, before, path = given.remembered(
        (target, "classes", with_regression), without_source
    )
    fit = fit_logistic(target.codes, both, fit) if with_regression else fit
    after = refine_by_strata(target, fit.lift, both.columns, path)[0]
    per_class = sum(c.n_levels - 1 if c.is_discrete else WEIGHED for c in source)
    noise = np.sqrt(min((target.n_levels - 1) * per_class, 4 * n) / 2) / n
    fall = after.corrected - before.corrected
    optimism = np.mean(fall - (after.held_out - before.held_out))
    terms = Terms(fall, noise, model="classes").widened(margins.of_overfit(optimism))
    return Candidate(terms, before.corrected), before.held_out + after.held_out
