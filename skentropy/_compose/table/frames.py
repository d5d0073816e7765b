"""From encoded rows back to the user's kind of table."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from skentropy._compose.table.dtypes import to_arrow, to_pandas
from skentropy._compose.table.schema import Field, as_array
from skentropy._core.typing import Array
from skentropy._table.reading import as_frame, read_matrix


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


def fill_table(X: Any, fields: list[Field], fills: Array) -> Any:
    """A copy of ``X`` that has the encoded ``fills`` wherever those are not NaN."""
    changed = [(j, fields[j], x) for j, x in enumerate(fills.T) if np.any(x == x)]
    if hasattr(X, "iloc"):
        X = X.copy()
        for j, field, x in changed:
            X.isetitem(j, _pandas_filled(X.iloc[:, j], field, x).set_axis(X.index))
        return X
    if (frame := as_frame(X)) is not None:
        columns = (_filled(frame[:, j], field, x) for j, field, x in changed)
        return frame.with_columns(*columns).to_native()
    table = as_array(X, read_matrix(X)).copy()
    for j, field, x in changed:
        if table.dtype.kind == "f" and (field.is_time or field.categories is not None):
            table = table.astype(object)
        decode = Field.objects if table.dtype.kind == "O" else Field.entries
        table[x == x, j] = decode(field, x[x == x])
    return table


def _pandas_series(field: Field, values: Array) -> Any:
    import pandas as pd

    dtype = to_pandas(field.dtype)
    if not field.is_time or dtype == "object":
        is_plain = field.categories is None and not field.form and dtype != "object"
        return _typed(values if is_plain else field.objects(values), dtype)
    times = pd.Series(field.entries(values))
    if field.form == "aware":
        times = times.dt.tz_localize("UTC")
    return times.astype(dtype)


def _typed(entries: Array, dtype: Any) -> Any:
    import pandas as pd

    if isinstance(dtype, pd.ArrowDtype):
        import pyarrow as pa

        entries = pa.array(entries.tolist(), dtype.pyarrow_dtype, from_pandas=True)
    elif isinstance(dtype, pd.SparseDtype):
        entries = pd.Series(entries, dtype=dtype.subtype).to_numpy()
    return pd.Series(entries, dtype=dtype)


def _pandas_filled(column: Any, field: Field, fills: Array) -> Any:
    """With the column's own dtype if that holds the fills, or else the fitted one."""
    import pandas as pd

    is_gap, dtype = fills == fills, column.dtype
    new = _pandas_series(field, fills[is_gap])
    entries = column.astype(object).to_numpy(copy=True)
    entries[is_gap] = new.astype(object).to_numpy()
    if isinstance(dtype, pd.CategoricalDtype):
        unknown = [c for c in pd.unique(entries[is_gap]) if c not in dtype.categories]
        dtype = column.cat.add_categories(unknown).dtype if unknown else dtype
    elif is_gap.all():  # gaps alone say nothing of a dtype
        dtype = new.dtype
    try:
        return _typed(entries, dtype)
    except (TypeError, ValueError):
        return _typed(entries, new.dtype)


def _with_nulls(field: Field, values: Array) -> list[Any]:
    return np.where(np.isnan(values), np.array(None), field.objects(values)).tolist()


def _series(field: Field, values: Array, library: Any) -> Any:
    name, *parameters = field.dtype
    entries = _with_nulls(field, values)
    if parameters[:1] == ["arrow"]:
        return _arrow_series(entries, to_arrow(parameters[1]))
    series = nw.new_series(field.header, entries, backend=library)
    return series if name == "Unknown" else series.cast(getattr(nw, name)(*parameters))


def _arrow_series(entries: list[Any], dtype: Any) -> Any:
    """narwhals would lose the parameters of some dtypes."""
    import pyarrow as pa

    return nw.from_native(
        pa.chunked_array([pa.array(entries, dtype)]), series_only=True
    )


def _filled(column: Any, field: Field, fills: Array) -> Any:
    library = column.implementation
    entries = _with_nulls(field, fills)
    new = nw.new_series(column.name, entries, backend=library)
    if column.is_null().all() and column.dtype in (nw.Unknown, nw.Float64):
        return new  # gaps alone say nothing of a dtype
    if column.dtype.is_integer() and not field.is_integer:
        column = column.cast(new.dtype)
    if library.is_pyarrow():
        return column.zip_with(
            new.is_null(), _arrow_series(entries, column.to_native().type)
        )
    return column.zip_with(new.is_null(), new.cast(column.dtype))
