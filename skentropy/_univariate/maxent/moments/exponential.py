"""Solve for the density ``exp(-coef @ basis(x))`` that has given expectations."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from skentropy._core.typing import Array
from skentropy._univariate.maxent.solver.cone import feasible_mesh
from skentropy._univariate.maxent.solver.dual import TOLERANCE, Dual, error_of, minimize
from skentropy._univariate.maxent.solver.interior import interior_start
from skentropy._univariate.maxent.solver.quadrature import (
    EPS,
    ORDER,
    Integrand,
    gauss_rule,
    refine,
    split,
)

_MAX_MESHES = 20  # a backstop: the loop also ends once the mesh stops growing
_EXACT = 1e-11  # an error that sums of some thousand rounded terms cannot improve on
_FAILED = 1e-5  # a residual that Newton's method would have squared, had it converged
_MAX_FAILURES = 4  # a finer mesh can rescue a solve, but rarely after so many
_LOST = 10  # an error at which the last solution is a worse start than none
# Shares of a constraint in an open end's last panel. A barrier's start leaves some mass
# everywhere, but a solution must leave less than the tolerance could notice.
_ESCAPING_AT_START, _ESCAPING = 1e-3, 1e-10
# Mass can also escape to well short of that panel: a tail too rare ever to be drawn
# then holds more of a constraint than any converging integral leaves there.
_NEVER_DRAWN, _ESCAPING_UNSEEN = 1e-24, 2e-3


class Problem(NamedTuple):
    """Constraints ``E basis(X) == targets``. The first function is the constant 1."""

    basis: Callable[[Array], Array]  # from (n_points,) to (n_constraints, n_points)
    targets: Array
    sizes: Array  # the typical magnitude of each function
    is_polynomial: bool = False
    log_prior: Callable[[Array], Array] | None = None  # which multiplies the density

    def log_base(self, x: Array) -> Array | float:
        return 0.0 if self.log_prior is None else self.log_prior(x)


class Solution(NamedTuple):
    """Coefficients, and a mesh on which their density integrates accurately."""

    coef: Array
    edges: Array
    error: float
    n_iter: int


def powers(order: int, z: Array) -> Array:
    """Return ``z**0`` to ``z**order``, one row each, in half ``polyvander``'s time."""
    rows = np.ones((order + 1, len(z)))
    for k in range(order):
        np.multiply(rows[k], z, out=rows[k + 1])
    return rows


def _potential(log_weights: Array, exponent: Array) -> tuple[float, Array, Array]:
    masses = np.exp(log_weights - exponent)
    return masses.sum(), masses, masses


def _discretize(problem: Problem, edges: Array) -> tuple[Dual, Array]:
    nodes, weights = gauss_rule(edges)
    log_weights = np.log(weights) + problem.log_base(nodes)
    potential = partial(_potential, log_weights)
    return Dual(problem.basis(nodes), problem.targets, potential), log_weights


def _integrand(problem: Problem, coef: Array, x: Array) -> Integrand:
    basis, base = problem.basis(x), problem.log_base(x)
    size = np.abs(coef) @ np.abs(basis) + np.abs(base)
    return Integrand(base - coef @ basis, basis, EPS * size)


def _expose_peaks(coef: Array, edges: Array) -> Array:
    """Put an edge on each peak of ``exp(-polynomial)`` that hides between nodes."""
    peaks = polynomial.polyroots(coef[1:] * np.arange(1, len(coef))).real
    peaks = peaks[(peaks > edges[0]) & (peaks < edges[-1])]
    nodes = gauss_rule(edges)[0].reshape(-1, ORDER)[np.searchsorted(edges, peaks) - 1]
    seen = polynomial.polyval(nodes, coef).min(axis=1)
    # A peak that the nodes see to within a factor of e is left to the refinement.
    return np.union1d(edges, peaks[polynomial.polyval(peaks, coef) < seen - 1])


def adapt_mesh(problem: Problem, coef: Array, edges: Array) -> tuple[Array, float]:
    """Adapt a mesh to a density, and measure its error on nodes it has not seen."""
    if problem.is_polynomial:
        edges = _expose_peaks(coef, edges)
    edges = refine(edges, partial(_integrand, problem, coef))
    error = error_of(_discretize(problem, split(edges))[0], coef)
    # No rule can see the mass between a singular end and the float next to it.
    ends = edges[[0, -1]]
    gaps = np.maximum(np.spacing(np.abs(ends)), 1e-290)  # at 0, no subnormal
    log_unseen = np.log(gaps) + _integrand(problem, coef, ends + gaps * [1, -1])[0]
    return edges, max(error, np.exp(min(log_unseen.max(), 0)))


def solve(
    problem: Problem,
    edges: Array,
    start: Array | None = None,
    open_ends: tuple[bool, bool] = (False, False),
) -> Solution:
    """Alternate between solving on a mesh and adapting the mesh to the solution.

    An open end of the mesh stands in for infinity. If mass gathers there, it would
    escape from any wider mesh too, and the error returned is infinite.
    """
    edges, _ = feasible_mesh(edges, problem.basis, problem.targets, problem.sizes)
    coef, n_iter, failures = np.zeros(len(problem.targets)), 0, 0
    for _ in range(_MAX_MESHES):
        dual, log_weights = _discretize(problem, edges)
        residual = np.inf
        if start is not None:  # worth a try, but only while its steps stay long
            coef, residual, steps = minimize(dual, start, max_iter=10, max_halvings=2)
            n_iter += steps
        if residual > TOLERANCE:
            coef, masses, steps = interior_start(
                dual.basis, log_weights, problem.targets, problem.sizes
            )
            if _escapes(dual.basis, masses, open_ends, _ESCAPING_AT_START):
                return Solution(coef, edges, np.inf, n_iter + steps)
            coef, residual, more_steps = minimize(dual, coef, max_iter=30)
            n_iter += steps + more_steps
        n_edges = len(edges)
        edges, error = adapt_mesh(problem, coef, edges)
        failures += residual > _FAILED
        if error < _EXACT or len(edges) == n_edges or failures == _MAX_FAILURES:
            break
        start = coef if error < _LOST else None
    if error < TOLERANCE and presses_on_open_end(problem, coef, edges, open_ends):
        error = np.inf
    return Solution(coef, edges, error, n_iter)


def _escapes(
    basis: Array, masses: Array, open_ends: tuple[bool, bool], limit: float
) -> bool:
    """Whether too much of some constraint lies toward an open end."""
    shares = np.abs(basis) * masses
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
    outermost, unseen = np.zeros((2, len(basis)))
    for is_open, inward in zip(open_ends, (np.s_[:], np.s_[::-1]), strict=True):
        if is_open:
            outermost += shares[:, inward][:, :ORDER].sum(axis=1)
            unseen += shares[:, inward] @ (np.cumsum(masses[inward]) < _NEVER_DRAWN)
    return bool(outermost.max() > limit or unseen.max() > _ESCAPING_UNSEEN)


def presses_on_open_end(
    problem: Problem, coef: Array, edges: Array, open_ends: tuple[bool, bool]
) -> bool:
    """Whether a density that fits on a mesh would change on a wider one."""
    dual, _ = _discretize(problem, edges)
    _, masses, _ = dual.potential(coef @ dual.basis)
    return _escapes(dual.basis, masses, open_ends, _ESCAPING)
