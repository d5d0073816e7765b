"""An upper bound on entropy: the taut string in a confidence band for the CDF."""

from skentropy._univariate.bound.estimator import StringTighteningBound, rebuild_gates

__all__ = ["StringTighteningBound", "rebuild_gates"]
