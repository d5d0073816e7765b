"""One column's fit, from a sample or from known values, and what to say about it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from sklearn.exceptions import ConvergenceWarning

from skentropy._core.exceptions import warn
from skentropy._core.typing import Array
from skentropy._table.column import Column
from skentropy._univariate.maxent.moments.distribution import (
    ExponentialDistribution,
    Functions,
)
from skentropy._univariate.maxent.moments.expectations import (
    check_exists,
    solve_in_frame,
    solve_sample_means,
)
from skentropy._univariate.maxent.moments.exponential import Solution
from skentropy._univariate.maxent.moments.limits import solve_within
from skentropy._univariate.maxent.moments.mesh import Frame
from skentropy._univariate.maxent.moments.polynomial import (
    Moments,
    highest_order,
    sample_moments,
    solve_moments,
    standardize_raw,
)
from skentropy._univariate.maxent.moments.prior import Domain, check_covers, make_domain
from skentropy._univariate.maxent.moments.quantiles import quantile_functions
from skentropy._univariate.maxent.moments.summary import Summary, standardize_summary
from skentropy._univariate.maxent.solver.dual import TOLERANCE


class Fit(NamedTuple):
    """One column's distribution, and what is needed to report it."""

    distribution: ExponentialDistribution
    entropy: float
    solution: Solution
    is_confined: bool
    location: float = 0.0
    scale: float = 1.0

    @property
    def order(self) -> int:
        return len(self.distribution.coef) - 1

    @property
    def solved_on(self) -> tuple[float, float]:
        distribution = self.distribution
        if not self.is_confined:
            return distribution.low, distribution.high
        first, last = self.solution.edges[[0, -1]]
        # A declared end comes back as declared, not by way of standard units.
        low, high = (
            (end - distribution.location) / distribution.scale
            for end in (distribution.low, distribution.high)
        )
        return (
            distribution.low
            if first == low
            else distribution.location + distribution.scale * first,
            distribution.high
            if last == high
            else distribution.location + distribution.scale * last,
        )


def _of_functions(
    solution: Solution, is_confined: bool, functions: Functions, domain: Domain
) -> Fit:
    low, high, prior = domain
    distribution = ExponentialDistribution(
        solution.coef, 0.0, 1.0, solution.edges, low, high, functions, prior
    )
    distribution = distribution.normalized()
    return Fit(distribution, distribution.entropy(), solution, is_confined)


def _powers_of(moments: Moments) -> Functions:
    """The powers of z as functions of x, in which a prior's poles can be resolved."""
    ends = moments.location + moments.scale * np.array([-1, 1])
    return tuple(Polynomial.basis(k, ends) for k in range(1, len(moments.values)))


def _solve(
    moments: Moments, domain: Domain, may_confine: bool = True
) -> tuple[Solution, bool]:
    if domain.prior is None:
        return solve_moments(moments, domain.low, domain.high)
    reach = moments.reach if may_confine else np.inf
    frame = Frame(moments.location, moments.scale, reach, np.empty(0))
    return solve_in_frame(
        _powers_of(moments), moments.values[1:], moments.sizes()[1:], domain, frame
    )


def _of_moments(
    solution: Solution, is_confined: bool, moments: Moments, domain: Domain
) -> Fit:
    _, location, scale, _ = moments
    if domain.prior is not None:
        fit = _of_functions(solution, is_confined, _powers_of(moments), domain)
        return fit._replace(location=location, scale=scale)
    distribution = ExponentialDistribution(
        solution.coef, location, scale, solution.edges, *domain[:2]
    )
    distribution = distribution.normalized()
    return Fit(
        distribution, distribution.entropy(), solution, is_confined, location, scale
    )


def fit_known_moments(raw: Array, domain: Domain) -> Fit:
    unit = None if domain.prior is None else domain.unit()
    try:
        moments = standardize_raw(raw, domain.low, domain.high, unit)
    except ValueError as error:
        raise domain.explain_error(error) from None
    return _fit_standardized(moments, domain)


def fit_known_summary(summary: Summary, domain: Domain) -> Fit:
    try:
        moments = standardize_summary(summary, domain.low, domain.high)
    except ValueError as error:
        raise domain.explain_error(error) from None
    is_symmetric = domain == (-np.inf, np.inf, None)  # and then so is the solution
    if summary.skewness is not None or summary.excess_kurtosis is None or is_symmetric:
        return _fit_standardized(moments, domain)
    functions = tuple(_powers_of(moments)[k] for k in (0, 1, 3))
    frame = Frame(moments.location, moments.scale, moments.reach, np.empty(0))
    values, sizes = moments.values[[1, 2, 4]], moments.sizes()[[1, 2, 4]]
    try:
        solved = solve_in_frame(functions, values, sizes, domain, frame)
    except ValueError as error:  # which speaks of functions
        refusal = ValueError(
            f"No density on ({domain.low:g}, {domain.high:g}) has excess_kurtosis "
            f"{summary.excess_kurtosis:.10g} with this mean and std, at any skewness."
        )
        raise domain.explain_error(refusal) from error
    return _of_functions(*solved, functions, domain)


