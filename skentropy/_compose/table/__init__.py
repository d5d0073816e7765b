"""The distribution of a whole table, whose columns are of any kinds."""

from skentropy._compose.table.estimator import TableDensity

__all__ = ["TableDensity"]
