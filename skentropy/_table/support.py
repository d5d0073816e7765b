"""The ``support`` parameter."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from skentropy._core.typing import Array
from skentropy._core.validation import has_header


def parse_support(support: Any, labels: Sequence[str]) -> Array:
    """Return one ``(low, high)`` row per column; ``None`` is an open end."""
    n_columns, pairs = len(labels), (None, None) if support is None else support
    if isinstance(support, Mapping):
        by_place = {_place(key, labels): pair for key, pair in support.items()}
        pairs = [by_place.get(j, (None, None)) for j in range(n_columns)]
    try:
        pairs = [pairs] * n_columns if _is_pair(pairs) else list(pairs)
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


def _place(key: Any, labels: Sequence[str]) -> int:
    """As in scikit-learn, a string is a column's name and an integer its position."""
    for j, label in enumerate(labels):
        if (key == j) if isinstance(key, Integral) else has_header(label, key):
            return j
    raise ValueError(
        f"support has the key {key!r}, but the columns are: {', '.join(labels)}. Use "
        "positions, or fit to a data frame that has that name."
    )


def _is_pair(support: Any) -> bool:
    return len(support) == 2 and all(np.ndim(end) == 0 for end in support)


def check_support(support: Any, values: Array, labels: Sequence[str]) -> Array:
    """Parse ``support`` and refuse data outside it."""
    bounds = parse_support(support, labels)
    if support is None:
        return bounds
    for column, (low, high), label in zip(values.T, bounds, labels, strict=True):
        outside = column[(column < low) | (column > high)]
        if len(outside):
            raise ValueError(
                f"{len(outside)} value(s) in {label}, such as {float(outside[0])!r}, "
                f"lie outside the support ({low:g}, {high:g}). Widen support, or "
                "correct those rows."
            )
    return bounds
