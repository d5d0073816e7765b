"""Find a table's layout, and the columns that its model is then fitted to."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from skentropy._compose.table.calendars import date_digits, find_calendar, from_digits
from skentropy._compose.table.layout import Layout
from skentropy._compose.table.marginal_fit import (
    fit_marginal,
    has_fixed_values,
    present,
)
from skentropy._compose.table.precision import find_precision
from skentropy._compose.table.rules import Gaps, Order, find_rules
from skentropy._compose.table.schema import Field
from skentropy._compose.table.sums import Sum, sum_of
from skentropy._core.typing import Array
from skentropy._flow.uniformizer import MIN_ROWS
from skentropy._table.column import Column, stack
from skentropy._table.lattice import NEGLIGIBLE
from skentropy._table.values import with_twins_merged

_CLOSE = 0.25  # of a column's spread; a copula would blur a difference that is smaller


class Parts(NamedTuple):
    columns: list[Column]
    bounds: Array
    hidden_by: dict[int, list[int]]  # the indicators that say where a part is missing


def fit_layout(
    fields: list[Field], columns: list[Column], bounds: Array, *, has_rules: bool
) -> tuple[Layout, Parts]:
    # Too few values have no dependence to learn, so there a gap is one more value.
    usable = [j for j, column in enumerate(columns) if len(present(column)) >= MIN_ROWS]
    digits = {j: n for j in usable if (n := _date_digits(fields[j], columns[j]))}
    columns, bounds = list(columns), bounds.copy()
    for j, n in digits.items():
        columns[j] = Column(
            from_digits(columns[j].values, n), columns[j].label, is_time=True
        )
        is_finite = np.abs(bounds[j]) < 10**n
        bounds[j] = np.where(is_finite, from_digits(bounds[j], n), [-np.inf, np.inf])
        bounds[j, 0] = min(bounds[j, 0], columns[j].levels[0])
        bounds[j, 1] = max(bounds[j, 1], np.nanmax(columns[j].levels))
    scales = [
        ("date" if j in digits else fields[j].scale)
        if j in usable and present(columns[j]).n_levels > 1
        else ""
        for j in range(len(columns))
    ]
    rules = find_rules(columns, scales) if has_rules else []
    layout = Layout(len(columns), digits, rules)
    layout = _with_differences(layout, columns)
    for j, scale in enumerate(scales):
        if scale != "date" or has_fixed_values(own := present(columns[j])):
            continue
        if calendar := find_calendar(own.values, fields[j].zone):
            layout.calendars[j] = calendar
    layout.gaps = _gap_groups(layout, columns, usable)

    extended = replace(layout, digits={}).extended(stack(columns))
    for j, difference in enumerate(layout.differences, layout.width):
        high = columns[difference.columns[0]]
        columns.append(
            with_twins_merged(Column(extended[:, j], high.label, is_time=high.is_time))
        )
        bounds = np.r_[bounds, [[0, np.inf]]]
    terms = {j for formula in layout.formulas.values() for j in formula.columns}
    for j in sorted({*terms, *layout.calendars}):
        layout.marginals[j] = fit_marginal(present(columns[j]), *bounds[j])
    return layout, _parts(layout, columns, bounds)


def _date_digits(field: Field, column: Column) -> int:
    if field.scale != "number" or has_fixed_values(column := present(column)):
        return 0
    return date_digits(column.levels)


def _with_differences(layout: Layout, columns: list[Column]) -> Layout:
    """Derive the higher of two close columns from the lower and their difference."""

    def closeness(order: Order) -> float:
        low, high = (columns[j].values for j in order.columns)
        high = high + 0 * low
        return _spread(high - low) / _spread(high)

    orders = [rule for rule in layout.rules if isinstance(rule, Order)]
    for order in sorted((o for o in orders if closeness(o) < _CLOSE), key=closeness):
        low, high = order.columns
        if high in layout.formulas or high in layout.terms_of(low):
            continue
        if any(
            isinstance(r, Sum) and {low, high} <= {*r.columns} for r in layout.rules
        ):
            continue  # the other terms are their difference
        if _is_fine_enough(present(columns[high]), present(columns[low])):
            places = [high, low, layout.width + len(layout.differences)]
            values = stack([columns[high], columns[low]])
            difference = sum_of(places, np.array([1.0, -1, -1]), values)
            layout = replace(layout, differences=[*layout.differences, difference])
    return layout


def _spread(x: Array) -> float:
    return float(np.nanmean(np.abs(x - np.nanmedian(x))))


def _is_fine_enough(high: Column, low: Column) -> bool:
    """Whether any low value plus any difference is a value that ``high`` could have."""
    if has_fixed_values(high) or has_fixed_values(low):
        return False
    own, other = (find_precision(c.levels, c.counts).step for c in (high, low))
    return own <= other * (1 + NEGLIGIBLE)


def _gap_groups(
    layout: Layout, columns: list[Column], usable: list[int]
) -> list[list[int]]:
    """From the fewest gaps, since an indicator sees only earlier ones' columns."""
    counts = {j: int(np.isnan(columns[j].values).sum()) for j in usable}
    groups = {j: [j] for j in usable if counts[j]}
    for rule in layout.rules:
        if isinstance(rule, Gaps) and rule.is_mutual and rule.columns[0] in groups:
            groups |= dict.fromkeys(rule.columns, rule.columns)
    return [
        groups[j] for j in sorted(groups, key=counts.__getitem__) if groups[j][0] == j
    ]


def _parts(layout: Layout, columns: list[Column], bounds: Array) -> Parts:
    pairs: list[tuple[Column, Any]] = []
    revealed = layout.revealed(stack(columns))
    for j in np.unique(layout.owners):
        column = columns[j]
        if j in layout.marginals and np.isnan(column.values).any():
            column = with_twins_merged(replace(column, values=revealed[:, j]))
        if j in layout.calendars and layout.calendars[j].cycle:
            pairs += layout.calendars[j].columns(column)
        else:
            pairs.append((column, bounds[j]))
    for j, *_ in layout.gaps:
        indicator = Column(np.isnan(columns[j].values) * 1.0, columns[j].label, True)
        pairs.append((indicator, (0, 1)))
    places = layout.indicators
    hidden_by = {
        part: indicators
        for part, j in enumerate(layout.owners.tolist())
        if (indicators := [places[k] for k in layout.sources(j) if k in places])
    }
    return Parts(
        [pair[0] for pair in pairs], np.array([pair[1] for pair in pairs]), hidden_by
    )
