"""The methods of any estimator that has one distribution for each column."""

import copy
from abc import abstractmethod
from typing import Any

import numpy as np
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from skentropy._base import TableEstimator, check_query, find_column
from skentropy._core.typing import Array
from skentropy._table.checks import check_finite
from skentropy._table.column import stack
from skentropy._table.reading import collected, read_numbers
from skentropy._univariate.distribution import Distribution
from skentropy._univariate.scipy_view import FittedDistribution


def offered(name: str) -> Any:
    """A method that a pipeline has only if its last step does."""
    return available_if(lambda estimator: estimator._offers(name))


class Columnwise(TableEstimator):
    """An estimator whose columns are independent, as ``_distribution`` gives them."""

    @abstractmethod
    def _distribution(self, column: int) -> Distribution: ...

    def _offers(self, name: str) -> bool:
        return True

    def _by_column(self, method: str, values: Array) -> Array:
        """A gap stays one."""
        results = np.full(values.shape, np.nan)
        for j, x in enumerate(values.T):
            if (is_present := ~np.isnan(x)).any():
                results[is_present, j] = getattr(self._distribution(j), method)(
                    x[is_present]
                )
        return results

    @offered("cdf")
    def cdf(self, X: Any) -> Any:
        """Evaluate each column's cumulative distribution function.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Points in the units of the data, or a single number for all columns. With
            one feature, a flat sequence will do.

        Returns
        -------
        ndarray of shape (n_samples, n_features), or float
            Probabilities. A single number gives one for each column: a float if there
            is one column, and otherwise a flat array.
        """
        check_is_fitted(self)
        is_flat_column = np.ndim(X := collected(X)) == 1 and self.n_features_in_ == 1
        if np.ndim(X) > 0 and not is_flat_column:
            return self._by_column("cdf", check_query(self, X))
        columns = read_numbers(self._as_row(X), flat=True)
        check_finite(columns, allow_nan=self._omits_gaps)
        return shaped_like(X, self._by_column("cdf", stack(columns)))

    @offered("ppf")
    def ppf(self, U: Any) -> Any:
        """Evaluate each column's quantile function, the inverse of :meth:`cdf`.

        Parameters
        ----------
        U : array-like of shape (n_samples, n_features)
            Probabilities, or a single one for all columns. With one feature, a flat
            sequence will do.

        Returns
        -------
        ndarray of shape (n_samples, n_features), or float
            Quantiles. A single number gives one for each column: a float if there is
            one column, and otherwise a flat array.
        """
        check_is_fitted(self)
        levels = self._check_probabilities(self._as_row(U := collected(U)))
        return shaped_like(U, self._by_column("ppf", levels))

    def _as_row(self, points: Any) -> Any:
        """A single number stands for itself in every column."""
        return points if np.ndim(points) else np.full((1, self.n_features_in_), points)

    @offered("to_scipy")
    def to_scipy(self, column: int | str = 0) -> Any:
        """Return one column's fit as a frozen, picklable SciPy distribution.

        Parameters
        ----------
        column : int or str, default=0
            The column's position, or its name if ``X`` had names.

        Returns
        -------
        scipy.stats.rv_continuous
            A frozen distribution, which later fits do not change. Its ``entropy()``
            is that of this density, integrated numerically.
        """
        check_is_fitted(self)
        index = find_column(self, column)[0]
        low, high = self._distribution(index).ppf(np.array([0.0, 1.0]))
        return FittedDistribution(copy.copy(self), index, a=low, b=high)()


def shaped_like(points: Any, result: Array) -> Any:
    if np.ndim(points):
        return result
    return result.item() if result.size == 1 else result[0]


def distribution_of(model: Columnwise, column: int) -> Distribution:
    return model._distribution(column)
