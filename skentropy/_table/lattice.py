"""Find the step to which a column was rounded."""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from skentropy._core.typing import Array

NEGLIGIBLE = 1e-3  # of a step: the same value, reached by other arithmetic
FEWEST_SITES = 3  # any two values lie on some lattice, and may be point masses
_MAX_GAPS = 400  # more add no certainty, only time
_CHANCE = 1e-5  # of a false step, for each of some dozens of guesses
_MAX_SITE = 1e9  # beyond this, float64 cannot tell whether a value is on the lattice
_NEAR = 0.05  # of a step: what float32 or a later rounding can move a value by
_STRAY_SHARE = 0.1  # of the values: slips of typing, or a few with more decimals
_STRAY_GAPS = 2 * _STRAY_SHARE  # since each such value spoils two gaps
_WORST_MISS = 4  # times a usual one; float noise is bounded, so more is a true miss
_ANCHORS = 7  # tallest values, so that up to three masses are outvoted
# Quantiles of the gaps: sparse tails widen the largest, and strays cut the smallest.
_GUESSED_GAPS = np.array([0.9, 0.7, 0.5, 0.25, 0.1, 0])


class Lattice(NamedTuple):
    """Evenly spaced sites, and the distinct values' places on them."""

    step: float
    sites: Array  # the nearest site of each value, as a whole number of steps
    is_on: Array
    is_partial: bool  # the values off it are exact, and not just a few strays
    is_steady: bool  # the ties stay on it, whereas those of a logarithm drift away


def find_lattice(distinct: Array, counts: Array) -> Lattice | None:
    """The lattice of nearly all the values or, among exact ones, that of the ties."""
    if step := find_step(distinct):
        sites, misses = _nearest_sites(distinct, _anchor(distinct, counts, step), step)
        is_steady = _nearly_all(misses[counts > 1] < _NEAR)
        # A value that is taken as off the lattice loses its heap, so be generous.
        return Lattice(step, sites, misses < 3 * _NEAR, False, is_steady)
    return lattice_of_ties(distinct, counts)


def lattice_of_ties(distinct: Array, counts: Array) -> Lattice | None:
    """The lattice of the tied values, with the others taken as exact."""
    for least in 2, 4, 16:  # float32 may tie the others by chance
        if lattice := _lattice_of(distinct, counts, counts >= least):
            return lattice
    return None


def _nearly_all(is_on: Array) -> bool:
    return bool(is_on.sum() >= (1 - _STRAY_SHARE) * len(is_on))


def _lattice_of(distinct: Array, counts: Array, is_tied: Array) -> Lattice | None:
    ties = distinct[is_tied]
    if len(ties) < FEWEST_SITES or not (step := find_step(ties)):
        return None
    anchor = _anchor(ties, counts[is_tied], step)
    tie_sites, tie_misses = _nearest_sites(ties, anchor, step)
    # Among few ties, those off the step may show that it is a multiple of the true one.
    for part in (2, 5, 10) if tie_misses.max() > _NEAR else ():
        finer_sites, finer_misses = _nearest_sites(ties, anchor, step / part)
        if finer_misses.max() < NEGLIGIBLE:
            step, tie_sites, tie_misses = step / part, finer_sites, finer_misses
            break
    reached = (tie_misses < _NEAR) & (tie_sites != 0)
    if not reached.any():
        return None
    sharper = np.median((ties - anchor)[reached] / tie_sites[reached])
    sites, misses = _rounded(_places(distinct, anchor, sharper))
    if len(distinct) > 2 * len(ties) and _nearly_all(misses < _NEAR):
        return None  # the step of storage, which the untied values have too
    is_on = misses <= _WORST_MISS * np.median(tie_misses[reached]) + 1e-7
    is_on[is_tied] |= tie_misses < _NEAR
    if is_on[1:-1].sum() < FEWEST_SITES:  # clipping ties the two ends
        return None
    return Lattice(step, sites, is_on, True, _nearly_all(is_on[is_tied]))


