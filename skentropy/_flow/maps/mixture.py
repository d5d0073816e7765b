"""Maps by the conditional CDFs of normal mixtures (Rosenblatt's transform).

They handle a column that has several modes given the others, which no shift and
scale can.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri, ndtri_exp

from skentropy._core.typing import Array
from skentropy._flow.maps.base import Map, Settings
from skentropy._flow.maps.gaussians import Gaussians, fit_gaussians, with_background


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


def pack_block(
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
    return MixtureMap(
        [pack_block(x, list(range(x.shape[1])), settings.n_given, mixture)]
    )
