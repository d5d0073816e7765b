"""Conditional entropy, and entropy rates."""

from typing import Any

from skentropy._core.estimate import Estimate, nats_per_unit
from skentropy._core.validation import check_integer
from skentropy._information.chain_rule import MIN_ROWS
from skentropy._information.entropy import entropy_given
from skentropy._table.lags import lagged, read_series
from skentropy._table.rows import complete_rows, read_arguments, without_copies


def conditional_entropy(
    X: Any,
    given: Any,
    *,
    base: float | None = None,
    nan_policy: str = "raise",
    estimator: Any = None,
) -> Estimate:
    """Estimate H(X | given): what is still unknown of ``X`` once ``given`` is known.

    Only the conditional density counts, so errors in the density of ``given`` do not
    enter. See :doc:`/information`.

    Parameters
    ----------
    X : array-like of shape (n_samples,) or (n_samples, n_features)
        The uncertain variable, in :doc:`columns of any kinds </columns>`. Names have
        Shannon's entropy, and numbers a differential one.
    given : array-like of shape (n_samples,) or (n_samples, n_given)
        The known variable, in columns of any kinds.
    base : float or None, default=None
        Base of the logarithm: 2 for bits, ``None`` for nats.
    nan_policy : {"raise", "omit"}, default="raise"
        Whether a row with a missing value is an error, or is left out.
    estimator : UniformizedKNNEntropy or None, default=None
        Supplies the settings for the numbers in ``X``. A callable ``flow`` is also
        passed the number of given columns, as zuko's ``context``.

    Returns
    -------
    Estimate
        The conditional entropy, in the units of ``X``.

    Examples
    --------
    Only the standard normal noise remains, whose entropy is 1.42:

    >>> import numpy as np
    >>> from skentropy import conditional_entropy
    >>> cause, noise = np.random.default_rng(0).normal(size=(2, 400))
    >>> h = conditional_entropy(5 * cause**2 + noise, given=cause)
    >>> print(f"{h:.1f}")
    1.5
    """
    unit = nats_per_unit(base)
    groups = read_arguments({"X": X, "given": given}, nan_policy, MIN_ROWS)
    target, known = without_copies(groups)
    return entropy_given(target, known, estimator).estimate(unit)


def entropy_rate(
    x: Any,
    order: int,
    *,
    base: float | None = None,
    nan_policy: str = "raise",
    estimator: Any = None,
) -> Estimate:
    """Estimate H(x[t] | x[t-1], ..., x[t-order]) for a stationary series.

    This is the entropy rate if the series is Markov of that order, and an upper
    bound on it otherwise. See :doc:`/information`.

    Parameters
    ----------
    x : array-like of shape (n_steps,) or (n_steps, n_features)
        The series of numbers or of symbols, at even steps of time.
    order : int
        Number of past steps to condition on; 0 gives the entropy of one step.
    base : float or None, default=None
        Base of the logarithm: 2 for bits, ``None`` for nats.
    nan_policy : {"raise", "omit"}, default="raise"
        ``"omit"`` leaves out each window with a missing value, so gaps are not closed.
    estimator : UniformizedKNNEntropy or None, default=None
        Supplies the settings, as in :func:`conditional_entropy`.

    Returns
    -------
    Estimate
        Entropy per step. Its standard error allows for autocorrelation.

    Examples
    --------
    >>> from skentropy import entropy_rate
    >>> from skentropy.datasets import make_autoregression
    >>> x, truth = make_autoregression(400, order=3)
    >>> print(f"{entropy_rate(x, 3):.1f}, truly {truth:.1f}")
    -2.1, truly -2.1
    """
    unit, order = nats_per_unit(base), check_integer("order", order, minimum=0)
    series = read_series(x, "x", nan_policy)
    n = len(series[0])
    needed = order + max(MIN_ROWS, (order + 1) * len(series) + 2)
    if n < needed:
        raise ValueError(
            f"The series is too short for order {order}: it has {n} steps, and needs "
            f"at least {needed} and in practice many more. Lower the order."
        )
    present, past = (
        lagged(series, [0], order),
        lagged(series, range(1, order + 1), order),
    )
    present, past = without_copies(complete_rows([present, past], nan_policy, MIN_ROWS))
    return entropy_given(present, past, estimator).estimate(unit, serial=True)
