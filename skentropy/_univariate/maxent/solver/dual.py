"""Newton's method for the convex dual of a maximum-entropy problem.

On a quadrature rule, the moment problem and the L-moment problem both become::

    minimize  coef @ targets + potential(coef @ basis)

The potential is a sum of convex terms, one a node. Minus a term's derivative is that
node's mass, so the gradient vanishes when ``basis @ masses == targets``.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from skentropy._core.typing import Array
from skentropy._univariate.maxent.solver.quadrature import EPS

TOLERANCE = 1e-7  # a fit with a larger error is reported to the user
FLOOR = 1e-100  # the least value of a coefficient that must stay positive


class Dual(NamedTuple):
    """A discretized dual problem."""

    basis: Array  # (n_constraints, n_nodes)
    targets: Array  # (n_constraints,)
    # Returns the sum of the terms, their masses and their second derivatives. The sum
    # is infinite or NaN outside the domain.
    potential: Callable[[Array], tuple[float, Array, Array]]
    positive: Sequence[int] = ()  # coefficients that may be tiny, but never negative


class Iterate(NamedTuple):
    """The dual at one set of coefficients."""

    coef: Array
    value: float
    masses: Array
    curvatures: Array


def evaluate(dual: Dual, coef: Array) -> Iterate:
    """Evaluate the dual. Its value is infinite outside the domain."""
    with np.errstate(all="ignore"):
        total, masses, curvatures = dual.potential(coef @ dual.basis)
        value = total + coef @ dual.targets
        usable = np.isfinite(value) and curvatures.sum() < 1e300
    return Iterate(coef, float(value) if usable else np.inf, masses, curvatures)


@cache
def _upper_triangle(size: int) -> Array:
    return np.triu(np.ones((size, size)))


def hessian_factor(basis: Array, curvatures: Array) -> Array:
    """Return a triangular R with ``R.T @ R == (basis * curvatures) @ basis.T``.

    Forming that product would square a condition number that reaches 1e12.
    """
    size = len(basis)
    packed = lapack.dgeqrf((basis * np.sqrt(curvatures)).T, overwrite_a=True)[0]
    factor = packed[:size] * _upper_triangle(size)
    least = EPS * np.abs(factor).max(axis=0) + 1e-150
    diagonal = factor.diagonal()
    np.fill_diagonal(factor, np.where(np.abs(diagonal) < least, least, diagonal))
    return factor


def solve_factored(factor: Array, right_side: Array) -> Array:
    """Solve ``factor.T @ factor @ x == right_side``."""
    return lapack.dpotrs(factor, right_side)[0]


def _newton_point(dual: Dual, at: Iterate, gradient: Array) -> Array:
    """Return the end of a full Newton step.

    The constraint on a tiny positive coefficient is linear in its logarithm. So one
    that would fall by half or more takes its step in the logarithm, and the others
    then respond to the step it really took.
    """
    factor = hessian_factor(dual.basis, at.curvatures)
    point = at.coef - solve_factored(factor, gradient)
    free = np.ones(len(point), dtype=bool)
    while changes := [(point[j] / at.coef[j] - 1, j) for j in dual.positive if free[j]]:
        change, j = min(changes)
        if change > -0.5:
            break
        point[j] = max(at.coef[j] * np.exp(max(change, -12)), FLOOR)
        free[j] = False
        if free.any():
            rest = factor[:, free].T
            pull = rest @ (factor[:, ~free] @ (point - at.coef)[~free])
            reduced = hessian_factor(rest, np.ones(len(point)))
            point[free] = at.coef[free] - solve_factored(reduced, gradient[free] + pull)
    return point


def _assess(dual: Dual, at: Iterate) -> tuple[float, Array, float, float]:
    """Return the error, the Newton point, its expected gain and the value's noise."""
    with np.errstate(all="ignore"):
        gradient = dual.targets - dual.basis @ at.masses
        sizes = np.abs(dual.basis) @ at.masses
        residuals = np.abs(gradient) / np.maximum(sizes, 1e-300)
        for j in dual.positive:
            if at.coef[j] <= 2 * FLOOR and gradient[j] > 0:
                residuals[j] = 0  # it can fall no further: the caller will drop it
        point = _newton_point(dual, at, gradient)
        gain = gradient @ (at.coef - point)
        noise = 8 * EPS * (np.abs(at.coef) @ (sizes + np.abs(dual.targets)) + 1)
    # Near the edge of the feasible set a small residual can hide a large gain.
    error = np.max([residuals.max(), abs(gain)])
    return np.inf if np.isnan(error) else float(error), point, gain, noise


def error_of(dual: Dual, coef: Array) -> float:
    """Return the largest relative residual, or the dual's excess if that is larger."""
    at = evaluate(dual, coef)
    return _assess(dual, at)[0] if np.isfinite(at.value) else np.inf


def minimize(
    dual: Dual, start: Array, max_iter: int, max_halvings: int = 40
) -> tuple[Array, float, int]:
    """Run damped Newton. Return the coefficients, their error and the step count."""
    at = evaluate(dual, start)
    best, least, stalls, n_iter = start, np.inf, 0, 0
    while np.isfinite(at.value):
        error, point, gain, noise = _assess(dual, at)
        stalls = stalls + 1 if least / 2 < error < 1e-6 else 0
        if error < least or least > 1e-6:
            best, least = at.coef, error
        if error < 1e-13 or error == np.inf or stalls == 3 or n_iter == max_iter:
            break
        n_iter += 1
        for length in 0.5 ** np.arange(max_halvings + 1):
            trial = evaluate(dual, (1 - length) * at.coef + length * point)
            if trial.value <= at.value - 1e-4 * length * gain + noise:
                break
        else:
            break
        at = trial
    return best, least, n_iter
