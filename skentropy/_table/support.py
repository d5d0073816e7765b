"""The ``support`` parameter."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skentropy._core.typing import Array
from skentropy._table.column import Columns, headers_of
from skentropy._table.headers import fitted_headers, in_column_order


def parse_support(support: Any, headers: Sequence[Any]) -> Array:
    """Return one ``(low, high)`` row per column; ``None`` is an open end."""
    n_columns, pairs = len(headers), (None, None) if support is None else support
    pairs = in_column_order(pairs, headers, "support")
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
    return parse_support(support, fitted_headers(model, n_columns))


def is_pair(support: Any) -> bool:
    return len(support) == 2 and all(np.ndim(end) == 0 for end in support)


def check_support(support: Any, columns: Columns) -> Array:
    """Parse ``support`` and refuse data outside it."""
    bounds = parse_support(support, headers_of(columns))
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
