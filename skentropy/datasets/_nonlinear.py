"""Curved, branching and heteroscedastic dependence.

Most columns here are a function of earlier ones plus noise, so the entropy is the
sum of the noises' entropies.
"""

import numpy as np
from scipy import stats

from skentropy._core.typing import Array, Seed
from skentropy.datasets._common import (
    Sample,
    checked_generator,
    class_uncertainty,
    normal_entropy,
)


def _noise(rng: np.random.Generator, n: int, scales: Array, flat: bool) -> Sample:
    """Columns that are uniform on plus or minus each scale, or normal with that sd."""
    if flat:
        return rng.uniform(-scales, scales, (n, len(scales))), np.log(2 * scales).sum()
    return rng.normal(0, scales, (n, len(scales))), sum(map(normal_entropy, scales))


def make_even_rosenbrock(
    n_samples: int = 1000,
    n_features: int = 10,
    *,
    flat: bool = False,
    random_state: Seed = 0,
) -> Sample:
    """Ao and Li's independent pairs ``(a, a² + e)``.

    ``a`` has variance 0.5 and ``e`` a standard deviation of 0.2. With ``flat`` they
    are uniform, within 0.5 and 0.025 of zero.

    Parameters
    ----------
    n_samples : int, default=1000
        Number of rows.
    n_features : int, default=10
        Number of columns: 2, 4, 6 and so on.
    flat : bool, default=False
        Whether the noises are uniform instead of normal.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the draws.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The sample.
    entropy : float
        The distribution's entropy, in nats.

    See Also
    --------
    skentropy.entropy : Shannon's entropy of a sample.

    References
    ----------
    Ao, Z. and Li, J. (2023). Entropy estimation via uniformization. *Artificial
    Intelligence*, 322, 103954. doi:10.1016/j.artint.2023.103954
    """
    rng = checked_generator(n_samples, n_features, random_state, least=2, by=2)
    scales = np.tile([0.5, 0.025] if flat else [np.sqrt(0.5), 0.2], n_features // 2)
    X, entropy = _noise(rng, n_samples, scales, flat)
    X[:, 1::2] += X[:, ::2] ** 2
    return X, float(entropy)


def make_hybrid_rosenbrock(
    n_samples: int = 1000,
    n_features: int = 10,
    *,
    flat: bool = False,
    random_state: Seed = 0,
) -> Sample:
    """Ao and Li's root ``1 + a``, with chains of three noisy squares from it.

    ``a`` has variance 0.5 and the noises 5. With ``flat`` they are uniform, within
    ``sqrt(1/8)`` and ``sqrt(1/0.8)`` of zero.

    Parameters
    ----------
    n_samples : int, default=1000
        Number of rows.
    n_features : int, default=10
        Number of columns: 4, 7, 10 and so on.
    flat : bool, default=False
        Whether the noises are uniform instead of normal.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the draws.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The sample.
    entropy : float
        The distribution's entropy, in nats.

    See Also
    --------
    skentropy.entropy : Shannon's entropy of a sample.

    References
    ----------
    Ao, Z. and Li, J. (2023). Entropy estimation via uniformization. *Artificial
    Intelligence*, 322, 103954. doi:10.1016/j.artint.2023.103954
    """
    rng = checked_generator(n_samples, n_features, random_state, least=4, by=3)
    root, link = (1 / 8, 1 / 0.8) if flat else (0.5, 5.0)
    X, entropy = _noise(
        rng, n_samples, np.sqrt([root] + [link] * (n_features - 1)), flat
    )
    X[:, 0] += 1
    for j in range(1, n_features):
        X[:, j] += X[:, 0 if j % 3 == 1 else j - 1] ** 2
    return X, float(entropy)


def make_rings(
    n_samples: int = 1000, n_features: int = 8, *, random_state: Seed = 0
) -> Sample:
    """Independent pairs, each on a ring whose log radius is N(0, 0.1²).

    Parameters
    ----------
    n_samples : int, default=1000
        Number of rows.
    n_features : int, default=8
        Number of columns: 2, 4, 6 and so on.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the draws.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The sample.
    entropy : float
        The distribution's entropy, in nats.

    See Also
    --------
    skentropy.entropy : Shannon's entropy of a sample.
    """
    rng = checked_generator(n_samples, n_features, random_state, least=2, by=2)
    shape = (n_samples, n_features // 2)
    points = np.exp(rng.normal(0, 0.1, shape) + 2j * np.pi * rng.random(shape))
    entropy = n_features / 2 * (normal_entropy(0.1) + np.log(2 * np.pi))
    return points.view(np.float64), float(entropy)


def make_funnel(
    n_samples: int = 1000, n_features: int = 10, *, random_state: Seed = 0
) -> Sample:
    """Neal's funnel: ``v`` is N(0, 3²), and is the log variance of the rest.

    Parameters
    ----------
    n_samples : int, default=1000
        Number of rows.
    n_features : int, default=10
        Number of columns, at least 2.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the draws.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The sample.
    entropy : float
        The distribution's entropy, in nats.

    See Also
    --------
    skentropy.entropy : Shannon's entropy of a sample.
    """
    rng = checked_generator(n_samples, n_features, random_state, least=2)
    X, entropy = _noise(rng, n_samples, np.r_[3.0, np.ones(n_features - 1)], False)
    X[:, 1:] *= np.exp(X[:, :1] / 2)
    return X, entropy


def make_branching_chain(
    n_samples: int = 1000, n_features: int = 8, *, random_state: Seed = 0
) -> Sample:
    """Each column is ``sin(2 * previous)``, plus or minus 1, plus N(0, 0.25²).

    Parameters
    ----------
    n_samples : int, default=1000
        Number of rows.
    n_features : int, default=8
        Number of columns, at least 2.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the draws.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The sample.
    entropy : float
        The distribution's entropy, in nats.

    See Also
    --------
    skentropy.entropy : Shannon's entropy of a sample.
    """
    rng = checked_generator(n_samples, n_features, random_state, least=2)
    X, entropy = _noise(rng, n_samples, np.full(n_features, 0.25), False)
    X += rng.choice([-1, 1], X.shape)
    for j in range(1, n_features):
        X[:, j] += np.sin(2 * X[:, j - 1])
    return X, entropy + n_features * (float(np.log(2)) - class_uncertainty(8.0))


def make_volatile_products(
    n_samples: int = 1000, n_features: int = 9, *, random_state: Seed = 0
) -> Sample:
    """Triples of normal ``a`` and ``b``, and ``a b + 0.3 exp((a - b) / 2) e``.

    Parameters
    ----------
    n_samples : int, default=1000
        Number of rows.
    n_features : int, default=9
        Number of columns: 3, 6, 9 and so on.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the draws.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The sample.
    entropy : float
        The distribution's entropy, in nats.

    See Also
    --------
    skentropy.entropy : Shannon's entropy of a sample.
    """
    rng = checked_generator(n_samples, n_features, random_state, least=3, by=3)
    X, entropy = _noise(rng, n_samples, np.tile([1, 1, 0.3], n_features // 3), False)
    a, b = X[:, ::3], X[:, 1::3]
    X[:, 2::3] = a * b + np.exp((a - b) / 2) * X[:, 2::3]
    return X, entropy


def make_warped_normal(
    n_samples: int = 1000, n_features: int = 8, *, random_state: Seed = 0
) -> Sample:
    """A standard normal, bent by three random rotations and nonlinear shears.

    Parameters
    ----------
    n_samples : int, default=1000
        Number of rows.
    n_features : int, default=8
        Number of columns, at least 2.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the draws.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The sample.
    entropy : float
        The distribution's entropy, in nats.

    See Also
    --------
    skentropy.entropy : Shannon's entropy of a sample.
    """
    rng = checked_generator(n_samples, n_features, random_state, least=2)
    X, entropy = _noise(rng, n_samples, np.ones(n_features), False)
    half = n_features // 2
    for _ in range(3):
        weights = rng.standard_normal((half, n_features - half)) / np.sqrt(half)
        X[:, half:] += 2 * np.tanh(X[:, :half] @ weights + rng.standard_normal())
        X = X @ stats.ortho_group.rvs(n_features, random_state=rng)
    return X, entropy
