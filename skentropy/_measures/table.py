"""Information among all the columns of one table."""

from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from skentropy._core.estimate import Estimate, nats_per_unit
from skentropy._core.exceptions import UnusableColumnError, collected_warnings, warn
from skentropy._core.random import seeded
from skentropy._core.rows import Rows
from skentropy._core.terms import Terms
from skentropy._core.typing import Seed
from skentropy._core.validation import check_flag
from skentropy._core.workers import open_workers
from skentropy._information.chain_rule import MIN_ROWS, canonical
from skentropy._information.counts import counted_entropy
from skentropy._information.mutual import information
from skentropy._information.row_warnings import warn_for_information
from skentropy._measures.many import score, summarized_warnings
from skentropy._table.column import Column
from skentropy._table.serial import FOR_AN_INTERVAL
from skentropy._table.table import Table, open_table, read_table
from skentropy._table.text import check_categories


def total_correlation(
    X: Any,
    *,
    base: float | None = None,
    groups: Any = None,
    serial: bool = False,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    random_state: Seed = 0,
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
    groups : array-like of shape (n_samples,) or None, default=None
        Labels for :doc:`rows that belong together </rows>`, such as one subject's.
    serial : bool, default=False
        Whether the rows are consecutive steps, within each group if there are groups.
    nan_policy : {"raise", "omit", "keep"}, default="raise"
        Whether a missing value is an error, leaves its row out, or counts as a value.
    n_jobs : int or None, default=None
        Columns measured at once, through joblib. The result does not depend on it.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the folds, and the handling of tied values. It moves the result only by
        noise.
    verbose : int, default=0
        Above 0, show a progress bar.

    Returns
    -------
    Estimate
        The total correlation; ``inf``, with a warning, if a measurement is repeated.

    See Also
    --------
    mutual_information : What one variable tells of another.
    mutual_information_matrix : The information of every pair of columns.

    References
    ----------
    Watanabe, S. (1960). Information theoretical analysis of multivariate correlation.
    *IBM Journal of Research and Development*, 4(1), 66-82.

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
    table = read_table({"X": X}, nan_policy, groups, serial, MIN_ROWS)
    nothing, columns = Terms(np.zeros(len(table.columns[0]))), canonical(table.columns)
    link = partial(_of_earlier, columns, table.rows)
    with (
        summarized_warnings("column(s)"),
        seeded(random_state),
        open_workers(n_jobs, verbose) as workers,
    ):
        links = workers.map(link, range(1, len(columns)), "columns")
    return sum(links, nothing).estimate(unit, table.rows)


def _of_earlier(columns: list[Column], rows: Rows, j: int) -> Terms:
    terms = information([columns[j]], columns[:j], rows=rows)
    if rows.are_independent:
        warn_for_information(
            [columns[j]], columns[:j], [], terms.value, FOR_AN_INTERVAL
        )
    return terms


def mutual_information_matrix(
    X: Any,
    normalize: bool = False,
    n_jobs: int | None = None,
    *,
    base: float | None = None,
    groups: Any = None,
    serial: bool = False,
    nan_policy: str = "raise",
    return_std: bool = False,
    random_state: Seed = 0,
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
    groups : array-like of shape (n_samples,) or None, default=None
        Labels for :doc:`rows that belong together </rows>`, such as one subject's.
    serial : bool, default=False
        Whether the rows are consecutive steps, within each group if there are groups.
    nan_policy : {"raise", "omit", "keep"}, default="raise"
        ``"omit"`` measures each pair on the rows where both are present. ``"keep"``
        counts a gap as a value.
    return_std : bool, default=False
        Also return the standard errors.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the folds, and the handling of tied values. It moves the result only by
        noise.
    verbose : int, default=0
        Above 0, show a progress bar.

    Returns
    -------
    matrix : ndarray or pandas.DataFrame of shape (n_features, n_features)
        Symmetric and clipped at zero, and labelled if ``X`` is a pandas frame. The
        diagonal is Shannon's entropy for categories and counts, and ``inf`` for
        measurements. An ID, or a pair with too few rows, is NaN, with a warning. With
        ``groups`` or ``serial``, what a pair would share by chance is taken off.
    std : like ``matrix``
        Only if ``return_std``.

    See Also
    --------
    mutual_information : What one variable tells of another.
    total_correlation : How far all columns together are from independence.
    skentropy.plot.InformationMatrixDisplay : Draws the matrix.

    References
    ----------
    Shannon, C. E. (1948). A mathematical theory of communication. *Bell System
    Technical Journal*, 27(3), 379-423.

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
    table = open_table({"X": X}, nan_policy, groups, serial)
    table = table.take(table.rows_to_count())
    columns = table.columns
    values, errors = np.full((2, len(columns), len(columns)), np.nan)
    with (
        summarized_warnings("pair(s)"),
        seeded(random_state),
        open_workers(n_jobs, verbose) as workers,
    ):
        own = {(j, j): _with_itself(table.of([c])) for j, c in enumerate(columns)}
        usable = [j for (j, _), estimate in own.items() if not np.isnan(estimate)]
        pairs = list(combinations(usable, 2))
        tables = [table.of([columns[i]], [columns[j]]) for i, j in pairs]
        of_pair = partial(
            _of_pair, FOR_AN_INTERVAL if return_std else np.inf, len(pairs)
        )
        estimates = own | dict(
            zip(pairs, workers.map(of_pair, tables, "pairs"), strict=True)
        )
    for (i, j), estimate in estimates.items():
        values[i, j] = values[j, i] = np.maximum(estimate, 0)
        errors[i, j] = errors[j, i] = estimate.standard_error
    results = (
        _normalized(values, errors) if normalize else [values / unit, errors / unit]
    )
    if hasattr(X, "iloc") and X.ndim == 2:
        results = [type(X)(r, index=X.columns, columns=X.columns) for r in results]
    return tuple(results) if return_std else results[0]


def _with_itself(table: Table) -> Estimate:
    try:
        with collected_warnings():
            table = table.without_gaps(MIN_ROWS)
        check_categories(column := table.columns[0])
    except UnusableColumnError as error:
        warn(f"The entries of {table.columns[0].label} are NaN. {error}", UserWarning)
        return Estimate(np.nan)
    if column.n_levels == 1 or not column.is_countable:
        return Estimate(0.0 if column.n_levels == 1 else np.inf, 0.0)
    return counted_entropy(column).estimate(rows=table.rows)


def _of_pair(tolerated: float, n_pairs: int, table: Table) -> Estimate:
    try:
        table = table.complete(MIN_ROWS)
    except UnusableColumnError as error:
        a, b = table.columns
        warn(f"The entry of {a.label} and {b.label} is NaN. {error}", UserWarning)
        return Estimate(np.nan)
    return score(table, None, tolerated, n_pairs)


def _normalized(values: Any, errors: Any) -> list[Any]:
    def scaled(nats: Any) -> Any:
        return np.sqrt(-np.expm1(-2 * np.maximum(nats, 0)))

    # The map is infinitely steep at 0, so a derivative would not do.
    spread = (scaled(values + errors) - scaled(values - errors)) / 2
    is_own = np.diag(values.diagonal() > 0)
    return [np.where(is_own, 1, scaled(values)), np.where(is_own, 0, spread)]
