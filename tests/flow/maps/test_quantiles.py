"""The compiled inverse of a mixture, against a slow root search."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from skentropy._flow.maps.gaussians import Gaussians
from skentropy._flow.maps.mixture import MixtureMap, pack_block


def as_map(mixture, x, n_given=0):
    return MixtureMap([pack_block(x, list(range(x.shape[1])), n_given, mixture)])


@pytest.mark.parametrize("size", [1, 2, 9, 300])
def test_one_column(rng, size):
    means, sds = rng.normal(0, 5, (size, 1)), rng.lognormal(-1, 2, (size, 1, 1))
    fitted = as_map(Gaussians.of(rng.lognormal(0, 2, size), means, sds**2), means)
    block = fitted.blocks[0]
    parts = stats.norm(block["means"][:, 0], 1 / block["whiteners"][:, 0, 0])

    def slow(score):
        def miss(x):
            tails = parts.logcdf(x) if score < 0 else parts.logsf(x)
            return special.logsumexp(block["log_weights"] + tails) - special.log_ndtr(
                -abs(score)
            )

        return optimize.brentq(miss, -1e7, 1e7, xtol=1e-13, maxiter=500)

    scores = np.r_[rng.normal(size=30), 0, -6, 8, -37, 300]
    assert_allclose(
        fitted.inverse(scores[:, None])[:, 0],
        list(map(slow, scores)),
        rtol=1e-6,
        atol=1e-7,
    )


@pytest.mark.parametrize("n_given", [0, 2])
def test_thin_components_far_apart(rng, n_given):
    means, roots = 10 * rng.normal(size=(40, 4)), rng.normal(size=(40, 4, 2))
    covariances = roots @ roots.transpose(0, 2, 1) + 1e-4 * np.eye(4)
    fitted = as_map(Gaussians.of(np.ones(40), means, covariances), means, n_given)
    z = 1.5 * rng.normal(size=(3000, 4))
    assert_allclose(fitted.forward(fitted.inverse(z))[0], z, atol=1e-5)
    wild = np.diag([1e8, -1e30, 1e65, 50])
    assert np.isfinite(fitted.inverse(wild)).all()
