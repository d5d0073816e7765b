"""An upper bound on entropy: the taut string in a confidence band for the CDF."""

from skentropy._bound.estimator import StringTighteningBound

__all__ = ["StringTighteningBound"]
