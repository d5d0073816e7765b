"""The mixture's whole-array steps, beside slow and obvious ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skentropy._flow.maps.gaussians import Gaussians, moments, quadratic_features

WEIGHTS = np.array([0.5, 0.3, 0.2])


@pytest.fixture
def parts(rng):
    roots = rng.normal(size=(3, 3, 3)) + 2 * np.eye(3)
    return 2 * rng.normal(size=(3, 3)), roots @ roots.transpose(0, 2, 1)


def heights(x, means, covariances):
    d = x.shape[1]
    distributions = map(stats.multivariate_normal, means[:, :d], covariances[:, :d, :d])
    return WEIGHTS[:, None] * [dist.pdf(x) for dist in distributions]


@pytest.mark.parametrize("d", [1, 3])
def test_density_of_the_leading_columns(rng, parts, d):
    x = 3 * rng.normal(size=(30_000, d))
    found = Gaussians.of(WEIGHTS, *parts).leading(d).log_density(x)
    assert_allclose(found, np.log(heights(x, *parts).sum(axis=0)))


def test_one_step_of_em(rng, parts):
    x = 3 * rng.normal(size=(30_000, 3))
    sums, likelihood = Gaussians.of(WEIGHTS, *parts).expect(quadratic_features(x))
    slow = heights(x, *parts)
    assert likelihood == pytest.approx(np.log(slow.sum(axis=0)).sum())
    for shares, *found in zip(slow / slow.sum(axis=0), *moments(sums, 3), strict=True):
        count, mean, scatter = found
        assert count == pytest.approx(shares.sum())
        assert_allclose(mean, np.average(x, axis=0, weights=shares))
        assert_allclose(scatter / count, np.cov(x.T, aweights=shares, bias=True))


@pytest.mark.parametrize("n_given", [0, 1, 2])
def test_draws_complete_the_given_columns(rng, parts, n_given):
    chosen = rng.choice(3, 20_000, p=WEIGHTS)
    noise = np.linalg.cholesky(parts[1])[chosen] @ rng.normal(size=(20_000, 3, 1))
    slow = parts[0][chosen] + noise[..., 0]
    draws = Gaussians.of(WEIGHTS, *parts).draw(slow[:, :n_given], rng)
    assert_allclose(draws[:, :n_given], slow[:, :n_given], atol=1e-12)
    for direction in rng.normal(size=(5, 3)):
        assert stats.ks_2samp(draws @ direction, slow @ direction).pvalue > 1e-3
