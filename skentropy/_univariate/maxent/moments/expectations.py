"""The maximum-entropy density with given expectations of any functions."""

from typing import NamedTuple

import numpy as np

from skentropy._core.typing import Array
from skentropy._table.column import Column
from skentropy._univariate.maxent.moments.distribution import Functions, apply
from skentropy._univariate.maxent.moments.exponential import Problem, Solution, solve
from skentropy._univariate.maxent.moments.mesh import Frame, resolved_mesh
from skentropy._univariate.maxent.moments.polynomial import sample_moments
from skentropy._univariate.maxent.moments.prior import LOG_ZERO, Domain
from skentropy._univariate.maxent.solver.cone import feasible_mesh, write_sum
from skentropy._univariate.maxent.solver.dual import TOLERANCE, hessian_factor
from skentropy._univariate.maxent.solver.quadrature import (
    gauss_rule,
    restrict,
)


class Expectations(NamedTuple):
    """``E functions[chosen[i]](X) == values[i]``, for each i."""

    functions: Functions
    values: Array
    sizes: Array  # the typical magnitude of each function
    domain: Domain
    chosen: Array

    def basis(self, x: Array) -> Array:
        """A constant, then each chosen function less its value, over its size."""
        rows = apply([self.functions[j] for j in self.chosen], x)
        rows = (rows - self.values[:, None]) / self.sizes[self.chosen, None]
        return np.vstack([np.ones(len(x)), np.clip(rows, -1e120, 1e120)])

    def problem(self) -> Problem:
        ones = np.ones(len(self.chosen) + 1)
        log_prior = None if self.domain.prior is None else self.domain.log_prior
        return Problem(self.basis, np.eye(len(ones))[0], ones, log_prior=log_prior)


def check_varies(known: Expectations, edges: Array) -> None:
    rows = known.basis(gauss_rule(edges)[0])[1:]
    if (is_constant := np.ptp(rows, axis=1) == 0).any():
        raise ValueError(
            f"functions[{known.chosen[is_constant][0]}] is constant wherever it was "
            "evaluated. If it differs only on a very narrow range, give a support that "
            "ends close to there, or use from_quantiles. Otherwise drop it."
        )


def _check_independent(known: Expectations, edges: Array) -> None:
    check_varies(known, edges)
    rays = known.basis(gauss_rule(edges)[0])
    rays /= np.abs(rays).max(axis=0)
    rays /= np.maximum(np.linalg.norm(rays, axis=1, keepdims=True), 1e-300)
    pivots = np.abs(hessian_factor(rays, np.ones(rays.shape[1])).diagonal())
    if pivots.min() < 1e-12:
        raise ValueError(
            f"functions[{known.chosen[np.argmax(pivots < 1e-12) - 1]}] is, to within "
            "rounding, a constant plus a weighted sum of the earlier functions on this "
            "support. Drop it, or centre the functions if x is far from 0."
        )


def certificate_against(
    problem: Problem, edges: Array, slacks: Array | None = None
) -> tuple[Array, Array | None]:
    """As `feasible_mesh`, but mass may lie only where the prior has some."""

    def basis(x: Array) -> Array:
        return problem.basis(x) * (problem.log_base(x) > LOG_ZERO)

    return feasible_mesh(edges, basis, problem.targets, problem.sizes, slacks)


def impossible(
    known: Expectations, certificate: Array, qualifier: str = ""
) -> ValueError:
    """Spell out a certificate, which weighs the rows of ``known.basis``."""
    values, sizes = known.values, known.sizes[known.chosen]
    weights = certificate[1:] / sizes
    text, unit = write_sum(weights, [f"functions[{j}]" for j in known.chosen], sizes)
    value, margin = weights @ values / unit, -certificate[0] / unit
    least = value + margin if abs(value + margin) > 1e-6 * margin else 0
    error = ValueError(
        f"No density on this support has these expectations: {text} is never below "
        f"{least:.6g}, but its expectation would be {qualifier}{value:.6g}. Correct "
        "those values, drop one of them or widen the support."
    )
    return known.domain.explain_error(error)


