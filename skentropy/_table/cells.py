"""The intervals that rounded values stand for, and values spread over them."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from skentropy._core.random import noise_stream
from skentropy._core.typing import Array

_EDGE_ROWS = 5  # so many finer values on one side of a point and none on the other


class Cells(NamedTuple):
    """A cell for each distinct value in each layer: the rows that share one step."""

    values: Array  # (n_distinct,)
    counts: Array  # (n_distinct,)
    shares: Array  # (n_layers, n_distinct), of each value's rows
    below: Array  # (n_layers, n_distinct), how far the cell reaches; 0 if it has none
    above: Array

    def mirrored(self) -> "Cells":
        values, counts, shares, below, above = (part[..., ::-1] for part in self)
        return Cells(-values, counts, shares, above, below)

    def widest(self) -> tuple[Array, Array]:
        """How far below and above each distinct value any of its rows may truly lie."""
        return self.below.max(axis=0), self.above.max(axis=0)

    def draw_layers(self, noise: Array | None) -> tuple[Array, Array]:
        """Each sorted row's layer and distinct value, given uniform ``noise``."""
        value = np.repeat(np.arange(len(self.counts)), self.counts)
        layer = np.zeros(len(value), int)
        for share in np.cumsum(self.shares, axis=0)[:-1]:
            layer += noise >= share[value]
        return layer, value


def origin_of(ordered: Array) -> float:
    """The point of the data's range nearest zero: subtracting it loses no digits."""
    return float(np.clip(0.0, ordered[0], ordered[-1]))


def orientation(ordered: Array) -> float:
    """A sign that flips with the data, so that ``x`` and ``-x`` draw the same noise."""
    half = len(ordered) // 2
    middle = ordered[half] / 2 + ordered[-half - 1] / 2
    above, below = ordered[::-1][:half] - middle, middle - ordered[:half]
    differs = np.abs(above - below) > 1e-4 * (above + below)
    return float(np.sign((above - below)[differs][0])) if differs.any() else 0.0


def spread(
    ordered: Array,
    cells: Cells,
    rng: np.random.Generator,
    low: float = -np.inf,
    high: float = np.inf,
) -> Array:
    """Move each sorted value to a random point of its cell, inside the support."""
    if orientation(ordered) < 0:
        return -spread(-ordered[::-1], cells.mirrored(), rng, -high, -low)[::-1]
    rng = noise_stream(rng)
    noise = rng.random(len(ordered))
    is_mixed = len(cells.shares) > 1
    chosen = cells.draw_layers(rng.random(len(ordered)) if is_mixed else None)
    if is_mixed:
        cells = _cut_at_edges(_cut_at_edges(cells).mirrored()).mirrored()
        tilts = _tilts(cells)[chosen]
        tilted = tilts != 0  # the quantile function of exp(tilt * u) on [0, 1]
        noise[tilted] = np.log1p(noise * np.expm1(tilts))[tilted] / tilts[tilted]
    start = np.maximum(ordered - cells.below[chosen], low)
    return start + noise * (np.minimum(ordered + cells.above[chosen], high) - start)


def _cut_at_edges(cells: Cells) -> Cells:
    """Where finer values stop short, as at 0, end the lowest coarse cell there too."""
    values, below = cells.values, cells.below.copy()
    for fine, coarse in combinations(range(len(below)), 2):
        finer = np.flatnonzero(~cells.above[fine + 1 :].any(axis=0))
        if len(finer) == 0:
            continue
        first, lowest = finer[0], np.argmax(cells.above[coarse] > 0)
        reach = cells.above[coarse, lowest]
        rows = cells.counts[finer][values[finer] <= values[first] + reach].sum()
        # One fine step lower is a site whose fine rows a heap would hide.
        margin = 2 * cells.below[: fine + 1, first].max() + reach / max(rows, 1)
        room = values[lowest] - values[first] + margin
        if rows >= _EDGE_ROWS and -reach / 2 < room < below[coarse, lowest]:
            below[coarse, lowest] = room
    return cells._replace(below=below)


def _tilts(cells: Cells) -> Array:
    """The rise of the log density across each coarse cell, from the rows around it.

    Flat cells would add a variance of step**2 / 12. The finest layer stays flat, as a
    column with one step does.
    """
    centred = cells.values - origin_of(cells.values)
    left, right = centred - cells.below, centred + cells.above
    rows = cells.shares * cells.counts
    tilts = np.zeros(rows.shape)
    coarse = right > left
    coarse[0] = False
    limits = left[coarse] + (right - left)[coarse] * np.arange(-1, 3)[:, None]
    below_limits = np.zeros(limits.shape)
    for k, own in enumerate(rows > 0):
        edges = np.maximum.accumulate(np.c_[left[k, own], right[k, own]].ravel())
        levels = np.repeat(np.r_[0, np.cumsum(rows[k, own])], 2)[1:-1]
        below_limits += np.interp(limits, edges, levels) if own.any() else 0
    before, after = np.diff(np.log1p(np.diff(below_limits, axis=0)), axis=0)
    # Van Leer's limiter: no tilt at a peak, and little beside a cliff.
    steepest = 2 * np.minimum(np.abs(before), np.abs(after)) * (before * after > 0)
    tilts[coarse] = np.clip((before + after) / 2, -steepest, steepest)
    return tilts
