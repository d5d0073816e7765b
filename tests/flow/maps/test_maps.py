"""One contract for every map, and the structure that each is there to find."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skentropy import datasets
from skentropy._flow.chain import MARGINAL, Step, fit_steps
from skentropy._flow.crossfit import marginal_terms
from skentropy._flow.maps import KINDS
from skentropy._flow.maps.additive import causal_order
from skentropy._flow.maps.base import Settings

BUILT_IN = [name for name in KINDS if name != "custom"]


@pytest.fixture(scope="module")
def curved():
    X = datasets.make_even_rosenbrock(700, 4)[0][:, [1, 0, 3]]
    X[:, 2] *= np.exp(X[:, 1])
    return X


def jacobians(function, X, step=1e-6):
    shifts = step * np.eye(X.shape[1])
    return np.stack([function(X + s) - function(X - s) for s in shifts], -1) / (
        2 * step
    )


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("n_given", [0, 1])
def test_log_det_matches_finite_differences(curved, name, n_given):
    fitted = KINDS[name].fit(curved[:600], Settings(n_given=n_given, max_epochs=3))
    X = np.vstack([curved[600:], 3 * curved[:20]])
    slopes = jacobians(lambda X: fitted.forward(X)[0], X)
    expected = np.linalg.slogdet(slopes[:, n_given:, n_given:])[1]
    assert_allclose(fitted.forward(X)[1], expected, atol=1e-3)
    assert not slopes[:, :n_given, n_given:].any()  # given columns ignore free ones


@pytest.mark.parametrize("name", BUILT_IN)
def test_inverse_undoes_forward_also_far_out(curved, name):
    fitted = KINDS[name].fit(curved[:600], Settings(max_epochs=3))
    X = np.vstack([curved[600:], 10 * curved[:20]])
    assert_allclose(fitted.inverse(fitted.forward(X)[0]), X, atol=1e-6, rtol=1e-6)


@pytest.mark.parametrize(
    ("names", "make", "d"),
    [
        ("additive", datasets.make_hybrid_rosenbrock, 7),
        ("spread", datasets.make_funnel, 4),
        ("radial", datasets.make_ball, 5),
        ("ica", datasets.make_rotated_cube, 4),
        ("mixture", datasets.make_clusters, 5),
        ("tree", datasets.make_rings, 4),
        ("marginal linear", datasets.make_skewed_copula, 4),
        ("soft maf", datasets.make_even_rosenbrock, 4),
    ],
)
def test_each_map_removes_the_dependence_that_it_is_for(names, make, d):
    X, truth = make(22_000, d)
    recipe = tuple(map(Step, names.split()))
    z, log_det = fit_steps(
        (*recipe, MARGINAL), X[:, ::-1], np.arange(2000), Settings()
    )[0]
    held_out = (sum(map(marginal_terms, z.T)) - log_det)[2000:]
    assert np.minimum(held_out, truth + 30).mean() == pytest.approx(truth, abs=0.2)


def test_the_warp_straightens_what_normal_margins_would_bend(rng):
    # Two thin crossing bands, whose margins are far from normal, then skewed.
    slopes = np.array([[1, -1, 0.5], [0.3, 1, -1]])[rng.integers(2, size=3000)]
    straight = 2 * slopes * rng.beta(0.4, 0.8, (3000, 1)) - slopes
    straight += 0.02 * rng.normal(size=straight.shape)
    X = np.exp(straight)

    def crookedness(name):
        z = KINDS[name].fit(X, Settings()).forward(X)[0]
        return 1 - np.diag(np.corrcoef(z.T, straight.T), 3).min()

    assert crookedness("warp") < crookedness("marginal") / 4


def test_causal_order_puts_causes_first():
    X = datasets.make_even_rosenbrock(1000, 6)[0][:, ::-1]
    place = np.argsort(causal_order(X, Settings()))
    assert np.all(place[1::2] < place[::2])
