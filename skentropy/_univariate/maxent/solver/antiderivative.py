"""The integral of a positive function as piecewise polynomials, and its inverse."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from skentropy._core.batches import batches
from skentropy._core.typing import Array
from skentropy._univariate.maxent.solver.quadrature import ORDER, TO_LEGENDRE, WEIGHTS

_CHUNK = 4096  # points at a time, so that their coefficients stay in the cache
# Row k holds the powers of the integral of the k-th Legendre polynomial from -1.
_INTEGRAL_POWERS = np.array(
    [
        np.pad(legendre.leg2poly(legendre.legint(row, lbnd=-1)), (0, ORDER - 1 - k))
        for k, row in enumerate(np.eye(ORDER))
    ]
)


class Antiderivative(NamedTuple):
    """An increasing function, a polynomial on each panel of a mesh."""

    edges: Array  # (n_panels + 1,)
    levels: Array  # (n_panels + 1,), its values at the edges
    powers: Array  # (ORDER + 1, n_panels), of its rise in a panel mapped to [-1, 1]

    def __call__(self, x: Array) -> Array:
        """Evaluate the function, which is constant beyond the mesh."""
        result = np.empty(len(x))
        for batch in batches(len(x), _CHUNK):
            part = np.clip(x[batch], self.edges[0], self.edges[-1])
            panel, fraction = _locate(self.edges, part)
            rise, _ = _horner(self.powers.take(panel, axis=1), 2 * fraction - 1)
            low, high = self.levels[panel], self.levels[panel + 1]
            result[batch] = np.clip(low + rise, low, high)
        return result

    def inverse(self, y: Array) -> Array:
        """Find where the function reaches ``y``, or the nearer end of the mesh."""
        result = np.empty(len(y))
        for batch in batches(len(y), _CHUNK):
            part = np.clip(y[batch], self.levels[0], self.levels[-1])
            panel, fraction = _locate(self.levels, part)
            powers = self.powers.take(panel, axis=1)
            root = _solve(powers, part - self.levels[panel], 2 * fraction - 1)
            left, right = self.edges[panel], self.edges[panel + 1]
            result[batch] = left + (right - left) * (root + 1) / 2
        return result


def integrate(edges: Array, values: Array, origin: float) -> Antiderivative:
    """Integrate a function, given at the mesh's Gauss nodes, from the edge ``origin``.

    Sums run outward from the origin, so small values near it keep their digits.
    """
    scaled = values.reshape(-1, ORDER) * np.diff(edges)[:, None] / 2
    rises = scaled @ WEIGHTS
    zero = np.searchsorted(edges, origin)
    levels = np.r_[-np.cumsum(rises[:zero][::-1])[::-1], 0, np.cumsum(rises[zero:])]
    powers = (scaled @ TO_LEGENDRE) @ _INTEGRAL_POWERS
    return Antiderivative(edges, levels, np.ascontiguousarray(powers.T))


def _locate(knots: Array, x: Array) -> tuple[Array, Array]:
    """Return each point's panel, and how far through that panel it lies."""
    panel = np.searchsorted(knots[1:-1], x)
    width = knots[panel + 1] - knots[panel]
    return panel, (x - knots[panel]) / np.where(width > 0, width, 1)


def _horner(powers: Array, x: Array) -> tuple[Array, Array]:
    """Return each point's own polynomial and its derivative."""
    value, slope = powers[-1].copy(), np.zeros(len(x))
    for coefficient in powers[-2::-1]:
        slope *= x
        slope += value
        value *= x
        value += coefficient
    return value, slope


def _solve(powers: Array, rise: Array, guess: Array) -> Array:
    """Newton's method on [-1, 1]. Each point stops by itself, whatever its batch."""
    root, moving = guess.copy(), np.ones(len(guess), dtype=bool)
    active = np.arange(len(guess))
    for _ in range(60):
        value, slope = _horner(powers, guess)
        step = (rise - value) / np.maximum(slope, 1e-290 + np.abs(rise - value))
        previous, guess = guess, np.clip(guess + step * moving, -1, 1)
        root[active] = guess
        moving = np.abs(guess - previous) > 1e-8  # the error is the square of this
        if not moving.any():
            break
        if 3 * moving.sum() < len(moving):  # few enough to be worth gathering
            powers = powers.compress(moving, axis=1)
            active, rise, guess = active[moving], rise[moving], guess[moving]
            moving = moving[moving]
    return root
