"""Numbers that a file holds beside its data: a row counter, or a row of totals."""

import re

import numpy as np

from skentropy._core.exceptions import warn
from skentropy._table.column import Column, Columns
from skentropy._table.text import advice_on_separator

TOTAL = "A row looks like a total"
# What pandas, polars, R and spreadsheets call a saved index, and the usual IDs.
_COUNTER = re.compile(
    r"(?i:unnamed: \d+(\.\d+)?|level_0|index|idx|row[_. ]?(names?|nr|num|number)?|"
    r"(.*[_. ])?id)|.*[a-z]I[dD]|\.\.\.\d+"
)
_FEWEST_ROWS = 8  # fewer may add up to another, or all differ, by chance
_ROUNDING = 1e-3  # relative, since a total is often summed before its parts are rounded


def warn_of_artefacts(columns: Columns) -> None:
    """For the columns of one table. They may have gaps."""
    numbers = [c for c in columns if not c.is_categorical and len(c) >= _FEWEST_ROWS]
    for column in filter(_is_counter, numbers):
        warn(
            f"Found a row counter or an ID in {column.label}, as a saved index leaves. "
            "It counts as data, and tells of any column by which the rows were sorted. "
            "Drop it, or pass index_col to read_csv.",
            UserWarning,
        )
    # Decimal commas leave only the digits after each line's last one, as a number.
    if (
        len(columns) == 1
        and numbers
        and (advice := advice_on_separator(numbers[0].header, []))
    ):
        warn(f"Check the header of {numbers[0].label}. {advice}", UserWarning)
    for column in numbers:
        if (row := _row_of_total(column)) is not None:
            last = ", the last row," if row == len(column) - 1 else ""
            warn(
                f"{TOTAL}: in {column.label}, row {row}{last} is the sum of "
                "all the others. It counts as an observation. Drop it.",
                UserWarning,
            )
            return


def _is_counter(column: Column) -> bool:
    if not isinstance(column.header, str) or not _COUNTER.fullmatch(column.header):
        return False
    levels = column.levels[np.isfinite(column.levels)]
    return (
        len(levels) >= len(column) - 1 and not column.is_time and not np.any(levels % 1)
    )


def _row_of_total(column: Column) -> int | None:
    values = column.values
    with np.errstate(all="ignore"):
        largest = max(np.fmin.reduce(values), np.fmax.reduce(values), key=abs)
        total = values.sum()
        share = largest / (np.nansum(values) if np.isnan(total) else total)
    if not abs(2 * share - 1) < _ROUNDING:
        return None
    row = int(np.argmax(values == largest))
    others = np.abs(np.nan_to_num(np.delete(values, row) / values[row]))
    stands_out = others.max() < 0.5 and np.count_nonzero(others) >= _FEWEST_ROWS
    return row if stands_out else None
