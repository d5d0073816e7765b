"""The map that keeps draws near the data.

Maps shorten tails, so that far rows score finitely. Their inverses lengthen them, and
in a chain they compose: two Pareto tails and a sinh take a normal score of 4.5 to
1e138. This map comes first. It changes nothing near the data, and its inverse brings
any float back to within a few widths of there.
"""

from dataclasses import dataclass

import numpy as np

from skentropy._core.typing import Array
from skentropy._flow.maps.base import Map

_LAST_BEND = 6.0  # widths; that is 1e174 after the map, which then goes on straight
_LARGEST = 1e140  # about the most that the later maps give back
_MARGINS = np.geomspace(1 / 8, 16, 15)  # standard deviations past the rows, to try
# What the draws on one side of the mean may add to a variance of 1: in all, and in any
# case by lying past the rows. Two such sides make a standard deviation of 1.3.
_ADDED_VARIANCE, _ADDED_PAST_ROWS = 0.35, 0.15
_UNSEEN_SHARE = 0.002  # of draws, which a few thousand can miss, may lie at any height


@dataclass
class TailMap(Map):
    """The identity between two edges. An excess e grows to expm1(expm1(e)).

    The arrays have one row for the lower side and one for the upper.
    """

    edges: Array
    widths: Array  # the units of an excess
    inverse_only: bool = False  # for an older pickle, whose scores must not change

    def _split(self, x: Array) -> tuple[Array, Array]:
        """The nearest values within the edges, and the signed unit of each excess."""
        inner = np.clip(x, *self.edges)
        return inner, np.where(x < inner, -self.widths[0], self.widths[1])

    def forward(self, x: Array) -> tuple[Array, Array]:
        if self.inverse_only:
            return x, np.zeros(len(x))
        inner, unit = self._split(x)
        excess = (x - inner) / unit
        bent = np.minimum(excess, _LAST_BEND)
        log_slopes = np.expm1(bent) + bent
        grown = np.expm1(np.expm1(bent)) + np.exp(log_slopes) * (excess - bent)
        return inner + unit * grown, log_slopes.sum(axis=1)

    def inverse(self, z: Array) -> Array:
        """The later maps give back nothing as large as the last bend."""
        inner, unit = self._split(z)
        return inner + unit * _shrunk((z - inner) / unit)


def _shrunk(excess: Array) -> Array:
    return np.log1p(np.log1p(excess))


def fit_tail(x: Array, draws: Array) -> TailMap:
    """Bend past the rows, as far out as the ``draws`` of the later maps allow.

    A shape goes on past its last row, and new rows there should keep their scores.
    """
    mean, sd, signs = x.mean(axis=0), x.std(axis=0), np.array([[-1], [1]])
    sides = [_upper_side(s * (x - mean) / sd, s * (draws - mean) / sd) for s in signs]
    edges, widths = np.swapaxes(sides, 0, 1) * sd
    return TailMap(mean + signs * edges, widths)


def _upper_side(x: Array, draws: Array) -> tuple[Array, Array]:
    """For standardized columns, the widest margin that keeps the draws' variance.

    It is at most half of the rows' range.
    """
    draws, top = np.fmin(draws, _LARGEST), x.max(axis=0)

    def variance(margin: Array | float, width: Array | float) -> Array:
        edge = top + margin
        seen, unseen = (
            np.clip(y, 0, edge) + width * _shrunk(np.maximum(y - edge, 0) / width)
            for y in (draws, _LARGEST)
        )
        return np.mean(seen**2, axis=0) + _UNSEEN_SHARE * unseen**2

    allowed = np.maximum(
        np.mean(np.maximum(x, 0) ** 2, axis=0) + _ADDED_VARIANCE,
        variance(0, 1e-9) + _ADDED_PAST_ROWS,
    )
    margins = np.minimum(_MARGINS[:, None], np.ptp(x, axis=0) / 2)
    widths = np.minimum(margins, 1) / 2
    is_allowed = np.array(list(map(variance, margins, widths))) <= allowed
    best = np.maximum(is_allowed.sum(axis=0) - 1, 0), np.arange(x.shape[1])
    return top + margins[best], widths[best]
