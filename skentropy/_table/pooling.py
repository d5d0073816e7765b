"""Two samples of the same variables, as one set of columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skentropy._core.validation import column_labels
from skentropy._table.column import Column


def check_same_columns(P: Any, Q: Any, widths: tuple[int, int]) -> None:
    if widths[0] != widths[1]:
        raise ValueError(
            f"P has {widths[0]} column(s) and Q has {widths[1]}. Both must hold the "
            "same variables, with one row per observation."
        )
    ours, theirs = (column_labels(X, widths[0]) for X in (P, Q))
    are_named = all(
        labels != column_labels(None, widths[0]) for labels in (ours, theirs)
    )
    if are_named and widths[0] > 1 and ours != theirs:
        first, second = next(
            (a, b) for a, b in zip(ours, theirs, strict=True) if a != b
        )
        raise ValueError(
            f"The columns differ: P has {first} where Q has {second}. Give both the "
            "same columns in the same order, as in Q[P.columns]."
        )


def pooled(first: Sequence[Column], second: Sequence[Column]) -> list[Column]:
    """The rows of ``first``, then those of ``second``, with names matched by name."""
    return [_pool(a, b) for a, b in zip(first, second, strict=True)]


def _pool(a: Column, b: Column) -> Column:
    if a.is_named != b.is_named:
        a, b = a.as_numbers(), b.as_numbers()
    if a.is_named != b.is_named:
        named, other = (a, b) if a.is_named else (b, a)
        raise ValueError(
            f"The kinds differ: {named.label} holds names and {other.label} numbers. "
            "Convert one to the other's type."
        )
    if not a.is_named:
        return Column(np.r_[a.values, b.values], a.label)
    codes = {
        name: code for code, name in enumerate(dict.fromkeys([*a.names, *b.names]))
    }
    parts = [
        np.array([codes[name] for name in c.names])[c.values.astype(int)]
        for c in (a, b)
    ]
    return Column(np.concatenate(parts).astype(float), a.label, True, list(codes))
