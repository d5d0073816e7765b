"""The distribution of a target, given a table."""

from skentropy._compose.conditional.estimator import ConditionalDensity

__all__ = ["ConditionalDensity"]
