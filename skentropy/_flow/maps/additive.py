"""A sparse autoregressive map that finds its own column order.

z[j] = (x[j] - mean[j]) / exp(log_scale[j]), where the mean and the log scale are sums
of smooth functions of a few earlier columns. It is one MAF layer with least squares
in place of a network: far quicker, and far more precise where it fits.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from skentropy._core.typing import Array
from skentropy._flow.maps.base import Map, Settings, robust_scale
from skentropy._flow.maps.graph import Regressions, grow_graph, topological_order
from skentropy._regression.bases import N_CURVE_FEATURES, curve_features
from skentropy._regression.blocks import Dense
from skentropy._regression.gram import Gram
from skentropy._regression.location_scale import Smoother, fit_location_scale
from skentropy._regression.ridge import FREE, Ridge

MAX_COLUMNS = 100  # the search holds all inner products of the features
_MAX_ROWS = 20_000  # over a thousand for each of a column's features


@dataclass
class AdditiveMap(Map):
    """Axes of length two hold the mean, then the log scale."""

    frames: Array  # (d, 4): for `curve_features`
    weights: Array  # (2, d, d, features): [:, j, i] weighs column i for column j
    intercepts: Array  # (2, d)
    limits: Array  # (2, d): least and greatest log scale

    def order(self) -> Array:
        return topological_order(np.count_nonzero(self.weights, axis=(0, 3)) > 0)

    def _add(self, sums: Array, i: int, column: Array) -> None:
        kinds, targets = np.nonzero(self.weights[:, :, i].any(axis=-1))
        if len(targets):
            features = curve_features(column, self.frames[i])
            sums[kinds, targets] += self.weights[kinds, targets, i] @ features

    def forward(self, x: Array) -> tuple[Array, Array]:
        sums = np.repeat(self.intercepts[:, :, None], len(x), axis=2)
        for i, column in enumerate(x.T):
            self._add(sums, i, column)
        log_scale = np.clip(sums[1].T, *self.limits)
        return (x - sums[0].T) * np.exp(-log_scale), -log_scale.sum(axis=1)

    def inverse(self, z: Array) -> Array:
        x = np.empty_like(z)
        sums = np.repeat(self.intercepts[:, :, None], len(z), axis=2)
        for j in self.order():
            scale = np.exp(np.clip(sums[1, j], *self.limits[:, j]))
            x[:, j] = sums[0, j] + z[:, j] * scale
            self._add(sums, j, x[:, j])
        return x


def fit_additive(x: Array, settings: Settings, shift: bool = True) -> AdditiveMap:
    """Choose the edges for the means, if ``shift``, then for the scales; fit both."""
    x, g = x[:_MAX_ROWS], settings.n_given
    d = x.shape[1]
    centre, scale = robust_scale(x)
    y = (x - centre) / scale
    frames = np.column_stack([centre, scale, y.min(axis=0), y.max(axis=0) + 1e-9])
    features = np.array(list(map(curve_features, x.T, frames)))

    def smoother(sizes: Array) -> tuple[Smoother, Array]:
        """Least squares on a constant and the first features of each column."""
        used = np.arange(N_CURVE_FEATURES) < sizes[:, None]
        block = Dense.alike(np.vstack([np.ones(len(x)), features[used]]))
        return partial(_least_squares, block), used

    mean_sizes, residuals = np.zeros((d, d), int), x - centre
    if shift:
        mean_sizes = grow_graph(Regressions(features, x), g, mean_sizes)
    for j in range(g, d):
        residuals[:, j] = (
            x[:, j] - smoother(mean_sizes[j])[0](x[:, j], None, None).fitted
        )
    magnitudes = np.abs(residuals)
    magnitudes += np.quantile(magnitudes, 0.1, axis=0) + 1e-100  # tames log 0
    scale_sizes = grow_graph(Regressions(features, np.log(magnitudes)), g, mean_sizes)

    weights = np.zeros((2, d, d, N_CURVE_FEATURES))
    intercepts, limits = np.zeros((2, d)), np.zeros((2, d))
    for j in range(g, d):
        smoothers, masks = zip(
            *map(smoother, (mean_sizes[j], scale_sizes[j])), strict=True
        )
        fit = fit_location_scale(x[:, j], smoothers[0], smoothers[1])
        for kind, part in enumerate([fit.location, fit.scale]):
            if part is not None:
                (coefficients,) = part.coefficients.values()
                intercepts[kind, j] = coefficients[0]
                weights[kind, j][masks[kind]] = coefficients[1:]
        # The fitted log scale is relative, and the residuals are to have a size of 1.
        level = np.log(np.mean(np.abs(fit.residual)) + 1e-100)
        intercepts[1, j] += level - (fit.scale.fitted.mean() if fit.scale else 0)
        limits[:, j] = (
            level + fit.log_scale.min() - 0.5,
            level + fit.log_scale.max() + 1,
        )
    return AdditiveMap(frames, weights, intercepts, limits)


def fit_spread(x: Array, settings: Settings) -> AdditiveMap:
    """Scales alone. Where only the spread changes, means would point edges wrongly."""
    return fit_additive(x, settings, shift=False)


def causal_order(x: Array, settings: Settings) -> Array:
    """The given columns, then the others, each after those that best predict it."""
    order = np.arange(x.shape[1])
    if settings.n_given + 1 < len(order) <= MAX_COLUMNS:
        order = fit_additive(x, settings).order()
    return order


def _least_squares(
    block: Dense, response: Array, weights: Array | None, last: Ridge | None
) -> Ridge:
    return Ridge(response, Gram(weights, len(response)), {block: FREE})
