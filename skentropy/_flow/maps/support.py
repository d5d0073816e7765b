"""The map that opens a declared support to the whole line."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from skentropy._core.typing import Array
from skentropy._flow.maps.base import Map

_BENT_SHARE = 0.1  # of the rows at each end; a flat shape stays flat for the others


@dataclass
class SupportMap(Map):
    """The identity between two knots, and from each a logarithm of the gap to its end.

    Each field has one row for the lower side and one for the upper.
    """

    ends: Array  # infinite where there is none
    knots: Array
    stand_ins: Array  # for a value on an end, which has no image of its own

    def _sides(self, x: Array) -> Iterator[tuple[Array, ...]]:
        """For each side: the entries past a knot, with their ends and knots."""
        for side, is_past in enumerate([x < self.knots[0], x > self.knots[1]]):
            is_past &= np.isfinite(self.ends[side])
            at = side, np.nonzero(is_past)[1]
            yield is_past, self.ends[at], self.knots[at]

    def forward(self, x: Array) -> tuple[Array, Array]:
        """Outside the support the Jacobian is 0, and the image is that of the end."""
        is_outside = np.any((x < self.ends[0]) | (x > self.ends[1]), axis=1)
        x = np.where(x <= self.ends[0], self.stand_ins[0], x)
        x = np.where(x >= self.ends[1], self.stand_ins[1], x)
        z, log_slopes = x.copy(), np.zeros(x.shape)
        for past, end, knot in self._sides(x):
            gap = (x[past] - end) / (knot - end)
            # Measuring from the knot keeps the digits where the end is far away.
            from_knot = np.maximum((x[past] - knot) / (knot - end), -0.5)
            log_gap = np.where(gap > 0.5, np.log1p(from_knot), np.log(gap + 1e-320))
            z[past], log_slopes[past] = knot + (knot - end) * log_gap, -log_gap
        return z, np.where(is_outside, -np.inf, log_slopes.sum(axis=1))

    def inverse(self, z: Array) -> Array:
        x = z.copy()
        for past, end, knot in self._sides(z):
            log_gap = (z[past] - knot) / (knot - end)
            x[past] = np.where(
                log_gap > -1,
                knot + (knot - end) * np.expm1(log_gap),
                end + (knot - end) * np.exp(log_gap),
            )
        return x


def fit_support(recorded: Array, spread: Array, bounds: Array) -> SupportMap:
    """``spread`` is the ``recorded`` rows, each value moved within its cell."""
    knots, stand_ins = np.zeros((2, 2, len(bounds)))
    for j, (x, ends) in enumerate(zip(spread.T, bounds, strict=True)):
        is_inside = (x > ends[0]) & (x < ends[1])
        inner = x[is_inside] if is_inside.any() else x.mean(keepdims=True)
        knots[:, j] = np.quantile(inner, [_BENT_SHARE, 1 - _BENT_SHARE])
        for side, nearest in enumerate([inner.min(), inner.max()]):
            # The middle of the end's cell, if it has one.
            own = x[is_inside & (recorded[:, j] == ends[side])]
            stand_ins[side, j] = np.median(own) if len(own) else nearest
    return SupportMap(bounds.T, knots, stand_ins)
