"""A table's columns: from any container to floats, and back to their entries."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from numbers import Integral
from typing import Any

import numpy as np

from skentropy._compose.table.dtypes import Dtype, of_arrow, of_narwhals, of_pandas
from skentropy._core.exceptions import warn
from skentropy._core.floats import EXACT
from skentropy._core.typing import Array
from skentropy._table.checks import check_finite
from skentropy._table.column import Column, Columns, headers_of
from skentropy._table.reading import as_frame
from skentropy._table.values import as_column, is_missing

_SECONDS_A_DAY = 86_400
_SOME_ROWS = 1000  # that show how many decimals a column has
_FORMS = (
    timedelta,
    np.timedelta64,
    datetime,
    np.datetime64,
    date,
    time,
    Integral,
    Decimal,
)


@dataclass
class Field:
    """One column."""

    header: Any
    label: str
    dtype: Dtype
    form: str  # of its entries: a name in _FORMS, "aware" for a time zone, or ""
    categories: list[Any] | None  # commonest first
    is_time: bool
    origin: int
    zone: tzinfo | None = None
    decimals: int = 0  # of a Decimal

    @property
    def scale(self) -> str:
        """The same for columns that can be compared, and "" for labels."""
        if self.categories is not None or self.origin:
            return ""
        if not self.is_time:
            return "number"
        return self.form.removesuffix("64") if self.form.startswith("time") else "date"

    def encode(self, column: Column) -> Array:
        """Numbers or seconds, or codes in which -1 is a new category."""
        if self.categories is not None:
            return self._codes(column, self.categories)
        column = column.as_numbers()
        is_other = column.is_categorical or column.is_time != self.is_time
        if is_other and not np.isnan(column.values).all():
            kind = "dates or durations" if self.is_time else "numbers"
            entry = column.entry(int(np.argmin(np.isnan(column.values))))
            raise ValueError(
                f"The model was fitted with {kind} in {self.label}, but got "
                f"{'dates or durations' if column.is_time else entry}. Convert that "
                "column as it was for fitting."
            )
        check_finite([column], allow_nan=True)
        return column.values + (column.origin - self.origin)

    def _codes(self, column: Column, categories: list[Any]) -> Array:
        is_gap, keys = np.isnan(column.values), categories
        if column.is_time and categories:
            known = as_column(np.fromiter(categories, object), self.label)
            keys = known.values.tolist() if known.is_time else keys
        codes = {key: k for k, key in enumerate(keys)}
        levels, places = np.unique(column.values[~is_gap], return_inverse=True)
        entries = list(column.integers) or levels.tolist()
        if column.is_categorical:
            entries = [column.categories[int(level)] for level in levels]
        are_text = [{isinstance(c, str) for c in own} for own in (categories, entries)]
        if all(are_text) and are_text[0].isdisjoint(are_text[1]):
            warn(
                f"The categories in {self.label} were such as {categories[0]!r}, but "
                f"are now such as {entries[0]!r}, so all count as new. Convert that "
                "column as it was for fitting.",
                UserWarning,
            )
        result = np.full(len(column), np.nan)
        result[~is_gap] = np.array([codes.get(c, -1) for c in entries])[places]
        return result

    @property
    def is_integer(self) -> bool:
        return self.form == "Integral"

    def limits(self) -> tuple[float, float]:
        """What the dtype can hold."""
        if self.form == "time":
            return 0, _SECONDS_A_DAY - 1e-6
        name = self.dtype[0].lower().removesuffix("[pyarrow]")
        if digits := re.match(
            r"decimal\d*\D+(\d+)", " ".join(map(str, [name, *self.dtype[1:]]))
        ):
            most = (10.0 ** int(digits[1]) - 1) / 10**self.decimals
            return -most, most
        if not self.is_integer or name not in np.sctypeDict or "int" not in name:
            return -np.inf, np.inf
        return np.iinfo(name).min - self.origin, np.iinfo(name).max - self.origin

    def entries(self, values: Array) -> Array:
        """Undo ``encode``, as far as NumPy can."""
        is_gap = np.isnan(values)
        known = np.where(is_gap, 0, values)
        if self.categories is not None:
            entries = np.fromiter([*self.categories, None], object)
            return entries[np.where(is_gap, -1, known).astype(int)]
        if self.is_time:
            # Of the seconds since 1970, a float keeps only six decimals.
            unit, ticks = ("ns", 1e9) if np.abs(known).max() < 1e6 else ("us", 1e6)
            kind = "m" if self.form.startswith("timedelta") else "M"
            times = np.round(known * ticks).astype(np.int64).astype(f"{kind}8[{unit}]")
            times[is_gap] = "NaT"
            return times
        if self.form == "Decimal":
            numbers = (Decimal(f"{v:.15g}") for v in known)
            decimals = (Decimal(f"{v:.{self.decimals}f}") for v in numbers)
            return np.where(is_gap, np.array(None), np.fromiter(decimals, object))
        if not self.is_integer:
            return values
        integers = np.fromiter((int(v) + self.origin for v in known.round()), object)
        return np.where(is_gap, np.array(None), integers)

    def objects(self, values: Array) -> Array:
        """The same as Python's own objects."""
        entries = self.entries(values)
        if entries.dtype.kind not in "mM":
            return entries.astype(object)
        times = entries.astype(f"{entries.dtype.kind}8[us]").astype(object)
        if self.form in ("date", "time"):
            times[:] = [t and getattr(t, self.form)() for t in times]
        elif self.form == "aware":
            times[:] = [
                t and t.replace(tzinfo=UTC).astimezone(self.zone or UTC) for t in times
            ]
        return times


