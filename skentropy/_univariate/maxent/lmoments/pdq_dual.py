"""Hosking's dual problem (A.1 to A.3), and its Rényi form, on an adaptive mesh."""

from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.special import exprel, logit

from skentropy._core.typing import Array
from skentropy._univariate.maxent.lmoments.distribution import (
    log_probabilities,
    polynomials,
)
from skentropy._univariate.maxent.lmoments.functionals import (
    Functional,
    chebyshev_series,
)
from skentropy._univariate.maxent.solver.dual import (
    FLOOR,
    TOLERANCE,
    Dual,
    error_of,
    evaluate,
    minimize,
)
from skentropy._univariate.maxent.solver.quadrature import (
    EPS,
    Integrand,
    gauss_rule,
    ladder,
    refine,
    split,
)

_REACH = 40 - np.log(FLOOR)  # in t: far enough to see a coefficient at the floor


class Basis(NamedTuple):
    """The constraints' polynomials K, each scaled to be of order 1."""

    zeros: Array  # (2,), the powers of u and v that they all share
    powers: Array  # (n_constraints, 2), the further powers of each
    series: Array  # (n_constraints, degree + 1)
    mixes: list[list[Fraction]]  # each one's value, as in Functional.mix
    is_positive: Array  # whether each is plainly so on (0, 1)
    governors: list[int]
    renyi_order: float

    def at(self, t: Array) -> Array:
        """Evaluate the polynomials without their shared zeros."""
        return polynomials(self.powers, self.series, log_probabilities(t))

    @property
    def decay(self) -> Array:
        """The powers of u and v in the weight that those zeros and du/dt leave."""
        return 1 + self.zeros * (1 - 1 / self.renyi_order)


def make_basis(
    shapes: list[Functional], governors: list[int], renyi_order: float
) -> Basis:
    """Convert exact constraints to a form that floats evaluate accurately."""
    powers = np.array([(f.zeros(0), f.zeros(1)) for f in shapes])
    series = np.zeros((len(shapes), len(shapes[0].upper) - powers.sum(axis=1).min()))
    mixes = []
    for row, shape, (p, q) in zip(series, shapes, powers, strict=True):
        values, factor = chebyshev_series(shape.upper[p : len(shape.upper) - q])
        row[: len(values)] = values
        mixes.append([weight / factor for weight in shape.mix])
    is_positive = np.array([min(f.upper) >= 0 for f in shapes])
    zeros = powers.min(axis=0)
    return Basis(
        zeros, powers - zeros, series, mixes, is_positive, governors, renyi_order
    )


def first_mesh(degree: int, slowest_decay: float) -> Array:
    """Return a mesh in t with a panel for every few zeros of a polynomial."""
    count = degree // 4 + 2
    middle = logit(np.sin(np.pi / 4 * (1 + np.arange(1, count) / count)) ** 2)
    reach = max(_REACH, 40 / slowest_decay)
    outer = np.r_[
        3, 5, 8, 12, 17, 24, np.arange(32, _REACH, 16), ladder(_REACH, reach, 1.5)
    ]
    half = np.r_[middle, outer[outer > middle[-1] + 1], reach]
    return np.unique(np.r_[-half, 0, half])


def _potential(
    log_weights: Array, renyi_order: float, z: Array
) -> tuple[float, Array, Array]:
    """A term is ``-log z``, or ``(1 - z**b) / b`` with b = 1 - 1 / renyi_order."""
    log_z = np.log(z)
    masses = np.exp(log_weights - log_z / renyi_order)
    terms = log_z if renyi_order == 1 else log_z * exprel(log_z - log_z / renyi_order)
    return float(-np.exp(log_weights) @ terms), masses, masses / (renyi_order * z)


def discretize(basis: Basis, targets: Array, edges: Array) -> Dual:
    t, weights = gauss_rule(edges)
    log_weights = np.log(weights) + basis.decay @ log_probabilities(t)
    potential = partial(_potential, log_weights, basis.renyi_order)
    return Dual(basis.at(t), targets, potential, sorted(set(basis.governors)))


def _integrand(basis: Basis, coef: Array, t: Array) -> Integrand:
    values, logs = basis.at(t), log_probabilities(t)
    z = np.maximum(np.abs(coef @ values), 1e-300)
    size = (np.abs(coef) * np.abs(basis.series).sum(axis=1)) @ np.exp(
        basis.powers @ logs
    )
    log_density = basis.decay @ logs - np.log(z) / basis.renyi_order
    return Integrand(log_density, values, EPS * size / (z * basis.renyi_order))


def positive_combination(basis: Basis) -> Array | None:
    """Find weights that satisfy equation 2.6, if there are any."""
    if basis.is_positive[basis.governors].all():
        return basis.is_positive.astype(float)
    edges = first_mesh(basis.series.shape[1], 1)
    values = basis.at(gauss_rule(split(edges[np.abs(edges) < 40]))[0])
    # Maximize the least value of the sum, with weights between -1 and 1.
    result = linprog(
        np.r_[np.zeros(len(values)), -1],
        A_ub=np.c_[-values.T, np.ones(values.shape[1])],
        b_ub=np.zeros(values.shape[1]),
        bounds=(-1, 1),
    )
    return result.x[:-1] if result.success and result.x[-1] > 1e-6 else None


def solve(
    basis: Basis, targets: Array, start: Array, edges: Array
) -> tuple[Array, Array, float]:
    """Alternate between solving and adapting. Return coefficients, mesh and error."""
    coef, failures = start, 0
    for _ in range(25):
        dual = discretize(basis, targets, edges)
        # The last solution may be negative between its nodes. If so, retreat from it.
        for share in (0, *np.logspace(-12, 0, 13)):
            blend = (1 - share) * coef + share * start
            if np.isfinite(evaluate(dual, blend).value):
                break
        coef, residual, _ = minimize(dual, blend, max_iter=100)
        finer = refine(edges, partial(_integrand, basis, coef), max_passes=3)
        error = error_of(discretize(basis, targets, split(finer)), coef)
        failures += residual > TOLERANCE
        settled = len(finer) == len(edges) and residual < 1e-6
        edges = finer
        if error < 1e-11 or settled or failures == 4:
            break
    return coef, edges, error
