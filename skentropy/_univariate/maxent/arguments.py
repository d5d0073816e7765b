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


def check_limits(values: Any, count: int) -> Array:
    """Return a row of low and high for each value, which is a number or such a pair."""
    entries = (
        list(values)
        if np.iterable(values) and not isinstance(values, str)
        else [values]
    )
    if count == 1 and len(entries) == 2 and isinstance(values, tuple):
        entries = [values]  # a lone item may go unwrapped
    limits = np.empty((len(entries), 2))
    check_one_each("values", limits, count, "functions")
    for j, entry in enumerate(entries):
        if np.shape(entry) == (2,):
            low, high = entry
            entry = -np.inf if low is None else low, np.inf if high is None else high
        ends = as_float_array(entry, f"values[{j}]").ravel()
        if len(ends) > 2 or not (len(ends) and np.inf > ends[0] <= ends[-1] > -np.inf):
            raise ValueError(
                f"values[{j}] must be a finite number, or a pair (low, high) with low "
                f"at most high; got {entries[j]!r}."
            )
        limits[j] = ends
    return limits


def one_support(support: Any) -> tuple[float, float]:
    """Return the ends of a one-column support."""
    low, high = parse_support(support, [None])[0].tolist()
    return low, high
