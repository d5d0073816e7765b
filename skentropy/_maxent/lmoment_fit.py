"""Fit a PDQ distribution to L-moments, or to as many of a sample's as will work."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skentropy._core.exceptions import warn
from skentropy._core.marginal import Column
from skentropy._core.typing import Array
from skentropy._maxent.dual import TOLERANCE
from skentropy._maxent.lmoments import (
    Trim,
    broken_limit,
    lmoment_weights,
    sample_lmoments,
)
from skentropy._maxent.pdq import PDQ, Constraints, InfeasibleError, solve_pdq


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


def fit_sample(
    column: Column, orders: Sequence[int], trim: Trim, renyi_order: float
) -> tuple[PDQ, list[int], Array]:
    """Return the fit, the orders it matches, and the L-moments of all the orders."""
    ordered = np.sort(column.values)
    # Centring keeps the digits of data far from 0, and places a fit without order 1.
    median = float(np.median(ordered))
    lmoments = sample_lmoments(ordered - median, orders, trim)
    low, high = column.low - median, column.high - median
    ascending = np.argsort(orders)
    reason, category = "", UserWarning

    def attempt(count: int) -> PDQ | None:
        nonlocal reason, category
        chosen = [orders[i] for i in ascending[:count]]
        values = lmoments[ascending[:count]]
        category = UserWarning
        if np.isnan(values).any():
            reason = f"order {chosen[-1]} needs {chosen[-1] + sum(trim)} rows"
            return None
        try:
            fit = solve_lmoments(chosen, values, trim, renyi_order, low, high)
        except InfeasibleError as error:
            reason = f"no density has those up to order {chosen[-1]}, since {error}"
            return None
        if fit.error < TOLERANCE:
            return fit
        reason = (
            f"at order {chosen[-1]} the solver stopped with residual {fit.error:.1e}"
        )
        category = ConvergenceWarning
        return None

    count = len(orders)
    if (fit := attempt(count)) is None:
        # Orders that fail go on failing when more are added, so bisect.
        count, fails = _too_few(orders, low, high), count
        while fails - count > 1:
            middle, failure = (count + fails) // 2, (reason, category)
            if (candidate := attempt(middle)) is None:
                fails = middle
            else:
                fit, count, (reason, category) = candidate, middle, failure
        if fit is None:
            raise ValueError(
                f"Cannot match the L-moments of {column.label}: {reason}. Give it more "
                "distinct values, or less trim."
            )
        warn(
            f"Matched the L-moments of {column.label} only up to order "
            f"{orders[ascending[count - 1]]} of {max(orders)}: {reason}. It has too few "
            "distinct values, or an outlier. Lower r, or set trim.",
            category,
        )
    law = replace(fit.law, low=column.low, high=column.high)
    law.location = {low: column.low, high: column.high}.get(
        law.location, law.location + median
    )
    lmoments[np.equal(orders, 1)] += median
    return fit._replace(law=law), sorted(orders)[:count], lmoments


def _too_few(orders: Sequence[int], low: float, high: float) -> int:
    """The largest count of the lowest orders that cannot limit the entropy."""
    return int(np.isinf(low) and np.isinf(high) and 1 in orders)
