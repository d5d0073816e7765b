"""Information among all the columns of one table."""

from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from skentropy._core.estimate import Estimate, mean_of, nats_per_unit
from skentropy._core.exceptions import UnusableColumnError, warn
from skentropy._core.terms import Terms
from skentropy._core.validation import check_choice, check_finite, check_flag
from skentropy._core.workers import open_workers
from skentropy._information.chain_rule import MIN_ROWS, canonical
from skentropy._information.counts import shannon_terms
from skentropy._information.mutual import information
from skentropy._information.series import are_series
from skentropy._table.column import Column
from skentropy._table.reading import read_columns
from skentropy._table.rows import complete_rows, read_arguments, without_copies
from skentropy._table.text import check_names


def total_correlation(
    X: Any,
    *,
    base: float | None = None,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Estimate:
    """Estimate how far the columns are from being independent of each other.

    It is the sum of their entropies less their joint entropy: the sum of what each
    column tells of those before it. It is not clipped at zero. See :doc:`/divergence`.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        :doc:`Columns of any kinds </columns>`.
    base : float or None, default=None
        Base of the logarithm: 2 for bits, ``None`` for nats.
    nan_policy : {"raise", "omit"}, default="raise"
        Whether a row with a missing value is an error, or is left out.
    n_jobs : int or None, default=None
        Columns measured at once, through joblib. The result does not depend on it.
    verbose : int, default=0
        Above 0, show a progress bar.

    Returns
    -------
    Estimate
        The total correlation; ``inf``, with a warning, if a measurement is repeated.

    Examples
    --------
    Three normals with correlations of 0.5 have log(2) / 2 = 0.35 nats:

    >>> import numpy as np
    >>> from skentropy import total_correlation
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(5000, 3)) + rng.normal(size=(5000, 1))
    >>> print(f"{total_correlation(np.exp(X)):.2f}")
    0.33
    """
    unit = nats_per_unit(base)
    (columns,) = without_copies(read_arguments({"X": X}, nan_policy, MIN_ROWS))
    nothing, columns = Terms(np.zeros(len(columns[0]))), canonical(columns)
    with open_workers(n_jobs, verbose) as workers:
        links = workers.map(
            partial(_of_earlier, columns), range(1, len(columns)), "columns"
        )
    return sum(links, nothing).estimate(unit)


def _of_earlier(columns: list[Column], j: int) -> Terms:
    return information([columns[j]], columns[:j])


def mutual_information_matrix(
    X: Any,
    normalize: bool = False,
    n_jobs: int | None = None,
    *,
    base: float | None = None,
    nan_policy: str = "raise",
    return_std: bool = False,
    verbose: int = 0,
) -> Any:
    """Estimate the mutual information of every pair of columns.

    :class:`~skentropy.plot.InformationMatrixDisplay` draws it. See :doc:`/selection`.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        :doc:`Columns of any kinds </columns>`.
    normalize : bool, default=False
        Give ``sqrt(1 - exp(-2 I))``, which lies between 0 and 1 and is the size of the
        correlation for normal data. The diagonal is then 1.
    n_jobs : int or None, default=None
        Pairs measured at once, through joblib. The results do not depend on it.
    base : float or None, default=None
        Base of the logarithm: 2 for bits, ``None`` for nats. Unused if normalized.
    nan_policy : {"raise", "omit"}, default="raise"
        ``"omit"`` measures each pair on the rows where both are present.
    return_std : bool, default=False
        Also return the standard errors.
    verbose : int, default=0
        Above 0, show a progress bar.

    Returns
    -------
    matrix : ndarray or pandas.DataFrame of shape (n_features, n_features)
        Symmetric and clipped at zero, and labelled if ``X`` is a pandas frame. The
        diagonal is Shannon's entropy for names and counts, and ``inf`` for
        measurements. An ID, or a pair with too few rows, is NaN, with a warning.
    std : like ``matrix``
        Only if ``return_std``.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import mutual_information_matrix
    >>> x, noise, other = np.random.default_rng(0).normal(size=(3, 2000))
    >>> X = np.c_[x, x**2 + noise, other]
    >>> mutual_information_matrix(X, normalize=True).round(1)
    array([[1. , 0.8, 0. ],
           [0.8, 1. , 0. ],
           [0. , 0. , 1. ]])
    """
    unit = nats_per_unit(base)
    check_flag("normalize", normalize)
    check_choice("nan_policy", nan_policy, ["raise", "omit"])
    columns = read_columns(X, "X")
    for column in columns:
        check_finite(column.values[:, None], [column.label], nan_policy == "omit")
    values, errors = np.full((2, len(columns), len(columns)), np.nan)
    usable = []
    for j, column in enumerate(columns):
        if (own := _with_itself(column)) is not None:
            values[j, j], errors[j, j] = own, own.standard_error
            usable.append(j)
    pairs = list(combinations(usable, 2))
    with open_workers(n_jobs, verbose) as workers:
        results = workers.map(
            _of_pair, [(columns[i], columns[j]) for i, j in pairs], "pairs"
        )
    for (i, j), (estimate, _) in zip(pairs, results, strict=True):
        values[i, j] = values[j, i] = np.maximum(estimate, 0)
        errors[i, j] = errors[j, i] = estimate.standard_error
    if series := [
        pair for pair, (_, is_one) in zip(pairs, results, strict=True) if is_one
    ]:
        first, second = (columns[j].label for j in series[0])
        warn(
            f"The rows look like steps of a series in {len(series)} pair(s), such as "
            f"{first} and {second}. Chance patterns then count as information. Use the "
            "changes between steps, or shuffle a table that is only sorted.",
            UserWarning,
        )
    results = (
        _normalized(values, errors) if normalize else [values / unit, errors / unit]
    )
    if hasattr(X, "iloc") and X.ndim == 2:
        results = [type(X)(r, index=X.columns, columns=X.columns) for r in results]
    return tuple(results) if return_std else results[0]


def _with_itself(column: Column) -> Estimate | None:
    try:
        (column,) = complete_rows([[column]], "omit", MIN_ROWS)[0]
        check_names(column)
    except UnusableColumnError as error:
        warn(f"The entries of {column.label} are NaN. {error}", UserWarning)
        return None
    if column.n_levels == 1:
        return Estimate(0.0, 0.0)
    return (
        mean_of(shannon_terms(column), 1)
        if column.is_countable
        else Estimate(np.inf, 0)
    )


def _of_pair(pair: tuple[Column, Column]) -> tuple[Estimate, bool]:
    """The information, and whether the rows are a series."""
    a, b = pair
    try:
        first, second = without_copies(complete_rows([[a], [b]], "omit", MIN_ROWS))
    except UnusableColumnError as error:
        warn(f"The entry of {a.label} and {b.label} is NaN. {error}", UserWarning)
        return Estimate(np.nan), False
    estimate = information(first, second).estimate()
    return estimate, 0 < estimate < np.inf and are_series(first, second, [])


def _normalized(values: Any, errors: Any) -> list[Any]:
    def scaled(nats: Any) -> Any:
        return np.sqrt(-np.expm1(-2 * np.maximum(nats, 0)))

    # The map is infinitely steep at 0, so a derivative would not do.
    spread = (scaled(values + errors) - scaled(values - errors)) / 2
    is_own = np.diag(values.diagonal() > 0)
    return [np.where(is_own, 1, scaled(values)), np.where(is_own, 0, spread)]
