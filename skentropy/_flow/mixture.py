"""Maps by the conditional CDFs of normal mixtures (Rosenblatt's transform).

They handle a column that has several modes given the others, which no shift and
scale can.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import chdtri, log_ndtr, logsumexp, ndtr, ndtri, ndtri_exp, xlogy

from skentropy._core.typing import Array
from skentropy._flow.base import Map, Settings
from skentropy._flow.gaussians import Gaussians, fit_gaussians, with_background

_MAX_PARENTS = 3


@dataclass
class MixtureMap(Map):
    """Each block maps its later ``columns``, given its first ``n_given`` of them."""

    blocks: list[dict[str, Any]]  # columns, n_given, and the fields of Gaussians

    def forward(self, x: Array) -> tuple[Array, Array]:
        z, log_det = x.copy(), np.zeros(len(x))
        for columns, n_given, mixture in map(_unpack, self.blocks):
            residuals, log_slopes = (
                mixture.residuals(x[:, columns]),
                mixture.log_slopes(),
            )
            log_shares = np.repeat(mixture.log_weights[:, None], len(x), axis=1)
            for i, column in enumerate(columns):
                residual, log_slope = residuals[:, i], log_slopes[:, [i]]
                updated, log_density = _observe(log_shares, residual, log_slope)
                if i >= n_given:
                    z[:, column] = score = _normal_score(residual, log_shares)
                    # Far out the squares cancel badly, but one component rules there.
                    limit = np.sum(np.exp(updated) * log_slope, axis=0)
                    exact = log_density + score**2 / 2
                    log_det += np.where(np.abs(score) < 1e3, exact, limit)
                log_shares = updated
        return z, log_det

    def inverse(self, z: Array) -> Array:
        x = z.copy()
        for columns, n_given, mixture in map(_unpack, self.blocks):
            log_shares = np.repeat(mixture.log_weights[:, None], len(z), axis=1)
            for i, column in enumerate(columns):
                row, log_slope = mixture.whiteners[:, i], mixture.log_slopes()[:, [i]]
                offset = row[:, :i] @ x[:, columns[:i]].T
                offset -= np.sum(row * mixture.means, axis=1, keepdims=True)
                slope = row[:, [i]]
                if i >= n_given:
                    x[:, column] = _quantile(z[:, column], slope, offset, log_shares)
                residual = slope * x[:, column] + offset
                log_shares = _observe(log_shares, residual, log_slope)[0]
        return x


def _pack(
    x: Array, columns: list[int], n_given: int, mixture: Gaussians
) -> dict[str, Any]:
    mixture = with_background(mixture, x[:, columns])
    return {"columns": np.array(columns), "n_given": n_given, **mixture._asdict()}


def _unpack(block: dict[str, Any]) -> tuple[Array, int, Gaussians]:
    mixture = Gaussians(*(block[field] for field in Gaussians._fields))
    return block["columns"], block["n_given"], mixture


def _observe(
    log_shares: Array, residual: Array, log_slope: Array
) -> tuple[Array, Array]:
    """Bayes' rule for one more column: new log memberships, and its log density."""
    joint = log_shares + log_slope - residual**2 / 2
    peak = joint.max(axis=0)
    joint -= peak
    total = np.log(np.exp(np.maximum(joint, -60)).sum(axis=0))
    return joint - total, peak + total


def _normal_score(residual: Array, log_shares: Array) -> Array:
    """ndtri of the mixture's CDF, with the tails in logs."""
    level = np.sum(np.exp(np.maximum(log_shares, -60)) * ndtr(residual), axis=0)
    score = ndtri(np.clip(level, 0, 1))
    far = np.flatnonzero(np.abs(score) > 4)
    if len(far):
        side = -np.sign(score[far])
        tail = logsumexp(log_shares[:, far] + log_ndtr(side * residual[:, far]), axis=0)
        score[far] = side * ndtri_exp(tail)
    return score


def _quantile(score: Array, slope: Array, offset: Array, log_shares: Array) -> Array:
    """Invert `_normal_score`. The components' own quantiles bracket the answer."""

    def miss(x: Array, rows: Array) -> Array:
        return (
            _normal_score(slope * x + offset[:, rows], log_shares[:, rows])
            - score[rows]
        )

    each = (score - offset) / slope
    margin = 1e-6 * (np.abs(each).max(axis=0) + 1 / slope.min())
    bracket = each.min(axis=0) - margin, each.max(axis=0) + margin
    return find_root(miss, bracket, args=(np.arange(len(score)),)).x


def fit_mixture(x: Array, settings: Settings) -> MixtureMap:
    """One mixture for all columns: the map for clusters."""
    mixture = fit_gaussians(x, settings.n_given, settings.seed)[0]
    return MixtureMap([_pack(x, list(range(x.shape[1])), settings.n_given, mixture)])


def fit_tree(x: Array, settings: Settings) -> MixtureMap:
    """A small mixture for each column and the few that it most depends on.

    Columns join in the order of Prim's spanning tree, as in Chow and Liu's method.
    """
    strength = pairwise_dependence(x)
    placed = list(range(settings.n_given))
    waiting = list(range(settings.n_given, x.shape[1]))
    blocks = []
    while waiting:
        pull = strength[np.ix_(waiting, placed)].max(axis=1, initial=0)
        child = waiting.pop(np.argmax(pull if pull.any() else strength[waiting].sum(1)))
        parents = sorted(placed, key=lambda j: -strength[child, j])[:_MAX_PARENTS]
        parents = [j for j in parents if strength[child, j] > 0]
        placed.append(child)
        best, best_merit = [], -np.inf
        for count in range(1, len(parents) + 1):
            columns = [*parents[:count], child]
            mixture, merit = fit_gaussians(x[:, columns], count, settings.seed)
            if merit <= best_merit:
                break
            best, best_merit = [_pack(x, columns, count, mixture)], merit
        blocks += best
    return MixtureMap(blocks)


def pairwise_dependence(x: Array) -> Array:
    """Mutual information of binned ranks for each pair, or 0 if chance explains it."""
    x = x[:20_000]
    n, d = x.shape
    n_bins = int(np.clip(np.sqrt(n / 25), 3, 10))
    bins = x.argsort(axis=0).argsort(axis=0) * n_bins // n
    indicators = np.eye(n_bins, dtype=np.float32)[bins].reshape(n, -1)
    shares = (indicators.T @ indicators).astype(float) / n
    margins = np.diag(shares)
    terms = xlogy(shares, shares / np.outer(margins, margins))
    information = terms.reshape(d, n_bins, d, n_bins).sum(axis=(1, 3))
    np.fill_diagonal(information, 0)
    chance = chdtri((n_bins - 1) ** 2, 0.02 / d**2) / (2 * n)  # the G-test
    return np.where(information > chance, information, 0)
