"""How far one distribution is from another."""

from typing import Any

import numpy as np
from scipy.special import log_expit

from skentropy._core.estimate import Estimate, in_unit, mean_of, nats_per_unit
from skentropy._core.exceptions import warn
from skentropy._core.threads import single_threaded
from skentropy._core.typing import Array
from skentropy._information.chain_rule import MIN_ROWS
from skentropy._information.models import divergence_from_model, is_model
from skentropy._information.ratios import Ratio, log_ratio, rows_beyond_second
from skentropy._table.column import Column
from skentropy._table.pooling import check_same_columns, pooled
from skentropy._table.rows import read_arguments

_UNREACHED = 0.02  # of P's rows; fewer move the estimate by under 0.2 nats
_MISSED = 0.05  # of an estimate: the allowance for what a classifier does not learn
_DROPPED = 2  # noise floors: the allowance for a difference that was taken for noise


def kl_divergence(
    P: Any, Q: Any, *, base: float | None = None, nan_policy: str = "raise"
) -> Estimate:
    """Estimate the Kullback-Leibler divergence of P from Q: the mean of log(p / q).

    It is what is lost by using Q where P is true. It is not symmetric, and is not
    clipped at zero. See :doc:`/divergence`.

    Parameters
    ----------
    P : array-like of shape (n_samples,) or (n_samples, n_features)
        A sample, in :doc:`columns of any kinds </columns>`.
    Q : array-like, fitted estimator or SciPy distribution
        A sample of the same columns and of any length, or a model of them. An
        estimator's ``score_samples`` must be a log density of those columns, and it
        must not have been fitted to ``P``. A search stands for its best estimator.
        Outlier detectors are refused, and so is a ``Pipeline`` with transformers: use
        :class:`DensityPipeline`.
    base : float or None, default=None
        Base of the logarithm: 2 for bits, ``None`` for nats.
    nan_policy : {"raise", "omit"}, default="raise"
        Whether a row with a missing value is an error, or is left out.

    Returns
    -------
    Estimate
        The divergence. Where P has mass that Q's sample never reaches, it is only a
        lower bound, and where a model rules out a row it is ``inf``. Both warn.

    Examples
    --------
    Unit normals one apart have a divergence of 0.5:

    >>> import numpy as np
    >>> from scipy import stats
    >>> from skentropy import kl_divergence
    >>> P, Q = np.random.default_rng(0).normal([[1], [0]], size=(2, 5000))
    >>> print(f"{kl_divergence(P, Q):.1f} {kl_divergence(P, stats.norm()):.1f}")
    0.5 0.5
    """
    unit = nats_per_unit(base)
    if is_model(Q):
        (columns,) = read_arguments({"P": P}, nan_policy, MIN_ROWS)
        return in_unit(
            divergence_from_model(columns, Q, getattr(P, "columns", None)), unit
        )
    columns, is_first = _two_samples(P, Q, nan_policy)
    with single_threaded():
        ratio = log_ratio(columns, is_first)
    ours, theirs = ratio.logs[is_first], ratio.logs[~is_first]
    n_p, n_q = len(ours), len(theirs)
    is_beyond, label = rows_beyond_second(columns, is_first, ratio)
    is_bound = is_beyond.sum() > max(_UNREACHED * n_p, 4 * n_p / n_q, 4)
    if is_bound:
        warn(
            f"{is_beyond.mean():.0%} of P's rows lie where Q's sample never reaches, "
            f"in {label}. So the estimate is only a lower bound: the divergence may be "
            "infinite. Use js_divergence, or give Q more rows or as a distribution.",
            UserWarning,
        )
        if not ratio.is_normal:  # Q could have a row's worth there, and show none
            ours = np.minimum(ours, np.log(n_q))
    # Q's rows count through the normalization of the ratio, whose mean under Q is 1.
    noise = np.std(np.exp(np.minimum(theirs, np.log(n_q)))) / np.sqrt(n_q)
    floor = _floor(columns, is_first)
    noise = np.hypot(noise, floor)
    missed = _missed(ours.mean(), ratio, floor)
    return mean_of(ours, unit, noise=noise, bias=(0, np.inf if is_bound else missed))


def js_divergence(
    P: Any, Q: Any, *, base: float | None = None, nan_policy: str = "raise"
) -> Estimate:
    """Estimate the Jensen-Shannon divergence between two samples.

    It is what a row tells of which sample it came from, if both are equally likely. It
    is symmetric, and at most log 2. See :doc:`/divergence`.

    Parameters
    ----------
    P, Q : array-like of shape (n_samples,) or (n_samples, n_features)
        Samples of the same :doc:`columns of any kinds </columns>`. Each has weight
        1/2, whatever its length.
    base : float or None, default=None
        Base of the logarithm: 2 for bits, ``None`` for nats.
    nan_policy : {"raise", "omit"}, default="raise"
        Whether a row with a missing value is an error, or is left out.

    Returns
    -------
    Estimate
        The divergence, which is the square of SciPy's ``jensenshannon`` distance.

    Examples
    --------
    Half of each of these uniform samples lies outside the other, which is half a bit:

    >>> import numpy as np
    >>> from skentropy import js_divergence
    >>> P, Q = np.random.default_rng(0).uniform([[0], [1]], [[2], [3]], (2, 2000))
    >>> print(f"{js_divergence(P, Q, base=2):.1f}")
    0.5
    """
    unit = nats_per_unit(base)
    if is_model(P) or is_model(Q):
        raise TypeError(
            "js_divergence takes two samples. Draw one from the model, or use "
            "kl_divergence, whose Q may be a model."
        )
    columns, is_first = _two_samples(P, Q, nan_policy)
    with single_threaded():
        ratio = log_ratio(columns, is_first)
    halves = [
        mean_of(np.log(2) + log_expit(logs), 2)
        for logs in (ratio.logs[is_first], -ratio.logs[~is_first])
    ]
    floor = _floor(columns, is_first) / 4
    errors = [floor, *(h.standard_error for h in halves)]
    value = halves[0] + halves[1]
    missed = _missed(value, ratio, floor)
    return in_unit(
        Estimate(value, float(np.linalg.norm(errors)), bias=(0, missed)), unit
    )


def _two_samples(P: Any, Q: Any, nan_policy: str) -> tuple[list[Column], Array]:
    """The pooled columns, and which rows are P's."""
    (first,) = read_arguments({"P": P}, nan_policy, MIN_ROWS)
    (second,) = read_arguments({"Q": Q}, nan_policy, MIN_ROWS)
    check_same_columns(P, Q, (len(first), len(second)))
    columns = pooled(first, second)
    return columns, np.arange(len(columns[0])) < len(first[0])


def _missed(value: float, ratio: Ratio, floor: float) -> float:
    """The allowance for an estimate's being too low."""
    unlearned = 0 if ratio.is_normal else _MISSED * abs(value)
    return float(np.hypot(unlearned, _DROPPED * floor))


def _floor(columns: list[Column], is_first: Array) -> float:
    """The noise that is left between equal distributions: a chi-square's, scaled."""
    freedom = sum(
        c.n_levels - 1 if c.is_class else len(columns) / 2 + 2 for c in columns
    )
    return float(np.sqrt(freedom / 2) * (1 / is_first.sum() + 1 / np.sum(~is_first)))
