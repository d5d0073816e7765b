"""Maximum likelihood for any of SciPy's families.

SciPy's own ``fit`` searches the shapes, the location and the scale from one start.
Those trade off along a narrow ridge, where it can stall. Here the search starts at the
best of a grid, and moves the shapes, the median and the interquartile range, which
hardly interact.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from skentropy._core.typing import Array
from skentropy._univariate.cells import Tally, log_mean_density
from skentropy._univariate.distribution import Truncated
from skentropy._univariate.parametric.distribution import Member

_STARTS = np.array([0.5, 2, 20, 0.1, -0.1, -0.5, -2])  # of each shape
_QUARTILES = np.array([0.25, 0.5, 0.75])
_PILOT_VALUES = 1000  # on which the search runs before it ends on all
_FARTHEST = 1e4  # interquartile ranges; past that a free location eats the digits
_DIGITS = 1e-10  # interquartile ranges, to which an end is known
_SETTLED = 1e-5  # nats a row, which a fresh search may still gain
_NARROW = 1e-3  # of the distances over which a density can change much
_LEAST_SHARE = 1e-50  # inside a support; a truncated normal can run off to underflow
_MAX_SEARCHES = 6


class Solution(NamedTuple):
    parameters: Array
    ends: Array  # those that do not depend on the data, and infinite otherwise
    gain: float  # of the last search, if it had not settled


@dataclass
class _Problem:
    """In units where the data's median is 0 and their interquartile range 1."""

    family: Any
    fixed: Array  # NaN for the free parameters
    support: Array
    room: Array  # which the estimated ends must enclose

    def member(self, point: Array) -> tuple[Member, Array]:
        """From the free shapes, the median and the log interquartile range.

        One that is too narrow for the room is widened, and so is the point. A search
        that met a wall there would crawl along it.
        """
        values, point = self.fixed.copy(), point.copy()
        values[np.isnan(values)] = point
        shapes = np.where(np.isnan(self.fixed), np.sinh(values), values)[:-2]
        centre, spread = values[-2:]
        low, median, high = self.family.ppf(_QUARTILES, *shapes)
        loc, scale = self.fixed[-2:]
        anchor, offset = (centre, median) if np.isnan(loc) else (loc, 0)
        if np.isnan(scale):
            # Beside a known location, the median's distance from it sets the scale.
            unit = high - low if np.isnan(loc) else max(abs(low), abs(high))
            scale = np.exp(spread) * (1 if np.isnan(loc) else max(abs(loc), 1)) / unit
            reach = scale * (Member(self.family, np.r_[shapes, 0, 1]).limits() - offset)
            stretch = np.nanmax([1, *((self.room - anchor) / reach)])
            scale, point[-1] = scale * stretch, spread + np.log(stretch)
        return Member(self.family, np.r_[shapes, anchor - scale * offset, scale]), point

    def loss(self, point: Array, tally: Tally) -> float:
        member = self.member(point)[0]
        is_far = np.isnan(self.fixed[-2]) and not abs(member.parameters[-2]) < _FARTHEST
        if is_far or np.any((member.limits() - self.room) * [1, -1] > _DIGITS):
            return np.inf
        body = member if np.isinf(self.support).all() else member.within(*self.support)
        if isinstance(body, Truncated) and not body.share > _LEAST_SHARE:
            return np.inf
        loss = -tally.weights @ log_mean_density(body, *tally[:3])
        return float(loss) if np.isfinite(loss) else np.inf

    def start(self, tally: Tally) -> Array | None:
        """The best shapes on a grid, each as wide or narrow as the data need."""
        is_free = np.isnan(self.fixed)
        n_shapes, best, least = is_free[:-2].sum(), None, np.inf
        grid = np.arcsinh(_STARTS[: None if n_shapes <= 2 else 2])
        widths = np.outer(np.arange(len(_STARTS)) ** 2, [0.5, -0.5]).ravel()[1:]
        for shapes in product(grid, repeat=n_shapes):
            for width in widths:
                moved = 0 if is_free[-1] else width
                point = np.r_[shapes, np.array([moved, width])[is_free[-2:]]]
                if np.isnan(self.member(point)[0].parameters).any():
                    break  # the family has no such shapes
                if (loss := self.loss(point, tally)) < np.inf:
                    best, least = (point, loss) if loss < least else (best, least)
                    break
        return best if best is None else self.member(best)[1]

    def search(self, point: Array, tally: Tally, size: float) -> tuple[Array, float]:
        """Nelder and Mead's, which minds neither kinks nor the edge of a support."""
        simplex = point + size * np.eye(len(point) + 1, len(point), -1)
        options = {"initial_simplex": simplex, "xatol": np.inf, "fatol": _SETTLED**2}
        found = minimize(self.loss, point, (tally,), "Nelder-Mead", options=options)
        return self.member(found.x)[1], found.fun


