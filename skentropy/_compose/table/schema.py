"""A table's columns and dtypes: from any container to floats, and back again.

The description is plain values, so that a pickle outlives an upgrade of pandas.
"""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from numbers import Integral
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from skentropy._core.exceptions import warn
from skentropy._core.typing import Array
from skentropy._table.checks import check_finite
from skentropy._table.column import Column, Columns, headers_of
from skentropy._table.reading import as_frame
from skentropy._table.values import is_missing

_SECONDS_A_DAY = 86_400
_PARAMETERS = "categories", "time_unit", "time_zone", "precision", "scale"  # narwhals'
_FORMS = timedelta, np.timedelta64, datetime, np.datetime64, date, time, Integral


@dataclass
class Field:
    """One column."""

    header: Any
    label: str
    dtype: tuple[Any, ...]  # its name, and any parameters
    form: str  # of its entries: a name in _FORMS, "aware" for a time zone, or ""
    categories: list[Any] | None  # commonest first
    is_time: bool
    origin: int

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
        is_gap, codes = (
            np.isnan(column.values),
            {c: k for k, c in enumerate(categories)},
        )
        levels, places = np.unique(column.values[~is_gap], return_inverse=True)
        entries = levels.tolist()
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
            times[:] = [t and t.replace(tzinfo=UTC) for t in times]
        return times


def describe(X: Any, columns: Columns) -> tuple[str | None, list[Field]]:
    """The library that ``X`` is a frame of, if any, and its fields."""
    if hasattr(X, "iloc"):
        library, headers = "pandas", X.columns.tolist()
        parts = [X.iloc[:, j] for j in range(len(columns))]
        dtypes = [_pandas_dtype(part.dtype) for part in parts]
        parts = [part.iloc for part in parts]
    elif (frame := as_frame(X)) is not None:
        library, headers = str(frame.implementation), frame.columns
        parts = list(frame.iter_columns())
        dtypes = [_narwhals_dtype(part.dtype) for part in parts]
    else:
        library, headers = None, headers_of(columns)
        are_numbers = not any(c.is_categorical or c.is_time for c in columns)
        is_plain = type(X) is np.ndarray and not X.dtype.names
        dtype = np.dtype(X.dtype if is_plain else float if are_numbers else object)
        dtypes = [(str(dtype),)] * len(columns)
        table = X if is_plain else np.array(np.asarray(X, object).tolist(), dtype)
        parts = list(table.reshape(len(table), -1).T)
    return library, list(map(_field, columns, headers, dtypes, parts))


def _field(column: Column, header: Any, dtype: tuple[Any, ...], part: Any) -> Field:
    example, categories = part[int(np.argmin(np.isnan(column.values)))], None
    form = next((kind.__name__ for kind in _FORMS if isinstance(example, kind)), "")
    if isinstance(example, datetime) and not is_missing(example) and example.tzinfo:
        form = "aware"
    if (
        form == "Integral"
        and not column.is_categorical
        and np.nansum(column.values % 1)
    ):
        form = ""  # objects, of which only some are integers
    if column.is_categorical:
        codes = column.levels[np.argsort(-column.counts, kind="stable")]
        categories = [column.categories[int(c)] for c in codes[~np.isnan(codes)]]
    return Field(
        header, column.label, dtype, form, categories, column.is_time, column.origin
    )


def _pandas_dtype(dtype: Any) -> tuple[Any, ...]:
    if dtype.name != "category":
        return (str(dtype),)
    return (
        "category",
        dtype.categories.tolist(),
        str(dtype.categories.dtype),
        dtype.ordered,
    )


def _narwhals_dtype(dtype: Any) -> tuple[Any, ...]:
    parameters = (getattr(dtype, name) for name in _PARAMETERS if hasattr(dtype, name))
    return type(dtype).__name__, *parameters


def encoded(fields: list[Field], columns: Columns) -> list[Column]:
    """The columns, with the fields' codes and origins."""
    return [
        replace(column, values=field.encode(column), categories=field.categories or ())
        for field, column in zip(fields, columns, strict=True)
    ]


def build_table(library: str | None, fields: list[Field], rows: Array) -> Any:
    """Encoded rows, as the kind of table that the fields describe."""
    pairs = list(zip(fields, rows.T, strict=True))
    if library == "pandas":
        import pandas as pd

        frame = pd.concat([_pandas_series(*pair) for pair in pairs], axis=1)
        return frame.set_axis(pd.Index([field.header for field in fields]), axis=1)
    if library is not None:
        series = {field.header: _series(field, x, library) for field, x in pairs}
        return nw.from_dict(series).to_native()
    dtype = np.dtype(fields[0].dtype[0])
    decode = Field.objects if dtype.kind == "O" else Field.entries
    return np.column_stack([decode(*pair) for pair in pairs]).astype(dtype)


def _pandas_series(field: Field, values: Array) -> Any:
    import pandas as pd

    dtype, *parameters = field.dtype
    if dtype == "object":
        return pd.Series(field.objects(values), dtype=object)
    if parameters:
        categories, their_dtype, is_ordered = parameters
        dtype = pd.CategoricalDtype(pd.Index(categories, their_dtype), is_ordered)
    if not field.is_time:
        return pd.Series(field.entries(values), dtype=dtype)
    times = pd.Series(field.entries(values))
    if field.form == "aware":
        times = times.dt.tz_localize("UTC")
    return times.astype(dtype)


def _series(field: Field, values: Array, library: Any) -> Any:
    """Gaps are nulls."""
    name, *parameters = field.dtype
    entries = np.where(np.isnan(values), np.array(None), field.objects(values)).tolist()
    series = nw.new_series(field.header, entries, backend=library)
    return series if name == "Unknown" else series.cast(getattr(nw, name)(*parameters))
