"""Orthonormal features, and the factor from which every ridge is solved."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from skentropy._core.typing import Array


def inverse_root(gram: Array, ridge: float = 0.0) -> Array:
    """The upper triangular R with R R' = inverse of gram.

    SciPy's wrappers would take longer to check these small matrices than to solve.
    """
    root, failed = dpotrf(gram + np.diag(ridge * gram.diagonal()) if ridge else gram)
    if not failed:
        return dtrtri(root, overwrite_c=True)[0]
    if ridge > 1:
        raise FloatingPointError("A regression overflowed. Rescale the columns.")
    return inverse_root(gram + 1e-300 * np.eye(len(gram)), max(100 * ridge, 1e-12))


def orthonormal(features: Array, counts: Array) -> Array:
    """Gram and Schmidt's basis, without the first feature, which is constant.

    Each column of ``features`` stands for its count of rows.
    """
    root = inverse_root(features * (counts / counts.sum()) @ features.T, 1e-10)
    return root.T[1:] @ features


def whitened(features: Array, beside: Array | None = None) -> Array:
    """Uncorrelated features that span the same space, less the span of ``beside``."""
    n = features.shape[1]
    features = features - features.mean(axis=1, keepdims=True)
    features /= features.std(axis=1, keepdims=True) + 1e-12
    if beside is not None:
        features -= (features @ beside.T / n) @ beside
    variances, axes = np.linalg.eigh(features @ features.T / n)
    kept = variances > 1e-13 + 1e-14 * len(variances)
    return (axes[:, kept] / np.sqrt(variances[kept])).T @ features


def whitening(centred: Array) -> Array:
    """For rows of points: the matrix that moves the standardized columns least."""
    sd = np.sqrt(np.mean(centred**2, axis=0))
    sd[sd == 0] = 1
    # From the rows, not their covariance, which would square the condition number.
    factor = np.linalg.qr(centred / (sd * np.sqrt(len(centred))), mode="r")
    _, singular, axes = np.linalg.svd(factor)
    singular = np.r_[singular, np.ones(len(axes) - len(singular))]
    # Below 1e-12 a direction is rounding error, which must not be blown up to sd 1.
    return (axes.T / np.maximum(singular, 1e-12)) @ axes / sd[:, None]