def _fit_standardized(moments: Moments, domain: Domain) -> Fit:
    if domain.prior is None:
        return _of_moments(*_solve(moments, domain), moments, domain)
    try:
        solution, _ = _solve(moments, domain, may_confine=False)
    except ValueError as error:  # which speaks of functions
        refusal = ValueError("No density within the prior has these moments.")
        raise domain.explain_error(refusal) from error
    check_exists(solution, domain)
    return _of_moments(solution, False, moments, domain)


def fit_known_quantiles(probabilities: Array, quantiles: Array, domain: Domain) -> Fit:
    functions = quantile_functions(probabilities, quantiles, domain)
    try:
        solution = solve_within(
            functions, np.c_[probabilities, probabilities], domain, quantiles
        )
    except ValueError as error:  # which speaks of functions
        refusal = ValueError(
            "An interval between these quantiles has no room for mass."
        )
        raise domain.explain_error(refusal) from error
    return _of_functions(solution, False, functions, domain)


def fit_known_expectations(functions: Functions, limits: Array, domain: Domain) -> Fit:
    solution = solve_within(functions, limits, domain, np.empty(0))
    return _of_functions(solution, False, functions, domain)


def _domain_of(column: Column, prior: Any) -> Domain:
    domain = make_domain(column.low, column.high, prior)
    check_covers(domain, column.values, column.label)
    return domain


def fit_sample_means(
    functions: Functions, prior: Any, column: Column, _: Fit | None
) -> Fit:
    domain = _domain_of(column, prior)
    return _of_functions(
        *solve_sample_means(functions, column, domain), functions, domain
    )


def fit_sample_moments(
    wanted: int, prior: Any, column: Column, earlier: Fit | None
) -> Fit:
    """Fit the highest order that works, and warn if that is not the one wanted."""
    wanted = wanted if earlier is None else earlier.order
    domain = low, high, _ = _domain_of(column, prior)
    moments = sample_moments(column.values, wanted, column.weights)
    order = min(wanted, highest_order(column.values, low, high))
    reason, category = "it has too few distinct values", UserWarning
    needs_even = np.isinf(low) and np.isinf(high) and prior is None
    while True:
        if needs_even and order < wanted:
            order -= order % 2  # an odd order has no maximizer to offer
        lowest = order <= 1 + needs_even
        current = moments.up_to(order)
        if not lowest and current.violation(*moments.standardize(low, high)):
            reason = f"to within rounding, {order} moments leave no room for a density"
        else:
            solution, is_confined = _solve(current, domain)
            if lowest or solution.error < TOLERANCE:
                break
            residual = f"{solution.error:.1e}"
            reason = f"at order {order} the solver stopped with residual {residual}"
            category = ConvergenceWarning
        order -= 1
    if order < wanted:
        warn(
            f"Matched {order} of {wanted} moments of {column.label}: {reason}. Lower "
            "r, or use LMomentPDQ with trim if there are outliers.",
            category,
        )
    return _of_moments(solution, is_confined, current, domain)


def warn_of_shortfall(fit: Fit, label: str) -> None:
    if not fit.solution.error < TOLERANCE:
        warn(
            f"The solver stopped with a relative residual of {fit.solution.error:.1e} "
            f"for {label}, so the density misses its constraints. They may be at "
            "the edge of what is possible: use fewer of them.",
            ConvergenceWarning,
        )
    elif fit.is_confined:
        (low, high), declared = fit.solved_on, fit.distribution
        remedy = (
            "use fewer moments or LMomentPDQ, since the tail may be too heavy for these"
        )
        if declared.prior is not None:
            remedy = "a prior with lighter tails"
        elif declared.functions is not None:
            remedy = "add a function that grows faster in the tails"
        elif fit.order % 2 and np.isinf([declared.low, declared.high]).all():
            remedy = "change the constraints: on the line, the last moment must be even"
        warn(
            f"No maximum-entropy density for {label} exists on ({declared.low:g}, "
            f"{declared.high:g}), or it has mass too far out to compute. Solved on "
            f"({low:.10g}, {high:.10g}) instead; see support_. To avoid this, give a "
            f"finite support or {remedy}.",
            UserWarning,
        )
