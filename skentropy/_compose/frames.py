"""Hand arrays to an estimator in the kind of table that it was fitted on."""

from dataclasses import dataclass
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse

from skentropy._core.typing import Array
from skentropy._table.reading import as_float_array, as_frame


@dataclass
class Frame:
    """A data frame's library and headers. An array has neither."""

    library: str | None = None
    headers: tuple[Any, ...] = ()

    @classmethod
    def of(cls, X: Any) -> "Frame":
        if (table := as_frame(X)) is None:
            return cls()
        return cls(str(table.implementation), tuple(table.columns))

    def around(self, values: Array) -> Any:
        """A copy, since a step with ``copy=False`` writes to its input."""
        return self.of_columns(values.T.copy()) if self.library else values.copy()

    def of_columns(self, arrays: Any) -> Any:
        """Arrays of objects hold categories."""
        if self.library is None:
            return np.column_stack(arrays)
        entries = (a.tolist() if a.dtype == object else a for a in arrays)
        columns = dict(zip(self.headers, entries, strict=True))
        return nw.from_dict(columns, backend=self.library).to_native()  # type: ignore[arg-type]


def as_values(table: Any) -> Array:
    """A step's output, as a table of floats."""
    values = as_float_array(table.toarray() if sparse.issparse(table) else table)
    return np.reshape(values, (len(values), -1))
