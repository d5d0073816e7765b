"""Rounded and tied values: find them, and spread them so that a density exists."""

from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import bdtrc, pdtrc

from skentropy._columns.lattice import find_step
from skentropy._core.exceptions import TiesWarning, warn
from skentropy._core.typing import Array
from skentropy._core.validation import salted

Resolution = float | None  # None asks for detection; 0 means "not rounded"


class Rounding(NamedTuple):
    """What the ties in a sorted column say about it."""

    step: float  # 0 if the column is not rounded
    widths: Array | None  # the interval that each value stands for; None if exact
    unexplained: tuple[float, int] | None  # the largest other tie: value and count


def parse_resolution(resolution: Any, n_columns: int) -> list[Resolution]:
    """Return one entry per column: a step, 0 for off, or None for ``"auto"``."""
    flat = isinstance(resolution, str) or not np.iterable(resolution)
    entries = [resolution] * n_columns if flat else list(resolution)

    def parse(entry: Any) -> Resolution:
        if isinstance(entry, str) and entry == "auto":
            return None
        if entry is None:
            return 0.0
        if isinstance(entry, int | float | np.number) and 0 <= entry < np.inf:
            return float(entry)
        raise ValueError(
            f"resolution must be 'auto', None or a positive step; got {entry!r}."
        )

    if len(entries) != n_columns:
        raise ValueError(
            f"resolution has {len(entries)} entries for {n_columns} column(s). Give "
            "one value, or one per column."
        )
    return [parse(entry) for entry in entries]


def find_rounding(ordered: Array, resolution: Resolution) -> Rounding:
    """Examine a sorted column for a rounding step and for ties beyond it."""
    changes = ordered[1:] != ordered[:-1]
    if changes.all() and not resolution:
        return Rounding(0.0, None, None)
    starts = np.flatnonzero(np.r_[True, changes])
    step = find_step(ordered[starts]) if resolution is None else resolution
    if step:  # values that differ by float noise are one value
        starts = np.flatnonzero(np.r_[True, np.diff(ordered) > 1e-3 * step])
    distinct, counts = ordered[starts], np.diff(np.r_[starts, len(ordered)])
    widths = np.full(len(distinct), step)
    if len(distinct) == 1:
        return Rounding(step, np.repeat(widths, counts), None)

    if step:
        loose, suspect = _ties_beyond_step(distinct, counts, step)
        if resolution:  # the user's word on the step is final
            loose, suspect = np.zeros_like(loose), suspect & ~loose
    else:
        loose = suspect = counts > 1
    unexplained = None
    if suspect.any():
        gaps = _typical_gaps(distinct)
        if _float32_explains(distinct, counts, gaps):
            widths = np.maximum(float32_steps(distinct), step)
        else:
            widths[loose] = np.maximum(gaps[loose], step)
            worst = np.argmax(counts * suspect)
            unexplained = float(distinct[worst]), int(counts[worst])
    return Rounding(step, np.repeat(widths, counts), unexplained)


def _typical_gaps(distinct: Array) -> Array:
    """Median gap between neighbouring values, around each value."""
    # Padded here, since older SciPy corrupts memory if the window exceeds the input.
    gaps = median_filter(np.pad(np.diff(distinct), 2, "reflect"), size=5)[2:-2]
    return (np.r_[gaps[0], gaps] + np.r_[gaps, gaps[-1]]) / 2


def _ties_beyond_step(distinct: Array, counts: Array, step: float) -> tuple[Array, ...]:
    """Flag the ties that sit on a coarser lattice, and those or any point mass."""

    def count_at(offset: int) -> Array:
        target = distinct + offset * step
        index = np.minimum(
            np.searchsorted(distinct, target - step / 2), len(counts) - 1
        )
        return counts[index] * (np.abs(distinct[index] - target) <= step / 2)

    left2, left, right, right2 = map(count_at, (-2, -1, 1, 2))
    # Under a smooth density, lone ties are rarer than lone pairs of adjacent values.
    lone = (counts > 1) & (left == 0) & (right == 0)
    n_pairs = np.sum((left == 0) & (right > 0) & (right2 == 0))
    if not lone.any() or bdtrc(lone.sum() - 1, lone.sum() + n_pairs, 0.5) > 1e-4:
        lone[:] = False
    # A point mass towers over its neighbours, even allowing for their own slope.
    beside, beyond = np.maximum(left, right), np.maximum(left2, right2)
    ratio = 2 * np.maximum(1, beside / (beyond + 1))
    chance = bdtrc(counts - 1, counts + beside, ratio / (1 + ratio))
    return lone, lone | (chance < 1e-3 / len(counts))


def float32_steps(values: Array) -> Array:
    """The step of float32 at each value, or zeros if they were not stored so."""
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    if not np.array_equal(single, values):
        return np.zeros(len(values))
    return np.spacing(np.abs(single)).astype(np.float64)


def _float32_explains(distinct: Array, counts: Array, gaps: Array) -> bool:
    """Whether storing exact values as float32 would have tied about this many."""
    expected = np.sum(np.minimum(float32_steps(distinct) / gaps, 1))
    return bool(pdtrc(counts.sum() - len(counts) - 1, 2 * expected) > 1e-4)


def warn_of_ties(
    rounding: Rounding,
    label: str,
    rule: str = "Each such tie counts as spread over the gap to its neighbours",
) -> None:
    """Issue a TiesWarning if rounding leaves ties unexplained; ``rule`` is our cure."""
    if rounding.unexplained is not None:
        value, count = rounding.unexplained
        warn(
            f"The value {value:.12g} occurs {count} times in {label}, which rounding "
            f"does not explain. {rule}. A true point mass has entropy -inf: model it "
            "apart from the rest. The manual's page on rounded data has more.",
            TiesWarning,
        )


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
    widths: Array,
    rng: np.random.Generator,
    low: float = -np.inf,
    high: float = np.inf,
) -> Array:
    """Move each sorted value to a uniform point of its interval, inside the support."""
    start = np.maximum(ordered - widths / 2, low)
    length = np.minimum(ordered + widths / 2, high) - start
    noise = salted(rng).random(len(ordered))
    return start + length * (1 - noise[::-1] if orientation(ordered) < 0 else noise)
