"""entropy_test."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from skentropy._core.exceptions import warn
from skentropy._core.random import as_generator
from skentropy._core.typing import Array, Seed
from skentropy._core.validation import check_choice, check_integer
from skentropy._table.checks import check_fittable
from skentropy._table.reading import Checked, read_numbers
from skentropy._table.rounding import find_rounding, parse_resolution
from skentropy._table.serial import independent_rows
from skentropy._table.table import read_table
from skentropy._table.ties import warn_of_ties
from skentropy._univariate.goodness_of_fit import null
from skentropy._univariate.goodness_of_fit.family import Family
from skentropy._univariate.goodness_of_fit.intervals import draw_intervals
from skentropy._univariate.goodness_of_fit.logits import (
    in_batches,
    seeded_by_data,
    simulate_statistic,
    spread_logits,
    statistic_of_logits,
)
from skentropy._univariate.scipy_forms import is_specified, support_of

_NULL_CDFS = {"exact": null.exact_cdf, "chi2": null.chi2_cdf, "normal": null.normal_cdf}


@dataclass(frozen=True)
class EntropyTestResult:
    """What :func:`entropy_test` found. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic : float
        The estimated entropy of ``dist.cdf(x)``: at most 0, and lower for a worse fit.
    pvalue : float
        The chance of a statistic this low, if the distribution were right.
    method : str
        ``"exact"``, ``"normal"``, ``"chi2"`` or ``"simulation"``.
    resolution : float
        The finest rounding step, or 0 if there is none.
    params : dict or None
        The parameters of a fitted family, by name.

    See Also
    --------
    entropy_test : A test of goodness of fit.
    entropy_test_null : The null distribution of the test's statistic.
    """

    statistic: float
    pvalue: float
    method: str
    resolution: float
    params: dict[str, float] | None = None

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))


def entropy_test(
    x: Any,
    dist: Any,
    method: str = "exact",
    m: int = 1,
    *,
    known_params: Mapping[str, float] | None = None,
    groups: Any = None,
    serial: bool = False,
    nan_policy: str = "raise",
    resolution: Any = "auto",
    n_resamples: int = 999,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> EntropyTestResult:
    """Test whether a sample comes from a distribution, or from a family of them.

    Under the null, ``dist.cdf(x)`` is uniform, which has the most entropy on
    [0, 1]. The test rejects when the entropy estimated from its spacings is too
    low. See :doc:`/goodness_of_fit`.

    Parameters
    ----------
    x : array-like of shape (n_samples,) or (n_samples, 1)
        Independent observations. A value that ``dist`` cannot produce gives a
        p-value of 0.
    dist : continuous SciPy distribution
        Fully specified, as ``stats.norm(0, 1)``, or a family to be fitted by maximum
        likelihood, as ``stats.norm``. Never freeze parameters that were estimated
        from ``x``: the p-value would be too large. An ``rv_histogram``, or a
        distribution of your own with no shape parameter, is fully specified.
    method : {"exact", "normal", "chi2"}, default="exact"
        ``"exact"`` inverts the characteristic function, or simulates if ``m > 1``
        or ``dist`` is a family. The two approximations cover neither case, and
        ``"chi2"`` rejects far too often, so it warns of its true size.
    m : int, default=1
        Spacings per window. 1 is Tarasenko's statistic. Wider windows, near
        ``sqrt(n)``, have much more power against smooth departures.
    known_params : dict or None, default=None
        Parameters of a family that are not fitted, such as ``{"loc": 0}``. With
        ``{}``, even a histogram has its location and scale fitted.
    groups : array-like of shape (n_samples,) or None, default=None
        Labels for :doc:`rows that belong together </rows>`. The null distribution
        needs independent values, so one is drawn from each group, and only those count.
    serial : bool, default=False
        Whether the rows are consecutive steps. Only those count that are far enough
        apart to be about independent, or one for each of twenty or more groups.
    nan_policy : {"raise", "omit", "keep"}, default="raise"
        Whether a missing value is an error, or is left out. Under ``"keep"`` it is a
        value that ``dist`` cannot produce, which is an error too.
    resolution : "auto", float or None, default="auto"
        The step to whose nearest multiple values were rounded. Each is redrawn from
        ``dist`` within its step. ``"auto"`` finds the steps if there are ties, and
        ``None`` assumes exact values.
    n_resamples : int, default=999
        Samples simulated, each of size ``n_samples`` and refitted if ``dist`` is a
        family. A simulated p-value is at least ``1 / (n_resamples + 1)``.
    random_state : int, RandomState, Generator or None, default=0
        Drives the simulation and the redrawing of rounded values.
    n_jobs : int or None, default=None
        Batches simulated at once, through joblib. The result does not depend on it.
    verbose : int, default=0
        Above 0, show a progress bar.

    Returns
    -------
    EntropyTestResult
        It unpacks as ``statistic, pvalue``.

    See Also
    --------
    entropy_test_null : The null distribution of the test's statistic.
    kl_divergence : The divergence from a sample or from a model.

    References
    ----------
    Tarasenko, F. P. (1968). On the evaluation of an unknown probability density
    function, the direct estimation of the entropy from independent observations of a
    continuous random variable, and the distribution-free entropy test of
    goodness-of-fit. *Proceedings of the IEEE*, 56(11), 2052-2053. We know it only
    through a later paper, and could not confirm these details: see
    :doc:`/goodness_of_fit`.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import stats
    >>> from skentropy import entropy_test
    >>> x = np.random.default_rng(1).exponential(size=200)
    >>> print(f"{entropy_test(x, stats.expon()).pvalue:.2f}")
    0.43

    Is it normal, for any mean and variance?

    >>> entropy_test(x, stats.norm, m=10).pvalue
    0.001
    """
    if known_params is None and _has_no_parameters(dist):
        dist = dist()
    is_family = _check_distribution(dist, known_params)
    check_choice("method", method, _NULL_CDFS)
    m = check_integer("m", m)
    n_resamples = check_integer("n_resamples", n_resamples)
    rng = as_generator(random_state)
    ordered, label = _sorted_sample(x, m, nan_policy, groups, serial, rng)
    n = len(ordered)
    simulated_pvalue = partial(_simulated_pvalue, n, n_resamples, rng, n_jobs, verbose)
    if method != "exact" and (is_family or m > 1):
        raise ValueError(
            f"method={method!r} holds only for m=1 and a fully specified distribution. "
            "Use method='exact', which simulates the other cases."
        )
    rounding = find_rounding(ordered, parse_resolution(resolution, [None])[0])
    warn_of_ties(rounding.ties, label, least_effect=0)  # a test resolves any effect

    if is_family:
        family = Family(dist, known_params or {}, ordered)
        intervals = draw_intervals(ordered, rounding.cells, rng)
        if len(rounding.steps) > 1:
            first_fit = family.fit_rounded(intervals)
            intervals = draw_intervals(ordered, rounding.cells, rng, first_fit)
        sample = family.exact_sample(intervals, rng)
        params = family.fit(sample)
        statistic = float(family.statistic(sample[None], params[None], m)[0])
        _check_defined(statistic, "x")
        simulate = partial(family.simulate, params, n, m)
        pvalue = simulated_pvalue(statistic, simulate)
        fitted = family.in_data_units(params)
        return EntropyTestResult(statistic, pvalue, "simulation", rounding.step, fitted)

    logits = np.sort(
        spread_logits(dist, draw_intervals(ordered, rounding.cells, rng, dist), rng)
    )
    with np.errstate(invalid="ignore"):
        statistic = float(statistic_of_logits(logits, m))
    _check_defined(np.r_[logits, statistic], "x")
    if m > 1:
        simulate = partial(simulate_statistic, n, m)
        pvalue = simulated_pvalue(statistic, simulate)
        return EntropyTestResult(statistic, pvalue, "simulation", rounding.step)
    if method == "chi2":
        warn(
            f"With {n} value(s), the chi2 approximation at a nominal 5% rejects a true "
            f"null {null.chi2_size(n):.0%} of the time. Use method='exact'.",
            UserWarning,
        )
    return EntropyTestResult(
        statistic, _NULL_CDFS[method](statistic, n), method, rounding.step
    )


def _has_no_parameters(dist: Any) -> bool:
    """SciPy gives every distribution a location and a scale, even a histogram."""
    if not isinstance(dist, stats.rv_continuous) or dist.numargs:
        return False
    return type(getattr(stats, dist.name, None)) is not type(dist)


def _check_distribution(dist: Any, known_params: Any) -> bool:
    """Refuse what cannot be tested, and say whether ``dist`` is a family."""
    if not isinstance(known_params, Mapping | None):
        raise ValueError(
            f"known_params must be a dict such as {{'loc': 0}}; got {known_params!r}."
        )
    if isinstance(dist, stats.rv_continuous):
        return True
    if not is_specified(dist):
        raise TypeError(
            "dist must be a continuous SciPy distribution, such as stats.norm(0, 1), "
            f"or a family, such as stats.norm; got {dist!r}."
        )
    if known_params:
        raise ValueError(
            "known_params is for a family such as stats.gamma, but dist has all its "
            "parameters already."
        )
    support_of(dist, "dist")
    return False


def _sorted_sample(
    x: Any, m: int, nan_policy: str, groups: Any, serial: bool, rng: np.random.Generator
) -> tuple[Array, str]:
    columns = read_numbers(x, "x", flat=True)
    if len(columns) > 1:
        raise ValueError(
            f"entropy_test takes one variable, but x has {len(columns)} columns. "
            "Test each column alone."
        )
    table = read_table({"x": Checked(columns, x)}, nan_policy, groups, serial, 1)
    (column,) = table.columns
    if column.is_gap.any():
        raise ValueError(
            f"Values are missing in {column.label}, and dist gives no probability to a "
            "gap. Pass nan_policy='omit' to test the others."
        )
    column = independent_rows(column, table.rows, rng)
    if len(column) > 1:  # a single value is not a constant column
        check_fittable([column], min_rows=2)
    if m > len(column):
        raise ValueError(f"m={m} needs at least {m} rows; got {len(column)}. Lower m.")
    return np.sort(column.values), column.label


def _simulated_pvalue(
    n: int,
    n_resamples: int,
    rng: np.random.Generator,
    n_jobs: int | None,
    verbose: int,
    statistic: float,
    simulate: Callable[[int, np.random.Generator], Array],
) -> float:
    """The observed sample counts as one of the draws, which makes the size exact.

    SciPy's ``monte_carlo_test`` does the same, but from samples and their statistic.
    Here the statistic is simulated directly, or after a refit to intervals.
    """
    rng = seeded_by_data(rng, statistic * np.sqrt(n))  # which varies as much at every n
    simulated = in_batches(simulate, n, n_resamples, rng, n_jobs, verbose)
    _check_defined(simulated, "a sample simulated from the fit")
    return float((np.sum(simulated <= statistic) + 1) / (n_resamples + 1))


def _check_defined(values: Array | float, sample: str) -> None:
    if np.isnan(values).any():
        raise ValueError(
            f"dist's CDF is NaN, or is outside [0, 1], at some values of {sample}, so "
            "there is no statistic. Check its parameters. For angles, use one that "
            "lives on an interval, such as stats.vonmises_line."
        )
