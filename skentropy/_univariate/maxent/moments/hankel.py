"""Which moments are possible, in exact rational arithmetic."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import comb, isfinite
from typing import NamedTuple


class Violation(NamedTuple):
    """The first moment that is not strictly within the range the lower ones allow."""

    order: int
    limit: Fraction
    is_lower_limit: bool


def shift(moments: Sequence[Fraction], origin: Fraction) -> list[Fraction]:
    """Turn the moments of X, from order 0, into those of ``X - origin``."""
    return [
        sum(
            (comb(k, j) * moments[j] * (-origin) ** (k - j) for j in range(k + 1)),
            Fraction(0),
        )
        for k in range(len(moments))
    ]


def _pivots(sequence: Sequence[Fraction]) -> Iterator[Fraction]:
    """Yield the pivots of the sequence's Hankel matrix, while they are positive."""
    size = (len(sequence) + 1) // 2
    rows = [list(sequence[i : i + size]) for i in range(size)]
    while rows:
        (pivot, *first), *rest = rows
        yield pivot
        if pivot <= 0:
            return
        rows = [
            [a - row[0] / pivot * b for a, b in zip(row[1:], first, strict=True)]
            for row in rest
        ]


def first_violation(
    moments: Sequence[Fraction], low: float, high: float
) -> Violation | None:
    """Test whether some density on ``[low, high]`` has these moments, from order 0.

    One does if and only if ``E[w(X) p(X)**2] > 0`` for all polynomials p, where w is
    1, ``x - low``, ``high - x`` or their product. Each w gives a Hankel matrix that
    must be positive definite, and each of its pivots is the margin of one moment.
    """
    weighted = [(list(moments), 1)]
    for end, sign in ((low, 1), (high, -1)):
        if isfinite(end):
            weighted += [
                (
                    [
                        sign * (b - Fraction(end) * a)
                        for a, b in zip(sequence, sequence[1:], strict=False)
                    ],
                    sign * old_sign,
                )
                for sequence, old_sign in weighted
            ]
    violations = []
    for sequence, sign in weighted:
        for k, pivot in enumerate(_pivots(sequence)):
            if pivot <= 0:
                order = 2 * k + len(moments) - len(sequence)
                limit = moments[order] - sign * pivot
                violations.append(Violation(order, limit, sign > 0))
    return min(violations, default=None)
