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
from skentropy._compose.oddness import Reference, combined
from skentropy._compose.table.cells import CELL_ROWS_AT_ONCE, Cells
from skentropy._compose.table.estimator import (
    TableDensity,
    comparable_scores,
    usual_score,
)
from skentropy._compose.table.forest import MAX_ROWS
from skentropy._compose.table.inputs import distinct_rows, encode_rows
from skentropy._compose.table.layout import Layout
from skentropy._compose.table.schema import Field, describe
from skentropy._compose.table.surprises import surprises
from skentropy._core.batches import batches
from skentropy._core.exceptions import collected_warnings
from skentropy._core.random import as_generator
from skentropy._core.threads import single_threaded
from skentropy._core.typing import Array, Seed
from skentropy._core.validation import check_between
from skentropy._core.workers import open_workers
from skentropy._flow.folds import Fold, Passed, make_folds
from skentropy._flow.plan import Repeat
from skentropy._table.reading import collected, read_matrix
from skentropy._univariate.columnwise import Columnwise


class DensityOutlierDetector(OutlierMixin, VersionedEstimator):
    """Flag the rows that a density finds least likely, and name their odd cells.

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
            if self.estimator is None:
                template = _without_search(self.estimator_)
            parts = workers.map(partial(_held_out, template, X), folds, "scoring folds")

        fields = describe(X, columns)[1]
        self._fields = list(map(vars, fields))
        table, rows = (
            encode_rows(self, fields, X),
            np.concatenate([f[1] for f in folds]),
        )
        scores = np.concatenate(parts) + usual_score(density)
        self._reference = self._rows = None
        self._cache: dict[str, Cells] = {}
        if isinstance(density, TableDensity):
            others = [Reference.of(fields, table[a]).signs(table[b]) for a, b in folds]
            signs = np.c_[-scores, np.vstack(others)]
            self._reference = Reference.of(fields, table[kept]).to_plain()
            self._signs = np.sort(np.nan_to_num(signs), axis=0)
            scores = combined(signs, self._signs)
        else:
            self._rows = table[rng.permutation(kept)[:MAX_ROWS]]
        self._keys, codes = np.unique(_keys_of(table[rows]), return_inverse=True)
        self._scores = np.bincount(codes, scores) / np.bincount(codes)
        finite = np.maximum(self._scores[codes], np.finfo(float).min / 2)
        self.offset_ = float(np.quantile(finite, contamination))
        return self

    def fit_predict(self, X: Any, y: Any = None, **kwargs: Any) -> Array:
        """Fit, and label each training row by its held-out score.

        Parameters
        ----------
        X : data frame or array-like of shape (n_samples, n_features)
            Rows that the estimator takes. They may include outliers.
        y : array-like of shape (n_samples,), optional
            Only passed to a ``cv`` splitter.
        **kwargs : dict
            Passed to :meth:`fit`.

        Returns
        -------
        ndarray of shape (n_samples,)
            -1 for an outlier, and 1 for an ordinary row.
        """
        return self.fit(X := collected(X), y, **kwargs).predict(X)

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in super().__getstate__().items() if k != "_cache"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A fit of format 5 has only its density, and keeps that density's scores.
        older: dict[str, Any] = {"_reference": None, "_rows": None, "_cache": {}}
        super().__setstate__(older | state if "offset_" in state else state)

    def _encoded(self, X: Any) -> Array:
        check_is_fitted(self)
        return encode_rows(self, [Field(**field) for field in self._fields], X)

    def score_samples(self, X: Any) -> Array:
        """Score each row. The lower, the odder.

        Under a :class:`TableDensity`, the score is the log of a tail probability, which
        joins three signs of an odd row: a low density, a long way to the nearest rows,
        and a cell far beyond its column. No unit changes it. Under any other estimator,
        it is the log density. A row that equals a training row gets that row's held-out
        score.

        Parameters
        ----------
        X : data frame or array-like of shape (n_samples, n_features)
            Rows with the columns that were fitted.

        Returns
        -------
        ndarray of shape (n_samples,)
            The scores.
        """
        rows = self._encoded(X := collected(X))
        places = _places(_keys_of(rows), self._keys)
        if np.all(places >= 0):
            return self._scores[places]
        scores = comparable_scores(density_in(self.estimator_, "estimator"), X)
        if self._reference is not None:
            others = Reference.from_plain(self._reference).signs(rows)
            scores = combined(np.c_[-scores, others], self._signs)
        return np.where(places >= 0, self._scores[places], scores)

    def explain(self, X: Any) -> Array:
        """Say how unlikely each cell is, given the rest of its row.

        A forest predicts each column from the others, whatever ``estimator`` is. The
        first call grows those forests. A training row is judged by the trees that left
        it out.

        Parameters
        ----------
        X : data frame or array-like of shape (n_samples, n_features)
            Rows with the columns that were fitted.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            Each cell's surprise, on a scale of log probability that no unit changes.
            Ordinary cells are near 0 or below, and higher is odder.
        """
        rows, cells = self._encoded(X), self._cells()
        known = _keys_of(cells.layout.shortened(cells.rows))
        places = _places(_keys_of(rows), known)
        with single_threaded():
            parts = batches(len(rows), CELL_ROWS_AT_ONCE)
            return np.vstack([surprises(cells, rows[p], places[p]) for p in parts])

    def _cells(self) -> Cells:
        density = density_in(self.estimator_, "estimator")
        if isinstance(density, TableDensity):
            return density._cells()
        if self._rows is None:
            raise ValueError(
                "This detector was pickled without the training rows that explain "
                "needs. Fit it again."
            )
        if "cells" not in self._cache:
            kinds = [field["categories"] is not None for field in self._fields]
            self._cache["cells"] = Cells(self._rows, kinds, Layout(len(kinds)))
        return self._cache["cells"]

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


def _keys_of(rows: Array) -> Array:
    """A hash of each encoded row."""
    rows = np.where(np.isnan(rows), np.inf, rows + 0.0)
    digests = (blake2b(row.tobytes(), digest_size=8).digest() for row in rows)
    return np.frombuffer(b"".join(digests), "<u8")


def _places(keys: Array, known: Array) -> Array:
    """Where each key is among the known ones, or -1."""
    order = np.argsort(known)
    places = order[np.minimum(np.searchsorted(known[order], keys), len(known) - 1)]
    return np.where(known[places] == keys, places, -1)


def _without_search(fitted: TableDensity) -> TableDensity:
    """The folds take the map that all rows chose, which spares most of their time."""
    if (joint := fitted.estimator_) is None:
        return fitted
    repeat = clone(joint).set_params(flow=Repeat(joint.flow_name_))
    return clone(fitted).set_params(estimator=repeat)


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
