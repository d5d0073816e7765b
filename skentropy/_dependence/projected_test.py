"""Projections of two sides with too many columns to test all products of."""

from collections.abc import Iterator

import numpy as np

from skentropy._core.rows import Rows
from skentropy._core.typing import Array
from skentropy._regression.canonical import N_FOLDS, WideSide, canonical_pairs, folds_of
from skentropy._regression.design import Design
from skentropy._table.column import Columns

_N_COMPONENTS = 12  # of each side
_N_WAYS = 2  # of finding directions; each gives its first pair


def projections(
    first: Columns, second: Columns, given: Design, rows: Rows
) -> Iterator[tuple[float, Array, Columns, Columns]]:
    """Each test's share of the level, its rows, and its two sides.

    Principal components can use all rows, as they know nothing of the other side. A
    canonical direction does, and so serves only the rows that it was not learned from.
    """
    x, y, every = (
        WideSide(first, given),
        WideSide(second, given),
        np.arange(given.n_rows),
    )
    size = min(_N_COMPONENTS, max(given.n_rows // _N_COMPONENTS, 2))
    a, b = (side.projected(side.bases[0].scores[:size], every) for side in (x, y))
    yield 0.5, every, a, b
    for f, fold in enumerate(folds := folds_of(rows, given.n_rows)):
        for pairs in canonical_pairs(x, y, folds, f)[:_N_WAYS]:
            a = x.projected(pairs.first[:1], fold)
            b = y.projected(pairs.second[:1], fold)
            yield 0.5 / (N_FOLDS * _N_WAYS), fold, a, b
