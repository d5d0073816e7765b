"""Maximum-entropy distributions from moments and from L-moments."""

from skentropy._maxent.lmoment_estimator import LMomentPDQ
from skentropy._maxent.moment_estimator import MomentMaxEnt

__all__ = ["LMomentPDQ", "MomentMaxEnt"]
