"""Maximum-entropy distributions from moments and from L-moments."""

from skentropy._univariate.maxent.lmoments.estimator import LMomentPDQ
from skentropy._univariate.maxent.moments.estimator import MomentMaxEnt

__all__ = ["LMomentPDQ", "MomentMaxEnt"]
