"""Whether the order of an estimator's rows shows that they are not independent."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from skentropy._core.exceptions import warn
from skentropy._core.rows import INDEPENDENT
from skentropy._table.column import FEW_LEVELS, Column, Columns
from skentropy._table.serial import (
    CHANCE,
    ENOUGH_STEPS,
    FOR_AN_INTERVAL,
    SERIAL,
    has_trend,
    is_sorted,
    own_excess,
)

_SHUFFLE = "If the table is only sorted, shuffle its rows to silence this."


def order_warnings(columns: Columns) -> list[str]:
    """The first reason, if any, why an interval for independent rows may not hold."""
    messages = (_message(column, CHANCE / len(columns)) for column in columns)
    return [message for message in messages if message][:1]


def _message(column: Column, chance: float) -> str:
    some = column.take(slice(None, None, len(column) // ENOUGH_STEPS + 1))
    if len(some) <= FEW_LEVELS or some.n_levels <= 2:
        return ""
    if is_sorted(some):
        return (
            f"The values in {column.label} are sorted, so their order cannot show "
            "whether they are independent. If they are, the result holds: pass them in "
            "their first order, or shuffle them, to silence this."
        )
    # Under independence, a rank correlation has a variance of 1 / (n - 1).
    if has_trend(some, INDEPENDENT, -ndtri(chance / 2) / np.sqrt(len(some) - 1)):
        return (
            f"The values in {column.label} have a trend, or drift like a series. The "
            "fit blends the early rows with the late ones, so its quantiles and "
            "intervals hold for neither. Fit the recent rows, or let the distribution "
            "follow time with ConditionalDensity, as the manual's example 'A return "
            "level that changes with the year' does. "
            f"{_SHUFFLE}"
        )
    if (excess := own_excess(column.take(slice(ENOUGH_STEPS)))) > FOR_AN_INTERVAL:
        return (
            f"{SERIAL}: {column.label} is autocorrelated, so the rows are worth only "
            f"about {1 / (1 + excess):.0%} as many independent ones, and intervals and "
            "bounds hold less often than they say. Keep rows that are far apart, such "
            f"as one peak of each storm. {_SHUFFLE}"
        )
    return ""


def warn_of_order(messages: Sequence[str]) -> None:
    for message in messages:
        warn(message, UserWarning)
