"""Match the rows of several arguments, and decide which of them count."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import bdtrc

from skentropy._core.exceptions import UnusableColumnError, warn
from skentropy._core.typing import Array
from skentropy._core.validation import (
    check_choice,
    check_enough_rows,
    check_finite,
)
from skentropy._table.column import FEW_LEVELS, Column, cross, joint_codes, take_rows
from skentropy._table.joint import warn_of_copies
from skentropy._table.lattice import find_step
from skentropy._table.reading import read_columns
from skentropy._table.text import check_names

_MAX_COPIES = 10  # a row's mean count; more is a design, such as a few doses
_FEW_COPIES = 0.05  # of the rows; fewer hardly move an estimate
_AGREEING = 0.85  # of a column's ties; the rest may be due to rounding
_CHANCE = 1e-4  # of taking distinct rows for copies, which would drop them


def read_arguments(
    arguments: dict[str, Any], nan_policy: str, min_rows: int
) -> list[list[Column]]:
    """Read a measure's arguments, by name, as columns of complete rows."""
    groups = [read_columns(value, name) for name, value in arguments.items()]
    check_same_rows(arguments, [len(group[0]) for group in groups])
    groups = complete_rows(groups, nan_policy, min_rows)
    for group in groups:
        for column in group:
            check_names(column)
    return groups


def check_same_rows(arguments: dict[str, Any], lengths: Sequence[int]) -> None:
    """Refuse unequal lengths, and warn if pandas would pair the rows otherwise."""
    names = list(arguments)
    for name, length in zip(names, lengths, strict=True):
        if length != lengths[0]:
            raise ValueError(
                f"The lengths differ: {names[0]} has {lengths[0]} rows and {name} has "
                f"{length}. Row i of each argument must be the same observation."
            )
    indexes = {name: X.index for name, X in arguments.items() if hasattr(X, "iloc")}
    for (name, index), (other_name, other) in combinations(indexes.items(), 2):
        if not index.equals(other) and set(index) == set(other):
            warn(
                f"The index of {other_name} holds the labels of {name}'s in another "
                "order, but rows pair by position. Reindex one by the other, or reset "
                "both indexes if the positions are right.",
                UserWarning,
            )
            return


def complete_rows(
    groups: Sequence[Sequence[Column]], nan_policy: str, min_rows: int
) -> list[list[Column]]:
    """Refuse or omit the rows with a missing value, and refuse too few."""
    check_choice("nan_policy", nan_policy, ["raise", "omit"])
    columns = [column for group in groups for column in group]
    for column in columns:
        check_finite(column.values[:, None], [column.label], nan_policy == "omit")
    check_enough_rows(len(columns[0]), columns[0].label, min_rows)
    missing = np.array([np.isnan(column.values) for column in columns])
    if not missing.any():
        return [list(group) for group in groups]
    complete = ~missing.any(axis=0)
    if complete.sum() < min_rows:
        worst = np.argmax(missing.sum(axis=1))
        raise UnusableColumnError(
            f"Too few rows: {complete.sum()} are complete, but at least {min_rows} are "
            f"needed. Most is missing from {columns[worst].label}, with "
            f"{missing[worst].sum()} of {len(columns[0])}. Drop or impute that column."
        )
    return [take_rows(group, complete) for group in groups]


def without_copies(groups: Sequence[Sequence[Column]]) -> list[list[Column]]:
    """Count once, with a warning, the rows that a resampling or a bad join repeated.

    Equal rows all count if discrete columns, rounding or point masses explain them.
    """
    columns = [column for group in groups for column in group]
    n = len(columns[0])
    if len(columns) > 1 and all(column.n_levels < n for column in columns):
        for column in sorted(columns, key=lambda column: -column.n_levels):
            if column.is_ordered and column.n_levels > FEW_LEVELS:
                others = [other for other in columns if other is not column]
                if len(copies := _copies(column, others)):
                    kept = np.delete(np.arange(n), copies)
                    return [take_rows(group, kept) for group in groups]
    return [list(group) for group in groups]


def _copies(column: Column, others: Sequence[Column]) -> Array:
    """The rows that repeat an earlier one, if this column shows that to be an accident.

    Where rounding ties two rows, their other columns agree no more often than those
    of two rows a step apart.
    """
    rest = joint_codes(others)
    rows = np.flatnonzero(column.which_mass.values == 0)
    rows = rows[np.argsort(column.codes[rows], kind="stable")]
    is_tied, agrees = np.diff(column.codes[rows]) == 0, np.diff(rest[rows]) == 0
    n_tied, n_agreeing = is_tied.sum(), agrees[is_tied].sum()
    usual = (agrees[~is_tied].sum() + 1) / (np.sum(~is_tied) + 2)
    if n_agreeing < max(_AGREEING * n_tied, _FEW_COPIES * len(column)):
        return rows[:0]
    if bdtrc(n_agreeing - 1, n_tied, usual) > _CHANCE:
        return rows[:0]
    keys = cross(column.codes, rest)[rows]
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    # Codes explain their own repeats, and those of what was measured once for each.
    if counts.mean() > _MAX_COPIES or any(
        _are_codes(c) and c.n_levels >= 0.9 * column.n_levels for c in (column, *others)
    ):
        return rows[:0]
    row = rows[first[np.argmax(counts)]]
    n_copies = len(rows) - len(first)
    warn_of_copies(n_copies, row, column.values[row], column.label, counts.max())
    return np.delete(rows, first)


def _are_codes(column: Column) -> bool:
    """Names, or numbers that fill most of a lattice."""
    if not column.is_ordered:
        return True
    return bool(np.mean(np.diff(column.levels) < 1.5 * find_step(column.levels)) > 0.5)
