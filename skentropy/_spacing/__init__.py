"""Entropy from the spacings of sorted values, and the test built on it."""

from skentropy._spacing.estimator import SpacingEntropy

__all__ = ["SpacingEntropy"]
