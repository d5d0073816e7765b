"""A density that is constant between knots, with Pareto tails beyond them."""

from dataclasses import dataclass

import numpy as np

from skentropy._core.typing import Array
from skentropy._univariate.distribution import Distribution

Tail = tuple[float, float]  # scale and shape of a generalized Pareto distribution

# A few values cannot tell a tail's shape. This one has four moments, yet a value beyond
# the data scores within 0.5 nats of the best shape, for exponential and Cauchy tails.
_TAIL_SHAPE = 1 / 6
_TAIL_GAPS = 50  # outermost; they fix a tail's scale to about a seventh


@dataclass
class PiecewiseDistribution(Distribution):
    """The distribution whose CDF is linear through ``(origin + knots, levels)``.

    Knots increase strictly. Mass ``levels[0]`` lies in the lower tail and
    ``1 - levels[-1]`` in the upper; a side with no such mass is bounded.
    """

    knots: Array
    levels: Array
    lower_tail: Tail = (1.0, 1.0)
    upper_tail: Tail = (1.0, 1.0)
    origin: float = 0.0

    def _mirror(self) -> "PiecewiseDistribution":
        return PiecewiseDistribution(
            -self.knots[::-1],
            1 - self.levels[::-1],
            self.upper_tail,
            self.lower_tail,
            -self.origin,
        )

    def logpdf(self, x: Array) -> Array:
        x = x - self.origin
        piece = np.searchsorted(self.knots[1:-1], x)
        with np.errstate(divide="ignore"):
            heights = np.log(np.diff(self.levels)) - np.log(np.diff(self.knots))
            log_masses = np.log([self.levels[0], 1 - self.levels[-1]])
        result = heights[piece]
        for excess, log_mass, (scale, shape) in (
            (self.knots[0] - x, log_masses[0], self.lower_tail),
            (x - self.knots[-1], log_masses[1], self.upper_tail),
        ):
            beyond = excess > 0
            decay = _log_survival(excess[beyond], scale, shape)
            result[beyond] = log_mass - np.log(scale) + (1 + shape) * decay
        return result

    def cdf(self, x: Array) -> Array:
        x = x - self.origin
        result = np.interp(x, self.knots, self.levels)
        below, above = x < self.knots[0], x > self.knots[-1]
        result[below] *= np.exp(
            _log_survival(self.knots[0] - x[below], *self.lower_tail)
        )
        result[above] = 1 - (1 - self.levels[-1]) * np.exp(
            _log_survival(x[above] - self.knots[-1], *self.upper_tail)
        )
        return result

    def ppf(self, u: Array) -> Array:
        x = np.interp(u, self.levels, self.knots)
        below, above = u < self.levels[0], u > self.levels[-1]
        x[below] -= _excess(u[below] / self.levels[0], *self.lower_tail)
        x[above] += _excess((1 - u[above]) / (1 - self.levels[-1]), *self.upper_tail)
        return x + self.origin

    def sf(self, x: Array) -> Array:
        return self._mirror().cdf(-x)

    def isf(self, u: Array) -> Array:
        return -self._mirror().ppf(u)


def _log_survival(excess: Array, scale: float, shape: float) -> Array:
    """-log(1 + shape * excess / scale) / shape, without overflow."""
    return -np.logaddexp(0, np.log(excess) + np.log(shape) - np.log(scale)) / shape


def _excess(survival: Array, scale: float, shape: float) -> Array:
    with np.errstate(divide="ignore", over="ignore"):
        return scale * np.expm1(-shape * np.log(survival)) / shape


def fit_tails(ordered: Array) -> tuple[Tail, Tail]:
    """Tails to go beyond the smallest and the largest of the sorted values."""
    return _fit_upper_tail(-ordered[::-1]), _fit_upper_tail(ordered)


def _fit_upper_tail(ordered: Array) -> Tail:
    """In an exponential tail, the j-th gap from the top averages scale / j.

    The outermost gaps weigh most, since the tail goes on from them.
    """
    gaps = np.diff(ordered[-_TAIL_GAPS - 1 :])[::-1]
    places = np.arange(1, len(gaps) + 1)
    scale = np.average(places * gaps, weights=1 / places**2)
    return float(scale or ordered[-1] - ordered[ordered < ordered[-1]][-1]), _TAIL_SHAPE
