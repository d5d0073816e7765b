"""Entropy from the spacings of sorted values."""

from skentropy._univariate.spacing.estimator import SpacingEntropy

__all__ = ["SpacingEntropy"]
