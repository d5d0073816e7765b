"""Densities compared on held-out rows."""

from skentropy._comparison.procedure import compare_densities
from skentropy._comparison.result import DensityComparison

__all__ = ["DensityComparison", "compare_densities"]
