"""Maps by the conditional CDFs of normal mixtures (Rosenblatt's transform).

They handle a column that has several modes given the others, which no shift and
scale can.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri, ndtri_exp

from skentropy._core.floats import LOG_NEGLIGIBLE
from skentropy._core.typing import Array
from skentropy._flow.maps.base import Map, Settings
from skentropy._flow.maps.clusters import fit_gaussians
from skentropy._flow.maps.gaussians import Gaussians, cache_batches, pool

_NEGLIGIBLE = -28.0  # log of a share that moves a normal score by under 1e-8


@dataclass
class MixtureMap(Map):
    """Each block maps its later ``columns``, given its first ``n_given`` of them."""

    blocks: list[dict[str, Any]]  # columns, n_given, and the fields of Gaussians

    def forward(self, x: Array) -> tuple[Array, Array]:
        z, log_det = x.copy(), np.zeros(len(x))
        for columns, n_given, mixture in map(_unpack, self.blocks):
            for rows in cache_batches(len(x), len(mixture.means)):
                scores, part = _to_scores(x[rows, columns], n_given, mixture)
                z[rows, columns[n_given:]] = scores[:, n_given:]
                log_det[rows] += part
        return z, log_det

    def inverse(self, z: Array) -> Array:
        from skentropy._flow.maps.quantiles import undo_scores

        x = z.copy()
        for columns, n_given, mixture in map(_unpack, self.blocks):
            log_weights, means, whiteners = mixture
            shifts = -np.einsum("kij,kj->ik", whiteners, means)
            # Fresh copies in C order, so that one compiled version serves.
            arrays = x[:, columns], log_weights, whiteners.transpose(1, 2, 0), shifts
            rows, *fields = (np.array(array, order="C") for array in arrays)
            undo_scores(rows, n_given, *fields, _NEGLIGIBLE)
            x[:, columns] = rows
        return x


def _conditional(x: Array, i: int, mixture: Gaussians) -> tuple[Array, Array]:
    """Given the columns before it, slope * x[:, i] + offset is standard normal."""
    row = mixture.whiteners[:, i]
    offset = row[:, :i] @ x[:, :i].T
    offset -= np.sum(row * mixture.means, axis=1, keepdims=True)
    return row[:, [i]], offset


def _to_scores(x: Array, n_given: int, mixture: Gaussians) -> tuple[Array, Array]:
    z, log_det = x.copy(), np.zeros(len(x))
    log_shares = np.repeat(mixture.log_weights[:, None], len(x), axis=1)
    for i in range(x.shape[1]):
        slope, residual = _conditional(x, i, mixture)
        residual += slope * x[:, i]
        updated, log_density = _observe(log_shares, residual, np.log(slope))
        if i >= n_given:
            z[:, i] = score = _normal_score(residual, log_shares)
            log_slope = log_density + score**2 / 2
            # Far out the squares cancel badly, but one component rules there.
            far = np.flatnonzero(np.abs(score) >= 1e3)
            log_slope[far] = np.log(slope[:, 0]) @ np.exp(updated[:, far])
            log_det += log_slope
        log_shares = updated
    return z, log_det


def pack_block(
    x: Array, columns: list[int], n_given: int, mixture: Gaussians
) -> dict[str, Any]:
    """Store a mixture of ``x``'s columns, with a faint, broad component added.

    Between far components the CDF is otherwise flat to rounding, and cannot be undone.
    """
    if len(mixture.means) > 1:
        x = x[:, columns]
        whitener = np.diag(1 / (np.ptp(x, axis=0) + 1e-100))
        broad = Gaussians(np.zeros(1), x.mean(axis=0)[None], whitener[None])
        mixture = pool([mixture, broad], np.array([len(x) - 0.5, 0.5]))
    return {"columns": np.array(columns), "n_given": n_given, **mixture._asdict()}


def _unpack(block: dict[str, Any]) -> tuple[Array, int, Gaussians]:
    mixture = Gaussians(*(block[field] for field in Gaussians._fields))
    return block["columns"], block["n_given"], mixture


def _observe(
    log_shares: Array, residual: Array, log_slope: Array
) -> tuple[Array, Array]:
    """Bayes' rule for one more column: new log memberships, and its log density."""
    joint = residual * residual
    joint *= -0.5
    joint += log_shares
    joint += log_slope
    peak = joint.max(axis=0)
    joint -= peak
    total = np.log(np.exp(np.maximum(joint, LOG_NEGLIGIBLE)).sum(axis=0))
    joint -= total
    return joint, peak + total


def _normal_score(residual: Array, log_shares: Array) -> Array:
    """ndtri of the mixture's CDF, with the tails in logs."""
    n = residual.shape[1]
    near = np.flatnonzero(log_shares > _NEGLIGIBLE)
    parts = np.exp(log_shares.take(near)) * ndtr(residual.take(near))
    level = np.bincount(near % n, parts, n)
    score = ndtri(np.clip(level, 0, 1))
    far = np.flatnonzero(np.abs(score) > 4)
    if len(far):
        side = -np.sign(score[far])
        tail = logsumexp(log_shares[:, far] + log_ndtr(side * residual[:, far]), axis=0)
        score[far] = side * ndtri_exp(tail)
    return score


def fit_mixture(x: Array, settings: Settings) -> MixtureMap:
    """One mixture for all columns: the map for clusters."""
    mixture = fit_gaussians(x, settings.n_given, settings.seed)[0]
    return MixtureMap(
        [pack_block(x, list(range(x.shape[1])), settings.n_given, mixture)]
    )
