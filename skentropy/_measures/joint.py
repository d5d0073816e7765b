"""The entropy of one sample."""

from dataclasses import replace
from typing import Any

from skentropy._core.estimate import Estimate, nats_per_unit
from skentropy._core.random import as_generator, seeded
from skentropy._core.terms import Terms
from skentropy._core.typing import Seed
from skentropy._core.validation import check_choice, check_integer
from skentropy._core.workers import open_workers
from skentropy._knn.boxes import METHODS
from skentropy._knn.classical import classical_entropy
from skentropy._measures.entropies import (
    allowing_for_dependence,
    by_pattern_of_gaps,
    entropy_of,
)
from skentropy._table.column import Columns, headers_of, with_resolution
from skentropy._table.reading import Checked, read_numbers
from skentropy._table.support import parse_support
from skentropy._table.table import read_table


def entropy(
    X: Any,
    *,
    base: float | None = None,
    groups: Any = None,
    serial: bool = False,
    nan_policy: str = "raise",
    estimator: Any = None,
    n_jobs: int | None = None,
    resolution: Any = "auto",
    random_state: Seed = 0,
    verbose: int = 0,
) -> Estimate:
    """Estimate the entropy of a sample, jointly over its columns.

    It is the differential entropy of numbers, and Shannon's of categories. For both,
    it is that of the categories, plus that of the numbers given the categories.

    Parameters
    ----------
    X : array-like of shape (n_samples,) or (n_samples, n_features)
        The sample, in :doc:`columns of any kinds </columns>`. Rounded values are fine.
    base : float or None, default=None
        Base of the logarithm: 2 for bits, ``None`` for nats.
    groups : array-like of shape (n_samples,) or None, default=None
        Labels for :doc:`rows that belong together </rows>`, such as one subject's.
    serial : bool, default=False
        Whether the rows are consecutive steps, within each group if there are groups.
    nan_policy : {"raise", "omit", "keep"}, default="raise"
        Whether a missing value is an error, leaves its row out, or counts as a value.
    estimator : estimator or None, default=None
        Cloned and fitted. The default is :class:`SpacingEntropy` for one column and
        :class:`UniformizedKNNEntropy` for several; only the latter suits several.
    n_jobs : int or None, default=None
        Tasks run at once, through joblib. The result does not depend on it.
    resolution : "auto", float, None, or list or dict of those, default="auto"
        The step to which the values of ``X`` were rounded. ``"auto"`` detects it, and
        ``None`` declares them exact. See :doc:`/rounding`.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the folds, and the handling of tied values. It moves the result only by
        noise. An ``estimator`` has its own.
    verbose : int, default=0
        Above 0, show a progress bar.

    Returns
    -------
    Estimate
        The entropy, which depends on the units of ``X`` and may be negative.

    See Also
    --------
    SpacingEntropy : The entropy and density of single columns.
    UniformizedKNNEntropy : The joint entropy and density of several columns.
    renyi_entropy : Entropies of other orders.
    knn_entropy : The classical nearest-neighbour estimates.

    References
    ----------
    Ao, Z. and Li, J. (2023). Entropy estimation via uniformization. *Artificial
    Intelligence*, 322, 103954. doi:10.1016/j.artint.2023.103954

    Chao, A., Wang, Y. T. and Jost, L. (2013). Entropy and the species accumulation
    curve: a novel entropy estimator via discovery rates of new species. *Methods in
    Ecology and Evolution*, 4(11), 1091-1100.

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
    table = read_table({"X": X}, nan_policy, groups, serial, min_rows=1)
    with seeded(random_state), open_workers(n_jobs, verbose):
        columns = with_resolution(table.columns, resolution)
        if estimator is not None:  # which can only be meant for the numbers
            columns = [column.as_numbers() for column in columns]
        return entropy_of(columns, estimator, table.rows).estimate(unit, table.rows)


def knn_entropy(
    X: Any,
    k: int = 1,
    method: str = "kl",
    support: Any = None,
    *,
    base: float | None = None,
    groups: Any = None,
    serial: bool = False,
    nan_policy: str = "raise",
    resolution: Any = "auto",
    n_jobs: int | None = None,
    random_state: Seed = 0,
    verbose: int = 0,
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
    groups : array-like of shape (n_samples,) or None, default=None
        Labels for :doc:`rows that belong together </rows>`, such as one subject's.
    serial : bool, default=False
        Whether the rows are consecutive steps, within each group if there are groups.
    nan_policy : {"raise", "omit", "keep"}, default="raise"
        Whether a missing value is an error, leaves its row out, or counts as a value.
    resolution : "auto", float, None, or list or dict of those, default="auto"
        The step to which values were rounded. See :doc:`/rounding`.
    n_jobs : int or None, default=None
        Threads for the search.
    random_state : int, RandomState, Generator or None, default=0
        Spreads rounded and tied values.
    verbose : int, default=0
        Above 0, show a progress bar.

    Returns
    -------
    Estimate
        The entropy. Its standard error takes the boxes as independent.

    See Also
    --------
    entropy : Shannon's entropy of a sample.
    UniformizedKNNEntropy : The joint entropy and density of several columns.

    References
    ----------
    Ao, Z. and Li, J. (2023). Entropy estimation via uniformization. *Artificial
    Intelligence*, 322, 103954. doi:10.1016/j.artint.2023.103954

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
    arguments = {"X": Checked(read_numbers(X, flat=True), X)}
    table = read_table(arguments, nan_policy, groups, serial, k + 1)
    bounds = parse_support(support, headers_of(table.columns))
    rng = as_generator(random_state)
    columns = [
        replace(column, low=low, high=high)
        for column, (low, high) in zip(
            with_resolution(table.columns, resolution), bounds, strict=True
        )
    ]

    def of_present(present: Columns) -> Terms:
        return classical_entropy(present, k, method, n_jobs, rng)

    def measure(columns: Columns, _: Columns) -> Terms:
        return by_pattern_of_gaps(of_present, columns)

    with open_workers(n_jobs, verbose):
        terms = allowing_for_dependence(measure, columns, [], table.rows)
    return terms.estimate(unit, table.rows)