def known_ends(family: Any, fixed: Array) -> Array:
    """The ends that stay where they are, whatever the free parameters."""
    trials = []
    for number, shape in enumerate(_STARTS, 1):
        free = np.r_[np.full(len(fixed) - 2, shape), number, number]
        trials.append(Member(family, np.where(np.isnan(fixed), free, fixed)).limits())
    ends = np.array([e for e in trials if not np.isnan(e).any()] or [np.zeros(2)])
    is_known = (ends == ends[0]).all(axis=0) & (len(ends) > 1)
    return np.where(is_known, ends[0], [-np.inf, np.inf])


def maximize_likelihood(
    family: Any, fixed: Array, tally: Tally, support: Array
) -> Solution | None:
    """None if no member holds the data."""
    ends = np.clip(known_ends(family, fixed), *support)
    if not np.isnan(fixed).any():
        return Solution(fixed, ends, 0.0)
    low, centre, high = tally.quantiles(_QUARTILES)
    unit = high - low or np.ptp(tally.values)
    tally, support = tally.scaled(centre, unit), (support - centre) / unit
    room, tally = np.clip(_room(tally), *support), _narrow_cells_as_points(tally)
    pilot = tally.thinned(_PILOT_VALUES)
    room[np.isfinite(known_ends(family, fixed))] = np.nan
    scaled = np.r_[fixed[:-2], (fixed[-2] - centre) / unit, fixed[-1] / unit]
    problem = _Problem(family, scaled, support, room)
    with np.errstate(all="ignore"):
        if (point := problem.start(pilot)) is None:
            return None
        point = problem.search(point, pilot, _QUARTILES[0])[0]
        loss = problem.loss(point, tally)
        for _ in range(_MAX_SEARCHES):
            point, new = problem.search(point, tally, np.sqrt(_SETTLED))
            gain, loss = loss - new, new
            if gain < _SETTLED:
                break
        *shapes, loc, scale = problem.member(point)[0].parameters
    if loss == np.inf:
        return None
    found = np.r_[shapes, centre + unit * loc, unit * scale]
    return Solution(
        np.where(np.isnan(fixed), found, fixed), ends, gain * (gain > _SETTLED)
    )


def _room(tally: Tally) -> Array:
    """Beyond the data by the outermost gap, or by their step.

    The likelihood of many families grows, even without limit, as an end nears a value.
    For the exponential, one gap is about what makes the end unbiased.
    """
    gaps = np.diff(tally.values)[[0, -1]] * np.any(tally.low == tally.high)
    reach = tally.values[[0, -1]] + np.maximum(gaps, 2 * _DIGITS) * [-1, 1]
    return np.array([min(reach[0], tally.low.min()), max(reach[1], tally.high.max())])


def _narrow_cells_as_points(tally: Tally) -> Tally:
    """Their mean density is that at the value, which is quicker and has less noise."""
    x = tally.values
    reach = np.minimum(np.minimum(x - x[0], x[-1] - x), 1)
    is_narrow = tally.high - tally.low < _NARROW * reach
    low, high = np.where(is_narrow, x, [tally.low, tally.high])
    return Tally(x, low, high, tally.weights)
