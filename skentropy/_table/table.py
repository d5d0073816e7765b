"""The one way in: a measure's arguments, and the rows of them that count."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, combinations
from typing import Any

import numpy as np

from skentropy._core.exceptions import UnusableColumnError, warn
from skentropy._core.rows import Rows
from skentropy._core.typing import Array
from skentropy._core.validation import check_choice, check_flag
from skentropy._table.artefacts import warn_of_artefacts
from skentropy._table.checks import check_enough_rows, check_finite
from skentropy._table.column import Column, Columns, joint_codes, take_rows
from skentropy._table.copies import all_but_copies
from skentropy._table.gaps import NAN_POLICIES, complete_rows, with_gaps_kept
from skentropy._table.reading import Checked, read_columns
from skentropy._table.text import check_categories
from skentropy._table.values import with_twins_merged

_ONE_GROUP = (
    "All rows are in one group, which leaves nothing to tell an error from. Give "
    "groups a label for each subject or site, or pass serial=True if the rows are one "
    "series."
)


@dataclass(frozen=True)
class Table:
    """The columns of each argument, and what is known of their rows."""

    sides: list[list[Column]]
    rows: Rows
    nan_policy: str

    @property
    def columns(self) -> list[Column]:
        return list(chain(*self.sides))

    def of(self, *sides: Columns) -> "Table":
        """Another question about the same rows."""
        return replace(self, sides=list(map(list, sides)))

    def take(self, index: Array) -> "Table":
        if len(index) == len(self.columns[0]) and np.all(index[1:] > index[:-1]):
            return self  # whose columns keep what has been built from them
        sides = [take_rows(side, index) for side in self.sides]
        return Table(sides, self.rows.take(index), self.nan_policy)

    def counted(self, min_rows: int) -> "Table":
        """The rows that count for this question: without gaps and certain copies."""
        table = self.without_gaps(min_rows)
        labels = [column for column in table.columns if column.is_categorical]
        # A category and what was measured once for it repeat together by nature.
        if len(table.columns) > 2 or not _identifies_rows(labels, table.columns):
            table = table.take(table.rows_to_count())
        return table.complete(min_rows)

    def complete(self, min_rows: int) -> "Table":
        """The same for one of many questions, whose copies were judged beforehand."""
        table = self.without_gaps(min_rows)
        if table.rows.are_clustered and len(table.rows.sizes) < 2:
            raise UnusableColumnError(_ONE_GROUP)
        return table.by_group()

    def without_gaps(self, min_rows: int) -> "Table":
        check_enough_rows(len(self.columns[0]), self.columns[0].label, min_rows)
        if self.nan_policy == "raise":
            return self
        if self.nan_policy == "keep":
            return self.of(*([with_gaps_kept(c) for c in side] for side in self.sides))
        return self.take(complete_rows(self.columns, min_rows))

    def rows_to_count(self) -> Array:
        """The indices of all but the certain copies, which lie within a group."""
        columns = list(map(with_gaps_kept, self.columns))
        if self.rows.groups is None:
            return all_but_copies(columns)
        labels = Column(self.rows.groups.astype(float), "groups", True)
        if _identifies_rows([labels], [labels, *columns]):  # the groups are the copies
            return np.arange(len(labels))
        return all_but_copies([labels, *columns])

    def by_group(self) -> "Table":
        """With each group's rows together, in the order that they had."""
        groups = self.rows.groups
        return self if groups is None else self.take(np.argsort(groups, kind="stable"))


def _identifies_rows(labels: Columns, columns: Columns) -> bool:
    """Whether one of the labels tells apart all the rows that the columns do."""
    return bool(labels) and joint_codes(columns).max() < max(c.n_levels for c in labels)


def read_table(
    arguments: dict[str, Any], nan_policy: str, groups: Any, serial: bool, min_rows: int
) -> Table:
    """Read the arguments of one question, by name. An optional one may be None."""
    table = open_table(arguments, nan_policy, groups, serial).counted(min_rows)
    for column in table.columns:
        check_categories(column)
    return table


def open_table(
    arguments: dict[str, Any], nan_policy: str, groups: Any, serial: bool
) -> Table:
    """Read and check the arguments, but keep all their rows, for many questions."""
    check_choice("nan_policy", nan_policy, NAN_POLICIES)
    check_flag("serial", serial)
    passed = {
        name: X for name, X in arguments.items() if name != "given" or X is not None
    }
    sides = {name: read_columns(X, name) for name, X in passed.items()}
    if groups is not None:
        passed["groups"], sides["groups"] = groups, read_columns(groups, "groups")
    passed = {
        name: X.source if isinstance(X, Checked) else X for name, X in passed.items()
    }
    check_same_rows(passed, [len(side[0]) for side in sides.values()])
    rows = Rows(None if groups is None else _group_codes(sides["groups"]), bool(serial))
    if rows.are_clustered and len(rows.sizes) < 2:
        raise ValueError(_ONE_GROUP)
    checked = [check_columns(sides.get(name, []), nan_policy) for name in arguments]
    return Table(checked, rows, nan_policy)


def check_columns(columns: Columns, nan_policy: str) -> list[Column]:
    """What is asked of each argument's columns, whatever the question."""
    check_finite(columns, allow_nan=nan_policy != "raise")
    warn_of_artefacts(columns)
    return list(map(with_twins_merged, columns))


def read_groups(groups: Any, n_rows: int) -> Rows:
    """The ``groups`` of an estimator's ``fit``, where a gap is a label too."""
    if groups is None:
        return Rows()
    columns = read_columns(groups, "groups")
    if len(columns[0]) != n_rows:
        raise ValueError(
            f"groups must have one entry for each of the {n_rows} rows of X; got "
            f"{len(columns[0])}."
        )
    return Rows(_group_codes(list(map(with_gaps_kept, columns))))


def _group_codes(columns: Columns) -> Array:
    """Several columns, such as site and year, label a group together."""
    for column in columns:
        if len(missing := np.flatnonzero(np.isnan(column.values))):
            raise ValueError(
                f"The label in groups is missing for {len(missing)} row(s), first row "
                f"{missing[0]}. Drop those rows, or give each a label of its own."
            )
    codes = joint_codes(columns) if len(columns[0]) else np.empty(0)
    return Column(codes * 1.0, "groups", True).codes  # as they first appear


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
