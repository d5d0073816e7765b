"""Fit a PDQ distribution to L-moments, or to as many of a sample's as will work."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skentropy._core.exceptions import warn
from skentropy._core.typing import Array
from skentropy._table.column import Column
from skentropy._table.weights import as_rows
from skentropy._univariate.maxent.lmoments.definition import (
    Trim,
    broken_limit,
    lmoment_weights,
    sample_lmoments,
)
from skentropy._univariate.maxent.lmoments.distribution import PDQDistribution
from skentropy._univariate.maxent.lmoments.pdq import (
    PDQ,
    Constraints,
    InfeasibleError,
    OutOfRangeError,
    solve_pdq,
)
from skentropy._univariate.maxent.solver.dual import TOLERANCE

_MAX_SHAPE = 2 / 3  # at 1 the mean is infinite, and so are the L-moments


def solve_lmoments(
    orders: Sequence[int],
    values: Array,
    trim: Trim,
    renyi_order: float,
    low: float,
    high: float,
) -> PDQ:
    """Solve for the L-moments of the given orders, which may come in any sequence."""
    known = dict(sorted(zip(orders, values.tolist(), strict=True)))
    if limit := broken_limit(known, trim, low, high):
        raise InfeasibleError(limit)
    rows = [lmoment_weights(order, trim) for order in known]
    names = [f"l{order}" for order in known]
    constraints = Constraints(rows, np.array(list(known.values())), names, low, high)
    fit = solve_pdq(constraints, renyi_order)
    places = 1 + np.searchsorted(list(known), orders)
    return fit._replace(multipliers=fit.multipliers[np.r_[0, places]])


class _Failure(NamedTuple):
    reason: str
    category: type[Warning] = UserWarning


def _attempt(
    orders: Sequence[int], values: Array, trim: Trim, alpha: float, support: Array
) -> PDQ | _Failure:
    last = orders[-1]
    if np.isnan(values).any():
        return _Failure(f"order {last} needs {last + sum(trim)} rows")
    try:
        fit = solve_lmoments(orders, values, trim, alpha, *support.tolist())
    except InfeasibleError as error:
        return _Failure(f"no density has those up to order {last}, since {error}")
    except OutOfRangeError:
        return _Failure(f"at order {last} the tails are too heavy to compute")
    if fit.error < TOLERANCE:
        return fit
    reason = f"at order {last} the solver stopped with residual {fit.error:.1e}"
    return _Failure(reason, ConvergenceWarning)


class SampleFit(NamedTuple):
    """One column's fit."""

    pdq: PDQ
    entropy: float
    matched: list[int]
    lmoments: Array  # of the values as given, for all the orders that were asked for

    @property
    def distribution(self) -> PDQDistribution:
        return self.pdq.distribution


def _median(ordered: Array, rows: Array | None) -> float:
    if rows is None:
        return float(np.median(ordered))
    ranks = np.cumsum(rows)
    lower, upper = np.searchsorted(
        ranks, ranks[-1] / 2 * (1 + np.array([-1e-14, 1e-14]))
    )
    return float(ordered[lower] / 2 + ordered[upper] / 2)


def renyi_order_for(column: Column) -> float:
    """The order whose tails are as heavy as a sorted column's L-moments suggest.

    A shape k has the tail ``x ** (-1 - 1 / k)``, which is that of order 1 / (1 + k).
    For one heavy tail it follows from the L-skewness, by Hosking, Wallis and Wood's
    approximation for extreme values. For two it is that of Tukey's lambda distribution,
    whose L-kurtosis is (1 + k)(2 + k) / ((3 - k)(4 - k)).
    """
    rows = None if column.weights is None else as_rows(column.weights)
    scale, third, fourth = sample_lmoments(column.values, [2, 3, 4], (0, 0), rows)
    c = 2 / (3 + abs(third / scale)) - np.log(2) / np.log(3)
    k = np.linspace(0, _MAX_SHAPE, 200)
    of_both = np.interp(fourth / scale, (1 + k) * (2 + k) / ((3 - k) * (4 - k)), k)
    # Too few rows have no skewness or kurtosis.
    shape = np.nan_to_num([-7.859 * c - 2.9554 * c**2, of_both]).max()
    return float(1 / (1 + min(shape, _MAX_SHAPE)))


def fit_sample(
    orders: Sequence[int],
    trim: Trim,
    renyi_order: float,
    column: Column,
    earlier: SampleFit | None,
) -> SampleFit:
    """Match a sorted column's orders as far as works, or as ``earlier`` did."""
    orders = orders if earlier is None else earlier.matched
    ordered = column.values
    rows = None if column.weights is None else as_rows(column.weights)
    # Centring keeps the digits of data far from 0, and places a fit without order 1.
    median = _median(ordered, rows)
    support = np.array([column.low, column.high]) - median
    ascending = sorted(orders)
    lmoments = sample_lmoments(ordered - median, ascending, trim, rows)

    # Orders that fail go on failing when more are added, so bisect on their count. On
    # the line, a mean alone is too few.
    works = int(np.isinf(support).all() and ascending[0] == 1)
    fit, failure, count, fails = None, None, len(orders), len(orders) + 1
    while True:
        outcome = _attempt(
            ascending[:count], lmoments[:count], trim, renyi_order, support
        )
        if isinstance(outcome, _Failure):
            failure, fails = outcome, count
        else:
            fit, works = outcome, count
        if fails - works <= 1:
            break
        count = (works + fails) // 2

    if fit is None:
        assert failure is not None
        raise ValueError(
            f"Cannot match the L-moments of {column.label}: {failure.reason}. "
            "Give it more distinct values, or less trim."
        )
    if failure:
        warn(
            f"Matched the L-moments of {column.label} only up to order "
            f"{ascending[works - 1]} of {ascending[-1]}: {failure.reason}. It has too "
            "few distinct values, or an outlier. Lower r, or set trim.",
            failure.category,
        )
    lmoments[np.equal(ascending, 1)] += median
    fit = fit._replace(distribution=_uncentred(fit.distribution, median, column))
    lmoments = lmoments[np.searchsorted(ascending, orders)]
    lmoments = lmoments if earlier is None else earlier.lmoments
    return SampleFit(fit, fit.distribution.entropies()[0], ascending[:works], lmoments)


def _uncentred(
    distribution: PDQDistribution, median: float, column: Column
) -> PDQDistribution:
    # A distribution that starts from an end must start exactly there.
    ends = {distribution.low: column.low, distribution.high: column.high}
    location = ends.get(distribution.location, distribution.location + median)
    return replace(distribution, location=location, low=column.low, high=column.high)
