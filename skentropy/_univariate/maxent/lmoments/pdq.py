"""The maximum-entropy distribution with given sums of expected order statistics."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from skentropy._core.typing import Array
from skentropy._univariate.maxent.lmoments.distribution import (
    PDQDistribution,
    log_probabilities,
)
from skentropy._univariate.maxent.lmoments.functionals import (
    Functional,
    System,
    build_system,
    chebyshev_series,
    isolate_ends,
)
from skentropy._univariate.maxent.lmoments.pdq_dual import (
    Basis,
    discretize,
    first_mesh,
    make_basis,
    positive_combination,
    solve,
)
from skentropy._univariate.maxent.solver.cone import feasible_mesh, write_sum
from skentropy._univariate.maxent.solver.dual import FLOOR, TOLERANCE, evaluate
from skentropy._univariate.maxent.solver.quadrature import gauss_rule


class InfeasibleError(ValueError):
    """No distribution meets the constraints. Fewer of them might be met."""


class OutOfRangeError(ValueError):
    """A solution exists, but floats cannot place it. Fewer constraints might do."""


class Constraints(NamedTuple):
    """``rows[i] @ (E X(1:n) ... E X(n:n)) == values[i]``, on ``[low, high]``."""

    rows: Sequence[Sequence[Fraction]]
    values: Array
    names: Sequence[str]  # for messages
    low: float
    high: float

    def value_of(self, mix: Iterable[Fraction]) -> Fraction:
        known = [self.low, self.high, *self.values]
        terms = (w * Fraction(x) for w, x in zip(mix, known, strict=True) if w)
        return sum(terms, Fraction(0))


class PDQ(NamedTuple):
    """A solution."""

    distribution: PDQDistribution
    multipliers: (
        Array  # Hosking's a: for the width of the support, then each constraint
    )
    error: float
    lost_tail: bool  # whether a constraint is met only where floats cannot follow


_UNBOUNDED = (
    "These constraints have no maximum-entropy distribution, because they do not limit "
    "the spread: distributions that meet them have arbitrarily large entropy. "
    "Constrain a measure of scale, such as the second L-moment, or give a finite "
    "support."
)
_UNATTAINED = (
    "These constraints have no maximum-entropy distribution: the best shape has a tail "
    "too long for the constraint or the end of the support that should place it, so "
    "the largest entropy is approached but never reached. On a half-line, include the "
    "first L-moment; otherwise trim the location constraint as much as the others."
)
_OUT_OF_RANGE = (
    "The location depends on tail probabilities below 1e-100, too small to compute. "
    "Constrain both the location and the skewness, or use trimmed L-moments."
)
_LEAST_DECAY = 1e-6  # slower than this, no mesh reaches the end of a tail
_FAR = Fraction(10**80)  # a target this large might as well be larger


def solve_pdq(constraints: Constraints, renyi_order: float) -> PDQ:
    """Follow theorem 2.2, or raise a ValueError that says why it has no solution."""
    system = build_system(constraints.rows, constraints.low, constraints.high)
    lost_tail, idle = False, list[int]()
    while True:
        if not system.shapes:
            raise ValueError(_UNBOUNDED)
        system, governors = isolate_ends(system)
        basis = make_basis(system.shapes, governors, renyi_order)
        start = positive_combination(basis)
        if start is None:
            raise ValueError(_UNBOUNDED)
        decay = _slowest_decay(basis, system.location)
        if decay < _LEAST_DECAY:
            raise OutOfRangeError(_OUT_OF_RANGE) if idle else ValueError(_UNATTAINED)
        edges = first_mesh(basis.series.shape[1], decay)
        targets, unit, start, edges = _prepare(basis, constraints, start, edges)
        coef, edges, error = solve(basis, targets, start, edges)
        # A coefficient below the floor belongs to a constraint that is met at tail
        # probabilities below it. What floats can see is the solution without that one.
        idle = [i for i in governors if coef[i] <= 2 * FLOOR]
        if not idle or error > TOLERANCE:
            break
        lost_tail |= any(
            basis.zeros[side] for side in (0, 1) if governors[side] in idle
        )
        kept = [f for i, f in enumerate(system.shapes) if i not in idle]
        system = System(kept, system.location)

    distribution = _place(
        _distribution(basis, coef, edges, unit), system.location, constraints, edges
    )
    with np.errstate(over="ignore", invalid="ignore"):
        mixes = np.array(basis.mixes, dtype=float)[:, 1:]
        multipliers = np.nan_to_num(coef @ mixes * np.float64(unit) ** -renyi_order)
    return PDQ(distribution, multipliers, error, lost_tail)


def _slowest_decay(basis: Basis, location: Functional | None) -> float:
    """Return the rate in t of the slowest integrand, which diverges unless positive."""
    alpha, power = basis.renyi_order, basis.zeros.max()
    if basis.decay.min() < _LEAST_DECAY:
        raise ValueError(
            f"renyi_order must exceed {power}/{power + 1} with these constraints on an "
            f"unbounded support, or the entropy has no upper limit; got {alpha:g}."
        )
    rates = list(basis.decay)
    for side in (0, 1):
        if location and any(location.inward(side)):
            rates.append(1 + location.zeros(side) - basis.zeros[side] / alpha)
    return min(rates)


def _prepare(
    basis: Basis, constraints: Constraints, start: Array, edges: Array
) -> tuple[Array, float, Array, Array]:
    """Return scaled targets, their unit, a start and a mesh, if a solution exists."""
    exact = [constraints.value_of(mix) for mix in basis.mixes]
    plain = [i for i in range(len(exact)) if basis.is_positive[i]]
    # The unit is the value of a positive polynomial, so it must be positive itself.
    probe = np.eye(len(exact))[min(plain, key=lambda i: exact[i])] if plain else start
    unit = sum(Fraction(a) * h for a, h in zip(probe, exact, strict=True))
    if unit <= 0:
        raise _infeasible(probe, basis, constraints)
    targets = np.array([float(max(-_FAR, min(h / unit, _FAR))) for h in exact])

    if basis.is_positive[basis.governors].all():
        start[plain] = 1 / targets[plain]  # remark 2.3
    if start @ targets <= 0:
        raise _infeasible(start, basis, constraints)
    dual = discretize(basis, targets, edges)
    integrals = dual.basis @ evaluate(dual, start).masses
    start *= (start @ integrals / (start @ targets)) ** basis.renyi_order
    start[basis.governors] = np.maximum(start[basis.governors], FLOOR)

    sizes = np.maximum(
        np.abs(dual.basis) @ evaluate(dual, start).masses, np.abs(targets)
    )
    edges, certificate = feasible_mesh(edges, basis.at, targets, sizes)
    if certificate is not None:
        raise _infeasible(certificate, basis, constraints)
    return targets, float(unit), start, edges


def _infeasible(
    certificate: Array, basis: Basis, constraints: Constraints
) -> ValueError:
    weights = certificate @ np.array(basis.mixes, dtype=float)
    known = np.r_[constraints.low, constraints.high, constraints.values]
    names = ["low", "high", *constraints.names]
    text, unit = write_sum(weights, names, np.ones(len(names)))
    value = weights @ np.where(np.isfinite(known), known, 0) / unit
    return InfeasibleError(f"{text} must be positive, but it is {value:.6g}")


def _distribution(
    basis: Basis, coef: Array, edges: Array, unit: float
) -> PDQDistribution:
    """Return the distribution with the solution's shape and its median at 0."""
    powers, group = np.unique(basis.powers + basis.zeros, axis=0, return_inverse=True)
    series = np.zeros((len(powers), basis.series.shape[1]))
    np.add.at(series, group.ravel(), coef[:, None] * basis.series)
    distribution = PDQDistribution(
        powers, series, basis.renyi_order, edges, 0, 0, unit, -np.inf, np.inf
    )
    # A small coefficient at an end delays the start of that tail's closed form.
    delays = np.log(np.abs(coef).max() / coef[basis.governors])
    return distribution.tabulated(np.array([-1, 1]) * (60 + delays))


