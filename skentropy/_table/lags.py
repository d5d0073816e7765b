"""Series, and their earlier steps as columns."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from skentropy._core.validation import check_choice, check_finite
from skentropy._table.column import Column
from skentropy._table.reading import read_columns
from skentropy._table.text import check_names


def read_series(x: Any, name: str, nan_policy: str) -> list[Column]:
    """Missing values stay in place, so that the steps stay even."""
    check_choice("nan_policy", nan_policy, ["raise", "omit"])
    series = read_columns(x, name)
    for column in series:
        is_missing = np.isnan(column.values)
        if nan_policy == "raise" and is_missing.any():
            raise ValueError(
                f"Found {is_missing.sum()} missing value(s) (NaN) in {column.label}, "
                f"first in row {is_missing.argmax()}. Pass nan_policy='omit', which "
                "leaves out the windows that touch a gap and keeps the steps even."
            )
        check_finite(column.values[:, None], [column.label], allow_nan=True)
        check_names(column.rows(~is_missing))
    return series


def lagged(series: Sequence[Column], lags: Iterable[int], start: int) -> list[Column]:
    """The series at each lag, for the steps from ``start`` on."""
    return [
        replace(
            column.rows(slice(start - lag, len(column) - lag)),
            label=f"{column.label} at lag {lag}" if lag else column.label,
        )
        for lag in lags
        for column in series
    ]
