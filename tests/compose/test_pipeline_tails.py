"""A pipeline's quantiles, levels and intervals are in the units of X."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.model_selection import GridSearchCV
from sklearn.preprocessing import (
    FunctionTransformer,
    PowerTransformer,
    QuantileTransformer,
    StandardScaler,
)

import skentropy as sk
from skentropy import make_density_pipeline as pipeline

LOG = FunctionTransformer(np.log, np.exp, check_inverse=False)
MINUS = FunctionTransformer(np.negative, np.negative)
STEPS = {
    "falling": [MINUS],
    "reciprocal": [FunctionTransformer(np.reciprocal, np.reciprocal), LOG],
    "root": [FunctionTransformer(np.sqrt, np.square)],
    "power": [PowerTransformer()],
    "quantiles": [QuantileTransformer(n_quantiles=9, output_distribution="normal")],
}


@pytest.fixture
def X(rng):
    return rng.lognormal(1, 0.6, (400, 1))


@pytest.mark.parametrize("steps", [[LOG], [LOG, MINUS], [LOG, StandardScaler()]])
def test_a_normal_behind_a_logarithm_is_lognormal(X, steps):
    model = pipeline(*steps, sk.MomentMaxEnt(r=2)).fit(X)
    mu, sigma = np.log(X).mean(), np.log(X).std()
    truth, levels = stats.lognorm(sigma, 0, np.exp(mu)), [0, 1e-6, 0.3, 0.99, 1]
    assert_allclose(model.ppf(levels)[:, 0], truth.ppf(levels), 1e-4, 1e-12)
    assert_allclose(model.cdf([-1, 0, 2, 9])[:, 0], truth.cdf([-1, 0, 2, 9]), 1e-5)
    frozen = pickle.loads(pickle.dumps(model.to_scipy()))
    assert_allclose(frozen.stats(), truth.stats(), 1e-4)
    shortfall = truth.mean() * stats.norm.sf(stats.norm.ppf(0.99) - sigma) / 0.01
    assert model.expected_shortfall() == pytest.approx(shortfall, 1e-4)
    level, low, high = model.return_level(100)
    assert low < level == pytest.approx(truth.isf(0.01), 1e-4) and level < high


@pytest.mark.parametrize("name", STEPS)
@pytest.mark.parametrize("last", [sk.LMomentPDQ(), sk.SpacingEntropy()], ids=repr)
def test_the_cdf_integrates_the_density_and_draws_follow_it(X, name, last):
    model, levels = pipeline(*STEPS[name], last).fit(X), np.array([0.05, 0.5, 0.95])
    quantiles = model.ppf(levels)
    assert_allclose(model.cdf(quantiles)[:, 0], levels, 1e-5)
    grid = np.linspace(quantiles[0], quantiles[2], 5001)
    mass = integrate.trapezoid(np.exp(model.score_samples(grid)), grid[:, 0])
    assert mass == pytest.approx(0.9, abs=2e-3)
    assert stats.kstest(model.sample(3000, 0)[:, 0], model.to_scipy().cdf).pvalue > 1e-3


def test_a_falling_step_swaps_the_tails(X):
    turned, plain = pipeline(MINUS, sk.LMomentPDQ()).fit(X), sk.LMomentPDQ().fit(X)
    for lower in False, True:
        expected = plain.return_level(50, lower=lower)
        assert_allclose(turned.return_level(50, lower=lower), expected, 1e-5)


def test_each_column_keeps_its_place(X, rng):
    both = np.c_[rng.normal(size=400), X]
    swap = make_column_transformer((LOG, [1]), remainder="passthrough")
    model = pipeline(swap, sk.MomentMaxEnt(r=2)).fit(both)
    assert_allclose(model.ppf(0.5), [both[:, 0].mean(), stats.gmean(X[:, 0])], 1e-5)


def test_mixed_columns_have_no_quantiles(rng):
    model = pipeline(PCA(), sk.LMomentPDQ()).fit(rng.normal(size=(100, 2)))
    with pytest.raises(ValueError, match="mixes the columns"):
        model.ppf(0.5)
    assert not hasattr(pipeline(LOG, sk.UniformizedKNNEntropy()), "ppf")


def test_a_search_as_the_last_step(X):
    model = pipeline(LOG, GridSearchCV(sk.MomentMaxEnt(), {"r": [2]})).fit(X)
    assert model.ppf(0.5) == pytest.approx(stats.gmean(X[:, 0]), 1e-5)


def test_the_interval_moves_with_an_affine_step(X):
    model = pipeline(StandardScaler(), sk.SpacingEntropy()).fit(1000 * X)
    expected = sk.SpacingEntropy().fit(1000 * X).confidence_interval(0.9)
    assert_allclose(model.confidence_interval(0.9), expected, 1e-6)
    assert not hasattr(pipeline(LOG, sk.LMomentPDQ()), "confidence_interval")


def test_the_interval_allows_for_a_noisy_jacobian(rng):
    """The last step's own interval would hold the truth about half the time."""
    model, truth = pipeline(LOG, sk.SpacingEntropy(m=5)), stats.lognorm(2.5).entropy()
    samples = rng.lognormal(0, 2.5, (60, 200, 1))
    ends = np.array([model.fit(X).confidence_interval() for X in samples])
    assert np.mean((ends[:, 0] < truth) & (truth < ends[:, 1])) > 0.88


def test_point_masses_around_a_pipeline_and_behind_a_step(X, rng):
    rain = X * (rng.random(X.shape) < 0.5)
    wet, dry = np.log(rain[rain > 0]), np.mean(rain == 0)
    model = sk.PointMassMixture(pipeline(LOG, sk.MomentMaxEnt(r=2))).fit(rain)
    truth = stats.lognorm(wet.std(), 0, np.exp(wet.mean()))
    assert model.ppf(0.99) == pytest.approx(truth.isf(0.01 / (1 - dry)), 1e-4)
    assert model.cdf(0) == pytest.approx(dry)
    step = FunctionTransformer(np.log1p, np.expm1)
    behind = pipeline(step, MINUS, sk.PointMassMixture(sk.LMomentPDQ())).fit(rain)
    assert behind.ppf(dry / 2) == 0 and behind.cdf(0) == pytest.approx(dry)
    assert behind.ppf(0.9) == pytest.approx(model.ppf(0.9), rel=0.1)
