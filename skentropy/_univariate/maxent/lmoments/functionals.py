"""Constraints on expected order statistics, reduced as in Hosking's theorem 2.2.

With v = 1 - u, each constraint, and each finite end of the support, is a functional::

    mass * Q(1/2) + integral(lower * Q', 0, 1/2) + integral(upper * Q', 1/2, 1)

of the quantile function Q. ``upper`` is Hosking's polynomial K, and ``lower`` is
``K - mass``. Eliminating the mass leaves constraints on Q' alone, and one functional to
fix the location: that covers all four cases of the theorem at once.

The arithmetic is in integers, because a zero of K at an end decides the kind of tail
and must be exact, and because coefficients of order 50 cancel to 14 digits.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import accumulate
from math import comb, gcd, lcm
from typing import NamedTuple

import numpy as np

from skentropy._core.typing import Array

_DIGITS = 10**13  # weights typed as floats cancel if they agree this closely


class Functional(NamedTuple):
    """Integer arrays. Entry j of a polynomial multiplies ``u**j * v**(n - j)``."""

    lower: Array
    upper: Array
    mix: Array  # its value, as weights on low, high and the constraints' values

    @property
    def mass(self) -> int:
        return self.upper[0] - self.lower[0]

    def inward(self, side: int) -> Array:
        """The polynomial at u = side, from its lowest power there."""
        return self.upper[::-1] if side else self.lower

    def zeros(self, side: int) -> int:
        """The order of that polynomial's zero."""
        terms = self.inward(side)
        return next((j for j, term in enumerate(terms) if term), len(terms))

    def leading(self, side: int) -> int:
        return self.inward(side)[self.zeros(side)]

    def negated(self) -> "Functional":
        return Functional(-self.lower, -self.upper, -self.mix)

    def cancel(self, other: "Functional", mine: int, theirs: int) -> "Functional":
        """Subtract the multiple of ``other`` that turns ``mine`` into 0."""
        common = gcd(mine, theirs) * (1 if theirs > 0 else -1)
        parts = []
        for a, b in zip(self, other, strict=True):
            a, b = a * (theirs // common), b * (mine // common)
            parts.append(np.where(abs(a - b) * _DIGITS > abs(a), a - b, 0))
        return Functional(*parts)


class System(NamedTuple):
    """Constraints on Q', and the functional that places Q, if there is one."""

    shapes: list[Functional]
    location: Functional | None


def _binomials(n: int) -> Array:
    return np.array([comb(n, j) for j in range(n + 1)], dtype=object)


def _functional(weights: Sequence[Fraction], degree: int, mix: Array) -> Functional:
    """Equation 2.2: the weight of a spacing is the sum of the weights above it."""
    denominator = lcm(*(w.denominator for w in weights))
    downward = [int(w * denominator) for w in reversed(weights)]
    sums = accumulate(
        downward, lambda a, b: a + b if abs(a + b) * _DIGITS > abs(a) else 0, initial=0
    )
    kernel = np.array(list(sums)[::-1], dtype=object) * _binomials(len(weights))
    upper = np.convolve(kernel, _binomials(degree - len(weights)))
    return Functional(upper - upper[0] * _binomials(degree), upper, mix * denominator)


def build_system(rows: Sequence[Sequence[Fraction]], low: float, high: float) -> System:
    """Reduce rows of weights on ``E X(1:n) ... E X(n:n)``, each with its own n."""
    degree = max(map(len, rows), default=0)
    units = np.eye(len(rows) + 2, dtype=int).astype(object)
    given = [_functional(row, degree, units[2 + i]) for i, row in enumerate(rows)]
    one = _binomials(degree)
    if np.isfinite(low):
        given.append(Functional(-one, 0 * one, units[0]))
    if np.isfinite(high):
        given.append(Functional(0 * one, one, units[1]))
    location = next((f for f in given if f.mass), None)
    shapes = [
        f.cancel(location, f.mass, location.mass) if location and f.mass else f
        for f in given
        if f is not location
    ]
    return System(shapes, location)


def isolate_ends(system: System) -> tuple[System, list[int]]:
    """Recombine the constraints so that one alone governs each end.

    The density-quantile function can be 1e-50 at an end, which no sum of larger terms
    could represent. Returns the index of the governing constraint at u = 0 and at 1.
    The next power at each end gets a constraint of its own too.
    """
    shapes, location = list(system.shapes), system.location
    governors: list[int] = []
    for side in (0, 1, 0, 1):
        taken = governors[side::2]
        zeros = {i: f.zeros(side) for i, f in enumerate(shapes) if i not in taken}
        if not zeros:
            break
        order = min(zeros.values())
        tied = [i for i in zeros if zeros[i] == order]
        # This choice leaves the zeros at the other end as they are.
        chosen = max(tied, key=lambda i: shapes[i].zeros(1 - side))
        if not taken and shapes[chosen].leading(side) < 0:
            shapes[chosen] = shapes[chosen].negated()
        pivot = shapes[chosen]
        for i in set(tied) - {chosen}:
            shapes[i] = shapes[i].cancel(
                pivot, shapes[i].leading(side), pivot.leading(side)
            )
        if (
            location
            and not taken
            and location.zeros(side) == order
            and location.zeros(1 - side) <= pivot.zeros(1 - side)
        ):
            location = location.cancel(
                pivot, location.leading(side), pivot.leading(side)
            )
        governors.append(chosen)
    shapes = [f.negated() if max(f.upper) <= 0 else f for f in shapes]
    return System(shapes, location), governors[:2]


@cache
def _chebyshev_matrix(degree: int) -> Array:
    """Row j is the Chebyshev series of ``(4u)**j * (4v)**(degree - j)``.

    In exact integers, since NumPy's conversions would round the terms that cancel.
    """
    rows = []
    for j in range(degree + 1):
        # With u - v = (z + 1/z) / 2, 4u = (1 + z)**2 / z and 4v = -(1 - z)**2 / z.
        falling = _binomials(2 * (degree - j))
        falling[(degree - j + 1) % 2 :: 2] *= -1
        rows.append(np.convolve(_binomials(2 * j), falling)[degree:])
    matrix = np.array(rows)
    matrix[:, 1:] *= 2
    return matrix


def chebyshev_series(terms: Array) -> tuple[Array, Fraction]:
    """Return a polynomial's Chebyshev series in u - v, and the factor taken out."""
    degree = len(terms) - 1
    series = terms @ _chebyshev_matrix(degree)
    largest = max(abs(series))
    return (series / largest).astype(float), Fraction(largest, 4**degree)
