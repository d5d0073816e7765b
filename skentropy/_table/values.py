"""One column's entries as floats: numbers, dates, and codes for categories."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta
from numbers import Integral, Number
from typing import Any

import numpy as np

from skentropy._core.floats import EXACT
from skentropy._core.typing import Array
from skentropy._table.column import Column

_TRIP = 2.0**-22  # relative: what float32, and a little arithmetic in it, can change
_NEGLIGIBLE = 1e-3  # of a usual gap, which is also the chance of a gap so small
_SOME_GAPS = 10_000  # that tell the usual one
_MANY_TWINS = 0.02  # of the gaps


def is_missing(value: Any) -> bool:
    """None, NaN, or one of pandas' markers, which cannot be compared."""
    if type(value).__name__ in ("NoneType", "NAType", "NaTType"):
        return True
    return isinstance(value, Number | np.datetime64) and value != value


def as_column(entries: Array, label: str) -> Column:
    """Type a flat array by its dtype or, if it holds objects, by its entries."""
    kind = entries.dtype.kind
    if kind == "O":
        return _from_objects(entries, label)
    if kind == "b" and len(entries):
        codes, first = entries != entries[0], bool(entries[0])
        return Column(codes * 1.0, label, True, [first, not first][: 1 + codes.any()])
    if kind in "bSUT":
        return as_categorical(entries.tolist(), label)
    if kind == "c":
        raise ValueError(
            f"Complex data not supported, in {label}. Pass the real and imaginary "
            "parts as two columns."
        )
    if kind in "Mm":
        return Column(_seconds(entries), label, is_time=True)
    values = entries.astype(np.float64, copy=False)
    if kind in "iu" and np.abs(values).max(initial=0) >= EXACT:
        return _from_objects(entries.astype(object), label)
    return Column(values, label)


def as_categorical(entries: list[Any], label: str) -> Column:
    numbers: dict[Any, int] = {}
    try:
        codes = [numbers.setdefault(entry, len(numbers)) for entry in entries]
    except TypeError:
        raise TypeError(
            f"The entries of {label} are neither numbers nor categories. Each entry of "
            "an argument must be a string, a category or a number: give each item of a "
            "list or a dict a column."
        ) from None
    values = np.array([np.nan if is_missing(v) else i for v, i in numbers.items()])
    return Column(values[codes].astype(float), label, True, list(numbers))


def _from_objects(entries: Array, label: str) -> Column:
    is_present = ~np.array(list(map(is_missing, entries)), bool)
    present, values = entries[is_present], np.full(len(entries), np.nan)
    examples = list({type(entry): entry for entry in present}.values())
    if examples and all(map(_is_time, examples)):
        values[is_present] = list(map(_seconds_of, present))
        return Column(values, label, is_time=True)
    if any(isinstance(v, bool) or not isinstance(v, Number) for v in examples):
        return as_categorical(entries.tolist(), label)
    values[is_present] = present.astype(np.float64)
    are_whole = all(isinstance(v, Integral) for v in examples)
    if are_whole and np.abs(values[is_present]).max(initial=0) >= EXACT:
        whole = np.array(list(map(int, present)), object)
        values[is_present] = _kept_apart(whole - (origin := whole.min()))
        return Column(values, label, origin=origin, integers=sorted(set(whole)))
    return Column(values, label)


def _kept_apart(integers: Array) -> Array:
    """The nearest floats that are all distinct, for integers that are not negative."""
    levels, codes = np.unique(integers, return_inverse=True)
    # The bits of such floats rise with their values, one float at a time.
    bits, steps = levels.astype(np.float64).view(np.int64), np.arange(len(levels))
    return (np.maximum.accumulate(bits - steps) + steps).view(np.float64)[codes]


def _is_time(entry: Any) -> bool:
    times = date | time | timedelta | np.datetime64 | np.timedelta64
    return isinstance(entry, times) or type(entry).__name__ == "Period"


def _seconds(times: Array) -> Array:
    """Since 1970, for dates."""
    if times.dtype.kind == "M":
        times = times - np.datetime64(0, "s")
    # NumPy takes years and months at their mean length.
    if np.datetime_data(times.dtype)[0] in "YM":
        times = times.astype("timedelta64[s]")
    return times / np.timedelta64(1, "s")


def _seconds_of(entry: Any) -> float:
    entry = getattr(entry, "start_time", entry)  # of a pandas period
    if isinstance(entry, time):
        entry = datetime.combine(date(1970, 1, 1), entry)
    if isinstance(entry, datetime) and entry.tzinfo is not None:
        return entry.timestamp()
    unit = (
        np.timedelta64
        if isinstance(entry, timedelta | np.timedelta64)
        else np.datetime64
    )
    return float(_seconds(np.asarray(unit(entry))))


def with_twins_merged(column: Column) -> Column:
    """Make values equal that differ only by float32, or in their last bits."""
    if column.is_categorical or column.n_levels < 3:
        return column
    levels = column.levels[: column.n_levels - np.isnan(column.levels[-1])]
    with np.errstate(over="ignore"):
        gaps = np.diff(levels)
    usual = np.quantile(gaps[:: len(gaps) // _SOME_GAPS | 1], 0.8, method="higher")
    is_twin = gaps < _NEGLIGIBLE * usual
    at = np.flatnonzero(is_twin)
    # Integers are exact, however close they lie.
    are_whole = (levels[at] % 1 == 0) & (levels[at + 1] % 1 == 0)
    is_twin[at] = ~are_whole & (gaps[at] < _TRIP * np.abs(levels[at + 1]))
    if is_twin.sum() <= _MANY_TWINS * len(gaps):
        return column
    starts = np.flatnonzero(np.r_[True, ~is_twin])
    # Of each set of twins, the one nearest a whole number, so that counts stay counts.
    sets = np.cumsum(np.r_[False, ~is_twin])
    chosen = levels[np.lexsort([np.abs(levels - np.round(levels)), sets])[starts]]
    merged = column.levels.copy()
    merged[: len(levels)] = chosen[sets]
    return replace(column, values=merged[column.codes])
