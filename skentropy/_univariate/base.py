"""The base of the estimators that fit each column alone."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, ClassVar

import numpy as np
from sklearn.utils import Tags

from skentropy._base import EntropyEstimator, read_features
from skentropy._core.random import open_uniform
from skentropy._core.typing import Array
from skentropy._core.validation import check_choice
from skentropy._table.checks import check_enough_rows, check_fittable
from skentropy._table.column import Column
from skentropy._table.support import check_support
from skentropy._table.weights import as_rows, check_weights
from skentropy._univariate.distribution import Distribution
from skentropy._univariate.return_levels import TailMixin

# Older pickles look for it here.
from skentropy._univariate.scipy_view import FittedDistribution  # noqa: F401


class ProductEstimator(TailMixin, EntropyEstimator):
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

    def _log_density(self, values: Array) -> Array:
        return self._by_column("logpdf", values).sum(axis=1, where=~np.isnan(values))

    def _draw(self, n_samples: int, rng: np.random.Generator) -> Array:
        levels = open_uniform(rng, (n_samples, self.n_features_in_))
        return self._by_column("ppf", levels)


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
        if self.support is not None:
            bounds = check_support(self.support, columns).tolist()
            columns = [
                replace(column, low=low, high=high)
                for column, (low, high) in zip(columns, bounds, strict=True)
            ]
        self._keep_records(X, columns)
        return columns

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
