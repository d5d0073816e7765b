"""Estimates from rows that depend on each other, where chance passes for structure.

What chance adds is measured. Where that is modest, it widens the interval. Where it is
large and there are groups, each fit gets only one row of each group.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from skentropy._core.exceptions import collected_warnings, reissue
from skentropy._core.random import own_generator
from skentropy._core.rows import Rows
from skentropy._core.terms import Terms, pooled
from skentropy._core.typing import Array
from skentropy._information.chain_rule import MIN_ROWS
from skentropy._table.column import Columns, take_rows

SHIFTS = np.linspace(0.2, 0.8, 6).round(2)  # shares of the rows
_N_DRAWS = 8  # of a row from each group; more would hardly lower the noise
_NOISE_OF_A_ROW = 0.5  # nats: about the sd of one row's term

Measure = Callable[..., Terms]  # of some sides


def misalignments(rows: Rows, n_rows: int) -> Iterator[Array]:
    """Orders of the rows that part one side from another, but keep how each depends.

    A series is shifted in time. A group takes the rows of another of about its size.
    """
    if rows.serial:
        yield from (np.roll(np.arange(n_rows), int(share * n_rows)) for share in SHIFTS)
        return
    rng = own_generator()
    lots, places = rng.permutation(len(rows.sizes)), rows.places(rng)
    order = np.lexsort([lots[rows.groups], rows.sizes[rows.groups], places])
    # How many groups have a row at each row's place.
    peers = np.bincount(places)[places[order]]
    starts = np.searchsorted(places[order], places[order])
    for shift in range(len(SHIFTS)):
        offsets = np.arange(n_rows) - starts + 1 + shift % np.maximum(peers - 1, 1)
        moved = np.empty(n_rows, int)
        moved[order] = order[starts + offsets % peers]
        yield moved


def found_by_chance(
    measure: Measure, unrelated: Iterator[Sequence[Any]]
) -> tuple[float, float]:
    """The mean and the sd of what ``measure`` finds in sides that share nothing."""
    with collected_warnings():
        found = np.array([measure(*sides).value for sides in unrelated])
    return max(found.mean(), 0), found.std(ddof=1)


def allowing_for(
    chance: float,
    noise: float,
    measure: Measure,
    sides: Sequence[Columns],
    rows: Rows,
    n_groups: int | None = None,
) -> Terms:
    """Measure the sides, given the mean and the sd of what chance would add.

    ``n_groups`` is that of the sample with the fewest, if there are two.
    """
    n_groups = n_groups or len(rows.sizes)
    are_enough = rows.are_clustered and n_groups >= MIN_ROWS + 2 * sum(map(len, sides))
    if are_enough and abs(chance) > _NOISE_OF_A_ROW / np.sqrt(n_groups):
        return _one_row_a_group(measure, sides, rows)
    terms = measure(*sides)
    return replace(terms, noise=float(np.hypot(terms.noise, noise)), chance=chance)


def _one_row_a_group(measure: Measure, sides: Sequence[Columns], rows: Rows) -> Terms:
    """Average over draws of independent rows, so that each group has the same weight.

    This is within-cluster resampling (Hoffman, Sen and Weinberg, 2001).
    """
    places, sizes = rows.places(own_generator()), rows.sizes[rows.groups]
    draws = []
    for draw in range(min(_N_DRAWS, rows.sizes.max())):
        chosen = np.flatnonzero(places == draw % sizes)  # in the order of the groups
        with collected_warnings() as caught:
            draws.append(measure(*(take_rows(side, chosen) for side in sides)))
        reissue(caught if draw == 0 else [])
    of_groups = np.mean([terms.rows for terms in draws], axis=0)
    if not np.isfinite(value := of_groups.mean()):
        return Terms(np.full(len(places), value))
    # Spread over its rows, so that a group's total is its share of the estimate.
    deviations = (of_groups - value)[rows.groups] * rows.sizes.mean() / sizes
    return pooled(value + deviations, draws)
