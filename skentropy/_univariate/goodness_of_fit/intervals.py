"""The interval that each rounded value came from, were the null true."""

from typing import Any

import numpy as np

from skentropy._core.typing import Array
from skentropy._table.cells import Cells
from skentropy._table.ties import float32_steps
from skentropy._univariate.goodness_of_fit.logits import (
    Intervals,
    log_mass,
    seeded_by_data,
    to_logits,
)

_MANY_ROWS = 20  # with fewer, noise hides the error of interpolating along a line


def draw_intervals(
    ordered: Array,
    cells: Cells | None,
    rng: np.random.Generator,
    dist: Any = None,
) -> Intervals:
    """Where steps are mixed, draw each row's. ``dist`` is the null, if it is known."""
    n, reach = len(ordered), np.zeros((2, len(ordered)))
    if cells is not None:
        noise = None
        if len(cells.shares) > 1:
            noise = seeded_by_data(rng, 0, cells.counts).random(n)
            cells = cells if dist is None else _shared_as_under(dist, cells)
        chosen = cells.draw_layers(noise)
        reach = np.array([cells.below[chosen], cells.above[chosen]])
        reach = np.maximum(reach, float32_steps(ordered) / 2)
    # A value on an end of the support shows rounding, as a tie does.
    ends = () if dist is None else dist.support()
    for outer, inner in ((0, 1), (-1, -2)):
        if n > 1 and ordered[outer] in ends and not reach[:, outer].any():
            reach[:, outer] = abs(ordered[inner] - ordered[outer]) / 2
    return Intervals(ordered - reach[0], ordered + reach[1])


def _shared_as_under(dist: Any, cells: Cells) -> Cells:
    """Split each heap again, following the null's curve between its neighbours."""
    values, counts, shares, below, above = cells
    rows, left = shares * counts, counts.astype(float)
    for k in range(len(rows)):
        is_shared = above[k + 1 :].any(axis=0)
        free = np.flatnonzero((above[k] > 0) & ~is_shared)
        rows[k, free] = left[free]
        heaps = np.flatnonzero(is_shared & (rows[k] >= _MANY_ROWS))
        if len(free) and len(heaps):
            edges = (to_logits(dist, e) for e in (values - below[k], values + above[k]))
            with np.errstate(invalid="ignore"):
                masses = np.exp(log_mass(*edges))
            near = np.searchsorted(free, heaps)[:, None] + np.array([-1, 0])
            near = free[np.clip(near, 0, len(free) - 1)]
            rates = left[near].sum(axis=1) / np.fmax(masses[near].sum(axis=1), 1e-200)
            rows[k, heaps] = rates * masses[heaps]
        rows[k] = np.fmin(rows[k], left)
        left = left - rows[k]
    return cells._replace(shares=rows / counts)
