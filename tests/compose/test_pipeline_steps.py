"""Steps and settings of scikit-learn that a pipeline must not be fooled by."""

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from sklearn import config_context
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.frozen import FrozenEstimator
from sklearn.mixture import BayesianGaussianMixture
from sklearn.preprocessing import (
    FunctionTransformer,
    PowerTransformer,
    QuantileTransformer,
    StandardScaler,
)

import skentropy as sk
from skentropy import make_density_pipeline as pipeline

LOG = FunctionTransformer(np.log, np.exp, check_inverse=False)
NORMAL = sk.MomentMaxEnt(r=2)


def normal_scores():
    return QuantileTransformer(n_quantiles=50, output_distribution="normal")


@pytest.mark.parametrize("step", [normal_scores(), PCA(2), PowerTransformer()])
def test_a_frozen_step_keeps_its_jacobian(rng, step):
    X, new = rng.normal(size=(2, 300, 3))
    frozen = pipeline(FrozenEstimator(step.fit(X)), NORMAL).fit(X)
    assert frozen.score(new) == pytest.approx(pipeline(step, NORMAL).fit(X).score(new))


def test_a_frozen_density_in_the_detector(rng):
    old, new = rng.normal(size=(2, 200, 2))
    density = sk.MomentMaxEnt(r=2).fit(old)
    detector = sk.DensityOutlierDetector(FrozenEstimator(density)).fit(new)
    assert_allclose(detector.score_samples(new), density.score_samples(new))


def test_weights_under_an_alias_weigh_the_jacobian(rng):
    X = rng.lognormal(size=(500, 1))
    weights = np.where(X[:, 0] > 1, 5, 1)
    with config_context(enable_metadata_routing=True):
        last = sk.MomentMaxEnt(r=2).set_fit_request(sample_weight="w")
        model = pipeline(LOG, last).fit(X, w=weights)
    logs = np.log(X[:, 0]).repeat(weights)
    expected = stats.norm(0, logs.std()).entropy() + logs.mean()
    assert model.entropy_ == pytest.approx(expected, abs=1e-4)


def test_a_bayesian_mixture_scores_as_it_draws(rng):
    X = rng.normal(size=(100, 4)) + np.repeat([-4, 4], 50)[:, None]
    last = BayesianGaussianMixture(n_components=3, random_state=0, max_iter=500)
    model = pipeline("passthrough", last).fit(X)
    normals = map(stats.multivariate_normal, model[-1].means_, model[-1].covariances_)
    logs = np.transpose([normal.logpdf(X) for normal in normals])
    expected = special.logsumexp(logs, axis=1, b=model[-1].weights_)
    assert_allclose(model.score_samples(X), expected)


def test_quantiles_of_small_values(rng):
    X = rng.normal(size=(1000, 1))
    usual, small = (pipeline(normal_scores(), NORMAL).fit(u * X) for u in (1, 1e-7))
    assert small.entropy_ == pytest.approx(usual.entropy_ + np.log(1e-7), abs=0.01)


def test_the_entropy_of_a_truncated_density(rng):
    """The normal has mass below 0, where no square lies."""
    X = rng.lognormal(1, 0.4, (600, 2))
    model = pipeline(FunctionTransformer(np.square, np.sqrt), NORMAL).fit(X)
    assert model.entropy_ == pytest.approx(-model.score(X))


def test_gaps_pass_through_steps_of_single_columns(rng):
    X = rng.lognormal(size=(200, 2))
    X[:30, 0] = X[190:, 1] = np.nan
    last = sk.LMomentPDQ(nan_policy="omit")
    model = pipeline(LOG, StandardScaler(), last).fit(X)
    alone = [pipeline(LOG, sk.LMomentPDQ()).fit(x[~np.isnan(x), None]) for x in X.T]
    assert model.entropy_ == pytest.approx(alone[0].entropy_ + alone[1].entropy_)
    assert_allclose(model.score_samples(X[:30]), alone[1].score_samples(X[:30, 1:]))
    with pytest.raises(ValueError, match="NaN|missing"):
        pipeline(LOG, sk.LMomentPDQ()).fit(X)


def test_a_tie_is_named_in_the_units_of_x(rng):
    X = pd.DataFrame({"loss": np.maximum(rng.lognormal(size=300), 0.5)})
    with pytest.warns(sk.TiesWarning, match="The value 0.5 occurs .* column 'loss'"):
        pipeline(LOG, sk.SpacingEntropy()).fit(X)


def test_workers_keep_the_configuration(rng):
    X = pd.DataFrame(rng.normal(size=(200, 2)), columns=["a", "b"])
    by_name = make_column_transformer((PowerTransformer(), ["a", "b"]))
    detector = sk.DensityOutlierDetector(pipeline(StandardScaler(), by_name, NORMAL))
    with config_context(transform_output="pandas"):
        expected = detector.fit(X).offset_
        with joblib.parallel_config("threading"):
            assert detector.set_params(n_jobs=2).fit(X).offset_ == expected


def test_columns_named_by_numbers_cannot_swap(rng):
    X = pd.DataFrame(rng.normal([0, 10], size=(100, 2)), columns=[2019, 2020])
    with pytest.raises(ValueError, match="same order"):
        sk.MomentMaxEnt(r=2).fit(X).score(X[[2020, 2019]])
