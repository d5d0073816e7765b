"""Point masses beside a continuous distribution."""

from skentropy._univariate.point_masses.estimator import PointMassMixture

__all__ = ["PointMassMixture"]
