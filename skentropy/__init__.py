"""Differential entropy and maximum-entropy distributions for scikit-learn."""

import sys

from skentropy import datasets, plot
from skentropy._comparison import DensityComparison, compare_densities
from skentropy._compose import DensityPipeline, make_density_pipeline
from skentropy._compose.classifier import DensityClassifier
from skentropy._compose.conditional import ConditionalDensity
from skentropy._compose.outliers import DensityOutlierDetector
from skentropy._compose.table import TableDensity
from skentropy._core.exceptions import (
    CollinearityWarning,
    StructureWarning,
    TiesWarning,
)
from skentropy._core.pickling import _rebuild, pickle_by_public_name  # noqa: F401
from skentropy._flow import FlowUniformizer, UniformizedKNNEntropy
from skentropy._measures import (
    Estimate,
    IndependenceTestResult,
    InformationSelector,
    conditional_entropy,
    entropy,
    entropy_rate,
    independence_test,
    js_divergence,
    kl_divergence,
    knn_entropy,
    mutual_info_scores,
    mutual_information,
    mutual_information_matrix,
    renyi_entropy,
    total_correlation,
    transfer_entropy,
    transfer_entropy_test,
)
from skentropy._univariate import base as _marginal
from skentropy._univariate import goodness_of_fit as _goodness_of_fit
from skentropy._univariate.bound import StringTighteningBound
from skentropy._univariate.goodness_of_fit import (
    EntropyTestResult,
    entropy_test,
    entropy_test_null,
)
from skentropy._univariate.maxent import LMomentPDQ, MomentMaxEnt
from skentropy._univariate.parametric import ParametricDensity
from skentropy._univariate.point_masses import PointMassMixture
from skentropy._univariate.return_levels import ReturnLevel
from skentropy._univariate.spacing import SpacingEntropy

__version__ = "0.1.0"

__all__ = [
    "CollinearityWarning",
    "ConditionalDensity",
    "DensityClassifier",
    "DensityComparison",
    "DensityOutlierDetector",
    "DensityPipeline",
    "EntropyTestResult",
    "Estimate",
    "FlowUniformizer",
    "IndependenceTestResult",
    "InformationSelector",
    "LMomentPDQ",
    "MomentMaxEnt",
    "ParametricDensity",
    "PointMassMixture",
    "ReturnLevel",
    "SpacingEntropy",
    "StringTighteningBound",
    "StructureWarning",
    "TableDensity",
    "TiesWarning",
    "UniformizedKNNEntropy",
    "compare_densities",
    "conditional_entropy",
    "datasets",
    "entropy",
    "entropy_rate",
    "entropy_test",
    "entropy_test_null",
    "independence_test",
    "js_divergence",
    "kl_divergence",
    "knn_entropy",
    "make_density_pipeline",
    "mutual_info_scores",
    "mutual_information",
    "mutual_information_matrix",
    "plot",
    "renyi_entropy",
    "total_correlation",
    "transfer_entropy",
    "transfer_entropy_test",
]

for _name in __all__:
    if callable(globals()[_name]):
        pickle_by_public_name(globals()[_name])
# Where older pickles look for a test's result, and for what to_scipy returns.
sys.modules["skentropy._spacing"] = _goodness_of_fit
sys.modules["skentropy._spacing.goodness_of_fit"] = _goodness_of_fit
sys.modules["skentropy._core.marginal"] = _marginal
