"""Two samples of the same variables, as one table."""

from dataclasses import replace
from typing import Any

import numpy as np

from skentropy._core.rows import Rows
from skentropy._table.column import Column, Columns, headers_of
from skentropy._table.gaps import with_gaps_kept
from skentropy._table.headers import label_of
from skentropy._table.table import Table, read_table
from skentropy._table.values import with_twins_merged


def read_samples(
    P: Any, Q: Any, nan_policy: str, groups: Any, serial: bool, min_rows: int
) -> Table:
    """The sides are the pooled columns, and a column that is 1 for the rows of P."""
    tables = [
        read_table({name: X}, nan_policy, labels, serial, min_rows)
        for name, X, labels in zip("PQ", (P, Q), as_pair(groups), strict=True)
    ]
    first, second = (table.columns for table in tables)
    _check_same_columns(first, second)
    columns = [_pooled(a, b) for a, b in zip(first, second, strict=True)]
    sizes = len(first[0]), len(second[0])
    is_first = Column(np.repeat([1.0, 0.0], sizes), "", True)
    codes = None
    if any(table.rows.groups is not None for table in tables):
        # Without labels, a series is one group, and other rows are a group each.
        ours, theirs = (
            np.arange(n) * (not serial)
            if table.rows.groups is None
            else table.rows.groups
            for table, n in zip(tables, sizes, strict=True)
        )
        codes = np.r_[ours, ours.max() + 1 + theirs]
    return Table([columns, [is_first]], Rows(codes, serial), nan_policy)


def as_pair(groups: Any) -> tuple[Any, Any]:
    """The labels of P's rows, and those of Q's."""
    if groups is None:
        return None, None
    if not is_pair(groups):
        raise ValueError(
            "groups must be a pair: the labels of P's rows, and those of Q's. Either "
            "may be None."
        )
    return groups[0], groups[1]


def is_pair(groups: Any) -> bool:
    has_two = isinstance(groups, tuple | list | np.ndarray) and len(groups) == 2
    return has_two and all(part is None or np.ndim(part) > 0 for part in groups)


def _check_same_columns(first: Columns, second: Columns) -> None:
    if len(first) != len(second):
        raise ValueError(
            f"P has {len(first)} column(s) and Q has {len(second)}. Both must hold the "
            "same variables, with one row per observation."
        )
    ours, theirs = headers_of(first), headers_of(second)
    # Numbers as headers may be positions or years, so only their order can be wrong.
    are_text = all(isinstance(header, str) for header in ours + theirs)
    if len(ours) > 1 and ours != theirs and (are_text or set(ours) == set(theirs)):
        j = next(j for j in range(len(ours)) if ours[j] != theirs[j])
        raise ValueError(
            f"The columns differ: P has {label_of(ours[j], j)} where Q has "
            f"{label_of(theirs[j], j)}. Give both the same columns in the same order, "
            "as in Q[P.columns]."
        )


def _pooled(a: Column, b: Column) -> Column:
    """The rows of one, then those of the other. Categories match by their entries."""
    a, b = (replace(c, values=np.where(c.is_gap, np.nan, c.values)) for c in (a, b))
    # A column of gaps alone has no kind of its own.
    a, b = (
        replace(d, values=c.values) if np.isnan(c.values).all() else c
        for c, d in ((a, b), (b, a))
    )
    if a.is_categorical != b.is_categorical:
        a, b = a.as_numbers(), b.as_numbers()
    if (kinds := (_kind(a), _kind(b)))[0] != kinds[1]:
        raise ValueError(
            f"The kinds differ: {a.label} holds {kinds[0]} and {b.label} {kinds[1]}. "
            "Convert one to the other's type."
        )
    if not a.is_categorical:
        values = np.r_[a.values, b.values + float(b.origin - a.origin)]
        return with_gaps_kept(with_twins_merged(replace(a, values=values, gap=np.nan)))
    categories = list(dict.fromkeys([*a.categories, *b.categories]))
    codes = {category: code for code, category in enumerate(categories)}
    values = np.concatenate(
        [c.recoded([codes[entry] for entry in c.categories]) for c in (a, b)]
    )
    return with_gaps_kept(replace(a, values=values, categories=categories, gap=np.nan))


def _kind(column: Column) -> str:
    if column.is_categorical:
        return "categories"
    return "dates" if column.is_time else "numbers"
