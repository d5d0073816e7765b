"""Densities compared on held-out rows."""

from skentropy._compose.comparison.procedure import compare_densities
from skentropy._compose.comparison.result import DensityComparison

__all__ = ["DensityComparison", "compare_densities"]
