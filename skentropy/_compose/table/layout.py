"""How a table's columns become those that its model sees, and back.

There are three forms. *Rows* are the user's columns, encoded. *Extended* rows have
dates in place of integers such as 20240131, and end with a difference for each pair of
ordered columns that lie close together. *Parts* are those without the derived columns,
with dates split by their calendars, and with an indicator for each pattern of gaps.
"""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from skentropy._compose.table.calendars import Calendar, from_digits, to_digits
from skentropy._compose.table.marginal import Marginal
from skentropy._compose.table.rules import (
    Gaps,
    Order,
    Rule,
    rule_from_plain,
    rule_to_plain,
)
from skentropy._compose.table.sums import Sum
from skentropy._core.typing import Array


@dataclass
class Layout:
    width: int  # of the rows
    digits: dict[int, int] = field(default_factory=dict)  # of integers that are dates
    rules: list[Rule] = field(default_factory=list)
    differences: list[Sum] = field(default_factory=list)  # of high, low and difference
    calendars: dict[int, Calendar] = field(default_factory=dict)
    gaps: list[list[int]] = field(default_factory=list)  # each indicator's columns
    marginals: dict[int, Marginal] = field(default_factory=dict)  # of terms and dates

    @cached_property
    def formulas(self) -> dict[int, Sum]:
        """By the column that each derives."""
        sums = [rule for rule in self.rules if isinstance(rule, Sum)]
        return {rule.columns[0]: rule for rule in sums + self.differences}

    @cached_property
    def owners(self) -> Array:
        """Each part's extended column, but for the indicators, which come last."""
        places = range(self.width + len(self.differences))
        counts = [len(self._split(j, np.empty(0))) for j in places]
        return np.repeat(places, counts)

    @property
    def indicators(self) -> dict[int, int]:
        """For each column that has one, its place among the parts."""
        groups = enumerate(self.gaps, len(self.owners))
        return {j: place for place, columns in groups for j in columns}

    def sources(self, j: int) -> list[int]:
        """The user's columns from which an extended one is computed."""
        return [j] if j < self.width else self.differences[j - self.width].columns[:2]

    def terms_of(self, j: int) -> set[int]:
        """The columns that are not derived, and from which this one is."""
        if j not in self.formulas:
            return {j}
        return set().union(*map(self.terms_of, self.formulas[j].columns[1:]))

    def extended(self, rows: Array) -> Array:
        rows = np.c_[rows, np.full((len(rows), len(self.differences)), np.nan)]
        for j, digits in self.digits.items():
            rows[:, j] = from_digits(rows[:, j], digits)
        for difference in self.differences:
            difference.solve(rows)
        return rows

    def shortened(self, extended: Array) -> Array:
        rows = extended[:, : self.width].copy()
        for rule in self.rules:
            if isinstance(rule, Order):
                rule.settle(rows)
        for j, digits in self.digits.items():
            rows[:, j] = to_digits(rows[:, j], digits)
        return rows

    def parts(self, extended: Array) -> Array:
        values = self.revealed(extended).T
        parts = [x for j, y in enumerate(values) for x in self._split(j, y)]
        indicators = [np.isnan(extended[:, columns[0]]) for columns in self.gaps]
        return np.column_stack(parts + indicators)

    def revealed(self, extended: Array) -> Array:
        """With the values that indicators hide, wherever the formulas give them."""
        places = [*self.indicators, *range(self.width, extended.shape[1])]
        rows = extended.copy()
        rows[:, places] = self.solved(extended)[:, places]
        return rows

    def _split(self, j: int, values: Array) -> list[Array]:
        if j in self.formulas:
            return []
        return self.calendars[j].split(values) if j in self.calendars else [values]

    def joined(self, parts: Array) -> tuple[Array, Array]:
        """Extended rows with a value behind each gap, and whether their dates exist."""
        rows = np.full((len(parts), self.width + len(self.differences)), np.nan)
        exists = np.ones(len(parts), bool)
        for j in np.unique(self.owners):
            own = parts[:, np.flatnonzero(self.owners == j)]
            if j in self.calendars:
                rows[:, j], is_real = self.calendars[j].join(list(own.T))
                exists &= is_real
            else:
                rows[:, j] = own[:, 0]
        return self.solved(rows), exists

    def masked(self, extended: Array, parts: Array) -> Array:
        """With gaps wherever the indicators among the ``parts`` say."""
        is_gap = np.zeros(extended.shape, bool)
        for j, place in self.indicators.items():
            is_gap[:, j] = parts[:, place] == 1
        for j in range(self.width, extended.shape[1]):
            is_gap[:, j] = is_gap[:, self.sources(j)].any(axis=1)
        return np.where(is_gap, np.nan, extended)

    def solved(self, extended: Array) -> Array:
        """With each gap filled that the formulas fix."""
        rows = extended.copy()
        while sum(formula.solve(rows) for formula in self.formulas.values()):
            pass
        for formula in self.formulas.values():
            for j in formula.columns:  # a value that recurs keeps its last bits
                near = self.marginals[j].nearest_atom(rows[:, j])
                is_twin = np.abs(near - rows[:, j]) <= formula.tolerance(rows) / 2
                rows[:, j] = np.where(
                    is_twin & np.isnan(extended[:, j]), near, rows[:, j]
                )
        return rows

    def faults(self, extended: Array) -> list[tuple[list[int], Array]]:
        """For each thing that no draw does, its columns, and the rows that do it.

        The rules come first. Then come values beyond a marginal or off a calendar.
        """
        faults = [(rule.columns, rule.is_broken(extended)) for rule in self.rules]
        for j, marginal in self.marginals.items():
            x = extended[:, j]
            is_odd = marginal.is_unseen(x) & ~np.isnan(x)
            if j in self.calendars:
                is_odd |= self.calendars[j].forbids(x)
            faults.append((self.sources(j), is_odd))
        return faults

    def n_faults(self, extended: Array) -> Array:
        counts = (is_broken for _, is_broken in self.faults(extended))
        return sum(counts, np.zeros(len(extended), int))

    def without_gap_rules(self) -> "Layout":
        return replace(self, rules=[r for r in self.rules if not isinstance(r, Gaps)])

    def to_plain(self) -> dict[str, Any]:
        """The fields of these classes are the pickle format."""
        return asdict(self) | {"rules": list(map(rule_to_plain, self.rules))}

    @classmethod
    def from_plain(cls, state: dict[str, Any]) -> "Layout":
        parts: dict[str, Any] = {
            "rules": list(map(rule_from_plain, state["rules"])),
            "differences": [Sum(**fields) for fields in state["differences"]],
            "calendars": {j: Calendar(**c) for j, c in state["calendars"].items()},
            "marginals": {j: Marginal(**m) for j, m in state["marginals"].items()},
        }
        return cls(**state | parts)
