"""The public functions: entropies and information, with standard errors."""

from skentropy._core.estimate import Estimate
from skentropy._measures.conditional import conditional_entropy, entropy_rate
from skentropy._measures.information import mutual_info_scores, mutual_information
from skentropy._measures.joint import entropy, knn_entropy

__all__ = [
    "Estimate",
    "conditional_entropy",
    "entropy",
    "entropy_rate",
    "knn_entropy",
    "mutual_info_scores",
    "mutual_information",
]
