"""Fit a mixture of normals, and choose its size.

The search fits hundreds of mixtures of two to four columns, where scikit-learn's
loop over components is several times slower than these whole-array steps.
"""

from typing import NamedTuple

import numpy as np
from sklearn.cluster import kmeans_plusplus

from skentropy._core.typing import Array

_SIZES = (1, 2, 4, 7, 12, 20, 32)
_MAX_ROWS = 10_000
_COST_PER_PARAMETER = 1.25  # nats; 1 would be Akaike's criterion


class Gaussians(NamedTuple):
    """Components whose ``whiteners[k] @ (x - means[k])`` are standard normal."""

    log_weights: Array  # (k,)
    means: Array  # (k, d)
    whiteners: Array  # (k, d, d), lower triangular

    def residuals(self, x: Array) -> Array:
        """Shape (k, d, n): each column standardized given the earlier ones."""
        k, d = self.means.shape
        products = (self.whiteners.reshape(k * d, d) @ x.T).reshape(k, d, -1)
        products -= self.whiteners @ self.means[:, :, None]
        return products

    def log_slopes(self) -> Array:
        return np.log(np.diagonal(self.whiteners, axis1=1, axis2=2))

    def posterior(self, x: Array) -> tuple[Array, float]:
        """Memberships given the leading columns ``x``, and their log likelihood."""
        d = x.shape[1]
        head = Gaussians(self.log_weights, self.means[:, :d], self.whiteners[:, :d, :d])
        residuals = head.residuals(x)
        joint = np.einsum("kdn,kdn->kn", residuals, residuals) / -2
        joint += (self.log_weights + head.log_slopes().sum(axis=1))[:, None]
        peak = joint.max(axis=0)
        joint -= peak
        shares = np.exp(np.maximum(joint, -60, out=joint), out=joint)  # no denormals
        total = shares.sum(axis=0)
        return np.divide(shares, total, out=shares), float(np.sum(peak + np.log(total)))


def fit_gaussians(x: Array, n_given: int, seed: int) -> tuple[Gaussians, float]:
    """Return the mixture that best predicts the free columns, and its merit."""
    x = np.asfortranarray(x[:_MAX_ROWS])
    n, d = x.shape
    per_component = d * (d + 3) / 2 + 1 - n_given * (n_given + 3) / 4
    fits: list[tuple[Gaussians, float]] = []
    for size in _SIZES:
        if size > 1 and n < 2 * size * per_component:
            break
        mixture, merit = _expectation_maximization(x, size, seed)
        if n_given:
            merit -= mixture.posterior(x[:, :n_given])[1]
        merit -= _COST_PER_PARAMETER * per_component * len(mixture.means)
        fits.append((mixture, merit))
        best = max(range(len(fits)), key=lambda i: fits[i][1])
        if len(fits) - best > (2 if best == 0 else 1):
            break  # two components can miss what four find
    return fits[best]


def _expectation_maximization(
    x: Array, size: int, seed: int
) -> tuple[Gaussians, float]:
    n, d = x.shape
    variances = np.maximum(x.var(axis=0), 1e-20)
    scaled = x / np.sqrt(variances)
    centres = kmeans_plusplus(scaled, size, random_state=seed)[0]
    nearest = np.argmax(
        centres @ scaled.T - (centres**2).sum(axis=1)[:, None] / 2, axis=0
    )
    shares = (nearest == np.arange(size)[:, None]).astype(float)
    # A trace of the overall spread keeps a component from collapsing on a few rows.
    prior = 0.05 * size ** (-2 / d) * (np.cov(x.T) + 1e-6 * np.diag(variances))
    likelihood = -np.inf
    for _ in range(100):
        counts = shares.sum(axis=1)
        keep = counts >= min(d + 2, counts.max())
        shares, counts = shares[keep], counts[keep]
        means = shares @ x / counts[:, None]
        centred = x.T - means[:, :, None]
        scatter = (centred * shares[:, None]) @ centred.transpose(0, 2, 1)
        factors = np.linalg.cholesky((scatter + prior) / counts[:, None, None])
        whiteners = np.tril(np.linalg.inv(factors))
        mixture = Gaussians(np.log(counts / counts.sum()), means, whiteners)
        previous = likelihood
        shares, likelihood = mixture.posterior(x)
        if abs(likelihood - previous) < 4e-4 * n:
            break
    return mixture, likelihood


def with_background(mixture: Gaussians, x: Array) -> Gaussians:
    """Add a faint, broad component, unless there is only one.

    Between far components the CDF is otherwise flat to rounding, and cannot be undone.
    """
    if len(mixture.means) == 1:
        return mixture
    share = 0.5 / len(x)
    return Gaussians(
        np.r_[mixture.log_weights + np.log1p(-share), np.log(share)],
        np.vstack([mixture.means, x.mean(axis=0)]),
        np.vstack([mixture.whiteners, [np.diag(1 / (np.ptp(x, axis=0) + 1e-100))]]),
    )
