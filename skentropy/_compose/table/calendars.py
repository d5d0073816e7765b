"""The habits of a column of dates: its hours, weekdays, days of the month and months.

No smooth density follows those, so such a column is split into parts: the week or the
month, the day within it, and the time of day. All are by the local clock.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from math import comb

import numpy as np
from scipy import stats

from skentropy._core.typing import Array
from skentropy._table.column import Column

DAY, _HOUR, _QUARTER = 86_400, 3600, 900
_LAST = 30  # the place of a month's last day
_MONTH_SHARES = np.r_[[12] * 27, 11.25, 11, 7, 12] / 365.25
_SHARES = {
    "day": np.full(24, 1 / 24),
    "week": np.full(7, 1 / 7),
    "month": _MONTH_SHARES,
    "year": np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]),
}
_FEWEST_PERIODS = 3  # in fewer, a trend looks like a habit
_LEVEL = 1e-4  # the chance that evenly spread dates seem to have a habit
_YEARS = 1700, 2200  # of integers that are read as dates


@dataclass
class Calendar:
    zone: tzinfo | None
    cycle: str  # in which the days are counted, or "" if the column stays whole
    seen: dict[str, Array]  # by cycle, the places in it that occur, if not all do

    def split(self, times: Array) -> list[Array]:
        if not self.cycle:
            return [times]
        local = times + _offsets(times, self.zone)
        period, place = _locate(local, self.cycle)
        return [period, *[place] * (self.cycle != "day"), np.round(local % DAY, 6)]

    def join(self, parts: list[Array]) -> tuple[Array, Array]:
        """The times, and whether they exist, which 30 February does not."""
        if not self.cycle:
            return parts[0], np.ones(len(parts[0]), bool)
        days = parts[0]
        if self.cycle == "week":
            days = 7 * parts[0] - 3 + parts[1]
        elif self.cycle == "month":
            is_last = parts[1] == _LAST
            days = _first_day(parts[0] + is_last) + np.where(is_last, -1, parts[1])
        local = DAY * days + parts[-1]
        times = local - _offsets(local - _offsets(local, self.zone), self.zone)
        errors = np.abs(np.subtract(self.split(times), parts))
        return times, errors.max(axis=0) < 1e-3

    def columns(self, column: Column) -> list[tuple[Column, tuple[float, float]]]:
        """The parts, each with its limits. Hours end on a quarter."""
        period, *places, clock = self.split(column.values)
        low, high = np.nanmin(clock) // _QUARTER, np.nanmax(clock) // _QUARTER + 1
        anywhere, label = (-np.inf, np.inf), column.label
        return [
            (Column(period, label, is_time=True), anywhere),
            *((Column(x, label, is_categorical=True), anywhere) for x in places),
            (
                Column(clock, label, is_time=True),
                (low * _QUARTER, max(high * _QUARTER - 1e-3, np.nanmax(clock))),
            ),
        ]

    def forbids(self, times: Array) -> Array:
        is_known, local = ~np.isnan(times), times + _offsets(times, self.zone)
        result = np.zeros(len(times), bool)
        for cycle, seen in self.seen.items():
            result[is_known] |= ~seen[_locate(local[is_known], cycle)[1].astype(int)]
        return result


def find_calendar(times: Array, zone: tzinfo | None) -> Calendar | None:
    """For dates with no gaps. None if they have no habits."""
    local, gains, seen = times + _offsets(times, zone), {}, {}
    for cycle, shares in _SHARES.items():
        periods, places = _locate(local, cycle)
        counts = np.bincount(places.astype(int), minlength=len(shares))
        if len(np.unique(periods)) < _FEWEST_PERIODS:
            continue
        # Rows of one day are no new evidence that another day never occurs.
        n_trials = len(np.unique(periods * len(shares) + places))
        log_chance = n_trials * np.log(shares[counts > 0].sum() / shares.sum())
        if log_chance < np.log(_LEVEL / comb(len(shares), int(np.sum(counts > 0)))):
            seen[cycle] = counts > 0
        fit = stats.chisquare(counts, len(times) * shares / shares.sum())
        if cycle in seen or fit.pvalue < _LEVEL:
            gains[cycle] = stats.entropy(counts, shares) - len(shares) / len(times)
    if not gains:
        return None
    longer = {cycle: gains[cycle] for cycle in ("week", "month") if cycle in gains}
    cycle = "day" if "day" in gains and np.ptp(times % DAY) else ""
    return Calendar(zone, max(longer, key=longer.__getitem__, default=cycle), seen)


def _locate(local: Array, cycle: str) -> tuple[Array, Array]:
    """Which day, week, month or year it is since 1970, and which part of that."""
    days = local // DAY
    if cycle == "day":
        return days, local % DAY // _HOUR
    if cycle == "week":
        return np.divmod(days + 3, 7)  # from Monday
    months = _converted(days, "D", "M")
    if cycle == "year":
        return np.divmod(months, 12)
    is_last = _converted(days + 1, "D", "M") > months
    return months, np.where(is_last, _LAST, days - _first_day(months))


def _converted(counts: Array, unit: str, new_unit: str) -> Array:
    dates = np.nan_to_num(counts).astype(np.int64).astype(f"M8[{unit}]")
    return dates.astype(f"M8[{new_unit}]").astype(np.int64) + 0 * counts  # gaps stay


def _first_day(months: Array) -> Array:
    return _converted(months, "M", "D")


def _offsets(times: Array, zone: tzinfo | None) -> Array:
    """How far the local clock is ahead of UTC."""
    if zone is None:
        return np.zeros(len(times))
    known = np.clip(np.nan_to_num(times), -6e10, 2.5e11)  # the years that Python has
    quarters, places = np.unique(known // _QUARTER, return_inverse=True)
    epoch = datetime.fromtimestamp(0, UTC)
    spans = (quarters * _QUARTER).astype("m8[s]").tolist()
    offsets = [(epoch + span).astimezone(zone).utcoffset() for span in spans]
    return np.array(offsets, "m8[s]").astype(float)[places]


def date_digits(levels: Array) -> int:
    """8 if all the values are dates such as 20240131, 6 for 202401, and else 0."""
    for digits in 8, 6:
        years = levels // 10 ** (digits - 4)
        is_in_range = _YEARS[0] <= years.min() and years.max() <= _YEARS[1]
        if is_in_range and not np.any(from_digits(levels, digits) % DAY):
            return digits
    return 0


def from_digits(numbers: Array, digits: int) -> Array:
    """Seconds since 1970. What is no date gets a noon nearby, which no date has."""
    full = np.clip(numbers * 100 + 1 if digits == 6 else numbers, 0, 1e8)
    months = 12 * (full // 10_000 - 1970) + full // 100 % 100 - 1
    times = DAY * (_first_day(months) + full // 1 % 100 - 1)
    return times + DAY / 2 * (to_digits(times, digits) != numbers)


def to_digits(times: Array, digits: int) -> Array:
    days = times // DAY
    months = _converted(days, "D", "M")
    short = 100 * (months // 12 + 1970) + months % 12 + 1
    return short if digits == 6 else 100 * short + days - _first_day(months) + 1