def describe(X: Any, columns: Columns) -> tuple[str | None, list[Field]]:
    """The library that ``X`` is a frame of, if any, and its fields."""
    if hasattr(X, "iloc"):
        library, headers = "pandas", X.columns.tolist()
        parts = [X.iloc[:, j] for j in range(len(columns))]
        dtypes = [of_pandas(part.dtype) for part in parts]
        parts = [part.iloc for part in parts]
    elif (frame := as_frame(X)) is not None:
        library, headers = str(frame.implementation), frame.columns
        parts = list(frame.iter_columns())
        dtypes = [
            of_arrow(part.to_native().type)
            if library == "pyarrow"
            else of_narwhals(part.dtype)
            for part in parts
        ]
    else:
        library, headers, table = None, headers_of(columns), as_array(X, columns)
        parts, dtypes = list(table.T), [(str(table.dtype),)] * len(columns)
    return library, list(map(_field, columns, headers, dtypes, parts))


def as_array(X: Any, columns: Columns) -> Array:
    """What is no frame, as a 2-D array: of its own dtype, or floats, or objects."""
    if type(X) is not np.ndarray or X.dtype.names:
        are_numbers = not any(
            c.is_categorical or c.is_time or c.origin for c in columns
        )
        X = np.array(np.asarray(X, object).tolist(), float if are_numbers else object)
    return X.reshape(len(X), -1)


def _field(column: Column, header: Any, dtype: Dtype, part: Any) -> Field:
    rows = np.flatnonzero(~np.isnan(column.values)).tolist()
    example = part[rows[0] if rows else 0]
    form = next((kind.__name__ for kind in _FORMS if isinstance(example, kind)), "")
    field = Field(
        header, column.label, dtype, form, None, column.is_time, column.origin
    )
    if column.is_categorical or _are_long_codes(column):
        order = np.argsort(-column.counts, kind="stable")
        order = order[~np.isnan(column.levels[order])]
        field.categories = [
            column.integers[k]
            if column.integers
            else column.categories[int(column.levels[k])]
            for k in order
        ]
    elif isinstance(example, datetime) and not is_missing(example) and example.tzinfo:
        field.form, field.zone = "aware", example.tzinfo
    elif form == "Integral" and np.nansum(column.values % 1):
        field.form = ""  # objects, of which only some are integers
    elif form == "Decimal":
        entries = (part[row] for row in rows[:_SOME_ROWS])
        powers = [e.as_tuple().exponent for e in entries if isinstance(e, Decimal)]
        field.decimals = -min([0, *(p for p in powers if isinstance(p, int))])
    return field


def _are_long_codes(column: Column) -> bool:
    """Integers that recur, and lie too far apart for floats to hold them."""
    integers = column.integers
    return (
        bool(integers)
        and integers[-1] - integers[0] >= EXACT
        and column.may_be_categories
    )


def encoded(fields: list[Field], columns: Columns) -> list[Column]:
    """The columns, with the fields' codes and origins."""
    return [
        replace(
            column,
            values=field.encode(column),
            categories=field.categories or (),
            is_categorical=field.categories is not None,
        )
        for field, column in zip(fields, columns, strict=True)
    ]
