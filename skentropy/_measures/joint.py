"""The entropy of one sample."""

from typing import Any

import numpy as np

from skentropy._core.estimate import Estimate, in_unit, mean_of, nats_per_unit
from skentropy._core.outliers import warn_of_outliers
from skentropy._core.random import as_generator
from skentropy._core.typing import Array, Seed
from skentropy._core.validation import (
    as_table,
    check_choice,
    check_fittable,
    check_integer,
)
from skentropy._information.entropy import entropy_given, fitted_entropy
from skentropy._knn.boxes import METHODS, knn_terms
from skentropy._table.column import Column, stack
from skentropy._table.joint import (
    check_rows_exceed_columns,
    collinear_columns,
    rows_to_count,
    untie,
    warn_of_collinearity,
)
from skentropy._table.rows import complete_rows, read_arguments, without_copies
from skentropy._table.support import check_support


def entropy(
    X: Any,
    *,
    base: float | None = None,
    nan_policy: str = "raise",
    estimator: Any = None,
) -> Estimate:
    """Estimate the entropy of a sample, jointly over its columns.

    It is the differential entropy of numbers, and Shannon's of names. For both, it is
    the names' plus that of the numbers given the names.

    Parameters
    ----------
    X : array-like of shape (n_samples,) or (n_samples, n_features)
        The sample, in :doc:`columns of any kinds </columns>`. Rounded values are fine.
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
    (columns,) = read_arguments({"X": X}, nan_policy, min_rows=1)
    if estimator is not None:  # which can only be meant for the numbers
        columns = [column.as_numbers() for column in columns]
    if not any(column.is_named for column in columns):
        return in_unit(fitted_entropy(columns, estimator), unit)
    return entropy_given(without_copies([columns])[0], [], estimator).estimate(unit)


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
        Neighbours per box.
    method : {"kl", "ksg"}, default="kl"
        Kozachenko and Leonenko's cubes, or Kraskov, Stögbauer and Grassberger's boxes.
    support : (low, high), list of such pairs or None, default=None
        If given, boxes are truncated to it, as Ao and Li propose.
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
        The entropy. Its standard error takes the boxes as independent.

    References
    ----------
    Ao, Z. and Li, J. (2023). Entropy estimation via uniformization. *Artificial
    Intelligence*, 103954. doi:10.1016/j.artint.2023.103954

    Kozachenko, L. F. and Leonenko, N. N. (1987). Sample estimate of the entropy of a
    random vector. *Problemy Peredachi Informatsii*, 23(2), 9-16.

    Kraskov, A., Stögbauer, H. and Grassberger, P. (2004). Estimating mutual
    information. *Physical Review E*, 69(6), 066138.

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
    raw, labels = as_table(X, flat=True)
    (columns,) = complete_rows([list(map(Column, raw.T, labels))], nan_policy, k + 1)
    values = stack(columns)
    check_fittable(values, labels, k + 1)
    values = values[rows_to_count(values, labels)]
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
