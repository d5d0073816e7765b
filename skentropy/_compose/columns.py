"""One column of a pipeline, whose steps map each column alone, as a distribution."""

from dataclasses import dataclass

import numpy as np

from skentropy._compose.change import Change
from skentropy._core.typing import Array
from skentropy._univariate.distribution import Distribution, Mirrored, Truncated
from skentropy._univariate.point_masses.distribution import which_mass

_N_POINTS, _N_ROUNDS = 256, 7  # of the search for an end: 56 bits in all
_OVERFLOWS = 1e300  # a value this large is the image of infinity


@dataclass
class Curve:
    """How one output follows from one input. It is turned so that it rises."""

    change: Change
    extremes: Array  # of the training rows
    source: int
    output: int
    sign: float = 1.0

    def __post_init__(self) -> None:
        low, high = self.extremes[:, self.source]
        z = self.forward(np.linspace(low, high, _N_POINTS))[0]
        self.sign = float(np.sign(z[-1] - z[0]))
        self.is_monotone = bool(np.all(self.sign * np.diff(z[~np.isnan(z)]) >= 0))
        self.seen = self.sign * z[[0, -1]]

    def _rows(self, row: Array, place: int, values: Array) -> Array:
        rows = np.tile(row, (len(values), 1))
        rows[:, place] = values
        return rows

    def forward(self, x: Array) -> tuple[Array, Array]:
        """The images and the log slopes, or NaN where a step is undefined."""
        with np.errstate(all="ignore"):
            z, terms = self.change.forward(self._rows(self.extremes[1], self.source, x))
        return self.sign * z[:, self.output], terms[:, self.output]

    def inverse(self, z: Array) -> Array:
        with np.errstate(all="ignore"):
            row = self.change.forward(self.extremes[1:])[0][0]
            rows = self._rows(row, self.output, self.sign * z)
            return self.change.inverse(rows, np.random.default_rng(0))[:, self.source]

    def reach(self, side: int, far: float) -> Array:
        """The last image on the way to ``far``, and the first point that is none."""
        points = np.array([self.seen[side], far])
        for _ in range(0 if self.change.is_onto else _N_ROUNDS):
            # Geometric at first, since a heavy tail puts ``far`` very far.
            unit = max(np.ptp(self.seen), np.ptp(points) / _OVERFLOWS)
            span = np.log1p(np.ptp(points) / unit + 1e-9)
            shares = np.expm1(np.linspace(0, span, _N_POINTS)) / np.expm1(span)
            grid = points[0] + np.diff(points) * shares
            is_lost = ~np.isfinite(self.inverse(grid[1:-1]))
            first = np.argmax(np.r_[is_lost, True])
            if np.ptp(points := grid[first : first + 2]) == 0:
                break
        return points


class PulledDistribution(Distribution):
    """The last step's distribution, cut to the curve's image and mapped back."""

    def __init__(self, curve: Curve, last: Distribution, masses: dict[float, float]):
        self.curve, self.is_mirrored = curve, curve.sign < 0
        self._images = curve.sign * np.array(list(masses), float)
        self._values = np.array(list(masses.values()), float)
        last = Mirrored(last) if self.is_mirrored else last
        far = np.clip(last.limits(), -_OVERFLOWS, _OVERFLOWS)
        # Just outside, so that a point mass on an end is kept.
        far = np.nextafter(np.sort([*far, *curve.seen])[[0, -1]], [-np.inf, np.inf])
        self._inner, cuts = np.transpose(list(map(curve.reach, (0, 1), far)))
        if curve.change.is_onto:
            self._inner, cuts = far, np.array([-np.inf, np.inf])
        self.cut = Truncated(last, *cuts)

    def _forward(self, x: Array) -> tuple[Array, Array]:
        z, log_slopes = self.curve.forward(x)
        index = which_mass(x, self._values)
        z[index >= 0], log_slopes[index >= 0] = self._images[index[index >= 0]], 0
        is_below = x < self.curve.extremes[1, self.curve.source]
        outside = np.where(is_below, -np.inf, np.inf)
        return np.where(np.isnan(z), outside, z), log_slopes

    def _inverse(self, z: Array) -> Array:
        x = self.curve.inverse(np.clip(z, *self._inner))
        for image, value in zip(self._images, self._values, strict=True):
            x[z == image] = value
        is_endless = ~(np.abs(x) < _OVERFLOWS) | (np.abs(z) >= _OVERFLOWS)
        return np.where(is_endless, np.copysign(np.inf, z - self.curve.seen.mean()), x)

    def logpdf(self, x: Array) -> Array:
        z, log_slopes = self._forward(x)
        result, has_image = np.full(len(x), -np.inf), np.isfinite(z)
        result[has_image] = self.cut.logpdf(z[has_image]) + log_slopes[has_image]
        return np.where(np.isnan(result), -np.inf, result)

    def cdf(self, x: Array) -> Array:
        return self.cut.cdf(self._forward(x)[0])

    def sf(self, x: Array) -> Array:
        return self.cut.sf(self._forward(x)[0])

    def ppf(self, u: Array) -> Array:
        return self._inverse(self.cut.ppf(u))

    def isf(self, u: Array) -> Array:
        return self._inverse(self.cut.isf(u))

    def limits(self) -> Array:
        return self._inverse(self.cut.limits())

    def masses(self) -> dict[float, float]:
        chances = self.cut.masses()
        pairs = zip(self._values.tolist(), self._images.tolist(), strict=True)
        return {value: chances[image] for value, image in pairs}