def feasible(known: Expectations, edges: Array) -> Array:
    """Return a mesh on which the values can be met, or say why there is none."""
    _check_independent(known, edges)
    edges, certificate = certificate_against(known.problem(), edges)
    if certificate is not None:
        raise impossible(known, certificate)
    return edges


def solve_on(known: Expectations, edges: Array, low: float, high: float) -> Solution:
    """Solve, and return coefficients for all the functions as the user gave them."""
    problem, chosen = known.problem(), known.chosen
    start = None if problem.log_prior is None else np.zeros(len(problem.targets))
    solution = solve(problem, edges, start, (edges[0] > low, edges[-1] < high))
    weights = np.zeros(len(known.functions))
    weights[chosen] = solution.coef[1:] / known.sizes[chosen]
    constant = solution.coef[0] - weights[chosen] @ known.values
    return solution._replace(coef=np.r_[constant, weights])


def check_exists(solution: Solution, domain: Domain) -> None:
    """Refuse a solution whose mass escapes through an open end."""
    (low, high, prior), edges = domain, solution.edges
    if not (np.isinf(solution.error) and (edges[0] > low or edges[-1] < high)):
        return
    if prior is not None:
        raise ValueError(
            "No density with these constraints is nearest to the prior: its tails are "
            "too heavy for them, so that ever less mass, ever farther out, meets them "
            "at ever less cost. Give a finite support or a prior with lighter tails, "
            "or constrain a function that grows faster, such as the next even moment."
        )
    raise ValueError(
        f"Found no maximum-entropy density on ({low:g}, {high:g}): entropy keeps "
        f"rising as mass moves to the ends of ({edges[0]:.0e}, {edges[-1]:.0e}), "
        "or else the values are at the very edge of what is possible. Give a "
        "finite support, or add a function that grows faster than the others."
    )


def solve_in_frame(
    functions: Functions, values: Array, sizes: Array, domain: Domain, frame: Frame
) -> tuple[Solution, bool]:
    """Also return whether the solution had to be confined to the frame's reach."""
    low, high, _ = domain
    known = Expectations(functions, values, sizes, domain, np.arange(len(values)))
    edges = feasible(known, resolved_mesh(functions, sizes, domain, frame))
    solution = solve_on(known, edges, low, high)
    first = max(edges[0], frame.centre - frame.reach * frame.unit)
    last = min(edges[-1], frame.centre + frame.reach * frame.unit)
    if (
        solution.error < TOLERANCE
        or np.isinf(frame.reach)
        or (first, last) == (low, high)
    ):
        return solution, False
    near = restrict(edges, first, last)
    return solve_on(known, near, first, last), True


def solve_sample_means(
    functions: Functions, column: Column, domain: Domain
) -> tuple[Solution, bool]:
    """Match a sample's means. Also return whether the solution had to be confined."""
    x, label, weights = column.values, column.label, column.weights
    values, sizes = np.empty((2, len(functions)))
    for j, function in enumerate(functions):
        (row,) = apply([function], x, start=j)
        if not np.isfinite(row).all():
            raise ValueError(
                f"functions[{j}] is not finite at {x[~np.isfinite(row)][0]:g}, in "
                f"{label}. Choose functions that are finite on all the data."
            )
        if row.min() == row.max():
            raise ValueError(
                f"functions[{j}] is constant on the values in {label}. Drop it."
            )
        _, values[j], sizes[j], _ = sample_moments(row, 0, weights)

    _, centre, unit, reach = sample_moments(x, 0, weights)
    frame = Frame(centre, unit, reach, np.quantile(x, np.linspace(0, 1, 33)), x)
    return solve_in_frame(functions, values, sizes, domain, frame)
