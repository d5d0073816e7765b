"""The base of the estimators that fit each column alone."""

import copy
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, ClassVar

import numpy as np
from scipy import stats
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skentropy._base import EntropyEstimator, check_query, read_features
from skentropy._core.random import open_uniform
from skentropy._core.typing import Array
from skentropy._core.validation import check_choice, check_integer
from skentropy._table.checks import check_enough_rows, check_finite, check_fittable
from skentropy._table.column import Column, stack
from skentropy._table.reading import collected, read_numbers
from skentropy._table.support import check_support
from skentropy._table.weights import as_rows, check_weights
from skentropy._univariate.distribution import Distribution


class ProductEstimator(EntropyEstimator):
    """A product of one-dimensional distributions, which ``_distribution`` hands out."""

    nan_policy: str = "raise"  # also for those pickled without it

    @property
    def _omits_gaps(self) -> bool:
        return isinstance(self.nan_policy, str) and self.nan_policy == "omit"

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self._omits_gaps
        return tags

    def _present_columns(
        self, X: Any, min_rows: int, sample_weight: Any = None
    ) -> list[Column]:
        """Each column without its gaps, and without the rows of weight zero."""
        check_choice("nan_policy", self.nan_policy, ["raise", "omit"])
        columns = read_features(self, X, reset=True)
        if sample_weight is not None:
            weights = check_weights(sample_weight, len(columns[0]))
            columns = [
                replace(c, label=f"weighted {c.label}", weights=weights).take(
                    weights > 0
                )
                for c in columns
            ]
        if self._omits_gaps:
            columns = [column.take(~np.isnan(column.values)) for column in columns]
        for column in columns:
            check_fittable([column], min_rows if column.weights is None else 2)
            if column.weights is not None:
                n_rows = int(as_rows(column.weights).sum() + 1e-9)
                check_enough_rows(n_rows, column.label, min_rows)
        return columns

    @abstractmethod
    def _distribution(self, column: int) -> Distribution: ...

    def _by_column(self, method: str, values: Array) -> Array:
        """A gap stays one."""
        results = np.full(values.shape, np.nan)
        for j, x in enumerate(values.T):
            if (is_present := ~np.isnan(x)).any():
                results[is_present, j] = getattr(self._distribution(j), method)(
                    x[is_present]
                )
        return results

    def _log_density(self, values: Array) -> Array:
        return self._by_column("logpdf", values).sum(axis=1, where=~np.isnan(values))

    def _draw(self, n_samples: int, rng: np.random.Generator) -> Array:
        levels = open_uniform(rng, (n_samples, self.n_features_in_))
        return self._by_column("ppf", levels)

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
        return _shaped_like(X, self._by_column("cdf", stack(columns)))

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
        return _shaped_like(U, self._by_column("ppf", levels))

    def _as_row(self, points: Any) -> Any:
        """A single number stands for itself in every column."""
        return points if np.ndim(points) else np.full((1, self.n_features_in_), points)


def _shaped_like(points: Any, result: Array) -> Any:
    if np.ndim(points):
        return result
    return result.item() if result.size == 1 else result[0]


class MarginalEstimator(ProductEstimator):
    """An estimator that fits one kind of continuous distribution to each column.

    A subclass names its ``_distribution_type``. Its ``fit`` takes the columns from
    ``_check_columns`` and hands one distribution per column to ``_set_distributions``.
    """

    _distribution_type: ClassVar[type[Distribution]]
    support: Any

    def _check_columns(
        self, X: Any, min_rows: int, sample_weight: Any = None
    ) -> list[Column]:
        """Rows of weight zero are left out, and need not lie in the support."""
        columns = self._present_columns(X, min_rows, sample_weight)
        if self.support is None:
            return columns
        bounds = check_support(self.support, columns).tolist()
        return [
            replace(column, low=low, high=high)
            for column, (low, high) in zip(columns, bounds, strict=True)
        ]

    def _set_distributions(
        self, distributions: Sequence[Any], entropies: Sequence[float]
    ) -> None:
        # Pickles fix this attribute's name.
        self._law_fields = [asdict(distribution) for distribution in distributions]
        self.n_features_in_ = len(distributions)
        self.marginal_entropies_ = np.array(entropies, dtype=np.float64)
        self.entropy_ = float(self.marginal_entropies_.sum())

    def _distribution(self, column: int) -> Distribution:
        return self._distribution_type(**self._law_fields[column])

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
        index = self._column_index(column)
        low, high = self._distribution(index).ppf(np.array([0.0, 1.0]))
        return FittedDistribution(copy.copy(self), index, a=low, b=high)()

    def _column_index(self, column: int | str) -> int:
        names = list(getattr(self, "feature_names_in_", []))
        if column in names:
            return names.index(column)
        index = check_integer("column", column, minimum=0)
        if index >= self.n_features_in_:
            raise ValueError(
                f"column must be below the {self.n_features_in_} fitted; got {index}."
            )
        return index


class FittedDistribution(stats.rv_continuous):
    """SciPy's view of one fitted column. Pickles name this class by its path."""

    def __init__(self, estimator: MarginalEstimator, column: int, **kwargs: Any):
        # SciPy would otherwise hold, and pickle, NumPy's global generator.
        if kwargs.get("seed") is None:
            kwargs["seed"] = np.random.default_rng()
        super().__init__(**{"name": type(estimator).__name__, **kwargs})
        self.estimator, self.column = estimator, column

    def _updated_ctor_param(self) -> dict[str, Any]:
        """SciPy freezes a distribution by building it again from these."""
        parameters = super()._updated_ctor_param()
        return {**parameters, "estimator": self.estimator, "column": self.column}

    def _call(self, method: str, x: Any) -> Array:
        x = np.asarray(x, dtype=np.float64)
        distribution = self.estimator._distribution(self.column)
        return getattr(distribution, method)(x.ravel()).reshape(x.shape)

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

    def _quantile_rule(self) -> tuple[Array, Array]:
        """Nodes and weights for expectations, whatever the scale, kinks or tails."""
        logit = np.linspace(-30, 0, 100_001)
        level = 1 / (1 + np.exp(-(logit[1:] + logit[:-1]) / 2))
        weights = np.tile(level * (1 - level), 2)
        return np.r_[self._ppf(level), self._isf(level)], weights / weights.sum()

    def _entropy(self) -> float:
        nodes, weights = self._quantile_rule()
        log_density = self._logpdf(nodes)
        inside = np.isfinite(log_density)  # a node may round onto the support's end
        return float(-weights[inside] @ log_density[inside])

    def _stats(self) -> tuple[Any, ...]:
        nodes, weights = self._quantile_rule()
        mean = weights @ nodes
        unit = np.abs(nodes - mean).max()
        moments = []
        for order in (1, 2, 3, 4):
            terms = weights * ((nodes - mean) / unit) ** order
            # If the farthest nodes still matter, the integral diverges.
            outermost = np.abs(terms.reshape(2, -1)[:, :3000]).sum()
            converged = outermost < 1e-3 * np.abs(terms).sum()
            moments.append(terms.sum() if converged else np.nan)
        first, second, third, fourth = moments
        if np.isnan(first):
            return (np.nan,) * 4
        variance = np.inf if np.isnan(second) else (np.sqrt(second) * unit) ** 2
        return mean, variance, third / second**1.5, fourth / second**2 - 3
