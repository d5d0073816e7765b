"""Rules that hold in every training row, and too often for chance.

Chance means that one column's rows were shuffled, so the probabilities are exact.
"""

from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np
from scipy.special import betaln

from skentropy._compose.table.sums import Sum, find_sums
from skentropy._core.random import own_generator
from skentropy._core.typing import Array
from skentropy._flow.uniformizer import MIN_ROWS
from skentropy._table.column import Columns, stack

_LEVEL = 0.01 / 3  # the chance of any false rule of one kind in a table
_LAST_BITS = 1e-14  # relative; by so much, arithmetic can part two equal numbers
_GLANCE = 200  # rows, which show that most pairs have no order


@dataclass
class Order:
    """Where both are present, the first column is at most the second."""

    columns: list[int]
    is_strict: bool

    def is_broken(self, rows: Array) -> Array:
        low, high = rows[:, self.columns].T
        return low >= high if self.is_strict else _exceeds(low, high)

    def settle(self, rows: Array) -> None:
        """Make it hold to the last bit, where it fails by no more than that."""
        low, high = rows[:, self.columns].T
        is_twin = (low > high) & ~_exceeds(low, high)
        rows[is_twin, self.columns[1]] = low[is_twin]

    def words(self, names: list[str], are_times: list[bool]) -> str:
        low, high = self.columns
        relation = "is less than" if self.is_strict else "is at most"
        return f"{names[low]} {relation} {names[high]}"


@dataclass
class Gaps:
    """The columns are missing together, or else the second wherever the first is."""

    columns: list[int]
    is_mutual: bool

    def is_broken(self, rows: Array) -> Array:
        is_gap = np.isnan(rows[:, self.columns])
        is_cause = is_gap.any(axis=1) if self.is_mutual else is_gap[:, 0]
        return np.logical_and(is_cause, ~is_gap.all(axis=1))

    def words(self, names: list[str], are_times: list[bool]) -> str:
        *first, last = (names[j] for j in self.columns)
        if self.is_mutual:
            return f"{', '.join(first)} and {last} are missing together"
        return f"{last} is missing wherever {first[0]} is"


Rule = Sum | Order | Gaps
_KINDS: dict[str, Any] = {kind.__name__: kind for kind in (Sum, Order, Gaps)}


def rule_to_plain(rule: Rule) -> tuple[str, dict[str, Any]]:
    return type(rule).__name__, vars(rule)


def rule_from_plain(plain: tuple[str, dict[str, Any]]) -> Rule:
    return _KINDS[plain[0]](**plain[1])


def find_rules(columns: Columns, scales: list[str]) -> list[Rule]:
    """Only columns of one scale, such as dates, are compared. Others have "" there."""
    table, numbers = stack(columns), [j for j, scale in enumerate(scales) if scale]
    ordered = [j for j in numbers if np.sum(~np.isnan(columns[j].levels)) > 2]
    pairs = [(i, j) for i, j in permutations(ordered, 2) if scales[i] == scales[j]]
    sums = find_sums(columns, numbers, _LEVEL)
    return [*sums, *_find_orders(table, pairs), *_find_gaps(np.isnan(table))]


def _exceeds(low: Array, high: Array) -> Array:
    return low > high + _LAST_BITS * np.abs(high)


def _find_orders(table: Array, pairs: list[tuple[int, int]]) -> list[Order]:
    some = table[own_generator().permutation(len(table))[:_GLANCE]]
    may_hold = np.array([~_exceeds(x[:, None], some).any(axis=0) for x in some.T])
    least, orders = np.log(_LEVEL / max(len(pairs), 1)), []
    for i, j in pairs:
        if not may_hold[i, j] or _exceeds(table[:, i], table[:, j]).any():
            continue
        low, high = table[~np.isnan(table[:, i] + table[:, j])][:, [i, j]].T
        high = np.maximum(high, low)
        if len(low) < MIN_ROWS or np.array_equal(low, high):
            continue
        weak = _log_chance_of_order(low, high, "left")
        strict = _log_chance_of_order(low, high, "right") if all(low < high) else weak
        if weak < least:
            orders.append(Order([i, j], bool(strict - weak < least)))
    return orders


def _log_chance_of_order(low: Array, high: Array, side: Any) -> float:
    """From the largest down, each low value must meet a high one that is still free."""
    left = np.arange(len(low), 0, -1)
    too_small = np.searchsorted(np.sort(high), np.sort(low)[::-1], side)
    return float(np.log1p(-too_small / left).sum())


def _find_gaps(is_gap: Array) -> list[Gaps]:
    n, counts = len(is_gap), is_gap.sum(axis=0)
    places = np.flatnonzero((counts > 0) & (counts < n))
    gaps, counts = is_gap[:, places] * 1.0, counts[places]
    inner, outer = counts[:, None], np.maximum(counts, counts[:, None])
    log_chances = _log_choose(outer, inner) - _log_choose(n, inner)
    least = np.log(_LEVEL / max(len(places) * (len(places) - 1), 1))
    implies = (gaps.T @ gaps == inner) & (log_chances < least)
    is_mutual = implies & implies.T
    firsts = [i for i, row in enumerate(is_mutual) if not row[:i].any()]
    sets = [places[is_mutual[i]].tolist() for i in firsts]
    return [Gaps(columns, True) for columns in sets if len(columns) > 1] + [
        Gaps(places[[i, j]].tolist(), False)
        for i, j in permutations(firsts, 2)
        if implies[i, j]
    ]


def _log_choose(n: Any, k: Array) -> Array:
    return -np.log1p(n) - betaln(n - k + 1, k + 1)


def worth_stating(rules: list[Rule], table: Array) -> list[Rule]:
    """Without the orders and the gaps that follow from other rules."""
    links: dict[type, Array] = {
        kind: np.zeros((table.shape[1],) * 2, np.float32) for kind in (Order, Gaps)
    }
    pairs = [rule for rule in rules if _is_link(rule)]
    for rule in pairs:
        links[type(rule)][*rule.columns] = 1
    detours = {kind: matrix @ matrix for kind, matrix in links.items()}
    sums = [rule for rule in rules if isinstance(rule, Sum)]

    def follows(rule: Rule) -> bool:
        if isinstance(rule, Order) and any(_orders(s, rule, table) for s in sums):
            return True
        return _is_link(rule) and detours[type(rule)][*rule.columns] > 0

    return [rule for rule in rules if not follows(rule)]


def _is_link(rule: Rule) -> bool:
    return isinstance(rule, Order) or (isinstance(rule, Gaps) and not rule.is_mutual)


def _orders(total: Sum, order: Order, table: Array) -> bool:
    """Whether the sum implies the order, since its other terms are never negative."""
    weights = dict(zip(total.columns, total.weights, strict=True))
    low, high = (weights.pop(j, np.nan) for j in order.columns)
    return low == -high and not any(
        np.any(low * weight * table[:, j] < 0) for j, weight in weights.items()
    )