def _anchor(values: Array, counts: Array, step: float) -> float:
    """The tallest value on the lattice. The tallest of all may be a mass beside it."""
    tallest = values[np.argsort(-counts, kind="stable")[:_ANCHORS]]
    places = (tallest[:, None] - tallest) / step
    agree = np.sum(np.abs(places - np.round(places)) < _NEAR, axis=1)
    return tallest[np.argmax(agree)]


def _nearest_sites(values: Array, anchor: float, step: float) -> tuple[Array, Array]:
    """Each value's site and its distance from it. Far sites need a sharper step."""
    places = _places(values, anchor, step)
    for reach in 10.0 ** np.arange(1, 9):
        sites = np.round(places)
        near = (np.abs(sites) <= reach) & (np.abs(places - sites) < 2 * _NEAR)
        if weight := sites[near] @ sites[near]:
            places = places * (weight / (sites[near] @ places[near]))
        if reach > max(-sites[0], sites[-1]):
            break
    return _rounded(places)


def _places(values: Array, anchor: float, step: float) -> Array:
    with np.errstate(over="ignore"):
        return np.clip((values - anchor) / step, -2 * _MAX_SITE, 2 * _MAX_SITE)


def _rounded(places: Array) -> tuple[Array, Array]:
    sites = np.round(places)
    return sites, np.where(np.abs(sites) < _MAX_SITE, np.abs(places - sites), 0.5)


def find_step(distinct: Array) -> float:
    """Return the step of the lattice that sorted distinct values lie on, or 0.

    Only ratios of gaps are used, so the answer follows any change of scale or
    origin. A step is accepted when the gaps are closer to its multiples than
    chance allows, which tolerates float32 noise and a few values off the lattice.
    """
    gaps = np.sort(np.diff(distinct))
    if len(gaps) == 1:
        return float(gaps[0])
    gaps = gaps[:: -(-len(gaps) // _MAX_GAPS)]
    picks = np.round(_GUESSED_GAPS * (len(gaps) - 1))
    # Among a few values, even the smallest gap may span many steps.
    divisors = np.arange(2, max(11, _MAX_GAPS // len(gaps)))
    guesses = np.r_[gaps[picks.astype(int)], gaps[0] / divisors]
    steps = (_refine(gaps, guess) for guess in np.unique(guesses)[::-1])
    return next((step for step in steps if step), 0.0)


def _refine(gaps: Array, step: float) -> float:
    """Sharpen a guessed step, or return 0 if the gaps are not its multiples."""
    n_gaps = len(gaps)
    gaps = gaps[gaps > NEGLIGIBLE * step]
    if len(gaps) < min(n_gaps, 4):
        return 0.0  # a few outliers, beside which all other values look equal
    gaps = gaps[gaps < _MAX_SITE * step]
    if len(gaps) < 2:
        return 0.0
    # Each pass fixes the step well enough to count the multiples in the next one.
    for reach in (1.5, 12.0, 100.0, 1e4):
        multiples, misses = _nearest_multiples(gaps, step)
        near = (multiples < reach) & (misses < 2 * _NEAR)
        if near.any():
            step = float(gaps[near].sum() / multiples[near].sum())
    multiples, misses = _nearest_multiples(gaps, step)
    # One gap is spent on the guess. The others would miss uniformly by up to a half.
    kept = max(int(np.ceil((1 - _STRAY_GAPS) * len(gaps))) - (len(gaps) > 5), 2)
    miss = np.sort(misses)[kept - 1]
    if miss > _NEAR or bdtrc(kept - 2, len(gaps) - 1, 2 * miss) > _CHANCE:
        return 0.0
    close = misses <= _WORST_MISS * miss + 1e-9
    return float(gaps[close].sum() / multiples[close].sum())


def _nearest_multiples(gaps: Array, step: float) -> tuple[Array, Array]:
    multiples = np.maximum(np.round(gaps / step), 1)
    return multiples, np.abs(gaps / step - multiples)
