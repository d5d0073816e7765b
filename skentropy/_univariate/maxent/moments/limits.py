"""Known expectations, each a value or between two limits.

At the solution each inequality binds, and acts as an equality, or has no effect. A
rough solve guesses which. A guess is right if its exact solution keeps the other
limits, and each multiplier pushes away from its limit (Karush, Kuhn and Tucker).
"""

from functools import reduce

import numpy as np

from skentropy._core.typing import Array
from skentropy._univariate.maxent.moments.distribution import (
    ExponentialDistribution,
    Functions,
)
from skentropy._univariate.maxent.moments.expectations import (
    Expectations,
    certificate_against,
    check_exists,
    check_varies,
    feasible,
    impossible,
    solve_on,
)
from skentropy._univariate.maxent.moments.exponential import Solution
from skentropy._univariate.maxent.moments.mesh import (
    first_mesh,
    guess_sizes,
    known_frame,
    resolved_mesh,
)
from skentropy._univariate.maxent.moments.prior import Domain
from skentropy._univariate.maxent.solver.dual import TOLERANCE
from skentropy._univariate.maxent.solver.interior import interior_start
from skentropy._univariate.maxent.solver.quadrature import gauss_rule

_LEVER = 1e6  # of a slack, so that its mass is tiny and adds no entropy of its own
_TIGHT = 1e-4  # of a function's size: a rough slack below it probably binds
_KEPT = 1e-9  # of a function's size: a limit that is passed by less is kept
_TRIES_PER_LIMIT = 3

Binding = frozenset[int]  # places among the finite limits


def solve_within(
    functions: Functions, limits: Array, domain: Domain, landmarks: Array
) -> Solution:
    """Solve for a row of low and high for each function, or say why none exists."""
    is_finite = np.isfinite(limits)
    frame = known_frame(domain, landmarks, limits[is_finite])
    nearest = np.where(is_finite, limits, 0)
    typical = nearest[np.arange(len(limits)), np.abs(nearest).argmax(axis=1)]
    sizes = guess_sizes(functions, typical, first_mesh(domain, frame), frame.unit)
    edges = resolved_mesh(functions, sizes, domain, frame)

    # One constraint for each finite limit. Its side is 0 for an equality, 1 for a high.
    is_equality = limits[:, 0] == limits[:, 1]
    owners, ends = np.nonzero(
        is_finite & ~np.c_[np.zeros_like(is_equality), is_equality]
    )
    sides = np.where(is_equality[owners], 0, 2 * ends - 1)
    every = Expectations(functions, limits[owners, ends], sizes, domain, owners)
    if not sides.any():
        return _solve(every, edges)
    slacks, edges = _rough_slacks(every, sides, edges)
    return _search(every, sides, slacks, edges)


def _solve(known: Expectations, edges: Array) -> Solution:
    solution = solve_on(known, feasible(known, edges), *known.domain[:2])
    check_exists(solution, known.domain)
    return solution


def _rough_slacks(
    every: Expectations, sides: Array, edges: Array
) -> tuple[Array, Array]:
    """About how far each expectation stays from its limit, and a mesh with room.

    A slack acts as one more node, whose mass counts toward that limit alone.
    """
    check_varies(every, edges)
    problem = every.problem()
    columns = np.diag(np.r_[0.0, sides])[:, 1:][:, sides != 0]
    edges, certificate = certificate_against(problem, edges, columns)
    if certificate is not None:
        raise impossible(every, certificate, "at most ")
    nodes, weights = gauss_rule(edges)
    log_weights = np.log(weights) + problem.log_base(nodes)
    _, masses, _ = interior_start(
        np.hstack([problem.basis(nodes), _LEVER * columns]),
        np.r_[log_weights, np.full(columns.shape[1], -np.log(_LEVER))],
        problem.targets,
        problem.sizes,
    )
    slacks = np.zeros(len(sides))
    slacks[sides != 0] = _LEVER * masses[len(nodes) :]
    return slacks, edges


def _search(every: Expectations, sides: Array, slacks: Array, edges: Array) -> Solution:
    """Correct the guess one limit at a time, the worst fault first."""

    def toggled(binding: Binding, place: int) -> Binding:
        """At most one of a function's two limits binds."""
        same = np.flatnonzero(every.chosen == every.chosen[place]).tolist()
        return binding - {place} if place in binding else binding - {*same} | {place}

    tight = [place for place in np.argsort(-slacks).tolist() if slacks[place] < _TIGHT]
    pending, tried = [reduce(toggled, tight, Binding())], set[Binding]()
    inequalities = np.flatnonzero(sides)
    doubtful = inequalities[np.argsort(np.abs(np.log(slacks[inequalities] / _TIGHT)))]
    errors, unconverged = [], []
    while pending and len(tried) <= _TRIES_PER_LIMIT * len(inequalities):
        if (binding := pending.pop(0)) in tried:
            continue
        tried.add(binding)
        places = np.array(sorted(binding), int)
        known = every._replace(values=every.values[places], chosen=every.chosen[places])
        try:
            solution = _solve(known, edges)
        except ValueError as error:
            errors.append(error)
        else:
            if solution.error < TOLERANCE:
                faults = _faults(every, sides, places, solution)
                if not (worst := np.argsort(-faults)[: np.sum(~(faults < _KEPT))]).size:
                    return solution
                pending[:0] = [toggled(binding, place) for place in worst.tolist()]
                continue
            unconverged.append(solution)
        pending += [toggled(binding, place) for place in doubtful.tolist()]
    if unconverged and not errors:
        return unconverged[0]
    undecided = ValueError(
        "Could not tell which of these limits bind. Give fewer of them, or give a "
        "value in place of limits that are very close."
    )
    raise [*errors, undecided][0]


def _faults(
    every: Expectations, sides: Array, binding: Array, solution: Solution
) -> Array:
    """By how much each limit is passed or, if it binds, pulls the wrong way."""
    low, high, prior = every.domain
    distribution = ExponentialDistribution(
        solution.coef, 0.0, 1.0, solution.edges, low, high, every.functions, prior
    )
    faults = sides * distribution.normalized().expectations(every.basis)[1:]
    multipliers = (solution.coef[1:] * every.sizes)[every.chosen]
    faults[binding] = -(sides * multipliers)[binding]
    return faults
