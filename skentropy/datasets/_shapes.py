"""Classical families: elliptical, bounded, linearly mixed, and copulas."""

import numpy as np
from scipy import linalg, stats
from scipy.special import digamma, gammaln

from skentropy._core.typing import Array, Seed
from skentropy._core.validation import check_between
from skentropy.datasets._common import (
    Sample,
    checked_generator,
    class_uncertainty,
    normal_entropy,
)

_SKEWED = (stats.lognorm(1), stats.gamma(2), stats.lomax(3), stats.weibull_min(1.2))


def make_normal(
    n_samples: int = 1000,
    n_features: int = 10,
    *,
    correlation: float = 0.0,
    random_state: Seed = 0,
) -> Sample:
    """Standard normals, of which columns ``lag`` apart have ``correlation**lag``.

    Parameters
    ----------
    n_samples : int, default=1000
        Number of rows.
    n_features : int, default=10
        Number of columns.
    correlation : float, default=0.0
        Between -1 and 1, of neighbouring columns.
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

    Examples
    --------
    >>> from skentropy.datasets import make_normal
    >>> X, truth = make_normal(500, 2)
    >>> X.shape, round(truth, 4)
    ((500, 2), 2.8379)
    """
    rng = checked_generator(n_samples, n_features, random_state)
    check_between("correlation", correlation, -1, 1)
    factor = np.linalg.cholesky(linalg.toeplitz(correlation ** np.arange(n_features)))
    X = rng.standard_normal((n_samples, n_features)) @ factor.T
    return X, n_features * normal_entropy() + float(np.log(np.diag(factor)).sum())


def make_student(
    n_samples: int = 1000,
    n_features: int = 8,
    *,
    df: float = 3.0,
    random_state: Seed = 0,
) -> Sample:
    """Multivariate t with ``df`` degrees of freedom: heavy tails that move together.

    Parameters
    ----------
    n_samples : int, default=1000
        Number of rows.
    n_features : int, default=8
        Number of columns.
    df : float, default=3.0
        Degrees of freedom; fewer make heavier tails.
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
    rng = checked_generator(n_samples, n_features, random_state)
    check_between("df", df, 0, np.inf)
    X = rng.standard_normal((n_samples, n_features))
    X /= np.sqrt(rng.chisquare(df, (n_samples, 1)) / df)
    return X, float(stats.multivariate_t(shape=np.eye(n_features), df=df).entropy())


def make_clusters(
    n_samples: int = 1000, n_features: int = 8, *, random_state: Seed = 0
) -> Sample:
    """Four unit normals, centred at 10 on the first four axes.

    Parameters
    ----------
    n_samples : int, default=1000
        Number of rows.
    n_features : int, default=8
        Number of columns, at least 4.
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
    rng = checked_generator(n_samples, n_features, random_state, least=4)
    X = rng.standard_normal((n_samples, n_features))
    X[np.arange(n_samples), rng.integers(4, size=n_samples)] += 10
    overlap = 3 * class_uncertainty(10 * np.sqrt(2))  # by pairs, and about 1e-11
    return X, n_features * normal_entropy() + float(np.log(4)) - overlap


def make_ball(
    n_samples: int = 1000, n_features: int = 8, *, random_state: Seed = 0
) -> Sample:
    """Uniform in the unit ball.

    Parameters
    ----------
    n_samples : int, default=1000
        Number of rows.
    n_features : int, default=8
        Number of columns.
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
    rng = checked_generator(n_samples, n_features, random_state)
    X = rng.standard_normal((n_samples, n_features))
    radii = rng.random(n_samples) ** (1 / n_features)
    X *= (radii / np.linalg.norm(X, axis=1))[:, None]
    return X, float(n_features / 2 * np.log(np.pi) - gammaln(n_features / 2 + 1))


def make_rotated_cube(
    n_samples: int = 1000, n_features: int = 8, *, random_state: Seed = 0
) -> Sample:
    """Uniform in a unit cube that is rotated at random.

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
    rotation = stats.ortho_group.rvs(n_features, random_state=rng)
    return (rng.random((n_samples, n_features)) - 0.5) @ rotation, 0.0


