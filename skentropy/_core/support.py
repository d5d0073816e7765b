"""The ``support`` parameter."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skentropy._core.typing import Array


def parse_support(support: Any, n_columns: int) -> Array:
    """Return one ``(low, high)`` row per column; ``None`` is an open end."""
    if support is None:
        support = (None, None)
    try:
        pairs = [support] * n_columns if _is_pair(support) else list(support)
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
            f"{n_columns} column(s); got {support!r}."
        )
    if not np.all(bounds[:, 0] < bounds[:, 1]):
        raise ValueError(f"support must have low < high; got {support!r}.")
    return bounds


def _is_pair(support: Any) -> bool:
    return len(support) == 2 and all(np.ndim(end) == 0 for end in support)


def check_support(support: Any, values: Array, labels: Sequence[str]) -> Array:
    """Parse ``support`` and refuse data outside it."""
    bounds = parse_support(support, values.shape[1])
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
