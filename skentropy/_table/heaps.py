"""Heaps: some rows were rounded to a coarser step than the others.

Positions are whole numbers of the finest step. A *layer* is the rows that were rounded
to one step, and its sites are every ``period``-th position. The search looks in each
layer for evenly spaced sites that stand above their neighbours, and moves the excess to
a new layer.
"""

from dataclasses import dataclass
from functools import cached_property
from math import gcd
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, rel_entr

from skentropy._core.typing import Array
from skentropy._table.lattice import FEWEST_SITES

_MAX_LAYERS = 8  # more than people use, so that the search ends
_MAX_POSITIONS = 4000  # looked at for one period: more add time, and no certainty
# Decimals, and the parts of a week, a pound, a day and an hour.
_ROUND_PERIODS = np.union1d(
    np.outer([2, 2.5, 5], 10.0 ** np.arange(8)).round(),
    [p for whole in (7, 16, 24, 60) for p in range(2, whole + 1) if whole % p == 0],
)
_EVIDENCE = 5.0  # nats, beyond the cost of choosing the phase and the period
_PART = 0.6  # of the evidence, that a rougher or a more local look must find too
_LEAST_HEIGHT = 1.1  # lower heaps hold 0.001 nats, and a smooth curve can mimic them
_FULL_SITE = 10  # rows; with fewer, it is chance whether a heap is a peak
_PEAK = 1.3  # times the mean of its two neighbours
_SIDES = np.array([-2, -1, 1, 2])  # steps to the sites that a heap is judged by


class Layer(NamedTuple):
    """The positions ``phase + k * period``."""

    period: float
    phase: float

    def holds(self, positions: Array) -> Array:
        return (positions - self.phase) % self.period == 0

    def meets(self, other: "Layer") -> bool:
        """Whether they differ but share a site, as steps from one zero do."""
        common = gcd(int(self.period), int(other.period))
        return self.period != other.period and (self.phase - other.phase) % common == 0


@dataclass
class _Tally:
    """Rows at rising positions, of which those ``taken`` have a coarser layer too."""

    positions: Array
    rows: Array
    taken: Array

    def at(self, positions: Array, free_only: bool = False) -> Array:
        index = np.minimum(
            np.searchsorted(self.positions, positions), len(self.rows) - 1
        )
        rows = self.rows[index] * (self.positions[index] == positions)
        return rows * ~self.taken[index] if free_only else rows

    def between(self, first: Array, last: Array) -> Array:
        end = np.searchsorted(self.positions, last, "right")
        return self._total[end] - self._total[np.searchsorted(self.positions, first)]

    @cached_property
    def _total(self) -> Array:
        return np.r_[0, np.cumsum(self.rows)]

    @cached_property
    def tallest(self) -> Array:
        """Indices of the positions that stand highest above the two beside them."""
        excess = self.rows - self.at(self.positions + [[-1], [1]]).mean(axis=0)
        return np.argsort(-excess, kind="stable")[:_MAX_POSITIONS]


def find_layers(positions: Array, counts: Array) -> tuple[list[Layer], Array]:
    """Return the layers from the finest up, and each one's rows at each position."""
    layers, k = [Layer(1, 0)], 0
    rows = levelled = counts[None].astype(float)
    while (
        k < len(layers) < _MAX_LAYERS and np.count_nonzero(counts > 1) >= FEWEST_SITES
    ):
        period, phase = layers[k]
        own = layers[k].holds(positions)
        taken = _held(layers[k + 1 :], positions[own])
        tally = _Tally((positions[own] - phase) / period, levelled[k, own], taken)
        coarser = [
            Layer(other.period / period, (other.phase - phase) / period)
            for other in layers[k + 1 :]
            if other.period % period == 0 and layers[k].holds(np.array(other.phase))
        ]
        if heap := _finest_heap(tally, coarser):
            layers = sorted(
                [*layers, Layer(period * heap.period, phase + period * heap.phase)]
            )
            rows, levelled = _allocate(layers, positions, counts)
        else:
            k += 1
    return layers, rows


def _held(layers: list[Layer], positions: Array) -> Array:
    held = np.zeros(positions.shape, bool)
    for layer in layers:
        held |= layer.holds(positions)
    return held


def _allocate(layers: list[Layer], positions: Array, counts: Array) -> Array:
    """Where layers share a site, each finer one takes as much as it has beside it.

    Returns the rows, and the same without the limit of what each site holds.
    """
    rows, levelled = both = np.zeros((2, len(layers), len(counts)))
    left = counts.astype(float)
    for k, layer in enumerate(layers):
        rows[k] = left * layer.holds(positions)
        taken = _held(layers[k + 1 :], positions)
        shared = (rows[k] > 0) & taken
        beside = positions[shared, None] + layer.period * _SIDES
        is_free = ~_held(layers[k + 1 :], beside)
        usual = _Tally(positions, left, taken).at(beside, free_only=True).sum(axis=1)
        usual /= np.maximum(is_free.sum(axis=1), 1)
        levelled[k] = rows[k]
        levelled[k, shared] = usual
        rows[k, shared] = np.minimum(left[shared], usual)
        left = left - rows[k]
    return both


