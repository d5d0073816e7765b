"""DensityClassifier."""

from contextlib import suppress
from functools import partial
from typing import Any, Self

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags, assert_all_finite, get_tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d

from skentropy._base import VersionedEstimator, match_features
from skentropy._compose.densities import (
    check_density,
    density_in,
    seeded_clone,
    unwrapped,
)
from skentropy._compose.frames import Frame
from skentropy._compose.table.inputs import encode_rows
from skentropy._compose.table.schema import Field, describe, encoded
from skentropy._core.exceptions import StructureWarning, collected_warnings, reissue
from skentropy._core.random import noise_stream
from skentropy._core.typing import Array
from skentropy._core.validation import check_flag
from skentropy._core.workers import current_workers, open_workers
from skentropy._flow import UniformizedKNNEntropy
from skentropy._table.checks import check_enough_rows
from skentropy._table.column import stack
from skentropy._table.reading import as_float_array, collected, read_matrix
from skentropy._table.table import check_same_rows
from skentropy._table.values import is_missing
from skentropy._univariate.cells import drawn_cells
from skentropy._univariate.columnwise import Columnwise

_MIN_ROWS = 10  # that each class's density is fitted to
_N_FOLDS, _ENOUGH = 3, 300  # held-out rows, to fix one power


class DensityClassifier(ClassifierMixin, VersionedEstimator):
    """Bayes's rule, with one density for each class.

    With a one-column estimator it is naive Bayes, and with a joint one it is not.
    Rounded and tied values are first spread over their steps, which are the same for
    all classes. Its ``score`` is the accuracy. See :doc:`/conditional`.

    Parameters
    ----------
    estimator : estimator or None, default=None
        A density estimator, a :class:`DensityPipeline`, or a search over those. By
        default :class:`UniformizedKNNEntropy`. For text or gaps, pass
        :class:`TableDensity`.
    priors : array-like of shape (n_classes,) or None, default=None
        The classes' probabilities, in the order of ``classes_``. By default their
        shares of the rows.
    temper : bool or "auto", default="auto"
        Whether to raise the densities to a power below 1, which held-out rows choose.
        Their noise otherwise makes the probabilities too sure. It takes up to three
        more fits. ``"auto"`` tempers the default estimator, and none that you pass.
    n_jobs : int or None, default=None
        Classes fitted at once, through joblib. The results do not depend on it.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted.
    class_prior_ : ndarray of shape (n_classes,)
        Their probabilities before ``X`` is seen.
    power_ : float
        That power, or 1 without tempering.
    estimators_ : list of estimators
        Each class's density, of the columns that are not constant. A class that is too
        small for one is filled up with random rows of the others: to 10 rows and, for a
        joint density, to about one and a half times as many as there are columns.
    n_features_in_ : int
        Number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Column names, if ``X`` had them.

    See Also
    --------
    ConditionalDensity : The distribution of a numeric target.
    sklearn.naive_bayes.GaussianNB : The same, with independent normal columns.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from skentropy import DensityClassifier, LMomentPDQ
    >>> X, y = load_iris(return_X_y=True)
    >>> model = DensityClassifier(LMomentPDQ()).fit(X, y)
    >>> model.predict_proba([[5.0, 3.4, 1.5, 0.2]]).round(2)
    array([[1., 0., 0.]])
    """

    def __init__(
        self,
        estimator: Any = None,
        *,
        priors: Any = None,
        temper: Any = "auto",
        n_jobs: int | None = None,
    ):
        self.estimator = estimator
        self.priors = priors
        self.temper = temper
        self.n_jobs = n_jobs

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        if hasattr(self.estimator, "__sklearn_tags__"):
            tags.input_tags.allow_nan = get_tags(self.estimator).input_tags.allow_nan
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "estimators_")

    def fit(self, X: Any, y: Any) -> Self:
        """Fit a density to the rows of each class.

        Parameters
        ----------
        X : data frame or array-like of shape (n_samples, n_features)
            At least 10 rows, as the estimator takes them.
        y : array-like of shape (n_samples,)
            The labels, which may be text.

        Returns
        -------
        self
            The fitted estimator.
        """
        template = UniformizedKNNEntropy() if self.estimator is None else self.estimator
        check_density(template)
        if self.temper != "auto":
            check_flag("temper, if not 'auto',", self.temper)
        X = collected(X)
        columns = [column.as_numbers() for column in read_matrix(X)]
        labels = _read_labels(y)
        check_same_rows({"X": X, "y": y}, [len(columns[0]), len(labels)])
        check_enough_rows(len(labels), "X", _MIN_ROWS)
        match_features(self, X, len(columns), reset=True)
        fields = describe(X, columns)[1]
        rows = self._checked(fields, stack(encoded(fields, columns)))
        self.classes_, codes, counts = np.unique(labels, False, True, True)
        self.class_prior_ = _check_priors(self.priors, counts)
        self._varying = np.flatnonzero([column.n_levels > 1 for column in columns])
        if not len(self._varying):
            raise ValueError("All columns of X are constant. Pass one that varies.")

        rng = noise_stream(np.random.default_rng(0))
        self._fields, self._frame = list(map(vars, fields)), vars(Frame.of(X))
        self._extremes = np.full((2, 2, len(fields)), np.nan)
        for j in self._varying:
            if fields[j].categories is None:
                rows[:, j], self._extremes[..., j] = _spread(rows[:, j], rng)
        order = np.lexsort([rng.random(len(codes)), codes])
        fit = partial(self._fit_classes, template, rng)
        with open_workers(self.n_jobs, 0):
            estimators, self.power_ = fit(rows, codes), 1.0
            if self.estimator is None if self.temper == "auto" else self.temper:
                self.power_ = self._best_power(fit, rows[order], codes[order])
        self.estimators_ = estimators
        return self

    def _fit_classes(
        self, template: Any, rng: np.random.Generator, rows: Array, codes: Array
    ) -> list[Any]:
        is_joint = not isinstance(unwrapped(template), Columnwise)
        least, tasks = max(_MIN_ROWS, is_joint * 3 * (len(self._varying) + 2) // 2), []
        for code, label in enumerate(self.classes_.tolist()):
            own_first = np.lexsort([rng.random(len(codes)), codes != code])
            table = self._table(rows[own_first[: max(np.sum(codes == code), least)]])
            tasks.append(
                partial(_fit_class, seeded_clone(template, code), table, label)
            )
        return current_workers().run(tasks, "fitting classes")

    def _best_power(self, fit: Any, rows: Array, codes: Array) -> float:
        """By the log loss of held-out rows. They come in the order of their classes."""
        folds, parts, truths = np.arange(len(codes)) % _N_FOLDS, [], []
        for fold in range(min(_N_FOLDS, 1 + _ENOUGH * _N_FOLDS // len(codes))):
            is_out = folds == fold
            # Too few rows may be left for a fit, and then show no need to temper.
            with collected_warnings(), suppress(ValueError):
                estimators = fit(rows[~is_out], codes[~is_out])
                parts.append(self._log_densities(estimators, rows[is_out]))
                truths.append(codes[is_out])
        if not parts:
            return 1.0
        logs, own = np.maximum(np.vstack(parts), -1e100), np.concatenate(truths)
        priors = np.log(np.bincount(codes))

        def loss(power: float) -> float:
            return -log_softmax(priors + power * logs, 1)[
                np.arange(len(own)), own
            ].sum()

        return float(minimize_scalar(loss, bounds=(0, 1)).x)

    def _log_densities(self, estimators: list[Any], rows: Array) -> Array:
        densities = [density_in(model, "estimator") for model in estimators]
        table = self._table(rows)
        return np.transpose([density.score_samples(table) for density in densities])

    def _checked(self, fields: list[Field], rows: Array) -> Array:
        if not get_tags(self).input_tags.allow_nan:
            for field, values in zip(fields, rows.T, strict=True):
                if field.categories is not None or np.isnan(values).any():
                    raise ValueError(
                        f"Found text or missing values (NaN) in {field.label}, which "
                        "this density cannot take. Pass estimator=TableDensity()."
                    )
        return rows

    def _table(self, rows: Array) -> Any:
        fields = [Field(**self._fields[j]) for j in self._varying]
        columns = [
            values if field.categories is None else field.entries(values)
            for field, values in zip(fields, rows.T[self._varying], strict=True)
        ]
        frame = Frame(self._frame["library"], tuple(field.header for field in fields))
        return frame.of_columns(columns)

    def predict_log_proba(self, X: Any) -> Array:
        """Compute the log of each class's probability.

        Parameters
        ----------
        X : data frame or array-like of shape (n_samples, n_features)
            Rows with the columns of the training table.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            In the order of ``classes_``. A row that all rule out has the priors.
        """
        check_is_fitted(self)
        fields = [Field(**field) for field in self._fields]
        rows = self._checked(fields, encode_rows(self, fields, X))
        for end, middle in self._extremes:
            rows = np.where(rows == end, middle, rows)
        with np.errstate(divide="ignore"):
            priors = np.log(self.class_prior_)
        logs = priors + self.power_ * self._log_densities(self.estimators_, rows)
        logs[np.all(logs == -np.inf, axis=1)] = priors
        return log_softmax(logs, axis=1)

    def predict_proba(self, X: Any) -> Array:
        """Compute each class's probability.

        Parameters
        ----------
        X : data frame or array-like of shape (n_samples, n_features)
            Rows with the columns of the training table.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            In the order of ``classes_``.
        """
        return np.exp(self.predict_log_proba(X))

    def predict(self, X: Any) -> Array:
        """Find each row's likeliest class.

        Parameters
        ----------
        X : data frame or array-like of shape (n_samples, n_features)
            Rows with the columns of the training table.

        Returns
        -------
        ndarray of shape (n_samples,)
            The labels.
        """
        likeliest = self.predict_log_proba(X).argmax(axis=1)
        return self.classes_[likeliest]


def _read_labels(y: Any) -> Array:
    if y is None:
        raise ValueError(
            "DensityClassifier requires y to be passed, but the target y is None."
        )
    labels = column_or_1d(y, warn=True)
    if any(map(is_missing, labels.tolist())):
        raise ValueError("Found missing labels (NaN) in y. Leave those rows out.")
    if labels.dtype.kind == "f":
        assert_all_finite(labels, input_name="y")
    check_classification_targets(labels)
    return labels


def _check_priors(priors: Any, counts: Array) -> Array:
    found = (
        counts / counts.sum() if priors is None else as_float_array(priors, "priors")
    )
    if found.shape != counts.shape or not (
        found.min() >= 0 and np.isclose(found.sum(), 1)
    ):
        raise ValueError(
            f"priors must be one probability for each of the {len(counts)} classes, "
            f"with a sum of 1; got {priors!r}."
        )
    return found


def _spread(x: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Within the column's range, where any support holds.

    Also its least and greatest value, each with the middle of its half step.
    """
    places = [np.nanargmin(x), np.nanargmax(x)]
    low, high = np.clip(drawn_cells(x, rng), *x[places])
    middles = low[places] / 2 + high[places] / 2
    return low + (high - low) * rng.random(len(x)), np.c_[x[places], middles]


def _fit_class(model: Any, table: Any, label: Any) -> Any:
    try:
        with collected_warnings() as caught:
            model.fit(table)
    except ValueError as error:
        raise ValueError(f"The density of class {label!r} failed: {error}") from error
    reissue(
        item for item in caught if item[1] is not StructureWarning
    )  # of an interval
    return model
