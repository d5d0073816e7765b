"""The test of independence."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from skentropy._core.estimate import Estimate, nats_per_unit
from skentropy._core.random import as_generator, seeded
from skentropy._core.threads import single_threaded
from skentropy._core.typing import Seed
from skentropy._core.workers import open_workers
from skentropy._dependence.products import dependence_pvalue
from skentropy._information.chain_rule import MIN_ROWS
from skentropy._information.mutual import information
from skentropy._information.row_warnings import warn_for_pvalue, warn_of_trends
from skentropy._table.table import Table, read_table

_NOTEWORTHY = 0.05  # a larger p-value misleads no one


@dataclass(frozen=True)
class IndependenceTestResult:
    """What a test of independence found. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic : Estimate
        The information that was tested: the size of the dependence.
    pvalue : float
        The chance of evidence this strong, if there were no dependence.

    See Also
    --------
    independence_test : A p-value for dependence.
    transfer_entropy_test : A p-value for transfer entropy.
    """

    statistic: Estimate
    pvalue: float

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))


def independence_test(
    X: Any,
    Y: Any,
    given: Any = None,
    *,
    groups: Any = None,
    serial: bool = False,
    base: float | None = None,
    nan_policy: str = "raise",
    random_state: Seed = 0,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> IndependenceTestResult:
    """Test whether X and Y depend on each other, beyond what ``given`` explains.

    The p-value comes from products of residuals, as in the generalised covariance
    measure and RCoT, and needs no resampling. It can find a dependence that is too weak
    for the statistic to show. See :doc:`/independence`.

    Parameters
    ----------
    X, Y : array-like of shape (n_samples,) or (n_samples, n_features)
        Any number of :doc:`columns of any kinds </columns>`.
    given : array-like or None, default=None
        What is already known, in the same forms.
    groups : array-like of shape (n_samples,) or None, default=None
        Labels for :doc:`rows that belong together </rows>`, such as one subject's.
    serial : bool, default=False
        Whether the rows are consecutive steps, within each group if there are groups.
    base : float or None, default=None
        Base of the statistic's logarithm: 2 for bits, ``None`` for nats.
    nan_policy : {"raise", "omit", "keep"}, default="raise"
        Whether a missing value is an error, leaves its row out, or counts as a value.
    random_state : int, RandomState, Generator or None, default=0
        Orders tied values, and draws the contrasts among many categories.
    n_jobs : int or None, default=None
        Tasks run at once, through joblib. The result does not depend on it.
    verbose : int, default=0
        Above 0, show a progress bar.

    Returns
    -------
    IndependenceTestResult
        The :func:`mutual_information`, and the p-value.

    See Also
    --------
    mutual_information : What one variable tells of another.
    transfer_entropy_test : A p-value for transfer entropy.

    References
    ----------
    Shah, R. D. and Peters, J. (2020). The hardness of conditional independence testing
    and the generalised covariance measure. *Annals of Statistics*, 48(3), 1514-1538.

    Strobl, E. V., Zhang, K. and Visweswaran, S. (2019). Approximate kernel-based
    conditional independence tests for fast non-parametric causal discovery. *Journal of
    Causal Inference*, 7(1), 20180017.

    Liu, Y. and Xie, J. (2020). Cauchy combination test: a powerful test with analytic
    p-value calculation under arbitrary dependency structures. *Journal of the American
    Statistical Association*, 115(529), 393-402.

    Examples
    --------
    Two effects of one cause depend on each other only through it:

    >>> import numpy as np
    >>> from skentropy import independence_test
    >>> cause, a, b = np.random.default_rng(0).normal(size=(3, 500))
    >>> x, y = cause**2 + a, np.cos(cause) + b / 2
    >>> independence_test(x, y).pvalue < 0.001
    True
    >>> independence_test(x, y, given=cause).pvalue > 0.05
    True
    """
    unit, rng = nats_per_unit(base), as_generator(random_state)
    arguments = {"X": X, "Y": Y, "given": given}
    table = read_table(arguments, nan_policy, groups, serial, MIN_ROWS)
    with seeded(random_state), open_workers(n_jobs, verbose):
        return run_test(table, unit, rng)


def run_test(
    table: Table, unit: float, rng: np.random.Generator
) -> IndependenceTestResult:
    """The sides are X, Y and what is given."""
    (first, second, given), rows = table.sides, table.rows
    statistic = information(first, second, given, rows=rows).estimate(unit, rows)
    if np.isinf(statistic):
        return IndependenceTestResult(statistic, 0.0)
    with single_threaded():
        pvalue = dependence_pvalue(first, second, given, rows, int(rng.integers(2**32)))
        if rows.are_independent:
            warn_for_pvalue(first, second, given, statistic * unit, pvalue)
        elif not rows.are_clustered and pvalue < _NOTEWORTHY:
            warn_of_trends(first, second, given, rows)
    return IndependenceTestResult(statistic, pvalue)
