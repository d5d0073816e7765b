"""The maximum-entropy density with given expectations of any functions."""

from functools import partial
from typing import NamedTuple

import numpy as np

from skentropy._core.typing import Array
from skentropy._table.column import Column
from skentropy._univariate.maxent.moments.exponential import Problem, Solution, solve
from skentropy._univariate.maxent.moments.law import Functions, apply
from skentropy._univariate.maxent.moments.polynomial import sample_moments
from skentropy._univariate.maxent.moments.prior import LOG_ZERO, Domain
from skentropy._univariate.maxent.solver.cone import feasible_mesh, write_sum
from skentropy._univariate.maxent.solver.dual import TOLERANCE, hessian_factor
from skentropy._univariate.maxent.solver.quadrature import (
    EPS,
    ORDER,
    find_kinks,
    gauss_rule,
    ladder,
    restrict,
)

_SPAN = 1e30  # the mesh covers distances from 1 / _SPAN to _SPAN units


class Frame(NamedTuple):
    """Where the mass is expected."""

    centre: float
    unit: float
    reach: float  # in units: the interval to fall back on if there is no maximizer
    landmarks: Array  # further points for the mesh


def _mesh(domain: Domain, frame: Frame) -> Array:
    """A graded mesh with the landmarks, as far as the prior has any density."""
    edges = _graded(domain.low, domain.high, frame.centre, frame.unit)
    edges = restrict(np.r_[edges, frame.landmarks], edges[0], edges[-1])
    if domain.prior is None:
        return edges
    edges = restrict(np.r_[edges, domain.landmarks()], edges[0], edges[-1])
    nodes = gauss_rule(edges)[0]
    has_mass = domain.log_prior(nodes) > LOG_ZERO
    if not has_mass.any():
        raise ValueError("The prior has no density on the support. Widen the support.")
    first, last = np.where(has_mass[[0, -1]], edges[[0, -1]], nodes[has_mass][[0, -1]])
    return restrict(edges, first, last)


def _graded(low: float, high: float, centre: float, unit: float) -> Array:
    """Grade a mesh toward the places where functions tend to be singular."""
    steps = unit * ladder(1 / _SPAN, min(_SPAN, 1e305 / unit), 8)
    anchors = [
        a for a in {low, high, 0.0, centre} if np.isfinite(a) and low <= a <= high
    ]
    edges = [np.array(anchors)]
    for anchor in anchors:
        resolved = steps[steps > 256 * EPS * abs(anchor)]
        edges += [anchor - resolved, anchor + resolved]
    points = np.concatenate(edges)
    return restrict(points, max(low, points.min()), min(high, points.max()))


def _where_finite(edges: Array, functions: Functions, sizes: Array) -> Array:
    """Drop the outer panels where a function overflows. Refuse any other gap."""
    nodes = gauss_rule(edges)[0]
    values = apply(functions, nodes)
    usable = np.abs(values) / 1e100 < sizes[:, None]
    panels = np.flatnonzero(usable.all(axis=0).reshape(-1, ORDER).all(axis=1))
    first, last = (panels[0], panels[-1]) if len(panels) else (0, len(edges) - 2)
    index = np.arange(len(nodes)) // ORDER
    faults = ~usable & (index >= first) & (index <= last)
    faults |= np.isnan(values) & (index >= first - 1) & (index <= last + 1)
    if faults.any():
        j, node = np.argwhere(faults)[0]
        raise ValueError(
            f"functions[{j}] is {values[j, node]:g} at x = {nodes[node]:g}, inside the "
            "support. Set support to a range on which every function is finite."
        )
    return edges[first : last + 2]


def _centred(functions: Functions, values: Array, sizes: Array, x: Array) -> Array:
    rows = (apply(functions, x) - values[:, None]) / sizes[:, None]
    return np.vstack([np.ones(len(x)), np.clip(rows, -1e120, 1e120)])


def _check_independent(problem: Problem, edges: Array) -> None:
    rays = problem.basis(gauss_rule(edges)[0])
    rays /= np.abs(rays).max(axis=0)
    rays /= np.maximum(np.linalg.norm(rays, axis=1, keepdims=True), 1e-300)
    pivots = np.abs(hessian_factor(rays, np.ones(rays.shape[1])).diagonal())
    if pivots.min() < 1e-12:
        raise ValueError(
            f"functions[{np.argmax(pivots < 1e-12) - 1}] is, to within rounding, a "
            "constant plus a weighted sum of the earlier functions on this support. "
            "Drop it, or centre the functions if x is far from 0."
        )


