"""Information between two sides that are too wide for a chain of regressions.

Each fold's rows are projected on the directions that the other folds gave, and the
chain rule takes those. A projection can only lose information, so this errs downward.
"""

from functools import partial

import numpy as np

from skentropy._core import margins
from skentropy._core.rows import Rows
from skentropy._core.terms import Terms
from skentropy._core.typing import Array
from skentropy._core.workers import current_workers
from skentropy._information.chain_rule import MIN_ROWS, chain_rule
from skentropy._regression.canonical import (
    CLEAR,
    N_FOLDS,
    Pairs,
    WideSide,
    agreement,
    canonical_pairs,
    folds_of,
)
from skentropy._regression.design import MAX_KERNEL_COLUMNS, Design
from skentropy._regression.overfit import studentized
from skentropy._regression.stepwise import fit_stepwise
from skentropy._table.column import Column, Columns, take_rows

_MAX_COLUMNS = 30  # on each of two equal sides; the chain's time grows as their cube
_N_WAYS = 3  # of finding directions, whose pairs are pooled


def is_wide(first: Columns, second: Columns, given: Columns) -> bool:
    """Whether the chain rule would take too long, or has too few rows to go by."""
    narrow, wide = sorted(map(len, (first, second)))
    if not narrow or (n := len(first[0])) < N_FOLDS * MIN_ROWS:
        return False
    n_measured = sum(not column.is_countable for column in (*first, *second, *given))
    is_short = n < n_measured + 2 and wide > MAX_KERNEL_COLUMNS
    return is_short or narrow**2 * wide > _MAX_COLUMNS**3


def wide_information(
    first: Columns, second: Columns, given: Columns, rows: Rows
) -> Terms:
    n = len(first[0])
    x, y = (WideSide(side, Design.of(given, n)) for side in (first, second))
    folds = folds_of(rows, n)
    of_fold = partial(_of_fold, x, y, given, folds)
    parts = current_workers().share(of_fold, range(N_FOLDS), "folds")
    terms = np.empty(n)
    terms[np.concatenate(folds)] = np.concatenate([part.rows for part in parts])
    noise, *margin = np.mean([(p.noise, p.too_high, p.too_low) for p in parts], axis=0)
    return Terms(terms, noise / np.sqrt(N_FOLDS), *margin)


def _of_fold(
    x: WideSide, y: WideSide, given: Columns, folds: list[Array], f: int
) -> Terms:
    rows, given = folds[f], take_rows(given, folds[f])
    ways = canonical_pairs(x, y, folds, f)[:_N_WAYS]
    pairs = Pairs(*map(np.concatenate, zip(*ways, strict=True)))
    kept, residuals = _telling(pairs, Design.of(given, len(rows), MAX_KERNEL_COLUMNS))
    if not kept:
        return Terms(np.zeros(len(rows)), 1 / len(rows))
    leading = kept[:MAX_KERNEL_COLUMNS]
    sides = (
        x.stand_ins(pairs.first[leading], rows),
        y.stand_ins(pairs.second[leading], rows),
    )
    terms = chain_rule(*sides, given)
    if min(len(x.columns), len(y.columns)) > MAX_KERNEL_COLUMNS:
        for a, b in residuals.swapaxes(0, 1)[len(leading) :]:
            terms += Terms(_normal_information(a, b))
    held_out = [np.corrcoef(pairs.first[j], pairs.second[j])[0, 1] for j in kept]
    seen, unseen = -np.log1p(1e-9 - np.square([pairs.seen[kept], held_out])).sum(1) / 2
    return terms.widened(margins.of_projection(terms.value, seen - unseen))


def _telling(pairs: Pairs, given: Design) -> tuple[list[int], Array]:
    """The pairs that still agree once each side's earlier variates are known.

    That leaves out the squares and products of earlier ones, which agree too but tell
    nothing new. Also returns both sides' standardized residuals.
    """
    t, n = agreement(pairs.first, pairs.second), given.n_rows
    kept: list[int] = []
    designs, residuals = [given, given], np.empty((2, 0, n))

    def linearly_new(values: Array) -> Array:
        values = values - values.mean(axis=1, keepdims=True)
        return (
            values - (values[:, None] @ residuals.swapaxes(1, 2) @ residuals)[:, 0] / n
        )

    for j in np.argsort(-t)[: np.sum(t > CLEAR)]:
        pair = np.array([pairs.first[j], pairs.second[j]])
        if agreement(*linearly_new(pair)) < CLEAR:
            continue
        new = linearly_new(np.array(list(map(_residual, pair, designs))))
        if agreement(*new) < CLEAR or new.std(axis=1).min() < 1e-9:
            continue
        kept.append(j)
        new /= new.std(axis=1, keepdims=True)
        residuals = np.concatenate([residuals, new[:, None]], axis=1)
        if len(kept) <= MAX_KERNEL_COLUMNS:
            designs = [
                d.extended([Column(v, "")]) for d, v in zip(designs, pair, strict=True)
            ]
    return kept, residuals


def _residual(values: Array, design: Design) -> Array:
    if not design.columns:
        return values
    fit = fit_stepwise(design, values, free=design.lines(in_values=True)[0])
    return studentized(values - fit.fitted, fit.leverage)


def _normal_information(a: Array, b: Array) -> Array:
    """Each row's log density ratio, for two standardized variates that are normal."""
    r = np.mean(a * b)
    spare = max(1 - r * r, 1e-12)
    return (
        r * (2 * a * b - r * (a * a + b * b)) / spare - np.log(spare) - 1 / len(a)
    ) / 2
