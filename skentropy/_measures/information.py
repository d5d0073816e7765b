"""Mutual information."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from skentropy._core.estimate import Estimate, nats_per_unit
from skentropy._core.exceptions import (
    StructureWarning,
    UnusableColumnError,
    collected_warnings,
    warn,
)
from skentropy._core.random import seeded
from skentropy._core.typing import Array, Seed
from skentropy._core.workers import open_workers
from skentropy._information.chain_rule import MIN_ROWS
from skentropy._information.mutual import information
from skentropy._information.row_warnings import warn_for_information
from skentropy._measures.many import score, summarized_warnings
from skentropy._table.column import Column, cross
from skentropy._table.reading import collected, iter_columns
from skentropy._table.serial import FOR_AN_INTERVAL
from skentropy._table.table import (
    Table,
    check_columns,
    check_same_rows,
    open_table,
    read_table,
)
from skentropy._table.text import check_categories

_MAX_HELD = 30  # columns of a sparse matrix that are dense at once


def mutual_information(
    X: Any,
    Y: Any,
    given: Any = None,
    *,
    base: float | None = None,
    groups: Any = None,
    serial: bool = False,
    nan_policy: str = "raise",
    estimator: Any = None,
    n_jobs: int | None = None,
    random_state: Seed = 0,
    verbose: int = 0,
) -> Estimate:
    """Estimate I(X; Y), or I(X; Y | given): how much one variable tells of the other.

    It is not clipped at zero. See :doc:`/information`.

    Parameters
    ----------
    X, Y : array-like of shape (n_samples,) or (n_samples, n_features)
        Any number of :doc:`columns of any kinds </columns>`: measurements, counts,
        ratings, text or categories.
    given : array-like or None, default=None
        What is already known, in the same forms.
    base : float or None, default=None
        Base of the logarithm: 2 for bits, ``None`` for nats.
    groups : array-like of shape (n_samples,) or None, default=None
        Labels for :doc:`rows that belong together </rows>`, such as one subject's.
    serial : bool, default=False
        Whether the rows are consecutive steps, within each group if there are groups.
    nan_policy : {"raise", "omit", "keep"}, default="raise"
        Whether a missing value is an error, leaves its row out, or counts as a value.
    estimator : estimator or None, default=None
        A :class:`UniformizedKNNEntropy` replaces the default regressions by its maps.
        Against one column of classes, any estimator that :func:`entropy` takes is
        fitted to each class. It is not used if both sides hold classes or point masses.
    n_jobs : int or None, default=None
        Tasks run at once, through joblib. The result does not depend on it.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the folds, and the handling of tied values. It moves the result only by
        noise. An ``estimator`` has its own.
    verbose : int, default=0
        Above 0, show a progress bar.

    Returns
    -------
    Estimate
        The information; ``inf``, with a warning, if a measurement is on both sides.

    See Also
    --------
    independence_test : A p-value for dependence.
    mutual_info_scores : The information of each feature about a target.
    mutual_information_matrix : The information of every pair of columns.

    References
    ----------
    Shannon, C. E. (1948). A mathematical theory of communication. *Bell System
    Technical Journal*, 27(3), 379-423.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import mutual_information
    >>> from skentropy.datasets import make_normal_pair
    >>> X, Y, truth = make_normal_pair(5000, correlation=0.75)
    >>> print(f"{mutual_information(np.exp(X), Y**3):.1f}, truly {truth:.1f}")
    0.4, truly 0.4
    """
    unit = nats_per_unit(base)
    arguments = {"X": X, "Y": Y, "given": given}
    table = read_table(arguments, nan_policy, groups, serial, MIN_ROWS)
    with seeded(random_state), open_workers(n_jobs, verbose):
        first, second, known = table.sides
        terms = information(first, second, known, estimator, table.rows)
        if table.rows.are_independent:
            warn_for_information(first, second, known, terms.value, FOR_AN_INTERVAL)
        if np.isinf(terms.too_low):
            warn(
                "The rows are too few for so many columns, so the information may be "
                "far higher than this, and its interval has no upper end. Use more "
                "rows, or fewer columns, such as principal components.",
                StructureWarning,
            )
        return terms.estimate(unit, table.rows)


def mutual_info_scores(
    X: Any,
    y: Any,
    *,
    base: float | None = None,
    groups: Any = None,
    serial: bool = False,
    nan_policy: str = "raise",
    estimator: Any = None,
    n_jobs: int | None = None,
    discrete_features: Any = "auto",
    random_state: Seed = 0,
    verbose: int = 0,
) -> Array:
    """Score each feature by its information about ``y``, for ``SelectKBest``.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        The features, :doc:`of any kinds </columns>`.
    y : array-like of shape (n_samples,) or (n_samples, n_targets)
        The target, of any kind.
    base : float or None, default=None
        Base of the logarithm: 2 for bits, ``None`` for nats.
    groups : array-like of shape (n_samples,) or None, default=None
        Labels for :doc:`rows that belong together </rows>`, such as one subject's.
    serial : bool, default=False
        Whether the rows are consecutive steps, within each group if there are groups.
    nan_policy : {"raise", "omit", "keep"}, default="raise"
        ``"omit"`` scores each feature on the rows where it and ``y`` are present.
        ``"keep"`` counts a gap as a value.
    estimator : estimator or None, default=None
        As in :func:`mutual_information`.
    n_jobs : int or None, default=None
        Features scored at once, through joblib. The results do not depend on it.
    discrete_features : "auto", bool or array-like, default="auto"
        Features to read as categories although they are numbers: all or none, a
        boolean mask, or their indices. Text and booleans are always categories.
        Unlike in scikit-learn, ``False`` does not force a column to be continuous, and
        ``"auto"`` does not depend on whether ``X`` is sparse: both leave each column's
        kind to its values.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the folds, and the handling of tied values. It moves the result only by
        noise. An ``estimator`` has its own.
    verbose : int, default=0
        Above 0, show a progress bar.

    Returns
    -------
    ndarray of shape (n_features,)
        The scores, clipped at zero. A constant feature gets zero. So does, with a
        warning, one that is an ID or, under ``"omit"``, has too few complete rows or
        holds infinity. With ``groups`` or ``serial``, what unrelated columns would
        share by chance is taken off.

    See Also
    --------
    mutual_information : What one variable tells of another.
    InformationSelector : Selects features that do not repeat each other.

    References
    ----------
    Shannon, C. E. (1948). A mathematical theory of communication. *Bell System
    Technical Journal*, 27(3), 379-423.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.feature_selection import SelectKBest
    >>> from skentropy import mutual_info_scores
    >>> X, y = load_iris(return_X_y=True)
    >>> SelectKBest(mutual_info_scores, k=2).fit(X, y).get_support(indices=True)
    array([2, 3])
    """
    unit = nats_per_unit(base)
    features, (n_rows, width) = iter_columns(X := collected(X), "X")
    table = open_table({"y": y}, nan_policy, groups, serial)
    check_same_rows({"X": X, "y": y}, [n_rows, len(table.columns[0])])
    kept = table.of(_in_brief(iter_columns(X, "X")[0]), table.columns).rows_to_count()
    with collected_warnings():  # each feature's rows draw their own
        target = table.take(kept).without_gaps(MIN_ROWS).columns
    for column in target:
        check_categories(column)
    features = _marked(features, _feature_mask(discrete_features, width))
    with (
        summarized_warnings("feature(s)"),
        seeded(random_state),
        open_workers(n_jobs, verbose) as workers,
    ):
        scores = workers.map(
            partial(_score, table, kept, estimator, width), features, "features"
        )
    return np.maximum(scores, 0.0) / unit


def _feature_mask(discrete_features: Any, width: int) -> Array:
    if isinstance(discrete_features, str) and discrete_features == "auto":
        return np.zeros(width, bool)
    marks, mask = np.asarray(discrete_features), np.zeros(width, bool)
    if marks.dtype == bool and marks.shape in ((), (width,)):
        return mask | marks
    are_indices = marks.size == 0 or (
        marks.dtype.kind in "iu" and -width <= marks.min() and marks.max() < width
    )
    if marks.ndim != 1 or not are_indices:
        raise ValueError(
            f"discrete_features must be 'auto', a bool, a mask of {width} bools, or "
            f"indices below {width}; got {discrete_features!r}."
        )
    mask[marks.astype(int)] = True
    return mask


def _in_brief(features: Iterator[Column]) -> list[Column]:
    """Enough to find copies by: the first features, and one column for the rest."""
    first = list(islice(filter(_may_show_copies, features), _MAX_HELD))
    codes = None
    for feature in features:
        codes = feature.codes if codes is None else cross(codes, feature.codes)
        if codes.max() + 1 == len(codes):
            break
    return (
        first
        if codes is None
        else [*first, Column(codes * 1.0, "the other features", True)]
    )


def _may_show_copies(feature: Column) -> bool:
    return feature.n_levels > 1 and not np.isinf(feature.values).any()


def _marked(features: Iterable[Column], mask: Array) -> Iterator[Column]:
    for feature, is_marked in zip(features, mask, strict=True):
        yield feature.as_categories() if is_marked else feature


def _score(
    target: Table, kept: Array, estimator: Any, width: int, feature: Column
) -> float:
    try:
        if target.nan_policy != "raise" and np.isinf(feature.values).any():
            raise UnusableColumnError("It holds infinity. Replace that by NaN.")
        features = check_columns([feature], target.nan_policy)
        table = target.of(features, target.columns).take(kept).complete(MIN_ROWS)
        check_categories(table.columns[0])
    except UnusableColumnError as error:
        warn(f"The score of {feature.label} is 0. {error}", UserWarning)
        return 0.0
    return score(table, estimator, np.inf, width)