def _finest_heap(tally: _Tally, coarser: list[Layer]) -> Layer | None:
    """The plainest heaps in one layer, or finer ones of which they are a part."""
    if len(tally.rows) < FEWEST_SITES:
        return None
    costs = _periods(tally)
    evidence = {}
    for period, cost in costs.items():
        heap = _fullest_phase(tally, period)
        is_possible = heap and all(map(heap.meets, coarser))
        if (
            heap
            and is_possible
            and (own := _evidence(tally, heap, [])) > _EVIDENCE + cost
        ):
            evidence[heap] = own
    if not evidence:
        return None
    # Where the layer is nearly empty, a divisor of the period does just as well.
    best = max(
        heap for heap in evidence if evidence[heap] > 0.9 * max(evidence.values())
    )
    for period in sorted(costs, reverse=True):
        if period < best.period and best.period % period == 0:
            finer = Layer(period, best.phase % period)
            if _evidence(tally, finer, [best]) > _EVIDENCE:
                best = finer
    return best


def _periods(tally: _Tally) -> dict[float, float]:
    """Periods to try, each with the log of the number of choices that it stands for."""
    costs = {}
    for size in (3, 5, 10, 30):
        gaps, counts = np.unique(
            np.diff(np.sort(tally.positions[tally.tallest[:size]])), return_counts=True
        )
        period = float(gaps[np.argmax(counts)])
        costs[period] = 2 * np.log(period)
    costs |= {period: np.log(period) for period in _ROUND_PERIODS.tolist()}
    span = tally.positions[-1] - tally.positions[0]
    return {period: cost for period, cost in costs.items() if 2 <= period <= span / 2}


def _fullest_phase(tally: _Tally, period: float) -> Layer | None:
    """The phase with the most rows, unless it has hardly more than its share."""
    rows = _capped(tally.rows[tally.tallest])
    phases, index = np.unique(
        tally.positions[tally.tallest] % period, return_inverse=True
    )
    totals = np.bincount(index, rows)
    total = rows.sum()
    if _log_ratio(totals.max(), total / period, total) < _PART * _EVIDENCE:
        return None
    return Layer(period, float(phases[np.argmax(totals)]))


def _capped(rows: Array) -> Array:
    """So that a mode, or a point mass or two, do not pass for heaps."""
    return np.minimum(rows, np.partition(rows, -FEWEST_SITES)[-FEWEST_SITES])


def _log_ratio(count: float, expected: float, total: float) -> float:
    """The binomial log likelihood ratio for an excess of ``count``."""
    if count <= _LEAST_HEIGHT * expected * (total - count) / max(
        total - expected, 1e-9
    ):
        return 0.0
    return rel_entr(count, expected) + rel_entr(max(total - count, 0), total - expected)


def _evidence(tally: _Tally, heap: Layer, known: list[Layer]) -> float:
    """How surely the heap's sites, but for those of known heaps, stand out."""
    period, phase = heap
    first, last = tally.positions[[0, -1]]
    some = tally.positions[:: len(tally.rows) // _MAX_POSITIONS + 1]
    lower = np.unique((some - phase) // period)
    sites = phase + period * np.union1d(lower, lower + 1)
    is_new = ~_held(known, sites) & (tally.at(sites, free_only=True) == tally.at(sites))
    sites = sites[(sites >= first) & (sites <= last) & is_new]
    if len(sites) < FEWEST_SITES:
        return 0.0
    own = tally.at(sites)

    def against(reach: float) -> tuple[float, Array]:
        """Compare with the positions within reach. One halfway between counts half."""
        others, width = np.zeros((2, len(sites)))
        for whole in np.floor(reach), np.ceil(reach) - 1:
            low, high = (
                np.maximum(sites - whole, first),
                np.minimum(sites + whole, last),
            )
            others += (tally.between(low, high) - own) / 2
            width += (high - low) / 2
        usual = others / width
        capped = np.minimum(own, usual + max(_capped(own - usual).max(), 0))
        totals = capped + others
        return _log_ratio(
            capped.sum(), np.sum(totals / (1 + width)), totals.sum()
        ), capped

    strength, capped = against(period / 2)
    if strength < _EVIDENCE or against(min(period / 2, 3.5))[0] < _PART * _EVIDENCE:
        return 0.0
    if period > 3 and _is_narrow_mode(tally, sites, capped.sum()):
        return 0.0
    left2, left, right, right2 = tally.at(sites + _SIDES[:, None])
    # Counts of codes vary beyond chance, and one in three of them is a peak.
    is_full = own + left + right >= _FULL_SITE
    n_peaks = np.sum(is_full & (own > _PEAK * (left + right) / 2))
    if period * bdtrc(n_peaks - 1, is_full.sum(), 1 / 3) < 0.1:
        return strength
    # Otherwise measure that variation, by a contrast that cancels slopes and heaps.
    squares = np.sort((left - right - (left2 - right2) / 2) ** 2)[:-1]
    variance = np.sum(left + right + (left2 + right2) / 4)
    return strength / max(1, squares.sum() / (variance + 1))


def _is_narrow_mode(tally: _Tally, sites: Array, height: float) -> bool:
    """A heap is one position wide. A mode raises those next to it as well."""
    beside, second, third = (
        tally.at(sites + [[-k], [k]], free_only=True).sum() / 2 for k in (1, 2, 3)
    )
    # The third is as high as the first if even positions are heaped too.
    return bool(height < beside * max(1, (beside + 2) / (max(second, third) + 2)))
