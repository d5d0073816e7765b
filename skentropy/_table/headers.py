"""Columns by name: in messages, and in arguments that give a value for each."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any


def label_of(header: Any, place: int, name: str = "X") -> str:
    """How messages refer to a column: by its header, or else by its position."""
    owner = "" if name == "X" else f" of {name}"
    return f"column {place if header is None else header!r}{owner}"


def fitted_headers(model: Any, n_columns: int) -> list[Any]:
    return list(getattr(model, "feature_names_in_", [None] * n_columns))


def in_column_order(
    values: Any, headers: Sequence[Any], argument: str, default: Any = None
) -> Any:
    """A list with each column's value, if they are given by name, or else as they are.

    A pandas Series counts as a dict if its labels are names of columns.
    """
    is_series = hasattr(values, "iloc") and values.ndim == 1
    if is_series and all(isinstance(k, str) and k in headers for k in values.index):
        values = dict(values.items()) if values.index.is_unique else values
    if not isinstance(values, Mapping):
        return values
    by_place = {place_of(key, headers, argument): values[key] for key in values}
    return [by_place.get(j, default) for j in range(len(headers))]


def place_of(key: Any, headers: Sequence[Any], argument: str) -> int:
    """By name. An integer that is no column's name is a position."""
    for names in list(headers), range(len(headers) * isinstance(key, Integral)):
        if key is not None and key in names:
            return names.index(key)
    labels = ", ".join(label_of(header, j) for j, header in enumerate(headers))
    raise ValueError(
        f"{argument} has the key {key!r}, but the columns are: {labels}. Use "
        "positions, or fit to a data frame that has that name."
    )
