"""A column's dtype as plain values, so that a pickle outlives an upgrade of pandas.

That is a tuple: the dtype's name, and then any parameters.
"""

from typing import Any

import numpy as np

_PARAMETERS = "categories", "time_unit", "time_zone", "precision", "scale"  # narwhals'

Dtype = tuple[Any, ...]


def of_narwhals(dtype: Any) -> Dtype:
    parameters = (getattr(dtype, name) for name in _PARAMETERS if hasattr(dtype, name))
    return type(dtype).__name__, *parameters


def of_arrow(dtype: Any) -> Dtype:
    import pyarrow as pa

    return str(dtype), "arrow", pa.schema([("", dtype)]).serialize().to_pybytes()


def to_arrow(schema: bytes) -> Any:
    import pyarrow as pa

    return pa.ipc.read_schema(pa.py_buffer(schema)).types[0]


def of_pandas(dtype: Any) -> Dtype:
    """With parameters where pandas cannot read the dtype back from its name."""
    import pandas as pd

    if isinstance(dtype, pd.CategoricalDtype):
        categories = dtype.categories
        return (
            "category",
            categories.tolist(),
            of_pandas(categories.dtype),
            dtype.ordered,
        )
    if isinstance(dtype, pd.SparseDtype):
        return str(dtype.subtype), "sparse", dtype.fill_value
    if isinstance(dtype, pd.DatetimeTZDtype):
        return dtype.unit, "zone", dtype.tz
    if isinstance(dtype, pd.StringDtype):
        return dtype.name, "text", dtype.storage
    if isinstance(dtype, pd.ArrowDtype):
        return of_arrow(dtype.pyarrow_dtype)
    return (str(dtype),)


def to_pandas(dtype: Dtype | str) -> Any:
    import pandas as pd

    match dtype:
        case "category", categories, theirs, is_ordered:
            index = pd.Index(categories, to_pandas(theirs))
            return pd.CategoricalDtype(index, is_ordered)
        case name, "sparse", fill_value:
            return pd.SparseDtype(name, fill_value)
        case unit, "zone", zone:
            return pd.DatetimeTZDtype(unit, zone)
        case name, "text", storage:
            return pd.StringDtype(storage, *[np.nan] * (name == "str"))
        case _, "arrow", schema:
            return pd.ArrowDtype(to_arrow(schema))
    return dtype if isinstance(dtype, str) else dtype[0]
