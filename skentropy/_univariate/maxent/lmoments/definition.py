"""Trimmed L-moments: their definition, their sample values and their known limits."""

from collections.abc import Mapping, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from math import comb
from typing import Any

import numpy as np

from skentropy._core.typing import Array

MAX_ORDER = 50  # beyond it, sample L-moments are mostly noise
Trim = tuple[int, int]


def lmoment_weights(order: int, trim: Trim) -> list[Fraction]:
    """An L-moment as weights on ``E X(1:n) ... E X(n:n)``; n is order + sum(trim)."""
    inner = [(-1) ** (order - 1 - k) * comb(order - 1, k) for k in range(order)]
    return [Fraction(w, order) for w in [0] * trim[0] + inner + [0] * trim[1]]


def sample_lmoments(
    ordered: Array, orders: Sequence[int], trim: Trim, rows: Array | None = None
) -> Array:
    """Return unbiased L-moments of sorted values; NaN where there are too few.

    Each is a sum of the spacings times a polynomial in the number of rows below them,
    so a value may stand for any number of ``rows``. From order 2 that is a Hahn
    polynomial, which a recurrence supplies without the textbook formula's cancellation.
    """
    ranks = np.arange(1.0, len(ordered) + 1) if rows is None else np.cumsum(rows)
    n_kept = ranks[-1] - sum(trim)
    highest = min(max(orders), int(n_kept + 1e-9))
    if n_kept > highest**2 / 4:
        values = _lmoments(ordered, ranks, highest, trim)
    else:
        # In a sample this short, the recurrence magnifies rounding by up to 1e28.
        with localcontext(prec=80):
            exact = (np.array(list(map(Decimal, x.tolist()))) for x in (ordered, ranks))
            values = _lmoments(next(exact), next(exact), highest, trim)
    return np.array([float(values[r - 1]) if r <= highest else np.nan for r in orders])


def _choices(rank: Array, n: Any, below: int, above: int) -> Array:
    """Falling factorials: ``rank_(below) * (n - rank)_(above) / n_(below + above)``."""
    product = rank * 0 + 1
    for k in range(below):
        product = product * (rank - k) / (n - k)
    for k in range(above):
        product = product * (n - rank - k) / (n - below - k)
    return product


def _lmoments(ordered: Array, ranks: Array, highest: int, trim: Trim) -> list[Any]:
    (s, t), n = trim, ranks[-1]
    # A spacing counts only if some untrimmed row lies on each side of it.
    first, end = np.searchsorted(ranks, s, "right"), np.searchsorted(ranks, n - t)
    rank, gaps = ranks[first:end], np.diff(ordered[first : end + 1])
    # The first is E X(s + 1 : size). It lies above a spacing if at most s lie below.
    size = s + t + 1
    above = sum(comb(size, k) * _choices(rank, n, k, size - k) for k in range(s + 1))
    # Sum outward from the middle, so that a far value costs the others no digits.
    middle = np.searchsorted(rank, n / 2)
    below = sum(
        comb(size, k) * _choices(rank[:middle], n, k, size - k)
        for k in range(s + 1, size + 1)
    )
    values = [
        ordered[first + middle]
        + np.sum((above * gaps)[middle:])
        - np.sum(below * gaps[:middle])
    ]
    if highest < 2:
        return values

    a, b, last = s + 1, t + 1, n - s - t - 2
    spacings = gaps * _choices(rank, n, a, b)
    position = rank - a
    previous, hahn = position * 0, position * 0 + 1
    for k in range(highest - 1):
        order = k + 2
        values.append((-1) ** k * comb(order + s + t, a) * (hahn @ spacings) / order)
        if order < highest:
            c = 2 * k + a + b
            up = ((k + a + b + 1) * (k + a + 1) * (last - k)) / ((c + 1) * (c + 2))
            down = (k * (k + a + b + last + 1) * (k + b)) / (c * (c + 1))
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
