"""Conditional entropy, and entropy rates."""

from functools import partial
from typing import Any

from skentropy._core.estimate import Estimate, nats_per_unit
from skentropy._core.random import seeded
from skentropy._core.typing import Seed
from skentropy._core.validation import check_integer
from skentropy._core.workers import open_workers
from skentropy._information.chain_rule import MIN_ROWS
from skentropy._information.entropy import entropy_given
from skentropy._measures.entropies import allowing_for_dependence
from skentropy._table.column import with_resolution
from skentropy._table.lags import read_series, windows
from skentropy._table.table import read_table


def conditional_entropy(
    X: Any,
    given: Any,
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
    """Estimate H(X | given): what is still unknown of ``X`` once ``given`` is known.

    Only the conditional density counts, so errors in the density of ``given`` do not
    enter. See :doc:`/information`.

    Parameters
    ----------
    X : array-like of shape (n_samples,) or (n_samples, n_features)
        The uncertain variable, in :doc:`columns of any kinds </columns>`. Categories
        have Shannon's entropy, and numbers a differential one.
    given : array-like of shape (n_samples,) or (n_samples, n_given)
        The known variable, in columns of any kinds.
    base : float or None, default=None
        Base of the logarithm: 2 for bits, ``None`` for nats.
    groups : array-like of shape (n_samples,) or None, default=None
        Labels for :doc:`rows that belong together </rows>`, such as one subject's.
    serial : bool, default=False
        Whether the rows are consecutive steps, within each group if there are groups.
    nan_policy : {"raise", "omit", "keep"}, default="raise"
        Whether a missing value is an error, leaves its row out, or counts as a value.
    estimator : UniformizedKNNEntropy or None, default=None
        Supplies the settings for the numbers in ``X``. A callable ``flow`` is also
        passed the number of given columns, as zuko's ``context``.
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
        The conditional entropy, in the units of ``X``.

    See Also
    --------
    entropy : Shannon's entropy of a sample.
    mutual_information : What one variable tells of another.
    entropy_rate : The entropy of a step, given the steps before it.

    References
    ----------
    Ao, Z. and Li, J. (2023). Entropy estimation via uniformization. *Artificial
    Intelligence*, 322, 103954. doi:10.1016/j.artint.2023.103954

    Examples
    --------
    Only the standard normal noise remains, whose entropy is 1.42:

    >>> import numpy as np
    >>> from skentropy import conditional_entropy
    >>> cause, noise = np.random.default_rng(0).normal(size=(2, 400))
    >>> h = conditional_entropy(5 * cause**2 + noise, given=cause)
    >>> print(f"{h:.1f}")
    1.4
    """
    unit = nats_per_unit(base)
    arguments = {"X": X, "given": given}
    table = read_table(arguments, nan_policy, groups, serial, MIN_ROWS)
    with seeded(random_state), open_workers(n_jobs, verbose):
        target, known = table.sides
        measure = partial(entropy_given, estimator=estimator)
        return allowing_for_dependence(
            measure, with_resolution(target, resolution), known, table.rows
        ).estimate(unit, table.rows)


def entropy_rate(
    x: Any,
    order: int,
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
    """Estimate H(x[t] | x[t-1], ..., x[t-order]) for a stationary series.

    This is the entropy rate if the series is Markov of that order, and an upper
    bound on it otherwise. See :doc:`/information`.

    Parameters
    ----------
    x : array-like of shape (n_steps,) or (n_steps, n_features)
        The series of numbers or of symbols, at even steps of time.
    order : int
        Number of past steps to condition on; 0 gives the entropy of one step. A window
        may have at most 500 columns.
    base : float or None, default=None
        Base of the logarithm: 2 for bits, ``None`` for nats.
    groups : array-like of shape (n_steps,) or None, default=None
        Each step's trial. No lag reaches from one trial into another.
    serial : bool, default=False
        Has no effect, since the rows are always taken as steps.
    nan_policy : {"raise", "omit", "keep"}, default="raise"
        ``"omit"`` leaves out each window with a missing value, so gaps are not closed.
        ``"keep"`` counts a gap as a value.
    estimator : UniformizedKNNEntropy or None, default=None
        Supplies the settings, as in :func:`conditional_entropy`.
    n_jobs : int or None, default=None
        Tasks run at once, through joblib. The result does not depend on it.
    resolution : "auto", float, None, or list or dict of those, default="auto"
        The step to which the values of ``x`` were rounded. ``"auto"`` detects it, and
        ``None`` declares them exact. See :doc:`/rounding`.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the folds, and the handling of tied values. It moves the result only by
        noise. An ``estimator`` has its own.
    verbose : int, default=0
        Above 0, show a progress bar.

    Returns
    -------
    Estimate
        Entropy per step. Its standard error allows for autocorrelation.

    See Also
    --------
    conditional_entropy : What is left unknown once another variable is known.
    transfer_entropy : What one series' past tells of another.

    References
    ----------
    Ao, Z. and Li, J. (2023). Entropy estimation via uniformization. *Artificial
    Intelligence*, 322, 103954. doi:10.1016/j.artint.2023.103954

    Examples
    --------
    >>> from skentropy import entropy_rate
    >>> from skentropy.datasets import make_autoregression
    >>> x, truth = make_autoregression(400, order=3)
    >>> print(f"{entropy_rate(x, 3):.1f}, truly {truth:.1f}")
    -2.1, truly -2.1
    """
    unit, order = nats_per_unit(base), check_integer("order", order, minimum=0)
    table = read_series({"x": x}, nan_policy, groups, serial)
    lags = [[(table.columns, range(1))], [(table.columns, range(1, order + 1))]]
    table = windows(table, lags, MIN_ROWS)
    with seeded(random_state), open_workers(n_jobs, verbose):
        present, past = table.sides
        return entropy_given(
            with_resolution(present, resolution), past, estimator
        ).estimate(unit, table.rows)
