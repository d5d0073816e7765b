"""What every estimator shares: input checks, the pickle format and ``score``."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, DensityMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from skentropy._core.estimate import Estimate
from skentropy._core.pickling import FORMAT_VERSION
from skentropy._core.random import as_generator
from skentropy._core.typing import Array, Seed
from skentropy._core.validation import check_integer
from skentropy._order import order_warnings, warn_of_order
from skentropy._table.artefacts import warn_of_artefacts
from skentropy._table.checks import check_finite, check_fittable
from skentropy._table.column import Column, stack
from skentropy._table.reading import Checked, collected, read_finite, read_numbers
from skentropy._table.weights import weighted_mean


class VersionedEstimator(BaseEstimator):
    """An estimator whose pickle states its format."""

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        version = state.pop("_format_version")
        if version > FORMAT_VERSION:
            raise ValueError(
                f"This {type(self).__name__} was pickled in format {version}, and this "
                f"skentropy reads formats up to {FORMAT_VERSION}. Upgrade skentropy."
            )
        super().__setstate__(state)


class TableEstimator(VersionedEstimator):
    """An estimator of tables of finite numbers."""

    _order_doubts: Sequence[str] = ()  # also for a fit without data, or an older one

    @property
    def _omits_gaps(self) -> bool:
        return False

    def _note_order(self, X: Any, columns: Sequence[Column]) -> None:
        """For when an interval is asked for. A measure judges its own rows."""
        self._order_doubts = [] if isinstance(X, Checked) else order_warnings(columns)

    def _check_training(self, X: Any, min_rows: int) -> list[Column]:
        """Read the columns to fit."""
        columns = read_features(self, X, reset=True)
        check_fittable(columns, min_rows)
        return columns

    def _check_probabilities(self, U: Any) -> Array:
        """Check points of the unit cube. One column may be given flat."""
        check_is_fitted(self)
        values = read_finite(U, "U", flat=self.n_features_in_ == 1)
        if values.shape[1] != self.n_features_in_:
            raise ValueError(
                f"Got {values.shape[1]} column(s), but {type(self).__name__} was "
                f"fitted on {self.n_features_in_}. Pass one column per feature."
            )
        if values.min() < 0 or values.max() > 1:
            raise ValueError(
                "Probabilities must lie between 0 and 1; got values from "
                f"{values.min():g} to {values.max():g}."
            )
        return values


class EntropyEstimator(DensityMixin, TableEstimator, ABC):
    """An estimator with ``entropy_`` and a density to score and to sample."""

    entropy_: float

    # Weights that are routed to a search's fits weigh its scores too.
    __metadata_request__score = {"sample_weight": True}

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "entropy_")

    @abstractmethod
    def _log_density(self, values: Array) -> Array: ...

    @abstractmethod
    def _draw(self, n_samples: int, rng: np.random.Generator) -> Array: ...

    def score_samples(self, X: Any) -> Array:
        """Compute the log density of each row, in the units of ``X``.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Points at which to evaluate the fitted density.

        Returns
        -------
        ndarray of shape (n_samples,)
            Log densities; ``-inf`` outside a declared support.
        """
        return self._log_density(check_query(self, X))

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Compute the mean log density of the rows. Higher is better.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Usually rows held out from fitting.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,) or None, default=None
            Weights for the mean. Rows of weight 0 do not count.

        Returns
        -------
        float
            The mean of :meth:`score_samples`.
        """
        return weighted_mean(self.score_samples(X), sample_weight)

    def sample(self, n_samples: int = 1, random_state: Seed = None) -> Array:
        """Draw from the density that :meth:`score_samples` evaluates.

        Parameters
        ----------
        n_samples : int, default=1
            Number of rows to draw.
        random_state : int, RandomState, Generator or None, default=None
            Source of randomness; ``None`` gives fresh draws at each call.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            The draws.
        """
        check_is_fitted(self)
        n_samples = check_integer("n_samples", n_samples)
        return self._draw(n_samples, as_generator(random_state))


class IntervalMixin:
    """For an estimator whose ``entropy_`` has a standard error."""

    entropy_: float
    standard_error_: float
    _order_doubts: Sequence[str]
    _bias = (0.0, 0.0)  # as in Estimate

    def confidence_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Return an interval for the entropy, which allows for noise and for bias.

        Parameters
        ----------
        level : float, default=0.95
            The coverage wanted, between 0 and 1. ``return_level`` calls it
            ``confidence``, and :class:`StringTighteningBound` calls it ``alpha``.

        Returns
        -------
        tuple of float
            The lower and the upper end, in nats. See :doc:`/results`.
        """
        interval = fitted_estimate(self).confidence_interval(level)
        warn_of_order(self._order_doubts)
        return interval


def fitted_estimate(model: IntervalMixin) -> Estimate:
    """A fitted estimator's entropy, with all that its interval needs."""
    check_is_fitted(model)
    return Estimate(model.entropy_, model.standard_error_, bias=model._bias)


def cut_entropy(model: Any, share: float) -> float:
    """What ``entropy_`` gains if only this share of the model's density is kept.

    Those with an interval estimate the data's entropy, and not their density's.
    """
    return 0.0 if hasattr(model, "confidence_interval") else float(np.log(share))


def check_query(estimator: BaseEstimator, X: Any) -> Array:
    """Return rows at which to evaluate a fitted estimator."""
    check_is_fitted(estimator)
    return stack(read_features(estimator, X, reset=False))


def find_column(estimator: Any, column: int | str) -> tuple[int, str]:
    """The position and name of a fitted column that is given by either."""
    count = estimator.n_features_in_
    names = list(getattr(estimator, "feature_names_in_", []))
    if isinstance(column, str):
        if column not in names:
            raise ValueError(
                f"No column is named {column!r}; the fitted names are {names}. Give "
                "one of those, or a position."
            )
        return names.index(column), column
    index = check_integer("column", column, minimum=0)
    if index >= count:
        raise ValueError(f"column must be below the {count} fitted; got {index}.")
    return index, names[index] if names else f"x{index}"


def read_features(estimator: BaseEstimator, X: Any, reset: bool) -> list[Column]:
    """Read finite numbers, and note or check their number and names."""
    allows_nan = isinstance(estimator, TableEstimator) and estimator._omits_gaps
    columns = read_numbers(X := collected(X))
    match_features(estimator, X, len(columns), reset)
    check_finite(columns, allow_nan=allows_nan)
    if reset and not isinstance(X, Checked):
        warn_of_artefacts(columns)
    return columns


def match_features(
    estimator: BaseEstimator, X: Any, width: int, reset: bool, y: Any = "no_validation"
) -> None:
    """Keep scikit-learn's record of the columns: the width, and a frame's names."""
    table = (
        X
        if hasattr(X, "columns") and not isinstance(X, Checked)
        else np.empty((1, width))
    )
    validate_data(estimator, table, y, reset=reset, skip_check_array=True)
    # scikit-learn keeps only names that are text, and so would let years swap places.
    names = list(map(repr, getattr(table, "columns", ())))
    if reset:
        estimator._headers = [] if hasattr(estimator, "feature_names_in_") else names
    fitted = getattr(estimator, "_headers", [])
    if fitted and names != fitted and sorted(names) == sorted(fitted):
        raise ValueError(
            "Feature names must be in the same order as they were in fit, which was "
            f"{', '.join(fitted)}; got {', '.join(names)}. Reorder the columns."
        )
