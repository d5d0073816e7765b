"""DensityOutlierDetector."""

from functools import partial
from hashlib import blake2b
from typing import Any, Self

import numpy as np
from sklearn.base import OutlierMixin, clone
from sklearn.utils import Tags, _safe_indexing, get_tags  # public, in spite of its name
from sklearn.utils.validation import check_is_fitted

from skentropy._base import VersionedEstimator, match_features
from skentropy._compose.densities import check_density, density_in
from skentropy._compose.table.estimator import (
    TableDensity,
    comparable_scores,
    usual_score,
)
from skentropy._compose.table.inputs import distinct_rows, encode_rows
from skentropy._compose.table.schema import Field, describe
from skentropy._core.exceptions import collected_warnings
from skentropy._core.random import as_generator
from skentropy._core.typing import Array, Seed
from skentropy._core.validation import check_between
from skentropy._core.workers import open_workers
from skentropy._flow.folds import Fold, Passed, make_folds
from skentropy._table.reading import collected, read_matrix
from skentropy._univariate.columnwise import Columnwise


class DensityOutlierDetector(OutlierMixin, VersionedEstimator):
    """Flag the rows that a density finds least likely.

    A density scores its own training rows too well, and odd ones above all. So each
    training row is scored by a fit that left it out, and the threshold comes from those
    scores. New rows like the training rows are then flagged at the rate
    ``contamination``. See :doc:`/tables`.

    Parameters
    ----------
    estimator : density estimator or None, default=None
        Any estimator whose ``score_samples`` is a log density. ``None`` means
        :class:`TableDensity`, which takes categories, dates and gaps too.
    contamination : float, default=0.05
        The share of rows to flag, between 0 and 1.
    cv : int, splitter or iterable of splits, default=5
        The folds that give the held-out scores. Each costs one more fit.
    n_jobs : int or None, default=None
        Folds fitted at once, through joblib. The results do not depend on it.
    verbose : int, default=0
        If nonzero, show a progress bar.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the folds and the default estimator.

    Attributes
    ----------
    estimator_ : estimator
        The density, fitted to all rows.
    offset_ : float
        The threshold: the ``contamination`` quantile of the held-out scores.
    n_features_in_ : int
        Number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Column names, if ``X`` had them.

    See Also
    --------
    TableDensity : The default density.

    Examples
    --------
    >>> from skentropy import DensityOutlierDetector
    >>> from skentropy.datasets import make_normal
    >>> X, _ = make_normal(200, 2, correlation=0.9)
    >>> detector = DensityOutlierDetector().fit(X)
    >>> detector.predict([[1, 1], [1, -1]])  # each value is usual, but not each pair
    array([ 1, -1])
    """

    # Groups that are routed to a search's splitter are not ours unless asked for.
    __metadata_request__fit = {"groups": False}

    def __init__(
        self,
        estimator: Any = None,
        *,
        contamination: float = 0.05,
        cv: Any = 5,
        n_jobs: int | None = None,
        verbose: int = 0,
        random_state: Seed = 0,
    ):
        self.estimator = estimator
        self.contamination = contamination
        self.cv = cv
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        inner = TableDensity() if self.estimator is None else self.estimator
        if hasattr(inner, "__sklearn_tags__"):
            tags.input_tags.allow_nan = get_tags(inner).input_tags.allow_nan
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "offset_")

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:
        """Fit the density, and find the threshold.

        Parameters
        ----------
        X : data frame or array-like of shape (n_samples, n_features)
            Rows that the estimator takes. They may include outliers.
        y : array-like of shape (n_samples,), optional
            Only passed to a ``cv`` splitter, such as ``StratifiedKFold``.
        groups : array-like of shape (n_samples,), optional
            Labels for :doc:`rows that belong together </rows>`, which are then held out
            together. The threshold then suits rows from new groups.

        Returns
        -------
        self
            The fitted detector.
        """
        contamination = check_between("contamination", self.contamination, 0, 1)
        rng, template = as_generator(self.random_state), self.estimator
        if template is None:
            template = TableDensity(random_state=int(rng.integers(2**31)))
        check_density(template)
        columns = read_matrix(X := collected(X))
        match_features(self, X, len(columns), reset=True)
        X = X if hasattr(X, "shape") or isinstance(X, list) else np.asarray(X)
        with open_workers(self.n_jobs, self.verbose) as workers:
            self.estimator_ = clone(template).fit(X, None)
            density = density_in(self.estimator_, "estimator")
            _refuse_omitting(density)
            with collected_warnings():  # that fit has spoken of any copies
                kept = distinct_rows(columns)
            folds = make_folds(
                self.cv, Passed(len(columns[0]), kept, y, groups, X), rng
            )
            folds = [(np.sort(kept[first]), kept[last]) for first, last in folds]
            parts = workers.map(partial(_held_out, template, X), folds, "scoring folds")

        rows = np.concatenate([fold[1] for fold in folds])
        scores = np.concatenate(parts) + usual_score(density)
        self._fields = list(map(vars, describe(X, columns)[1]))
        self._keys, codes = np.unique(self._keys_of(X)[rows], return_inverse=True)
        self._scores = np.bincount(codes, scores) / np.bincount(codes)
        finite = np.maximum(self._scores[codes], np.finfo(float).min / 2)
        self.offset_ = float(np.quantile(finite, contamination))
        return self

    def _keys_of(self, X: Any) -> Array:
        """A hash of each row, whatever holds it."""
        rows = encode_rows(self, [Field(**field) for field in self._fields], X)
        rows = np.where(np.isnan(rows), np.inf, rows + 0.0)
        digests = (blake2b(row.tobytes(), digest_size=8).digest() for row in rows)
        return np.frombuffer(b"".join(digests), "<u8")

    def score_samples(self, X: Any) -> Array:
        """Compute the log density of each row. The lower, the odder.

        A row that equals a training row gets that row's held-out score. Under a
        :class:`TableDensity`, point masses and gaps are rescored so that the order of
        the rows does not depend on the units of the columns.

        Parameters
        ----------
        X : data frame or array-like of shape (n_samples, n_features)
            Rows with the columns that were fitted.

        Returns
        -------
        ndarray of shape (n_samples,)
            The scores.
        """
        check_is_fitted(self)
        keys = self._keys_of(X := collected(X))
        places = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        is_known = self._keys[places] == keys
        if is_known.all():
            return self._scores[places]
        scores = comparable_scores(density_in(self.estimator_, "estimator"), X)
        return np.where(is_known, self._scores[places], scores)

    def decision_function(self, X: Any) -> Array:
        """Compute :meth:`score_samples` less ``offset_``, which is negative if odd.

        Parameters
        ----------
        X : data frame or array-like of shape (n_samples, n_features)
            Rows with the columns that were fitted.

        Returns
        -------
        ndarray of shape (n_samples,)
            The margin of each row, in nats.
        """
        return self.score_samples(X) - self.offset_

    def predict(self, X: Any) -> Array:
        """Label each row as an outlier, -1, or as ordinary, 1.

        Parameters
        ----------
        X : data frame or array-like of shape (n_samples, n_features)
            Rows with the columns that were fitted.

        Returns
        -------
        ndarray of shape (n_samples,)
            The labels.
        """
        return np.where(self.decision_function(X) < 0, -1, 1)


def _refuse_omitting(density: Any) -> None:
    if isinstance(density, Columnwise) and get_tags(density).input_tags.allow_nan:
        raise ValueError(
            "With nan_policy='omit', a row with gaps is scored on fewer columns, so it "
            "cannot be ranked among the others. Use the default estimator, which "
            "models the gaps, or drop those rows."
        )


def _held_out(template: Any, X: Any, fold: Fold) -> Array:
    """Less the usual score, since a fold may read a column on another scale."""
    training, held_out = (_safe_indexing(X, rows) for rows in fold)
    try:
        with collected_warnings():  # the fit to all rows gives those that matter
            fitted = clone(template).fit(training, None)
    except ValueError as error:
        raise ValueError(
            f"The density fits all rows, but not the {len(fold[0])} of one fold. Raise "
            f"cv, or see to the cause. {error}"
        ) from error
    density = density_in(fitted, "estimator")
    return comparable_scores(density, held_out) - usual_score(density)
