"""Trimmed L-moments: their definition, their sample values and their known limits."""

from collections.abc import Mapping, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from math import comb
from typing import Any

import numpy as np

from skentropy._core.typing import Array

MAX_ORDER = 50
Trim = tuple[int, int]


def lmoment_weights(order: int, trim: Trim) -> list[Fraction]:
    """An L-moment as weights on ``E X(1:n) ... E X(n:n)``; n is order + sum(trim)."""
    inner = [(-1) ** (order - 1 - k) * comb(order - 1, k) for k in range(order)]
    return [Fraction(w, order) for w in [0] * trim[0] + inner + [0] * trim[1]]


def sample_lmoments(ordered: Array, orders: Sequence[int], trim: Trim) -> Array:
    """Return unbiased L-moments of sorted values; NaN where there are too few.

    From order 2, each is a sum of the spacings times a Hahn polynomial in their rank,
    which a recurrence supplies without the cancellation of the textbook formula.
    """
    highest = min(max(orders), len(ordered) - sum(trim))
    if len(ordered) - sum(trim) > highest**2 / 4:
        values = _lmoments(ordered, highest, trim, float)
    else:
        # In a sample this short, the recurrence magnifies rounding by up to 1e28.
        with localcontext(prec=80):
            exact = np.array([Decimal(x) for x in ordered.tolist()])
            values = _lmoments(exact, highest, trim, Decimal)
    return np.array([float(values[r - 1]) if r <= highest else np.nan for r in orders])


def _choices(rank: Array, n: int, below: int, above: int) -> Array:
    """Falling factorials: ``rank_(below) * (n - rank)_(above) / n_(below + above)``."""
    product = rank * 0 + 1
    for k in range(below):
        product = product * (rank - k) / (n - k)
    for k in range(above):
        product = product * (n - rank - k) / (n - below - k)
    return product


def _lmoments(ordered: Array, highest: int, trim: Trim, number: Any) -> list[Any]:
    (s, t), n = trim, len(ordered)
    rank = np.arange(s, n - t).astype(ordered.dtype) + number(0)
    kept = ordered[s : n - t]
    weights = _choices(rank, n - 1, s, t)
    values = [weights / weights.sum() @ kept]
    if highest < 2:
        return values

    a, b, last = s + 1, t + 1, n - s - t - 2
    spacings = np.diff(kept) * _choices(rank[1:], n, a, b)
    position = rank[1:] - a
    previous, hahn = position * 0, position * 0 + 1
    for k in range(highest - 1):
        order = k + 2
        values.append((-1) ** k * comb(order + s + t, a) * (hahn @ spacings) / order)
        if order < highest:
            c = 2 * k + a + b
            up = number((k + a + b + 1) * (k + a + 1) * (last - k)) / (
                (c + 1) * (c + 2)
            )
            down = number(k * (k + a + b + last + 1) * (k + b)) / (c * (c + 1))
            previous, hahn = (
                hahn,
                ((up + down - position) * hahn - down * previous) / up,
            )
    return values


def broken_limit(
    lmoments: Mapping[int, float], trim: Trim, low: float, high: float
) -> str | None:
    """Name a well-known condition that these L-moments, keyed by order, fail."""
    first, second = lmoments.get(1), lmoments.get(2)
    if first is not None and not low < first < high:
        return f"l1 = {first:.6g} must lie strictly inside the support"
    if second is None:
        return None
    if second <= 0:
        return f"l2 = {second:.6g} must be positive"
    if any(trim):
        return None
    if first is None:
        room = (high - low) / 4
    else:
        near, far = sorted([first - low, high - first])
        room = near if np.isinf(far) else near / (1 + near / far)
    if second >= room:
        return (
            f"l2 = {second:.6g} must be below {room:.6g}, the most the support allows"
        )
    ratios = {order: value / second for order, value in lmoments.items() if order > 2}
    for order, ratio in ratios.items():
        if abs(ratio) >= 1:
            return f"l{order} / l2 = {ratio:.6g} must lie strictly between -1 and 1"
    least = (5 * ratios.get(3, 0) ** 2 - 1) / 4
    if ratios.get(4, 1) <= least:
        bound = f"(5 (l3 / l2)^2 - 1) / 4 = {least:.6g}"
        return f"l4 / l2 = {ratios[4]:.6g} must exceed {bound}"
    return None
