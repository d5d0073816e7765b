"""The public functions: entropies and information, with standard errors."""

from skentropy._core.estimate import Estimate
from skentropy._measures.conditional import conditional_entropy, entropy_rate
from skentropy._measures.divergence import js_divergence, kl_divergence
from skentropy._measures.independence import IndependenceTestResult, independence_test
from skentropy._measures.information import mutual_info_scores, mutual_information
from skentropy._measures.joint import entropy, knn_entropy
from skentropy._measures.renyi import renyi_entropy
from skentropy._measures.selector import InformationSelector
from skentropy._measures.table import mutual_information_matrix, total_correlation
from skentropy._measures.transfer import transfer_entropy, transfer_entropy_test

__all__ = [
    "Estimate",
    "IndependenceTestResult",
    "InformationSelector",
    "conditional_entropy",
    "entropy",
    "entropy_rate",
    "independence_test",
    "js_divergence",
    "kl_divergence",
    "knn_entropy",
    "mutual_info_scores",
    "mutual_information",
    "mutual_information_matrix",
    "renyi_entropy",
    "total_correlation",
    "transfer_entropy",
    "transfer_entropy_test",
]
