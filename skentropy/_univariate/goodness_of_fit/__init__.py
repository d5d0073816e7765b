"""The entropy test of goodness of fit, and its null distributions."""

from skentropy._univariate.goodness_of_fit.distribution import entropy_test_null
from skentropy._univariate.goodness_of_fit.procedure import (
    EntropyTestResult,
    entropy_test,
)

__all__ = ["EntropyTestResult", "entropy_test", "entropy_test_null"]
