"""The entropy of one sample."""

from typing import Any

import numpy as np
from sklearn.base import clone

from skentropy._core.base import EntropyEstimator
from skentropy._core.estimate import Estimate, in_unit, mean_of, nats_per_unit
from skentropy._core.outliers import warn_of_outliers
from skentropy._core.support import check_support
from skentropy._core.table import (
    check_rows_exceed_columns,
    collinear_columns,
    untie,
    warn_of_collinearity,
)
from skentropy._core.typing import Array, Seed
from skentropy._core.validation import (
    Checked,
    as_generator,
    check_choice,
    check_integer,
)
from skentropy._flow.estimator import UniformizedKNNEntropy, fitted_estimate
from skentropy._knn.cells import METHODS, knn_terms
from skentropy._measures.variables import (
    Variable,
    complete_rows,
    fittable_rows,
    joint_estimator,
    read,
)
from skentropy._spacing import SpacingEntropy


def entropy(
    X: Any,
    *,
    base: float | None = None,
    nan_policy: str = "raise",
    estimator: Any = None,
) -> Estimate:
    """Estimate the differential entropy of a sample, jointly over its columns.

    Parameters
    ----------
    X : array-like of shape (n_samples,) or (n_samples, n_features)
        The sample. Rounded values are fine.
    base : float or None, default=None
        Base of the logarithm: 2 for bits, ``None`` for nats.
    nan_policy : {"raise", "omit"}, default="raise"
        Whether a row with a missing value is an error, or is left out.
    estimator : estimator or None, default=None
        Cloned and fitted. The default is :class:`SpacingEntropy` for one column and
        :class:`UniformizedKNNEntropy` for several; only the latter suits several.

    Returns
    -------
    Estimate
        The entropy, which depends on the units of ``X`` and may be negative.

    Examples
    --------
    The exponential distribution has an entropy of 1:

    >>> import numpy as np
    >>> from skentropy import entropy
    >>> h = entropy(np.random.default_rng(0).exponential(size=10_000))
    >>> print(f"{h:.2f} +- {h.standard_error:.2f}")
    0.99 +- 0.01
    """
    unit = nats_per_unit(base)
    (sample,) = complete_rows([read(X, "X")], nan_policy)
    return in_unit(fitted_entropy(sample, estimator), unit)


def fitted_entropy(sample: Variable, estimator: Any) -> Estimate:
    """Fit a suitable estimator, and return its entropy in nats."""
    model: Any
    if sample.width > 1:
        model = joint_estimator(estimator)
    elif estimator is None or isinstance(estimator, EntropyEstimator):
        model = SpacingEntropy() if estimator is None else clone(estimator)
    else:
        raise ValueError(
            "estimator must be an instance of one of skentropy's entropy estimators, "
            f"such as SpacingEntropy(); got {estimator!r}."
        )
    model.fit(Checked(sample.values, sample.labels))
    if isinstance(model, UniformizedKNNEntropy):
        return fitted_estimate(model)
    if hasattr(model, "standard_error_"):
        return Estimate(model.entropy_, model.standard_error_)
    # To first order, a fitted density's entropy varies as the mean of -log f does.
    error = mean_of(model.score_samples(sample.values), 1).standard_error
    return Estimate(model.entropy_, error)


def knn_entropy(
    X: Any,
    k: int = 1,
    method: str = "kl",
    support: Any = None,
    *,
    base: float | None = None,
    nan_policy: str = "raise",
    resolution: Any = "auto",
    n_jobs: int | None = None,
    random_state: Seed = 0,
) -> Estimate:
    """Estimate entropy from nearest neighbours in the max norm, with no learned map.

    These are the published estimators, so distances are in the units of ``X``, or of
    the unit cube if ``support`` is finite. Put unlike columns on one scale first. In
    many dimensions, prefer :func:`entropy`.

    Parameters
    ----------
    X : array-like of shape (n_samples,) or (n_samples, n_features)
        The sample.
    k : int, default=1
        Neighbours per cell.
    method : {"kl", "ksg"}, default="kl"
        Kozachenko and Leonenko's cubes, or Kraskov, Stögbauer and Grassberger's boxes.
    support : (low, high), list of such pairs or None, default=None
        If given, cells are truncated to it, as Ao and Li propose.
    base : float or None, default=None
        Base of the logarithm: 2 for bits, ``None`` for nats.
    nan_policy : {"raise", "omit"}, default="raise"
        Whether a row with a missing value is an error, or is left out.
    resolution : "auto", float, list of those or None, default="auto"
        The step to which values were rounded. See :doc:`/rounding`.
    n_jobs : int or None, default=None
        Threads for the search.
    random_state : int, RandomState, Generator or None, default=0
        Spreads rounded and tied values.

    Returns
    -------
    Estimate
        The entropy. Its standard error takes the cells as independent.

    Examples
    --------
    The unit cube has entropy 0, which only the truncated form finds:

    >>> import numpy as np
    >>> from skentropy import knn_entropy
    >>> X = np.random.default_rng(0).random((1000, 20))
    >>> print(f"{knn_entropy(X):.0f} {abs(knn_entropy(X, support=(0, 1))):.0f}")
    5 0
    """
    unit, k = nats_per_unit(base), check_integer("k", k)
    check_choice("method", method, METHODS)
    samples = complete_rows([read(X, "X")], nan_policy)
    values, labels, _ = fittable_rows(samples, min_rows=k + 1)[0]
    if len(values) <= k:
        raise ValueError(f"k={k} needs more than the {len(values)} distinct rows.")
    check_rows_exceed_columns(values, spare=1)
    check_support(support, values, labels)
    if len(collinear := collinear_columns(values)):
        warn_of_collinearity(collinear, labels)
        return Estimate(-np.inf, 0.0)

    table = untie(values, labels, resolution, as_generator(random_state), support)
    sides: Array = np.diff(table.bounds)[:, 0]
    if not np.isfinite(sides).all():
        sides = np.ones_like(sides)
    low, high = table.bounds.T / sides
    terms = knn_terms(table.values / sides, k, method, low, high, n_jobs=n_jobs)
    warn_of_outliers(terms, 2, "entropy(X)")
    return mean_of(terms + np.log(sides).sum(), unit)