def _place(
    distribution: PDQDistribution,
    location: Functional | None,
    constraints: Constraints,
    edges: Array,
) -> PDQDistribution:
    """Shift the distribution onto its support, or to meet the location constraint."""
    low, high = constraints.low, constraints.high
    distribution = replace(distribution, low=low, high=high)
    reaches_low, reaches_high = distribution.powers.min(axis=0) == 0
    levels = distribution.table().levels if reaches_low or reaches_high else np.zeros(1)
    if reaches_low and reaches_high:  # absorb the residual, to span the support exactly
        distribution = replace(distribution, scale=(high - low) / np.ptp(levels))
    # Equation 2.19, unless the end is so far off that it would swamp the quantiles.
    if reaches_low and -levels[0] < 1e4:
        return replace(distribution, origin=distribution.edges[0], location=low)
    if reaches_high and levels[-1] < 1e4:
        return replace(distribution, origin=distribution.edges[-1], location=high)
    if location is None:  # case 2a
        return distribution

    t, weights = gauss_rule(edges)  # equation 2.23 at u = 1/2
    median = float(constraints.value_of(location.mix) / location.mass)
    for side, half in enumerate([t < 0, t > 0]):
        zeros, terms = location.zeros(side), location.inward(side)
        if zeros < len(terms):
            series, factor = chebyshev_series(terms[zeros:])
            outward = -np.abs(t[half])
            log_terms = zeros * log_probabilities(outward)[0] + distribution.log_slope(
                t[half]
            )
            values = np.exp(log_terms) * chebyshev.chebval(np.tanh(outward / 2), series)
            median -= (
                float(factor / location.mass)
                * distribution.scale
                * (weights[half] @ values)
            )
    return replace(distribution, location=median)
