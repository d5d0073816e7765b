"""A table's distribution in the user's own columns: a model of its parts, and rules.

Draws with a fault are rejected, so the model's density is divided by the share kept.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from skentropy._compose.table.conditions import (
    BATCH,
    FEWEST_MET,
    batches_given,
    checked_levels,
    too_rare,
)
from skentropy._compose.table.layout import Layout
from skentropy._compose.table.marginal import Marginal
from skentropy._compose.table.model import TableModel
from skentropy._compose.table.rules import Order, Rule
from skentropy._compose.table.sums import Sum
from skentropy._core.typing import Array

LEAST_KEPT = 0.02  # of the draws; fewer would take too long
_N_TRIALS = 2000  # draws that find the share kept
_NEAREST = 0.025  # of the draws, which are then moved to meet a given total


@dataclass
class Whole:
    layout: Layout
    model: TableModel
    kept: float = 1.0

    @property
    def marginals(self) -> list[Marginal]:
        """Of the extended columns."""
        marginals = dict(
            zip(self.layout.owners.tolist(), self.model.marginals, strict=False)
        )
        marginals |= self.layout.marginals
        return [marginals[j] for j in range(len(marginals))]

    def log_density(self, rows: Array, *, is_unit_free: bool = False) -> Array:
        """With ``is_unit_free``, no change of units reorders the rows."""
        layout, extended = self.layout, self.layout.extended(rows)
        parts = layout.parts(extended)
        total = self.model.log_density(parts) - np.log(self.kept)
        total += layout.n_faults(extended) * np.log(self.model.unseen)
        for rule in layout.rules:
            if isinstance(rule, Sum):  # whose derived column has paid nothing so far
                total += rule.is_broken(extended) * np.log(self.model.unseen)
        if is_unit_free:
            return total + self.model.spreading(parts)
        return total + self.log_underived(extended)

    def log_underived(self, extended: Array) -> Array:
        """A column that a gap keeps from being derived scores by its own marginal."""
        total = np.zeros(len(extended))
        for j, is_alone in self._underived(self.layout.revealed(extended)):
            total[is_alone] += self.layout.marginals[j].locate(extended[is_alone, j])[1]
        return total

    def _underived(self, extended: Array) -> Iterator[tuple[int, Array]]:
        for j, formula in self.layout.formulas.items():
            is_gap = np.isnan(extended[:, formula.columns])
            is_first_gap = j not in self.layout.indicators
            yield j, np.where(is_gap[:, 0], is_first_gap, is_gap.any(axis=1))

    def are_chances(self, rows: Array) -> Array:
        """For each entry, whether it scores as a probability, and not per unit."""
        extended = self.layout.extended(rows)
        pairs = zip(self.marginals, extended.T, strict=True)
        own = np.transpose([m.is_counted | ~m.is_smooth(x) for m, x in pairs])
        result = own[:, : self.layout.width].copy()
        for j, is_alone in self._underived(extended):
            last = self.layout.formulas[j].columns[-1]
            result[~is_alone, j] = last < self.layout.width or own[~is_alone, last]
        return result

    def draw(
        self,
        n_rows: int,
        rng: np.random.Generator,
        given: dict[int, float] | None = None,
        names: dict[int, str] | None = None,
    ) -> Array:
        """``names`` word each condition for messages."""
        if given and names:
            batches = self._batches_given(given, names, rng)
        else:
            size = n_rows if self.kept == 1 else int(1.1 * n_rows / self.kept) + 20
            parts = (self.model.draw(min(size, BATCH), rng) for _ in count())
            batches = map(self._valid, parts)
        kept, n_kept = [], 0
        while n_kept < n_rows:
            kept.append(next(batches))
            n_kept += len(kept[-1])
        return self.layout.shortened(np.vstack(kept)[:n_rows])

    def _valid(self, parts: Array) -> Array:
        rows, exists = self.layout.joined(parts)
        rows = self.layout.masked(rows, parts)
        return rows[exists & (self.layout.n_faults(rows) == 0)]

    def _batches_given(
        self, given: dict[int, float], names: dict[int, str], rng: np.random.Generator
    ) -> Iterator[Array]:
        layout, condition = self.layout, " and ".join(names.values())
        row = np.full((1, layout.width), np.nan)
        row[0, list(given)] = list(given.values())
        stated = layout.extended(row)[0]
        known = layout.solved(stated[None])[0]
        self._check_given(known, given, names)
        parts = layout.parts(known[None])[0]
        values, words = {}, {}
        for place, j in enumerate(layout.owners.tolist()):
            if not np.isnan(known[j]) or (j in given and j not in layout.indicators):
                values[place], words[place] = parts[place], names.get(j, condition)
        for j, place in layout.indicators.items():
            if j in given:
                values[place], words[place] = float(np.isnan(given[j])), names[j]

        n_met = 0
        for tries, parts in enumerate(batches_given(self.model, values, words, rng), 1):
            rows, exists = layout.joined(parts)
            rows, parts = self._moved(rows[exists], parts[exists], known)
            rows = layout.masked(rows, parts)
            rows[:, list(given)] = stated[list(given)]
            rows = rows[layout.n_faults(rows) == 0]
            n_met += len(rows)
            if tries >= FEWEST_MET and n_met < tries:
                raise too_rare(condition)
            yield rows

    def _check_given(
        self, known: Array, given: dict[int, float], names: dict[int, str]
    ) -> None:
        for j, marginal in self.layout.marginals.items():
            if j in given and not (np.isnan(known[j]) and j in self.layout.indicators):
                checked_levels(marginal, known[j], names[j])
        for columns, is_broken in self.layout.without_gap_rules().faults(known[None]):
            if is_broken[0]:
                named = [names[j] for j in columns if j in names] or names.values()
                raise ValueError(
                    f"The model rules out the condition {' and '.join(named)}, which "
                    "breaks a rule, a calendar or a limit that all training rows keep. "
                    "See rules_, and change a value or fit with rules=None."
                )

    def _moved(self, rows: Array, parts: Array, known: Array) -> tuple[Array, Array]:
        """The draws nearest to each given total, moved to it by its widest term."""
        layout, free = self.layout, set(np.flatnonzero(np.isnan(known)).tolist())
        totals = [
            j
            for j, f in layout.formulas.items()
            if j not in free and free & {*f.columns}
        ]
        if not totals or not len(rows):
            return rows, parts
        spreads = np.nanstd(rows, axis=0) + np.finfo(float).tiny
        distances = np.abs((rows - known)[:, totals] / spreads[totals]).max(axis=1)
        is_near = distances <= np.quantile(distances, _NEAREST, method="lower")
        rows, parts = rows[is_near], parts[is_near]
        rows[:, list(layout.formulas)] = known[list(layout.formulas)]
        for j in totals:
            if terms := layout.terms_of(j) & free:
                moved = max(terms, key=spreads.__getitem__)
                rows[:, moved] = np.nan
                free.remove(moved)
        rows = layout.solved(rows)
        is_solved = ~np.isnan(rows[:, list(layout.marginals)]).any(axis=1)
        return rows[is_solved], parts[is_solved]


def with_share_kept(whole: Whole, rng: np.random.Generator) -> tuple[Whole, list[Rule]]:
    """Also the orders that were given up, since too few draws would keep them all."""
    layout = whole.layout
    if not layout.rules and not layout.marginals:
        return whole, []
    parts = whole.model.draw(_N_TRIALS, rng)
    rows, exists = layout.joined(parts)
    faults = np.array([fault for _, fault in layout.faults(layout.masked(rows, parts))])
    orders = [i for i, rule in enumerate(layout.rules) if isinstance(rule, Order)]
    orders.sort(key=lambda i: faults[i].sum())
    n_faults, lost = faults.sum(axis=0) + ~exists, set()
    while orders and np.mean(n_faults == 0) < LEAST_KEPT:
        lost.add(orders[-1])
        n_faults -= faults[orders.pop()]
    rules = [rule for i, rule in enumerate(layout.rules) if i not in lost]
    kept = float(np.mean(n_faults == 0))
    return Whole(replace(layout, rules=rules), whole.model, kept), [
        layout.rules[i] for i in sorted(lost)
    ]
