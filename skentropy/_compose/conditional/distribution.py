"""One distribution for each row. Methods take flat values, and the row of each."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import expit, logsumexp

from skentropy._core.random import open_uniform
from skentropy._core.typing import Array
from skentropy._univariate.distribution import Distribution
from skentropy._univariate.point_masses.distribution import which_mass

_ODDS = expit(np.arange(-12, -4, 0.5))  # levels that resolve a tail's part of a mean


class Placed:
    """A shape at each row's location and scale, cut to the ends."""

    def __init__(self, shape: Distribution, location: Array, scale: Array, ends: Array):
        self.shape, self.location, self.scale, self.ends = shape, location, scale, ends
        self.below, above = (shape.cdf((end - self.location) / scale) for end in ends)
        self.share = np.maximum(above - self.below, 1e-300)

    def _standard(self, y: Array, rows: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.clip((y - self.location[rows]) / self.scale[rows], -1e300, 1e300)

    def logpdf(self, y: Array, rows: Array) -> Array:
        logs = self.shape.logpdf(self._standard(y, rows))
        logs -= np.log(self.scale[rows]) + np.log(self.share[rows])
        return np.where((y < self.ends[0]) | (y > self.ends[1]), -np.inf, logs)

    def cdf(self, y: Array, rows: Array) -> Array:
        levels = self.shape.cdf(self._standard(y, rows)) - self.below[rows]
        return np.clip(levels / self.share[rows], 0, 1)

    def ppf(self, u: Array, rows: Array) -> Array:
        z = self.shape.ppf(np.minimum(self.below[rows] + u * self.share[rows], 1))
        return np.clip(self.location[rows] + self.scale[rows] * z, *self.ends)


class Reweighted:
    """The same, with other chances for its equally likely bins."""

    def __init__(self, base: Placed, chances: Array):
        self.base, self.n_bins = base, chances.shape[1]
        self.weight = chances[0].sum()  # in the mixture, and the same for all rows
        self.chances = chances / chances.sum(axis=1, keepdims=True)
        self.before = self.chances.cumsum(axis=1) - self.chances

    def _bins(self, levels: Array) -> Array:
        return np.minimum(levels * self.n_bins, self.n_bins - 1).astype(int)

    def _moved(self, levels: Array, rows: Array) -> Array:
        at = rows, (bins := self._bins(levels))
        return self.before[at] + self.chances[at] * (levels * self.n_bins - bins)

    def logpdf(self, y: Array, rows: Array) -> Array:
        heights = self.n_bins * self.chances[rows, self._bins(self.base.cdf(y, rows))]
        return self.base.logpdf(y, rows) + np.log(heights)

    def cdf(self, y: Array, rows: Array) -> Array:
        return self._moved(self.base.cdf(y, rows), rows)

    def ppf(self, u: Array, rows: Array) -> Array:
        keys = self.before + 2 * np.arange(len(self.before))[:, None]
        bins = np.searchsorted(keys.ravel(), u + 2 * rows, "right") - 1
        at = rows, bins % self.n_bins
        within = np.clip((u - self.before[at]) / self.chances[at], 0, 1)
        return self.base.ppf((at[1] + within) / self.n_bins, rows)

    def mean(self) -> Array:
        edges = np.union1d(np.linspace(0, 1, 2 * self.n_bins + 1), [_ODDS, 1 - _ODDS])
        middles, n = (edges[1:] + edges[:-1]) / 2, len(self.chances)
        values = self.base.ppf(np.tile(middles, n), np.arange(n).repeat(len(middles)))
        chances = self.chances[:, self._bins(middles)] * np.diff(edges) * self.n_bins
        return np.sum(chances * values.reshape(n, -1), axis=1)


@dataclass
class Predictive:
    """Point masses, and the rest as a mixture of the parts."""

    masses: Array  # rising
    chances: Array  # for each row: of the rest, and then of each mass
    parts: list[Reweighted]

    def _rest_cdf(self, y: Array, rows: Array) -> Array:
        return np.sum([part.weight * part.cdf(y, rows) for part in self.parts], axis=0)

    def logpdf(self, y: Array, rows: Array) -> Array:
        logs = [np.log(part.weight) + part.logpdf(y, rows) for part in self.parts]
        index = which_mass(y, self.masses) + 1
        own = np.log(self.chances[rows, index])
        return np.where(index, own, own + logsumexp(logs, axis=0))

    def cdf(self, y: Array, rows: Array) -> Array:
        index = which_mass(y, self.masses) + 1
        n_reached = np.where(index, index, np.searchsorted(self.masses, y))
        rest = self.chances[rows, 0]
        jumps = self.chances.cumsum(axis=1)[rows, n_reached] - rest
        return np.clip(jumps + rest * self._rest_cdf(y, rows), 0, 1)

    def ppf(self, u: Array, rows: Array) -> Array:
        """The least y whose ``cdf`` reaches u."""
        every, left = np.arange(len(self.chances)), u.copy()
        result = np.full(len(u), np.nan)
        for k, mass in enumerate(self.masses, 1):
            top = self.cdf(np.full(len(every), mass), every)[rows]
            left -= self.chances[rows, k] * (u > top)
            result[(u <= top) & (u >= top - self.chances[rows, k])] = mass
        others = np.isnan(result)
        levels = np.clip(left[others] / self.chances[rows[others], 0], 0, 1)
        result[others] = self._rest_ppf(levels, rows[others])
        return result

    def _rest_ppf(self, u: Array, rows: Array) -> Array:
        """It lies between the parts' own quantiles."""
        own = np.array([part.ppf(u, rows) for part in self.parts])
        low, high = own.min(axis=0), own.max(axis=0)
        with np.errstate(all="ignore"):
            found = find_root(
                lambda y, u, rows: self._rest_cdf(y, rows.astype(int)) - u,
                (low, high),
                args=(u, rows),
                tolerances={"fatol": 1e-13},
            )
        return np.where(found.success, found.x, np.where(u < 0.5, low, high))

    def mean(self) -> Array:
        rest = sum(part.weight * part.mean() for part in self.parts)
        return self.chances[:, 0] * rest + self.chances[:, 1:] @ self.masses

    def draw(self, rows: Array, rng: np.random.Generator) -> Array:
        which, part, levels = open_uniform(rng, (3, len(rows)))
        first, second = self.parts
        y = np.where(
            part < first.weight, first.ppf(levels, rows), second.ppf(levels, rows)
        )
        for mass, before in zip(
            self.masses, self.chances.cumsum(axis=1).T, strict=False
        ):
            y[which > before[rows]] = mass
        return y
