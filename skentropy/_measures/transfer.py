"""Transfer entropy, and its test."""

from typing import Any

import numpy as np

from skentropy._core.estimate import Estimate, nats_per_unit
from skentropy._core.random import as_generator
from skentropy._core.typing import Seed
from skentropy._core.validation import check_integer
from skentropy._information.chain_rule import MIN_ROWS
from skentropy._information.mutual import information
from skentropy._measures.independence import IndependenceTestResult, with_pvalue
from skentropy._table.column import Column
from skentropy._table.lags import lagged, read_series
from skentropy._table.rows import check_same_rows, complete_rows


def transfer_entropy(
    source: Any,
    target: Any,
    lag: int = 1,
    source_order: int = 1,
    target_order: int = 1,
    given: Any = None,
    *,
    base: float | None = None,
    nan_policy: str = "raise",
) -> Estimate:
    """Estimate what one series' past tells of another, beyond that one's own past.

    This is I(target[t]; source[t - lag], ... | target[t - 1], ..., the past of
    ``given``). It is not clipped at zero. See :doc:`/transfer`.

    Parameters
    ----------
    source, target : array-like of shape (n_steps,) or (n_steps, n_features)
        Series at the same even steps, in :doc:`columns of any kinds </columns>`.
    lag : int, default=1
        How many steps back the source is first read; 0 for the same step.
    source_order : int, default=1
        Number of steps of the source, from ``lag`` backward.
    target_order : int, default=1
        Number of past steps of the target. With too few, the source gets credit for
        what the target's own past could have told.
    given : array-like or None, default=None
        Other series, such as a common driver or a mediator. Their past is known from
        one step back to one step before the source's, or as far as the target's.
    base : float or None, default=None
        Base of the logarithm: 2 for bits, ``None`` for nats.
    nan_policy : {"raise", "omit"}, default="raise"
        ``"omit"`` leaves out each window with a missing value, so gaps are not closed.

    Returns
    -------
    Estimate
        Information per step. Its standard error allows for autocorrelation.

    Examples
    --------
    Half of y's variance is x's last step, which is worth log(2) / 2 = 0.35 nats:

    >>> import numpy as np
    >>> from skentropy import transfer_entropy
    >>> x, noise = np.random.default_rng(0).normal(size=(2, 3000))
    >>> y = np.roll(x, 1) + noise
    >>> print(f"{transfer_entropy(x, y):.2f} {abs(transfer_entropy(y, x)):.2f}")
    0.35 0.00
    """
    unit = nats_per_unit(base)
    sides = _windows(source, target, given, lag, source_order, target_order, nan_policy)
    return information(*sides).estimate(unit, serial=True)


def transfer_entropy_test(
    source: Any,
    target: Any,
    lag: int = 1,
    source_order: int = 1,
    target_order: int = 1,
    given: Any = None,
    *,
    base: float | None = None,
    nan_policy: str = "raise",
    random_state: Seed = 0,
) -> IndependenceTestResult:
    """Test whether one series' past tells anything of another, beyond its own past.

    This is :func:`independence_test` on the steps that :func:`transfer_entropy` reads,
    with ``serial=True``. See :doc:`/transfer`.

    Parameters
    ----------
    source, target, lag, source_order, target_order, given, base, nan_policy
        As in :func:`transfer_entropy`.
    random_state : int, RandomState, Generator or None, default=0
        Orders tied values, and draws the contrasts among many names.

    Returns
    -------
    IndependenceTestResult
        The transfer entropy, and the p-value.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import transfer_entropy_test
    >>> x, noise = np.random.default_rng(0).normal(size=(2, 500))
    >>> y = np.roll(x, 2) ** 2 + noise
    >>> [transfer_entropy_test(x, y, lag).pvalue < 0.01 for lag in (1, 2, 3)]
    [False, True, False]
    """
    unit, rng = nats_per_unit(base), as_generator(random_state)
    sides = _windows(source, target, given, lag, source_order, target_order, nan_policy)
    return with_pvalue(
        information(*sides).estimate(unit, serial=True), *sides, True, rng
    )


def _windows(
    source: Any,
    target: Any,
    given: Any,
    lag: int,
    source_order: int,
    target_order: int,
    nan_policy: str,
) -> tuple[list[Column], list[Column], list[Column]]:
    """The source's past, the target's present, and all that is known besides."""
    lag = check_integer("lag", lag, minimum=0)
    reach = lag + check_integer("source_order", source_order)
    target_order = check_integer("target_order", target_order, minimum=0)
    arguments = {"source": source, "target": target}
    arguments |= {} if given is None else {"given": given}
    series = [read_series(x, name, nan_policy) for name, x in arguments.items()]
    check_same_rows(arguments, [len(columns[0]) for columns in series])
    driver, driven, others = [*series, []][:3]
    _refuse_same_series(driver, driven)

    start, n = max(reach - (not others), target_order), len(driven[0])
    width = source_order * len(driver) + (1 + target_order) * len(driven)
    needed = start + max(MIN_ROWS, width + start * len(others) + 2)
    if n < needed:
        raise ValueError(
            f"The series are too short to look {start} step(s) back: they have {n} "
            f"steps, and need at least {needed} and in practice many more. Lower lag "
            "or the orders."
        )
    known = lagged(driven, range(1, target_order + 1), start)
    known += lagged(others, range(1, start + 1), start)
    groups = lagged(driver, range(lag, reach), start), lagged(driven, [0], start), known
    past, present, known = complete_rows(groups, nan_policy, MIN_ROWS)
    return past, present, known


def _refuse_same_series(source: list[Column], target: list[Column]) -> None:
    for a in source:
        for b in target:
            is_same = np.array_equal(a.values, b.values, equal_nan=True)
            if is_same and a.n_levels > 1 and list(a.names) == list(b.names):
                raise ValueError(
                    f"The same series is on both sides: {a.label} and {b.label}. For "
                    "what a series' own past tells of it, use entropy_rate."
                )
