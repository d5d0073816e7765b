"""The ``support`` parameter."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from skentropy._core.typing import Array
from skentropy._table.column import Columns
from skentropy._table.reading import label_of


def parse_support(support: Any, headers: Sequence[Any]) -> Array:
    """Return one ``(low, high)`` row per column; ``None`` is an open end."""
    n_columns, pairs = len(headers), (None, None) if support is None else support
    if isinstance(support, Mapping):
        pairs = in_column_order(support, headers, "support")
    try:
        pairs = [pairs] * n_columns if is_pair(pairs) else list(pairs)
        ends = [(None, None) if pair is None else pair for pair in pairs]
        bounds = np.array(
            [
                (-np.inf if low is None else low, np.inf if high is None else high)
                for low, high in ends
            ],
            dtype=np.float64,
        )
    except (TypeError, ValueError):
        bounds = np.empty(0)
    if bounds.shape != (n_columns, 2):
        raise ValueError(
            "support must be None, one (low, high) pair, or one pair for each of the "
            f"{n_columns} column(s), in a list or a dict; got {support!r}."
        )
    if not np.all(bounds[:, 0] < bounds[:, 1]):
        raise ValueError(f"support must have low < high; got {support!r}.")
    return bounds


def fitted_support(support: Any, model: Any, n_columns: int) -> Array:
    """The same, by the headers that a model was fitted with."""
    return parse_support(
        support, getattr(model, "feature_names_in_", [None] * n_columns)
    )


def in_column_order(
    mapping: Mapping[Any, Any], headers: Sequence[Any], argument: str
) -> list[Any]:
    """A mapping's value for each column, or None where it has none."""
    by_place = {place_of(key, headers, argument): mapping[key] for key in mapping}
    return [by_place.get(j) for j in range(len(headers))]


def place_of(key: Any, headers: Sequence[Any], argument: str) -> int:
    """As in scikit-learn, a string is a column's name and an integer its position."""
    for j, header in enumerate(headers):
        if key == (j if isinstance(key, Integral) else header) and key is not None:
            return j
    labels = ", ".join(label_of(header, j) for j, header in enumerate(headers))
    raise ValueError(
        f"{argument} has the key {key!r}, but the columns are: {labels}. Use "
        "positions, or fit to a data frame that has that name."
    )


def is_pair(support: Any) -> bool:
    return len(support) == 2 and all(np.ndim(end) == 0 for end in support)


def check_support(support: Any, columns: Columns) -> Array:
    """Parse ``support`` and refuse data outside it."""
    bounds = parse_support(support, [column.header for column in columns])
    if support is None:
        return bounds
    for column, (low, high) in zip(columns, bounds, strict=True):
        outside = column.values[(column.values < low) | (column.values > high)]
        if len(outside):
            raise ValueError(
                f"{len(outside)} value(s) in {column.label}, such as "
                f"{float(outside[0])!r}, lie outside the support ({low:g}, {high:g}). "
                "Widen support, or correct those rows."
            )
    return bounds