def _prepare(
    functions: Functions, values: Array, sizes: Array, edges: Array, domain: Domain
) -> tuple[Problem, Array]:
    """Return the problem and a mesh that resolves its kinks, if it is feasible."""
    edges = _where_finite(edges, functions, sizes)
    edges = np.union1d(edges, find_kinks(edges, partial(apply, functions)))
    basis = partial(_centred, functions, values, sizes)
    ones = np.ones(len(values) + 1)
    problem = Problem(basis, np.r_[1, 0 * values], ones)
    _check_independent(problem, edges)
    if domain.prior is not None:
        problem = problem._replace(log_prior=domain.log_prior)
        edges = np.union1d(
            edges, find_kinks(edges, lambda x: domain.log_prior(x)[None])
        )

    def basis_within_prior(x: Array) -> Array:
        return basis(x) * (problem.log_base(x) > LOG_ZERO)

    edges, witness = feasible_mesh(edges, basis_within_prior, problem.targets, ones)
    if witness is not None:
        weights = witness[1:] / sizes
        names = [f"functions[{j}]" for j in range(len(values))]
        text, unit = write_sum(weights, names, sizes)
        value, margin = weights @ values / unit, -witness[0] / unit
        least = value + margin if abs(value + margin) > 1e-6 * margin else 0
        error = ValueError(
            f"No density on this support has these expectations: {text} is never below "
            f"{least:.6g}, but its expectation would be "
            f"{value:.6g}. Correct those values, drop one of them or widen the support."
        )
        raise domain.explain_error(error)
    return problem, edges


def _solve(
    problem: Problem, edges: Array, low: float, high: float, values: Array, sizes: Array
) -> Solution:
    """Solve, and return coefficients for the functions as the user gave them."""
    start = None if problem.log_prior is None else np.zeros(len(problem.targets))
    solution = solve(problem, edges, start, (edges[0] > low, edges[-1] < high))
    weights = solution.coef[1:] / sizes
    return solution._replace(coef=np.r_[solution.coef[0] - weights @ values, weights])


def _guess_sizes(
    functions: Functions, values: Array, edges: Array, unit: float
) -> Array:
    """Guess each function's magnitude, which an expectation near 0 does not reveal."""
    nodes, weights = gauss_rule(edges)
    outward = np.argsort(np.abs(nodes))
    distances = np.abs(nodes[outward]) - np.abs(nodes).min()
    rows = np.nan_to_num(apply(functions, nodes[outward]))
    magnitudes = np.abs(rows)
    wanted = np.abs(values)[:, None]
    # Look as far out as it takes for each function to come near its value.
    arrivals = ((magnitudes > wanted / 4) & (magnitudes / 4 < wanted)).argmax(axis=1)
    count = (arrivals.max() or np.searchsorted(distances, unit)) + 1
    typical = np.quantile(
        magnitudes[:, :count],
        0.5,
        axis=1,
        weights=weights[outward][:count],
        method="inverted_cdf",
    )
    can_cancel = (rows.min(axis=1) < 0) & (rows.max(axis=1) > 0)
    sizes = np.maximum(np.abs(values), typical * can_cancel)
    return np.where(sizes > 0, sizes, 1)


def solve_expectations(
    functions: Functions, values: Array, domain: Domain, landmarks: Array
) -> Solution:
    """Solve for known expectations, or say why there is no solution."""
    low, high, prior = domain
    frame = Frame(
        0.0, high - low if np.isfinite(high - low) else 1.0, np.inf, landmarks
    )
    if prior is not None:
        frame = frame._replace(centre=np.median(domain.landmarks()), unit=domain.unit())
    sizes = _guess_sizes(functions, values, _mesh(domain, frame), frame.unit)
    solution, _ = solve_in_frame(functions, values, sizes, domain, frame)
    check_exists(solution, domain)
    return solution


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
    problem, edges = _prepare(functions, values, sizes, _mesh(domain, frame), domain)
    solution = _solve(problem, edges, low, high, values, sizes)
    first = max(edges[0], frame.centre - frame.reach * frame.unit)
    last = min(edges[-1], frame.centre + frame.reach * frame.unit)
    if (
        solution.error < TOLERANCE
        or np.isinf(frame.reach)
        or (first, last) == (low, high)
    ):
        return solution, False
    near = restrict(edges, first, last)
    return _solve(problem, near, first, last, values, sizes), True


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
    frame = Frame(centre, unit, reach, np.quantile(x, np.linspace(0, 1, 33)))
    return solve_in_frame(functions, values, sizes, domain, frame)
