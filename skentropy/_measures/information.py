"""Mutual information."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from sklearn.utils.parallel import Parallel, delayed

from skentropy._core.estimate import Estimate, nats_per_unit
from skentropy._core.exceptions import (
    Said,
    UnusableColumnError,
    collected_warnings,
    reissue,
    warn,
)
from skentropy._core.typing import Array
from skentropy._core.validation import check_flag
from skentropy._information.chain_rule import MIN_ROWS
from skentropy._information.mutual import information
from skentropy._information.series import are_series
from skentropy._table.column import Column
from skentropy._table.reading import iter_columns, read_columns
from skentropy._table.rows import (
    check_same_rows,
    complete_rows,
    read_arguments,
    without_copies,
)
from skentropy._table.text import check_names


def mutual_information(
    X: Any,
    Y: Any,
    given: Any = None,
    *,
    base: float | None = None,
    nan_policy: str = "raise",
    estimator: Any = None,
    serial: bool = False,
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
    nan_policy : {"raise", "omit"}, default="raise"
        Whether a row with a missing value is an error, or is left out.
    estimator : estimator or None, default=None
        A :class:`UniformizedKNNEntropy` replaces the default regressions by its maps.
        Against one column of classes, any estimator that :func:`entropy` takes is
        fitted to each class. It is not used if both sides hold classes or point masses.
    serial : bool, default=False
        Whether the rows are consecutive steps of a series. The standard error and the
        interval then allow for that; the estimate stays the same.

    Returns
    -------
    Estimate
        The information; ``inf``, with a warning, if a measurement is on both sides.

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
    check_flag("serial", serial)
    arguments = {"X": X, "Y": Y} | ({} if given is None else {"given": given})
    first, second, *rest = without_copies(
        read_arguments(arguments, nan_policy, MIN_ROWS)
    )
    known = rest[0] if rest else []
    terms = information(first, second, known, estimator, serial=serial)
    if not serial and np.isfinite(terms.value) and are_series(first, second, known):
        warn(
            "X and Y are both strongly autocorrelated, so the rows look like steps of "
            "a series, where chance patterns count as information. If so, pass "
            "serial=True for an interval that allows for it. If the table is only "
            "sorted, shuffle its rows to silence this.",
            UserWarning,
        )
    return terms.estimate(unit, serial)


def mutual_info_scores(
    X: Any,
    y: Any,
    *,
    base: float | None = None,
    nan_policy: str = "raise",
    estimator: Any = None,
    n_jobs: int | None = None,
    discrete_features: Any = "auto",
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
    nan_policy : {"raise", "omit"}, default="raise"
        ``"omit"`` scores each feature on the rows where it and ``y`` are present.
    estimator : estimator or None, default=None
        As in :func:`mutual_information`.
    n_jobs : int or None, default=None
        Features scored at once, through joblib. The results do not depend on it.
    discrete_features : "auto", bool or array-like, default="auto"
        Features to read as names although they are numbers: all or none, a boolean
        mask, or their indices. Text, booleans and categories are always names.

    Returns
    -------
    ndarray of shape (n_features,)
        The scores, clipped at zero. A constant feature gets zero. So does, with a
        warning, one that is an ID or, under ``"omit"``, has too few complete rows or
        holds infinity.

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
    features, target = iter_columns(X, "X"), read_columns(y, "y")
    shape = X.shape if hasattr(X, "shape") else np.shape(np.array(X, dtype=object))
    check_same_rows({"X": X, "y": y}, [shape[0], len(target[0])])
    for column in complete_rows([target], nan_policy, MIN_ROWS)[0]:
        check_names(column)
    width = shape[1] if len(shape) > 1 else 1
    features = _marked(features, _feature_mask(discrete_features, width))
    results = Parallel(n_jobs)(
        delayed(_score)(feature, target, nan_policy, estimator) for feature in features
    )
    scores, said, series = zip(*results, strict=True)
    reissue(item for items in said for item in items)
    if labels := [label for label in series if label]:
        more = f" and {len(labels) - 3} more" if len(labels) > 3 else ""
        warn(
            "The rows look like steps of a series: y is strongly autocorrelated, as "
            f"is {', '.join(labels[:3])}{more}. Chance patterns then raise those "
            "scores. Score the changes between steps, or keep rows that are far apart. "
            "If the table is only sorted, shuffle its rows to silence this.",
            UserWarning,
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


def _marked(features: Iterable[Column], mask: Array) -> Iterator[Column]:
    for feature, is_marked in zip(features, mask, strict=True):
        yield feature.as_names() if is_marked else feature


def _score(
    feature: Column, target: list[Column], nan_policy: str, estimator: Any
) -> tuple[float, Said, str | None]:
    """The score, its warnings, and the feature's label if the rows are a series."""
    with collected_warnings() as said:
        try:
            if nan_policy == "omit" and np.isinf(feature.values).any():
                raise UnusableColumnError("It holds infinity. Replace that by NaN.")
            groups = complete_rows([[feature], target], nan_policy, MIN_ROWS)
            check_names(groups[0][0])
        except UnusableColumnError as error:
            return (
                0.0,
                [(f"The score of {feature.label} is 0. {error}", UserWarning)],
                None,
            )
        first, second = without_copies(groups)
        score = information(first, second, [], estimator).value
    is_series = 0 < score < np.inf and are_series(first, second, [])
    return score, said, feature.label if is_series else None
