"""The map that bends each column so that the rows lie in thin, flat components.

Making each column normal would bend a flat shape whose margins are not normal. Here
the bends maximize the likelihood of a normal mixture of all the columns instead.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, solve_triangular
from scipy.optimize import nnls

from skentropy._core.typing import Array
from skentropy._flow.maps.base import Map, Settings
from skentropy._flow.maps.components import (
    fit_components,
    seed_groups,
    triangular_whitening,
)
from skentropy._flow.maps.gaussians import quadratic_features, symmetric_power

_TAILS = np.array([0.002, 0.03, 0.16])  # about a normal's, at its whole sds
_LEVELS = np.r_[_TAILS, 0.5, 1 - _TAILS[::-1]]
_MAX_ROWS = 6000  # a warp has only a few parameters for each column
_N_ROUNDS = 6  # more gain under 0.01 nats on skewed tables
_N_NEWTON_STEPS = 6  # a round; the components are then drawn anew, so rough will do
_LEAST_STRAIGHT = 1e-3  # weight of the straight term, which keeps every slope positive
_TABLE = np.sinh(np.linspace(-6, 6, 201))  # values of a term, out to 200 each way


@dataclass
class WarpMap(Map):
    """z = sum of weights * asinh((x - centres) / scales), with positive weights."""

    centres: Array  # (d, terms), as are the next two
    scales: Array
    weights: Array
    n_given: int

    def forward(self, x: Array) -> tuple[Array, Array]:
        terms, slopes = _terms(x, self.centres, self.scales)
        log_slopes = np.log(np.sum(slopes * self.weights, axis=2))
        z = np.sum(terms * self.weights, axis=2)
        return z, log_slopes[:, self.n_given :].sum(axis=1)

    def inverse(self, z: Array) -> Array:
        columns = map(_undo, z.T, self.centres, self.scales, self.weights)
        return np.column_stack(list(columns))


def _terms(x: Array, centres: Array, scales: Array) -> tuple[Array, Array]:
    y = (x[..., None] - centres) / scales
    return np.arcsinh(y), 1 / (np.hypot(1, y) * scales)


def _undo(z: Array, centres: Array, scales: Array, weights: Array) -> Array:
    """Newton's method in asinh(x), from a table that resolves the bend of each term."""

    def terms_at(x: Array) -> Array:
        return (x - centres[:, None]) / scales[:, None]

    table = np.unique(centres + scales * np.sinh(_TABLE)[:, None])
    levels = weights @ np.arcsinh(terms_at(table))
    z = np.clip(z, levels[0], levels[-1])
    t = np.interp(z, levels, np.arcsinh(table))
    for _ in range(2):  # the table is right to four digits, and each step doubles them
        y = terms_at(np.sinh(t))
        slope = (weights / scales) @ (1 / np.sqrt(1 + y * y)) * np.cosh(t)
        t -= (weights @ np.arcsinh(y) - z) / slope
    return np.sinh(t)


def _place_terms(x: Array) -> tuple[Array, Array]:
    """One nearly straight term, one at each quantile, and one past each end."""
    knots = np.quantile(x, _LEVELS, axis=0).T
    spread = knots[:, [-1]] - knots[:, [0]] + 1e-100
    gaps = np.gradient(knots, axis=1) + 3e-4 * spread
    outer = knots[:, [0, -1]] + [-1, 1] * gaps[:, [0, -1]]
    centres = np.hstack([knots[:, [len(_TAILS)]], knots, outer])
    return centres, np.hstack([30 * spread, gaps, gaps[:, [0, -1]]])


def fit_warp(x: Array, settings: Settings) -> WarpMap:
    """Alternate between tiling the rows with components, and flattening those."""
    x, rng = x[:_MAX_ROWS], settings.rng()
    (n, d), (centres, scales) = x.shape, _place_terms(x)
    terms, slopes = _terms(x, centres, scales)
    sds = terms.std(axis=0) + 1e-100
    terms, slopes = (terms - terms.mean(axis=0)) / sds, slopes / sds
    straight = np.zeros_like(centres)
    straight[:, 0] = 1
    # Start half way to the best bends for a single normal.
    weights = (straight + _flatten(straight, terms, slopes, np.zeros(n, int))) / 2
    size = max(int(n**0.7 / 16), 1)  # about half of what real tables can support
    for _ in range(_N_ROUNDS):
        z = np.sum(terms * weights, axis=2)
        white, groups = z @ triangular_whitening(z), seed_groups(z, size, rng)
        mixture = fit_components(quadratic_features(white), groups, np.eye(d) / 4)
        weights = _flatten(weights, terms, slopes, mixture.draw_components(white, rng))
    return WarpMap(centres, scales, weights / sds, settings.n_given)


def _flatten(weights: Array, terms: Array, slopes: Array, members: Array) -> Array:
    """Lower sum(count * log det scatter) / 2 - sum(log slope) over the weights.

    With the components' precisions held, that is convex, and takes a Newton step.
    Unlike a quasi-Newton search, these steps do not amplify rounding errors.
    """
    n, d, m = terms.shape
    groups = [terms[members == k].reshape(-1, d * m) for k in np.unique(members)]
    counts = np.array([len(group) for group in groups])
    centred = (group - group.mean(axis=0) for group in groups)
    scatter = np.array([group.T @ group for group in centred])
    scatter += scatter.sum(axis=0) * (d / 20 / n)  # for components of fewer rows than d
    slopes = np.ascontiguousarray(slopes.transpose(1, 0, 2))
    floor = np.zeros((d, m))
    floor[:, 0] = _LEAST_STRAIGHT

    for _ in range(_N_NEWTON_STEPS):
        mixing = block_diag(*weights)
        covariances = mixing @ scatter @ mixing.T + 1e-10 * np.eye(d)
        precisions = counts[:, None, None] * symmetric_power(covariances, -1, 1e-10)
        form = np.einsum("kij,kiajb->iajb", precisions, scatter.reshape(-1, d, m, d, m))
        form = form.reshape(d * m, d * m)
        relative = slopes / (slopes @ weights[:, :, None])
        gradient = form @ weights.ravel() - relative.sum(axis=1).ravel()
        hessian = form + block_diag(*(relative.transpose(0, 2, 1) @ relative))
        # The terms overlap, so damp the moves that hardly change the map.
        hessian += np.diag(1e-7 * np.diag(hessian) + 1e-4 * n)
        root = np.linalg.cholesky(hessian)
        target = root.T @ (weights - floor).ravel()
        target -= solve_triangular(root, gradient, lower=True)
        best = floor + nnls(root.T, target, maxiter=30 * d * m)[0].reshape(d, m)
        # The quadratic model of log(slope) fails where a slope would nearly vanish.
        shrinkage = 1 - np.min(relative @ best[:, :, None])
        weights = weights + (best - weights) * (0.75 / max(shrinkage, 0.75))
        weights /= weights.sum(axis=1, keepdims=True)
    return weights
