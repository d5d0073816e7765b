"""Mixtures of normals, and the two steps of EM.

A fit needs hundreds of mixtures, and scikit-learn loops over components. A normal's
log density is linear in the features (1, x, xx'), so here each step is one product.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from skentropy._core.batches import batches
from skentropy._core.floats import LOG_NEGLIGIBLE
from skentropy._core.typing import Array

_PAIRS_AT_ONCE = 2**16  # of a row and a component, so as to stay in the cache


def cache_batches(n_rows: int, n_components: int) -> Iterator[slice]:
    return batches(n_rows, max(_PAIRS_AT_ONCE // n_components, 64))


@cache
def _pairs(d: int) -> tuple[Array, ...]:
    return np.tril_indices(d + 1)


def quadratic_features(x: Array) -> Array:
    """All products of two of (1, x). Squares lose digits, so standardize x first."""
    first, second = _pairs(x.shape[1])
    columns = np.column_stack([np.ones(len(x)), x])
    return columns.take(first, axis=1) * columns.take(second, axis=1)


def nearest_centres(x: Array, centres: Array) -> Array:
    offsets = np.sum(centres**2, axis=1) / 2
    parts = (
        x[rows] @ centres.T - offsets for rows in cache_batches(len(x), len(centres))
    )
    return np.concatenate([part.argmax(axis=1) for part in parts])


def moments(sums: Array, d: int) -> tuple[Array, Array, Array]:
    """From each component's summed features: its count, its mean and its scatter."""
    first, second = _pairs(d)
    table = np.empty((len(sums), d + 1, d + 1))
    table[:, first, second] = table[:, second, first] = sums
    counts, totals = table[:, 0, 0], table[:, 0, 1:]
    means = totals / counts[:, None]
    return counts, means, table[:, 1:, 1:] - totals[:, :, None] * means[:, None]


class Gaussians(NamedTuple):
    """Components whose ``whiteners[k] @ (x - means[k])`` are standard normal."""

    log_weights: Array  # (k,)
    means: Array  # (k, d)
    whiteners: Array  # (k, d, d), lower triangular

    @classmethod
    def of(cls, counts: Array, means: Array, covariances: Array) -> "Gaussians":
        from skentropy._flow.maps.loops import inverse_factors

        whiteners = inverse_factors(np.ascontiguousarray(covariances))
        return cls(np.log(counts / counts.sum()), means, whiteners)

    def leading(self, d: int) -> "Gaussians":
        """The mixture of the first d columns."""
        return Gaussians(self.log_weights, self.means[:, :d], self.whiteners[:, :d, :d])

    def harmonic_covariance(self) -> Array:
        """The inverse of the mean precision: for rows near a surface, their noise."""
        roots = self.whiteners * np.exp(self.log_weights / 2)[:, None, None]
        roots = roots.reshape(-1, roots.shape[2])
        return symmetric_power(roots.T @ roots, -1)

    def _coefficients(self) -> Array:
        """Of the features, in the log of each component's weighted density."""
        from skentropy._flow.maps.loops import log_normal_forms

        return log_normal_forms(*(np.array(x, float, order="C") for x in self))

    def expect(self, features: Array) -> tuple[Array, float]:
        """The features summed by membership, and the log likelihood."""
        coefficients = self._coefficients()
        sums, likelihood = np.zeros_like(coefficients), 0.0
        for rows in cache_batches(len(features), len(sums)):
            heights, peak = _heights(coefficients, features[rows])
            total = heights.sum(axis=0)
            heights *= 1 / total
            sums += heights @ features[rows]
            likelihood += np.sum(peak + np.log(total))
        return sums, likelihood

    def _heights_at(self, x: Array) -> Iterator[tuple[Array, Array]]:
        coefficients = self._coefficients()
        for rows in cache_batches(len(x), max(coefficients.shape)):
            yield _heights(coefficients, quadratic_features(x[rows]))

    def log_density(self, x: Array) -> Array:
        parts = [peak + np.log(h.sum(axis=0)) for h, peak in self._heights_at(x)]
        return np.concatenate(parts)

    def draw_components(self, x: Array, rng: np.random.Generator) -> Array:
        """One component for each row, at random by its memberships."""
        totals = (heights.cumsum(axis=0) for heights, _ in self._heights_at(x))
        passed = [np.sum(t < t[-1] * rng.random(t.shape[1]), axis=0) for t in totals]
        return np.concatenate(passed)

    def draw(self, given: Array, rng: np.random.Generator) -> Array:
        """Complete each row of the leading columns, of which there may be none."""
        (n, g), d = given.shape, self.means.shape[1]
        if g:
            chosen = self.leading(g).draw_components(given, rng)
        else:  # each component gets its share of the rows, which lessens the noise
            totals = np.cumsum(np.exp(self.log_weights[:-1]))
            chosen = np.searchsorted(totals, (rng.permutation(n) + rng.random()) / n)
        offsets = rng.standard_normal((n, d))
        offsets[:, :g] = given - self.means[chosen, :g]
        for i in range(g, d):
            row = self.whiteners[chosen, i]
            offsets[:, i] -= np.sum(row[:, :i] * offsets[:, :i], axis=1)
            offsets[:, i] /= row[:, i]
        return self.means[chosen] + offsets


def _heights(coefficients: Array, features: Array) -> tuple[Array, Array]:
    """Each component's weighted density over the largest, and the largest's log."""
    logs = coefficients @ features.T
    peak = logs.max(axis=0)
    logs -= peak
    np.maximum(logs, LOG_NEGLIGIBLE, out=logs)
    return np.exp(logs, out=logs), peak


def symmetric_power(matrices: Array, power: float, floor: float = 1e-14) -> Array:
    """With eigenvalues raised to ``floor`` times the largest, so it stays definite."""
    values, axes = np.linalg.eigh(matrices)
    values = np.maximum(values, floor * values[..., -1:])
    return (axes * values[..., None, :] ** power) @ axes.swapaxes(-1, -2)


def pool(mixtures: list[Gaussians], weights: Array) -> Gaussians:
    """The weighted average of several mixtures."""
    log_weights, means, whiteners = map(np.concatenate, zip(*mixtures, strict=True))
    shares = np.repeat(weights / weights.sum(), [len(m.means) for m in mixtures])
    return Gaussians(log_weights + np.log(shares), means, whiteners)
