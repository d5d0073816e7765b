"""Ties that rounding does not explain: find them, and warn if they matter."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import bdtrc, kl_div, pdtrc

from skentropy._core.exceptions import TiesWarning, warn
from skentropy._core.typing import Array

_LEAST_EFFECT = 0.01  # nats
_NOISE = 0.25  # over sqrt(n), a third of the standard error of a normal's entropy
_CHANCE = 0.01  # of a false point mass in a column, were it as high as is allowed
_MASS_HEIGHT = 4  # times the counts of the exact values around it
_REACH = 3  # values on each side
_FEWEST_PEERS = 6  # so many ties of a size are a habit of rounding, and not masses


class Suspects(NamedTuple):
    """What one layer's rows say of each distinct value."""

    is_loose: Array  # tied, with no step to spread it over
    is_mass: Array  # towers over its neighbours
    usual: Array  # the rows that its neighbours suggest


class Ties(NamedTuple):
    """The values that repeat beyond rounding."""

    values: Array
    counts: Array
    effects: Array  # roughly the nats by which each would lower an estimate
    is_mass: Array
    n_rows: float

    def is_noticeable(self, least_effect: float = _LEAST_EFFECT) -> bool:
        return bool(self.effects.sum() > max(least_effect, _NOISE / self.n_rows**0.5))

    @property
    def masses(self) -> Array:
        """The point masses, without those that are too slight to matter."""
        is_mass = self.is_mass & (self.effects > _LEAST_EFFECT / 2)
        return self.values[is_mass & self.is_noticeable()]


NO_TIES = Ties(np.empty(0), np.empty(0), np.empty(0), np.empty(0, bool), 1)


def tie_effects(counts: Array, usual: Array, n_rows: float) -> Array:
    """A tie's log height counts for each row, unless an estimate's windows span it."""
    usual = np.clip(usual, 1, counts)
    spanned = np.minimum(2 * (counts - usual) / n_rows ** (1 / 3), 1)
    return kl_div(counts, usual) * spanned / n_rows


def may_have_masses(counts: Array) -> bool:
    """A quick look, which spares most columns the search for their rounding."""
    if counts.max() < _MASS_HEIGHT:
        return False
    beside = np.pad(counts, 1, "reflect")
    usual = np.minimum(beside[:-2], beside[2:])
    # On the scale of square roots, 1 is two standard deviations of a count.
    is_tall = np.sqrt(counts) - np.sqrt(usual) >= np.where(usual == 1, 1, 1.5)
    matters = tie_effects(counts, usual, counts.sum()) > _LEAST_EFFECT / 2
    return bool(np.any(is_tall & matters))


def exact_suspects(counts: Array) -> Suspects:
    """Among exact values every tie is loose."""
    is_mass = counts >= _MASS_HEIGHT
    offsets = np.delete(np.arange(2 * _REACH + 1), _REACH)
    around = np.pad(counts, _REACH, constant_values=1)[np.argwhere(is_mass) + offsets]
    # The second tallest, so that one mass does not hide another next to it.
    is_mass[is_mass] = counts[is_mass] >= _MASS_HEIGHT * np.sort(around)[:, -2]
    return Suspects(counts > 1, _peerless(counts, is_mass), np.ones(len(counts)))


def _peerless(counts: Array, is_tall: Array) -> Array:
    """The tall ties, but for those of which there are many of about one size."""
    tall = np.sort(counts[is_tall])
    least = 3 * tall[-_FEWEST_PEERS] if len(tall) >= _FEWEST_PEERS else 0
    return is_tall & (counts > least)