def make_dirichlet(
    n_samples: int = 1000, n_features: int = 6, *, random_state: Seed = 0
) -> Sample:
    """Shares of a whole, less the last, with concentrations from 3 down to 0.8.

    Parameters
    ----------
    n_samples : int, default=1000
        Number of rows.
    n_features : int, default=6
        Number of columns.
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
    rng = checked_generator(n_samples, n_features, random_state)
    distribution = stats.dirichlet(np.linspace(3, 0.8, n_features + 1))
    return distribution.rvs(n_samples, random_state=rng)[:, :-1], float(
        distribution.entropy()
    )


def make_sorted_uniform(
    n_samples: int = 1000, n_features: int = 6, *, random_state: Seed = 0
) -> Sample:
    """Ordered event times: each row is a sorted sample of uniforms.

    Parameters
    ----------
    n_samples : int, default=1000
        Number of rows.
    n_features : int, default=6
        Number of columns.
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
    rng = checked_generator(n_samples, n_features, random_state)
    X = np.sort(rng.random((n_samples, n_features)), axis=1)
    return X, float(-gammaln(n_features + 1))


def make_mixed_sources(
    n_samples: int = 1000,
    n_features: int = 10,
    *,
    decades: float = 0.0,
    random_state: Seed = 0,
) -> Sample:
    """Laplace, exponential, uniform and t(5) sources, mixed by a dense matrix.

    The columns' scales then range over ``decades`` powers of ten.

    Parameters
    ----------
    n_samples : int, default=1000
        Number of rows.
    n_features : int, default=10
        Number of columns.
    decades : float, default=0.0
        The powers of ten between the smallest and the largest column's scale.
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
    rng = checked_generator(n_samples, n_features, random_state)
    kinds = (stats.laplace(), stats.expon(), stats.uniform(0, 3), stats.t(5))
    distributions = [kinds[j % len(kinds)] for j in range(n_features)]
    sources = np.column_stack(
        [
            distribution.rvs(n_samples, random_state=rng)
            for distribution in distributions
        ]
    )
    mixing = rng.standard_normal((n_features, n_features))
    mixing *= np.logspace(-decades / 2, decades / 2, n_features)
    entropy = (
        sum(distribution.entropy() for distribution in distributions)
        + np.linalg.slogdet(mixing)[1]
    )
    return sources @ mixing, float(entropy)


def _with_skewed_margins(levels: Array, copula_entropy: float) -> Sample:
    distributions = [_SKEWED[j % len(_SKEWED)] for j in range(levels.shape[1])]
    X = np.column_stack(
        [
            distribution.ppf(u)
            for distribution, u in zip(distributions, levels.T, strict=True)
        ]
    )
    return X, float(
        copula_entropy + sum(distribution.entropy() for distribution in distributions)
    )


def make_skewed_copula(
    n_samples: int = 1000, n_features: int = 8, *, random_state: Seed = 0
) -> Sample:
    """Lognormal, gamma, Lomax and Weibull margins on a Gaussian copula (0.8**lag).

    Parameters
    ----------
    n_samples : int, default=1000
        Number of rows.
    n_features : int, default=8
        Number of columns.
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
    Z, entropy = make_normal(
        n_samples, n_features, correlation=0.8, random_state=random_state
    )
    copula_entropy = entropy - n_features * normal_entropy()
    return _with_skewed_margins(stats.norm.cdf(Z), copula_entropy)


def make_clayton(
    n_samples: int = 1000, n_features: int = 6, *, random_state: Seed = 0
) -> Sample:
    """Skewed margins on a Clayton copula (theta = 2): small values come together.

    Parameters
    ----------
    n_samples : int, default=1000
        Number of rows.
    n_features : int, default=6
        Number of columns.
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
    rng = checked_generator(n_samples, n_features, random_state)
    theta, d = 2.0, n_features
    frailty = rng.gamma(1 / theta, size=(n_samples, 1))
    levels = (1 + rng.exponential(size=(n_samples, d)) / frailty) ** (-1 / theta)
    mean_log_density = (
        np.log1p(theta * np.arange(d)).sum()
        + d * (theta + 1)
        - (d + 1 / theta) * (digamma(d + 1 / theta) - digamma(1 / theta))
    )
    return _with_skewed_margins(levels, -mean_log_density)
