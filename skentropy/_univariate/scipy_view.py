"""What ``to_scipy`` returns."""

from typing import Any

import numpy as np
from scipy import stats

from skentropy._core.typing import Array
from skentropy._univariate.distribution import Distribution
from skentropy._univariate.expectations import entropy_of, summary_of


class FittedDistribution(stats.rv_continuous):
    """SciPy's view of one fitted column. Pickles name this class by its path."""

    def __init__(self, estimator: Any, column: int, **kwargs: Any):
        # SciPy would otherwise hold, and pickle, NumPy's global generator.
        if kwargs.get("seed") is None:
            kwargs["seed"] = np.random.default_rng()
        super().__init__(**{"name": type(estimator).__name__, **kwargs})
        self.estimator, self.column = estimator, column

    def _updated_ctor_param(self) -> dict[str, Any]:
        """SciPy freezes a distribution by building it again from these."""
        parameters = super()._updated_ctor_param()
        return {**parameters, "estimator": self.estimator, "column": self.column}

    def _distribution(self) -> Distribution:
        return self.estimator._distribution(self.column)

    def _call(self, method: str, x: Any) -> Array:
        x = np.asarray(x, dtype=np.float64)
        return getattr(self._distribution(), method)(x.ravel()).reshape(x.shape)

    def _logpdf(self, x: Array) -> Array:
        return self._call("logpdf", x)

    def _pdf(self, x: Array) -> Array:
        return np.exp(self._logpdf(x))

    def _cdf(self, x: Array) -> Array:
        return self._call("cdf", x)

    def _sf(self, x: Array) -> Array:
        return self._call("sf", x)

    def _ppf(self, u: Array) -> Array:
        return self._call("ppf", u)

    def _isf(self, u: Array) -> Array:
        return self._call("isf", u)

    def _entropy(self) -> float:
        return entropy_of(self._distribution())

    def _stats(self) -> tuple[float, ...]:
        return summary_of(self._distribution())