def lattice_suspects(distinct: Array, counts: Array, step: float) -> Suspects:
    """Flag the ties that are too lonely for the step, and any point mass."""
    # Just short of halfway, or rounding errors would decide where a stray there counts.
    offsets = np.linspace(-2.5, 2.5, 6)[:, None] - 1e-4
    limits = np.searchsorted(distinct, distinct + offsets * step)
    around = np.diff(np.r_[0, np.cumsum(counts)][limits], axis=0)
    left2, left, _, right, right2 = around
    # Under a smooth density, lone ties are rarer than lone pairs of adjacent values.
    lone = (counts > 1) & (left == 0) & (right == 0)
    n_pairs = np.sum((left == 0) & (right > 0) & (right2 == 0))
    if not lone.any() or bdtrc(lone.sum() - 1, lone.sum() + n_pairs, 0.5) > 1e-4:
        lone[:] = False
    # A point mass towers over its neighbours, even allowing for their own slope.
    beside, beyond = np.maximum(left, right), np.maximum(left2, right2)
    ratio = 2 * np.maximum(1, beside / (beyond + 1))
    level = _CHANCE / len(counts)
    is_mass = bdtrc(counts - 1, counts + beside, ratio / (1 + ratio)) < level
    is_isolated = _towers_over_gaps(distinct, counts, step, level) & (
        beside < counts / 4
    )
    is_tall = is_mass | is_isolated | lone
    is_mass = (is_mass | is_isolated) & _peerless(counts, is_tall)
    return Suspects(is_isolated | lone | (is_tall & ~is_mass), is_mass, beside)


def towers_at_an_end(rows: Array, finer: Array) -> Array:
    """A heap at an end of the column that is twice as tall as any other value.

    It draws on one side only, so it is a mass, unless few rows are any finer.
    """
    towers = np.sqrt(rows) - 1 > np.sqrt(2 * np.partition(rows + finer, -2)[-2])
    towers[1:-1] = False
    return towers & (finer.sum() > rows.sum() - rows)


def _towers_over_gaps(
    distinct: Array, counts: Array, step: float, level: float
) -> Array:
    """Where most sites are empty, compare with the four nearest values each side."""
    towers = counts > 2
    index, total = np.flatnonzero(towers), np.r_[0, np.cumsum(counts)]
    for far in np.maximum(index - 4, 0), np.minimum(index + 4, len(counts) - 1):
        first, last = np.minimum(index, far), np.maximum(index, far)
        sites = (distinct[last] - distinct[first]) / step
        chance = bdtrc(
            counts[index] - 1, total[last + 1] - total[first], 2 / (2 + sites)
        )
        towers[index] &= (far == index) | (
            (sites > 2 * (last - first)) & (chance < level)
        )
    return towers


def typical_gaps(distinct: Array) -> Array:
    """Median gap between neighbouring values, around each value."""
    # Padded here, since older SciPy corrupts memory if the window exceeds the input.
    gaps = median_filter(np.pad(np.diff(distinct), 2, "reflect"), size=5)[2:-2]
    return (np.r_[gaps[0], gaps] + np.r_[gaps, gaps[-1]]) / 2


def loose_widths(distinct: Array, counts: Array, is_mass: Array) -> Array:
    """The gap around each value, among ties of about its size if there are many."""
    widths, least = typical_gaps(distinct), 2.0
    while (peers := counts >= least).sum() >= _FEWEST_PEERS:
        is_tall = (counts[peers] >= 1.5 * least) & ~is_mass[peers]
        widths[peers] = np.maximum(
            widths[peers], typical_gaps(distinct[peers]) * is_tall
        )
        least *= 1.5
    return widths


def float32_steps(values: Array) -> Array:
    """The step of float32 at each value, or zeros if they were not stored so."""
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    if not np.array_equal(single, values):
        return np.zeros(len(values))
    return np.spacing(np.abs(single)).astype(np.float64)


def float32_explains(distinct: Array, counts: Array) -> bool:
    """Whether storing exact values as float32 would have tied about this many."""
    expected = np.sum(np.minimum(float32_steps(distinct) / typical_gaps(distinct), 1))
    return bool(pdtrc(counts.sum() - len(counts) - 1, 2 * expected) > 1e-4)


def warn_of_ties(
    ties: Ties,
    label: str,
    rule: str = "Each such tie counts as spread over the gap to its neighbours",
    least_effect: float = _LEAST_EFFECT,
    is_grave: bool = False,
) -> None:
    """Issue a TiesWarning if the ties matter; ``rule`` is what we do about them."""
    if ties.is_noticeable(least_effect) or (is_grave and len(ties.values)):
        worst = np.argmax(ties.effects)
        value, count = ties.values[worst], ties.counts[worst]
        warn(
            f"The value {value:.12g} occurs {count} times in {label}, which rounding "
            f"does not explain. {rule}. A true point mass has entropy -inf: "
            "PointMassMixture models it apart from the rest. The manual's page on "
            "rounded data has more.",
            TiesWarning,
        )
