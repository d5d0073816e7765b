"""Checks of the arguments that both estimators take."""

from typing import Any

import numpy as np

from skentropy._core.typing import Array
from skentropy._table.reading import as_float_array
from skentropy._table.support import parse_support


def check_numbers(name: str, numbers: Any, ndim: int = 1) -> Array:
    """Return finite floats with ``ndim`` axes. A lone item may go unwrapped."""
    values = np.array(as_float_array(numbers, name), ndmin=ndim)
    if values.ndim != ndim:
        raise ValueError(f"{name} must have {ndim} axis(es); got shape {values.shape}.")
    if not np.isfinite(values).all():
        raise ValueError(f"{name} must all be finite; got {values.tolist()}.")
    return values


def check_one_each(name: str, values: Array, count: int, owner: str) -> None:
    """Refuse values that do not pair up with their constraints."""
    if len(values) != count:
        raise ValueError(
            f"{name} must hold one number for each of the {count} {owner}; "
            f"got {len(values)}."
        )


def one_support(support: Any) -> tuple[float, float]:
    """Return the ends of a one-column support."""
    low, high = parse_support(support, [None])[0].tolist()
    return low, high
