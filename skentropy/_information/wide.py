"""Information between two sides that are too wide for a chain of regressions.

Each fold's rows are projected on the directions that the other folds gave, and the
chain rule takes those. What no direction holds is lost, so this errs downward.
"""

from functools import partial

import numpy as np

from skentropy._core import margins
from skentropy._core.rows import Rows
from skentropy._core.terms import Terms
from skentropy._core.typing import Array
from skentropy._core.workers import current_workers
from skentropy._information.chain_rule import MIN_ROWS, chain_rule
from skentropy._regression.bases import fit_kernel
from skentropy._regression.canonical import (
    CENTRES,
    CLEAR,
    N_FOLDS,
    Pairs,
    WideSide,
    agreement,
    canonical_pairs,
    folds_of,
)
from skentropy._regression.design import MAX_KERNEL_COLUMNS, Design
from skentropy._regression.linalg import whitened
from skentropy._regression.log_loss import joint_normal_loss
from skentropy._table.column import Column, Columns, take_rows

_MAX_COLUMNS = 30  # on each of two equal sides; the chain's time grows as their cube
_NEW = 0.3  # of a variate's variance, that earlier ones must leave unexplained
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
    kept = _telling(pairs, Design.of(given, len(rows), MAX_KERNEL_COLUMNS))
    if not kept:
        return Terms(np.zeros(len(rows)), 1 / len(rows))
    leading = kept[:MAX_KERNEL_COLUMNS]
    sides = (
        x.stand_ins(pairs.first[leading], rows),
        y.stand_ins(pairs.second[leading], rows),
    )
    terms = chain_rule(*sides, given)
    # Pairs of another way may be functions of these, which a normal would count twice.
    further = [j for j in kept[MAX_KERNEL_COLUMNS:] if j < len(ways[0].seen)]
    if further and min(len(x.columns), len(y.columns)) > MAX_KERNEL_COLUMNS:
        terms += Terms(
            _normal_information(pairs, leading + further)
            - _normal_information(pairs, leading)
        )
    held_out = [np.corrcoef(pairs.first[j], pairs.second[j])[0, 1] for j in leading]
    seen, unseen = (
        -np.log1p(1e-9 - np.vstack([pairs.seen[leading], held_out]) ** 2).sum(1) / 2
    )
    # Half way to the rows that gave the directions, as in _regression.overfit. With few
    # rows for the columns those rows fit perfectly, and the rule would overshoot.
    overfit = min(seen - unseen, max(terms.value, 0) / 2) / 2
    return (terms + Terms(np.full(len(rows), overfit))).widened(
        margins.of_overfit(overfit)
    )


def _telling(pairs: Pairs, given: Design) -> list[int]:
    """The pairs that are new to their sides, and that agree in what is new.

    That leaves out the squares and products of earlier ones, which agree too but tell
    nothing more.
    """
    kept: list[int] = []
    designs, residuals = [given, given], np.empty((2, 0, n := given.n_rows))
    bases = list(map(_smooth_functions, designs))
    for j in np.flatnonzero(agreement(pairs.first, pairs.second) > CLEAR):
        pair = np.array([pairs.first[j], pairs.second[j]])
        new = pair - pair.mean(axis=1, keepdims=True)
        for side, basis, earlier in zip(new, bases, residuals, strict=True):
            side -= basis @ side @ basis / n
            side -= earlier @ side @ earlier / n
        shares = new.var(axis=1) / pair.var(axis=1)
        if shares.max() < _NEW or shares.min() < 1e-9 or agreement(*new) < CLEAR:
            continue
        kept.append(int(j))
        new /= new.std(axis=1, keepdims=True)
        residuals = np.concatenate([residuals, new[:, None]], axis=1)
        if len(kept) <= MAX_KERNEL_COLUMNS:
            designs = [
                d.extended([Column(v, "")]) for d, v in zip(designs, pair, strict=True)
            ]
            bases = list(map(_smooth_functions, designs))
    return kept[: n // 4]


def _smooth_functions(design: Design) -> Array:
    """Orthonormal features: each column's own, and a kernel's leading ones."""
    effects, points = design.main_effects(), design.points()
    if points.shape[1] < 2:
        return effects
    kernel = fit_kernel(points, min(design.n_rows // MAX_KERNEL_COLUMNS, CENTRES))
    return whitened(np.vstack([effects, kernel.features(points)]))


def _normal_information(pairs: Pairs, kept: list[int]) -> Array:
    a, b = pairs.first[kept].T, pairs.second[kept].T
    return joint_normal_loss(a) + joint_normal_loss(b) - joint_normal_loss(np.c_[a, b])
