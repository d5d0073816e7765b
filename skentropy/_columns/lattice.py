"""Find the step to which a column was rounded."""

import numpy as np
from scipy.special import bdtrc

from skentropy._core.typing import Array

_MAX_GAPS = 400
_NEGLIGIBLE = 1e-3  # of a step: the same value, reached by other arithmetic
_CHANCE = 1e-5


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
    picks = np.round(np.array([0.9, 0.7, 0.5, 0.25, 0.1, 0]) * (len(gaps) - 1))
    # Among a few values, even the smallest gap may span many steps.
    divisors = np.arange(2, max(11, 400 // len(gaps)))
    guesses = np.r_[gaps[picks.astype(int)], gaps[0] / divisors]
    steps = (_refine(gaps, guess) for guess in np.unique(guesses)[::-1])
    return next((step for step in steps if step), 0.0)


def _refine(gaps: Array, step: float) -> float:
    """Sharpen a guessed step, or return 0 if the gaps are not its multiples."""
    n_gaps = len(gaps)
    gaps = gaps[gaps > _NEGLIGIBLE * step]
    if len(gaps) < min(n_gaps, 4):
        return 0.0  # a few outliers, beside which all other values look equal
    gaps = gaps[gaps < 1e9 * step]  # beyond this, float64 cannot tell
    if len(gaps) < 2:
        return 0.0
    for reach in (1.5, 12.0, 100.0, 1e4):
        multiples, misses = _nearest_multiples(gaps, step)
        near = (multiples < reach) & (misses < 0.1)
        if near.any():
            step = float(gaps[near].sum() / multiples[near].sum())
    multiples, misses = _nearest_multiples(gaps, step)
    # One gap is spent on the guess. The others would miss uniformly by up to a half.
    kept = max(int(np.ceil(0.8 * len(gaps))) - (len(gaps) > 5), 2)
    miss = np.sort(misses)[kept - 1]
    if miss > 0.05 or bdtrc(kept - 2, len(gaps) - 1, 2 * miss) > _CHANCE:
        return 0.0
    close = misses <= 4 * miss + 1e-9
    return float(gaps[close].sum() / multiples[close].sum())


def _nearest_multiples(gaps: Array, step: float) -> tuple[Array, Array]:
    multiples = np.maximum(np.round(gaps / step), 1)
    return multiples, np.abs(gaps / step - multiples)
