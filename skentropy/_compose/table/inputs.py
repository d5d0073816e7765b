"""Check what a user passes to TableDensity, and turn it into its floats."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skentropy._base import match_features
from skentropy._compose.table.schema import Field
from skentropy._core.exceptions import warn
from skentropy._core.typing import Array
from skentropy._flow.uniformizer import MAX_COLUMNS, MIN_ROWS
from skentropy._table.artefacts import warn_of_artefacts
from skentropy._table.checks import check_enough_rows, check_finite
from skentropy._table.column import MAX_CLASSES, Columns, headers_of
from skentropy._table.copies import all_but_copies
from skentropy._table.gaps import with_gaps_kept
from skentropy._table.headers import in_column_order, place_of
from skentropy._table.reading import collected, read_matrix
from skentropy._table.support import check_support, is_pair
from skentropy._table.text import check_categories
from skentropy._table.values import as_column

_MOSTLY_NEW = 0.25  # of the rows, with a category that no other row has


def check_table(columns: Columns) -> None:
    """Refuse IDs and free text, and warn of columns whose draws may mislead."""
    check_enough_rows(len(columns[0]), columns[0].label, MIN_ROWS)
    check_finite(columns, allow_nan=True)
    warn_of_artefacts(columns)
    for column in columns:
        check_categories(column)
        n_single = np.sum(column.counts == 1)
        if column.n_levels == 1:
            entry = "missing" if np.isnan(column.values[0]) else "the same"
            warn(
                f"The values in {column.label} are constant: all are {entry}. So are "
                "its draws, and any other value scores as rarer than one training row. "
                "Drop that column to silence this.",
                UserWarning,
            )
        elif column.is_categorical and n_single > _MOSTLY_NEW * len(column):
            warn(
                f"{n_single} of {len(column)} rows have a category in {column.label} "
                "that occurs only once, as in an ID or free text. Draws reuse those "
                "entries, and each new one scores as very rare. Drop that column, or "
                "merge its rare categories.",
                UserWarning,
            )


def check_width(columns: Columns) -> None:
    """For a flow, which would refuse only once all marginals are fitted."""
    n_numbers = sum(not c.is_categorical and c.n_levels > MAX_CLASSES for c in columns)
    if n_numbers > MAX_COLUMNS:
        raise ValueError(
            f"The default estimator takes at most {MAX_COLUMNS} columns of numbers; "
            f"got {n_numbers}. Select or combine columns first, for example with PCA, "
            "or pass another estimator."
        )


def distinct_rows(columns: Columns) -> Array:
    """All rows but the certain copies, where a gap counts as a value."""
    return all_but_copies(list(map(with_gaps_kept, columns)))


def table_bounds(support: Any, fields: list[Field], columns: Columns) -> Array:
    """``support`` on the scale of the encoded columns. One pair is for all numbers."""
    by_name = in_column_order(support, headers_of(columns), "support")
    if by_name is not support:
        support = by_name
    elif np.iterable(support) and is_pair(support):
        support = [
            None if f.is_time or f.categories is not None else support for f in fields
        ]
    if isinstance(support, list | tuple) and len(support) == len(fields):
        support = list(map(_encoded_pair, fields, support))
    return check_support(support, columns)


def _encoded_pair(field: Field, pair: Any) -> Any:
    if pair is None or not np.iterable(pair):
        return pair
    if field.categories is not None:
        raise ValueError(
            f"support has limits for {field.label}, which holds categories. Leave that "
            "column out, or convert it to numbers."
        )
    are_open = [end is None or end in (-np.inf, np.inf) for end in pair]
    return [
        end if is_open else _encoded(field, end)
        for end, is_open in zip(pair, are_open, strict=True)
    ]


def _encoded(field: Field, entry: Any) -> float:
    return float(field.encode(as_column(np.fromiter([entry], object), field.label))[0])


def encode_rows(estimator: Any, fields: list[Field], X: Any) -> Array:
    columns = read_matrix(X := collected(X))
    match_features(estimator, X, len(columns), reset=False)
    check_enough_rows(len(columns[0]), columns[0].label, 1)
    return np.column_stack(list(map(Field.encode, fields, columns)))


def encode_given(
    given: Any, fields: list[Field], support: Array
) -> tuple[dict[int, float], dict[int, str]]:
    """The values by position, and how messages word them."""
    if not isinstance(given, Mapping | None):
        raise TypeError(
            "given must be a dict from columns to values, such as {'sex': 'female'}; "
            f"got a {type(given).__name__}."
        )
    values, names = {}, {}
    for key, entry in (given or {}).items():
        j = place_of(key, [field.header for field in fields], "given")
        field, names[j] = fields[j], f"{key!r} = {entry!r}"
        if np.ndim(entry) or isinstance(entry, set | range):
            raise ValueError(
                f"given takes one value for each column; got {names[j]}. Call sample "
                "once for each value."
            )
        values[j] = value = _encoded(field, entry)
        if value < support[j, 0] or value > support[j, 1]:
            raise ValueError(f"The condition {names[j]} lies outside the support.")
        if field.is_integer and field.categories is None and value % 1 > 0:
            raise ValueError(
                f"The condition {names[j]} is impossible, since {field.label} holds "
                "integers. Round it."
            )
    return values, names
