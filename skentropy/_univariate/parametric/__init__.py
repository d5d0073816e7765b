"""SciPy's families, fitted by maximum likelihood."""

from skentropy._univariate.parametric.estimator import ParametricDensity

__all__ = ["ParametricDensity"]
