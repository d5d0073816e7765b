"""The test of independence."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from skentropy._core.estimate import Estimate, nats_per_unit
from skentropy._core.exceptions import warn
from skentropy._core.random import as_generator, noise_stream
from skentropy._core.threads import single_threaded
from skentropy._core.typing import Seed
from skentropy._core.validation import check_flag
from skentropy._dependence.products import dependence_pvalue
from skentropy._information.chain_rule import MIN_ROWS
from skentropy._information.mutual import information
from skentropy._information.series import are_series
from skentropy._table.column import Columns
from skentropy._table.rows import read_arguments, without_copies


@dataclass(frozen=True)
class IndependenceTestResult:
    """What a test of independence found. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic : Estimate
        The information that was tested: the size of the dependence.
    pvalue : float
        The chance of evidence this strong, if there were no dependence.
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
    serial: bool = False,
    base: float | None = None,
    nan_policy: str = "raise",
    random_state: Seed = 0,
) -> IndependenceTestResult:
    """Test whether X and Y depend on each other, beyond what ``given`` explains.

    The p-value comes from products of residuals, and needs no resampling. It can find
    a dependence that is too weak for the statistic to show. See :doc:`/independence`.

    Parameters
    ----------
    X, Y : array-like of shape (n_samples,) or (n_samples, n_features)
        Any number of :doc:`columns of any kinds </columns>`.
    given : array-like or None, default=None
        What is already known, in the same forms.
    serial : bool, default=False
        Whether the rows are consecutive steps of a series. The p-value and the
        standard error then allow for that.
    base : float or None, default=None
        Base of the statistic's logarithm: 2 for bits, ``None`` for nats.
    nan_policy : {"raise", "omit"}, default="raise"
        Whether a row with a missing value is an error, or is left out.
    random_state : int, RandomState, Generator or None, default=0
        Orders tied values, and draws the contrasts among many names.

    Returns
    -------
    IndependenceTestResult
        The :func:`mutual_information`, and the p-value.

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
    check_flag("serial", serial)
    arguments = {"X": X, "Y": Y} | ({} if given is None else {"given": given})
    groups = without_copies(read_arguments(arguments, nan_policy, MIN_ROWS))
    first, second, known = [*groups, []][:3]
    statistic = information(first, second, known, serial=serial).estimate(unit, serial)
    if not serial and np.isfinite(statistic) and are_series(first, second, known):
        warn(
            "X and Y are both strongly autocorrelated, so the rows look like steps of "
            "a series, and the p-value is far too small. If so, pass serial=True. If "
            "the table is only sorted, shuffle its rows to silence this.",
            UserWarning,
        )
    return with_pvalue(statistic, first, second, known, serial, rng)


def with_pvalue(
    statistic: Estimate,
    first: Columns,
    second: Columns,
    given: Columns,
    serial: bool,
    rng: np.random.Generator,
) -> IndependenceTestResult:
    """Add a p-value to an estimate, whose making has issued any warnings."""
    if np.isinf(statistic):
        return IndependenceTestResult(statistic, 0.0)
    with single_threaded():
        pvalue = dependence_pvalue(first, second, given, serial, noise_stream(rng))
    return IndependenceTestResult(statistic, pvalue)
