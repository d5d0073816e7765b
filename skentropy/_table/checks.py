"""Refuse columns that cannot be measured, and say what is wrong and where."""

import numpy as np

from skentropy._table.column import Columns


def check_finite(columns: Columns, allow_nan: bool = False) -> None:
    """Refuse infinity and, unless allowed, NaN."""
    for column in columns:
        values = column.values
        is_bad = np.isinf(values) if allow_nan else ~np.isfinite(values)
        if not is_bad.any():
            continue
        row = np.argmax(is_bad)
        if np.isnan(values[row]):
            raise ValueError(
                f"Found {np.isnan(values).sum()} missing value(s) (NaN) in "
                f"{column.label}, first in row {row}. Drop or impute them. The "
                "measures and the one-column estimators also take nan_policy='omit' to "
                "leave them out, and the measures 'keep' to count a gap as a value."
            )
        raise ValueError(
            f"Found infinity in {column.label}, first in row {row}. Remove that row, "
            "or fix the step that overflowed."
        )


def check_enough_rows(n_rows: int, label: str, min_rows: int) -> None:
    if n_rows < min_rows:
        raise ValueError(
            f"Too few rows: got {n_rows} sample(s) of {label}, but at least "
            f"{min_rows} are needed. Pass more data, with one row per observation."
        )


def check_fittable(columns: Columns, min_rows: int) -> None:
    """Refuse too few rows, and columns that have no entropy to estimate."""
    check_enough_rows(len(columns[0]), columns[0].label, min_rows)
    for column in columns:
        smallest, largest = column.values.min(), column.values.max()
        if smallest == largest:
            raise ValueError(
                f"The values in {column.label} are constant (all {smallest:g}), so its "
                "differential entropy is -inf. Drop that column."
            )
        if max(-smallest, largest) > 1e300:
            raise ValueError(
                f"The values in {column.label} exceed 1e300, where their differences "
                "overflow. Rescale that column."
            )
