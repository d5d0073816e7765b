"""A short cut for four moments on the line, the problem that is solved by thousands.

Up to location and scale, ``exp(-quartic)`` has two parameters, so a small table holds a
start near every solution. From there plain Newton steps on an even grid suffice. The
answer is checked on other nodes, and if it fails, the general solver takes over.
"""

from functools import cache

import numpy as np
from numpy.polynomial import polynomial
from scipy.linalg import lapack

from skentropy._core.typing import Array
from skentropy._univariate.maxent.moments.exponential import Solution, powers
from skentropy._univariate.maxent.solver.quadrature import gauss_rule

_HANKEL = np.add.outer(np.arange(5), np.arange(5))
_MARGIN = 12.0  # standard deviations past a mode, where the density is below e^-60
_MAX_NODES = 4000  # past this the general solver is as quick
_MAX_STEPS = 80  # a near start needs few; the general solver follows
_FLOOR = 110.0  # minus the log density that the mesh follows down to


def solve_quartic(moments: Array, low: float, high: float) -> Solution | None:
    """Solve for standardized moments 0 to 4, if the support's ends play no part."""
    signs = (-1.0 if moments[3] < 0 else 1.0) ** np.arange(5)
    targets = moments * signs
    is_normal = np.abs(targets[3:] - [0, 3]).max() < 1e-9  # which has a closed form
    if is_normal or (grid := _grid(*targets[3:].tolist())) is None:
        return None
    coef, n_iter = _newton(_start(*targets[3:]), targets, grid)
    coef = coef * signs
    if not coef[4] > 0 or (edges := _mesh(coef, np.sort(grid * signs[1]))) is None:
        return None
    nodes, weights = gauss_rule(edges)
    basis = powers(4, nodes)
    masses = weights * np.exp(-coef @ basis)
    error = float(np.max(np.abs(basis @ masses - moments) / (np.abs(basis) @ masses)))
    turns = np.roots(coef[:0:-1] * [4, 3, 2, 1]).real
    unseen = turns[(turns < edges[0]) | (turns > edges[-1])]
    is_whole = np.all(coef @ powers(4, unseen) > _FLOOR)  # no bump beyond the mesh
    if error < 1e-10 and is_whole and low < edges[0] and edges[-1] < high:
        return Solution(coef, edges, error, n_iter)
    return None


def _grid(skewness: float, kurtosis: float) -> Array | None:
    """Even nodes, on which sums of so smooth a density are exact to rounding."""
    # E (z^2 - skewness z - 1)^2 is 0 for two points, and grows with the peaks' width.
    slack = kurtosis - skewness**2 - 1
    spacing = 0.3 * min(max(slack, 0) / (skewness**2 + 4), 0.5) ** 0.5
    # A light bump at b has skewness (kurtosis - 3) / b, and gives the main peak 6 / b.
    bump = (kurtosis + 3) / max(skewness, 1e-9) if kurtosis > 3 else 0.0
    reach = 1.1 * bump + _MARGIN
    if reach + _MARGIN >= _MAX_NODES * spacing:
        return None
    return np.arange(-_MARGIN, reach, spacing)


def _features(skewness: Array, kurtosis: Array) -> Array:
    """Coordinates in which near problems have near solutions."""
    slack = np.maximum(kurtosis - skewness**2 - 1, 1e-9)
    return np.array([3 * np.log(skewness + 0.02), 3 * np.log(kurtosis), np.log(slack)])


@cache
def _table() -> tuple[Array, Array]:
    """Standardized densities with a second peak at some distance, and features."""
    rows, shapes = [], []
    for distance in np.geomspace(1, 400, 120):
        y = np.arange(-_MARGIN, distance + _MARGIN, 0.25)
        wells = np.array([0, 0, 0.5, -1 / distance, 0.5 / distance**2])
        tilts = np.linspace(0, 4 * np.log(distance) + 4, 50) / distance
        coef = wells + np.outer(tilts, [0, 1, 0, 0, 0])
        masses = np.exp(-coef @ powers(4, y))
        total = masses.sum(axis=1)
        mean = masses @ y / total
        centred = y - mean[:, None]
        weighted = masses * centred * centred / total[:, None]
        scale = np.sqrt(weighted.sum(axis=1))
        skewness = np.sum(weighted * centred, axis=1) / scale**3
        shapes.append(
            [np.abs(skewness), np.sum(weighted * centred**2, axis=1) / scale**4]
        )
        # Taylor's expansion about the mean gives the coefficients in standard units.
        moved = np.empty(coef.shape)
        for k, factorial in enumerate([1, 1, 2, 6, 24]):
            derivative = polynomial.polyder(coef.T, k)
            moved[:, k] = (
                polynomial.polyval(mean, derivative, False) * scale**k / factorial
            )
        moved[:, 0] += np.log(0.25 * total / scale)
        rows.append(moved)
    return np.vstack(rows), _features(*np.hstack(shapes))


def _start(skewness: Array, kurtosis: Array) -> Array:
    starts, features = _table()
    offsets = features - _features(skewness, kurtosis)[:, None]
    return starts[np.argmin(np.einsum("ij,ij->j", offsets, offsets))]


def _newton(coef: Array, targets: Array, grid: Array) -> tuple[Array, int]:
    """Minimize the dual. Its Hessian is the Hankel matrix of the moments to order 8."""
    basis = powers(8, grid)
    exponents, basis = -basis[:5], basis * (grid[1] - grid[0])
    with np.errstate(all="ignore"):
        reached = basis @ np.exp(coef @ exponents)
        for n_iter in range(1, _MAX_STEPS + 1):  # noqa: B007
            gradient = targets - reached[:5]
            _, step, failed = lapack.dposv(reached[_HANKEL], gradient)
            gain, value = gradient @ step, reached[0] + coef @ targets
            if failed or not gain > 1e-26:
                break
            for length in 1, 0.5, 0.25, 0.1, 0.03, 1e-2, 1e-3, 1e-4:
                trial = coef - length * step
                reached = basis @ np.exp(trial @ exponents)
                if reached[0] + trial @ targets < value + 1e-13:
                    break
            coef = trial
            if np.abs(gradient).max() < 1e-9:  # this last step squared the error
                break
    return coef, n_iter


def _mesh(coef: Array, grid: Array) -> Array | None:
    """Panels over which the exponent changes by a few units, or is past the floor."""
    z = np.concatenate(
        [grid[0] - np.arange(20, 0, -0.5), grid, grid[-1] + np.arange(0.5, 20, 0.5)]
    )
    basis = powers(4, z)
    exponent = coef @ basis
    inside = np.flatnonzero(exponent < _FLOOR)
    if len(inside) == 0 or inside[0] == 0 or inside[-1] == len(z) - 1:
        return None
    slope = (coef[1:] * [1, 2, 3, 4]) @ basis[:4]
    bend = (coef[2:] * [2, 6, 12]) @ basis[:3]
    panels = np.abs(slope) / 5 + np.sqrt(np.abs(bend)) / 2 + coef[4] ** 0.25
    near = slice(inside[0] - 1, inside[-1] + 2)
    panels = (panels * (exponent < _FLOOR))[near]
    count = np.concatenate(
        [[0], np.cumsum((panels[1:] + panels[:-1]) / 2 * np.diff(z[near]))]
    )
    return np.interp(np.linspace(0, count[-1], int(count[-1]) + 2), count, z[near])
