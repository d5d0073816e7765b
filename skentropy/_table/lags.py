"""Series, and their earlier steps as columns."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from skentropy._core.exceptions import warn
from skentropy._core.validation import check_choice, check_flag
from skentropy._table.column import Column, Columns
from skentropy._table.gaps import NAN_POLICIES
from skentropy._table.table import Table, open_table
from skentropy._table.text import check_categories

MAX_COLUMNS = 500  # of a window, as for a flow
_STEPS_PER_SERIES = 10  # with fewer, the table is probably on its side
_ROWS_ARE_STEPS = (
    "Rows are steps, and columns are series. If each row is a trial, flatten the "
    "table, and pass each step's trial as groups."
)

Lags = tuple[Columns, range]  # series, and how many steps back each is read


def read_series(
    arguments: dict[str, Any], nan_policy: str, groups: Any, serial: bool
) -> Table:
    """Missing values stay in place, so that the steps stay even."""
    check_choice("nan_policy", nan_policy, NAN_POLICIES)
    check_flag("serial", serial)
    table = open_table(arguments, "omit", groups, serial=True)
    for column in table.columns if nan_policy == "raise" else ():
        if len(missing := np.flatnonzero(np.isnan(column.values))):
            raise ValueError(
                f"Found {len(missing)} missing value(s) (NaN) in {column.label}, first "
                f"in row {missing[0]}. Pass nan_policy='omit', which leaves out the "
                "windows that touch a gap and keeps the steps even."
            )
    table = Table(table.sides, table.rows, nan_policy).by_group()
    for column in table.columns:
        check_categories(column)
    return table


def windows(table: Table, sides: Sequence[Sequence[Lags]], min_rows: int) -> Table:
    """One row for each step that has all its lags within its own group."""
    parts = [
        (series, lags) for side in sides for series, lags in side if series and lags
    ]
    width = sum(len(series) * len(lags) for series, lags in parts)
    reach, n = max(lags[-1] for _, lags in parts), len(table.columns[0])
    places = np.arange(n) if table.rows.groups is None else table.rows.places()
    steps = np.flatnonzero(places >= reach)
    # A table of trials, on its side, would pass for a few steps of many series.
    hint = f" {_ROWS_ARE_STEPS}" if any(len(side) > 1 for side in table.sides) else ""
    if len(steps) < (needed := max(min_rows, width + 2)):
        raise ValueError(
            f"The series are too short to look {reach} step(s) back: that leaves "
            f"{len(steps)} of their {n} steps, but takes at least {needed} and in "
            f"practice many more. Lower the order or the lag.{hint}"
        )
    if width > MAX_COLUMNS:
        raise ValueError(
            f"Too many lags: they make {width} columns, and at most {MAX_COLUMNS} can "
            f"be used. Lower the order, or average the series over longer steps.{hint}"
        )
    if hint and n < _STEPS_PER_SERIES * len(table.columns):
        warn(
            f"There are only {n} steps for {len(table.columns)} series.{hint}",
            UserWarning,
        )

    def lagged(column: Column, lag: int) -> Column:
        label = f"{column.label} at lag {lag}" if lag else column.label
        return replace(column, values=column.values[steps - lag], label=label)

    columns = [
        [
            lagged(column, lag)
            for series, lags in side
            for lag in lags
            for column in series
        ]
        for side in sides
    ]
    return Table(columns, table.rows.take(steps), table.nan_policy).counted(min_rows)
