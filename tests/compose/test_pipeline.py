"""DensityPipeline as an estimator: searches, parameters, weights and refusals."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn import preprocessing as pre
from sklearn.cluster import KMeans
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA, FastICA, TruncatedSVD
from sklearn.ensemble import IsolationForest
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import VarianceThreshold
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.neighbors import KernelDensity
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils import estimator_checks

import skentropy as sk
from skentropy import DensityPipeline, make_density_pipeline

NORMAL = sk.MomentMaxEnt(r=2)
LOG = pre.FunctionTransformer(np.log, np.exp)
SCALERS = [
    "passthrough",
    pre.StandardScaler(),
    pre.MinMaxScaler((-3, 40)),
    pre.MaxAbsScaler(),
    pre.RobustScaler(),
    pre.FunctionTransformer(np.negative),
]


@pytest.fixture
def X(rng):
    return np.exp(rng.normal(size=(400, 2)) @ [[0.5, 0.2], [0, 0.3]]) * [1, 1000]


# The checks fit ten rows of tied, collinear values, which rightly draws warnings.
@pytest.mark.filterwarnings("ignore::UserWarning")
@estimator_checks.parametrize_with_checks(
    [
        make_density_pipeline(pre.StandardScaler(), sk.SpacingEntropy()),
        make_density_pipeline("passthrough", sk.LMomentPDQ()),
        make_density_pipeline(pre.PowerTransformer(), NORMAL),
    ]
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("first", [pre.StandardScaler(), "passthrough"])
def test_feature_names(first):
    estimator_checks.check_dataframe_column_names_consistency(
        "DensityPipeline", make_density_pipeline(first, NORMAL)
    )


@pytest.mark.parametrize(
    "last",
    [
        sk.LMomentPDQ(),
        NORMAL,
        sk.SpacingEntropy(),
        sk.StringTighteningBound(),
        sk.UniformizedKNNEntropy(flow="linear"),
    ],
    ids=repr,
)
def test_affine_steps_tie(X, last):
    pipeline = DensityPipeline([("scale", "passthrough"), ("density", last)])
    search = GridSearchCV(pipeline, {"scale": SCALERS}, cv=2).fit(X)
    alone = cross_val_score(last, X, cv=2).mean()
    assert_allclose(search.cv_results_["mean_test_score"], alone, atol=1e-8)
    scaled = pipeline.set_params(scale=pre.MinMaxScaler()).fit(X)
    assert scaled.entropy_ == pytest.approx(sklearn.clone(last).fit(X).entropy_)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_any_unit_and_offset(X, scale):
    moved = X * [scale, 1] + [0, 1.7e9]
    model = make_density_pipeline(pre.StandardScaler(), PCA(whiten=True), NORMAL)
    exact = stats.multivariate_normal(X.mean(axis=0), np.cov(X.T, bias=True))
    expected = exact.logpdf(X) - np.log(scale)
    assert_allclose(model.fit(moved).score_samples(moved), expected, atol=1e-6)


@pytest.mark.parametrize("whiten", [False, True])
@pytest.mark.parametrize("n_components", [1, 3, 5])
def test_pca_with_a_normal_is_probabilistic_pca(rng, n_components, whiten):
    X = rng.normal(size=(3000, 5)) @ rng.normal(size=(5, 5)) + 7
    model = make_density_pipeline(PCA(n_components, whiten=whiten), NORMAL).fit(X)
    exact = PCA(n_components).fit(X)
    assert_allclose(model.score_samples(X), exact.score_samples(X), atol=0.01)
    assert model.entropy_ == pytest.approx(-exact.score(X), abs=1e-4)
    covariance = np.cov(model.sample(50_000, random_state=0).T)
    assert_allclose(covariance, exact.get_covariance(), atol=0.2)


def test_a_search_over_pca_finds_the_number_of_factors(rng):
    X = 3 * rng.normal(size=(300, 3)) @ rng.normal(size=(3, 12))
    X += rng.normal(size=X.shape)
    search = GridSearchCV(
        make_density_pipeline(PCA(), NORMAL), {"pca__n_components": [1, 2, 3, 8, 12]}
    )
    assert search.fit(X).best_params_ == {"pca__n_components": 3}


@pytest.mark.parametrize(
    "first",
    [
        LOG,
        pre.PowerTransformer(),
        pre.PowerTransformer("box-cox"),
        pre.QuantileTransformer(n_quantiles=2000),
        pre.QuantileTransformer(n_quantiles=100, output_distribution="normal"),
    ],
    ids=repr,
)
def test_entropy_is_that_of_x(rng, first):
    X = rng.lognormal(2, 0.7, (2000, 1))
    model = make_density_pipeline(first, sk.SpacingEntropy()).fit(X)
    assert model.entropy_ == pytest.approx(
        stats.lognorm(0.7, 0, np.e**2).entropy(), abs=0.08
    )


def test_point_masses_keep_their_probabilities_and_values(rng):
    X = pd.DataFrame(rng.lognormal(size=(1000, 2)), columns=["gift", "avggift"]) + 0.1
    X.loc[rng.random(1000) < 0.4, "gift"] = 0.1
    alone = sk.PointMassMixture(sk.LMomentPDQ(r=2), values=[0.1]).fit(X)
    scaled = pre.StandardScaler().fit_transform(X)[X.gift.argmin(), 0]
    swap = make_column_transformer((pre.StandardScaler(), ["avggift", "gift"]))
    last = sk.PointMassMixture(sk.LMomentPDQ(r=2), values=[scaled])
    model = make_density_pipeline(swap, last).fit(X)
    assert model.masses_ == alone.masses_
    assert_allclose(model.score_samples(X), alone.score_samples(X), atol=1e-7)
    assert model.entropy_ == pytest.approx(alone.entropy_)
    gifts = model.sample(4000, random_state=0)[:, 0]
    assert gifts.min() == 0.1
    assert np.mean(gifts == 0.1) == pytest.approx(alone.masses_[0][0.1], abs=0.03)


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize("output", ["default", "pandas"])
def test_data_frames(X, library, output):
    frame = library.DataFrame({"a": X[:, 0], "b": X[:, 1]})
    by_name = make_column_transformer(
        (pre.PowerTransformer(), ["b"]), remainder="passthrough"
    )
    by_place = make_column_transformer(
        (pre.PowerTransformer(), [1]), remainder="passthrough"
    )
    model = make_density_pipeline(by_name, NORMAL)
    if library is pd:
        model.set_output(transform=output)
    plain = make_density_pipeline(by_place, NORMAL).fit(X)
    assert_allclose(model.fit(frame).score_samples(frame), plain.score_samples(X))
    assert_allclose(model.sample(5, 0), plain.sample(5, 0))


def test_the_given_steps_and_x_stay_as_they_were(X):
    scaler, before = pre.StandardScaler(copy=False), X.copy()
    model = make_density_pipeline(scaler, NORMAL).fit(X)
    model.score(X)
    assert_array_equal(X, before)
    assert (
        not hasattr(scaler, "scale_") and model.get_params()["standardscaler"] is scaler
    )
    assert model[0] is model.named_steps.standardscaler is model.steps[0][1]
    assert_allclose(model[:-1].transform(before).std(axis=0), 1)
    with pytest.raises(NotFittedError):
        model.set_params(standardscaler__with_std=False).score(X)


def test_pickles_name_no_private_module(X):
    steps = make_column_transformer(
        (LOG, [0]), (pre.QuantileTransformer(n_quantiles=9), [1])
    )
    model = make_density_pipeline(steps, pre.PowerTransformer(), PCA(1), NORMAL).fit(X)
    saved = pickle.dumps(model, protocol=0)
    assert b"skentropy._" not in saved
    assert_array_equal(pickle.loads(saved).score_samples(X), model.score_samples(X))
    assert_array_equal(pickle.loads(saved).sample(3, 0), model.sample(3, 0))


def test_weights(X, rng):
    weights = rng.integers(0, 4, len(X))
    model = make_density_pipeline(LOG, NORMAL)
    model.fit(X, momentmaxent__sample_weight=weights)
    expected = np.average(model.score_samples(X), weights=weights)
    assert model.score(X, sample_weight=weights) == pytest.approx(expected)
    assert model.entropy_ == pytest.approx(-expected)
    with sklearn.config_context(enable_metadata_routing=True):
        last = sk.MomentMaxEnt(r=2).set_fit_request(sample_weight=True)
        everything = [(np.arange(len(X)),) * 2]
        routed = cross_val_score(
            make_density_pipeline(LOG, last),
            X,
            cv=everything,
            params={"sample_weight": weights},
        )
    assert routed == pytest.approx([expected])


def test_a_search_may_be_the_last_step(X):
    search = GridSearchCV(sk.MomentMaxEnt(), {"r": [2]}, cv=2)
    nested = make_density_pipeline(make_pipeline(LOG, FastICA(random_state=0)), search)
    flat = make_density_pipeline(LOG, FastICA(random_state=0), NORMAL).fit(X)
    assert nested.fit(X).score(X) == pytest.approx(flat.score(X))
    assert nested.entropy_ == pytest.approx(flat.entropy_)


@pytest.mark.parametrize(
    "step",
    [
        pre.Normalizer(),
        pre.Binarizer(threshold=1),
        pre.KBinsDiscretizer(encode="ordinal", strategy="uniform"),
        pre.OrdinalEncoder(),
        pre.PolynomialFeatures(include_bias=False),
        pre.MinMaxScaler(clip=True),
        TruncatedSVD(1),
        VarianceThreshold(10),
        KMeans(3, random_state=0),
        make_pipeline(pre.StandardScaler(), pre.FunctionTransformer(np.square)),
        make_pipeline(pre.StandardScaler(), pre.FunctionTransformer(np.abs)),
        pre.FunctionTransformer(np.round),
        pre.FunctionTransformer(lambda X: np.minimum(X, [1.5, 1500])),
        pre.FunctionTransformer(lambda X: X @ np.ones((2, 2))),
        make_column_transformer((LOG, [0])),
        make_column_transformer((LOG, [0, 1]), ("passthrough", [1])),
    ],
    ids=lambda step: type(step).__name__,
)
def test_steps_that_lose_information_are_refused(X, step):
    with pytest.raises(ValueError, match="loses information"):
        make_density_pipeline(step, KernelDensity()).fit(X)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([IsolationForest(n_estimators=2)], "IsolationForest, which has no"),
        ([pre.StandardScaler()], "StandardScaler, which has no"),
        ([make_pipeline(LOG, NORMAL)], "is a Pipeline"),
        ([LOG, KernelDensity(kernel="cosine")], "cannot draw"),
        ([sk.FlowUniformizer(flow="linear"), KernelDensity(bandwidth=50)], "can reach"),
    ],
)
def test_last_steps_that_are_refused(X, steps, message):
    with pytest.raises(ValueError, match=message):
        make_density_pipeline(*steps).fit(X)


def test_rows_on_an_infinite_slope_are_refused(X):
    X[7, 0] = 0
    root = pre.FunctionTransformer(np.sqrt, np.square)
    with pytest.raises(ValueError, match="infinite at 1 row.*row 7"):
        make_density_pipeline(root, NORMAL).fit(X)


def test_collinear_rows_behind_a_pca_are_refused(X):
    with pytest.raises(ValueError, match="do not vary along"):
        make_density_pipeline(PCA(2), NORMAL).fit(np.c_[X, X.sum(axis=1)])


def test_divergence_looks_inside_searches_and_pipelines(rng):
    P, Q = 50 + 10 * rng.normal(size=(2, 600, 1))
    scaled = [("scale", pre.StandardScaler()), ("density", NORMAL)]
    grid = {"density__r": [2]}
    for model in (
        DensityPipeline(scaled),
        GridSearchCV(DensityPipeline(scaled), grid),
        GridSearchCV(Pipeline([("scale", "passthrough"), ("density", NORMAL)]), grid),
        make_density_pipeline(LOG, GaussianMixture(3, random_state=0)),
    ):
        assert sk.kl_divergence(P, sklearn.clone(model).fit(Q)) == pytest.approx(
            0, abs=0.05
        )
    for model, message in (
        (Pipeline(scaled), "Use DensityPipeline"),
        (GridSearchCV(Pipeline(scaled), grid), "Use DensityPipeline"),
        (GridSearchCV(NORMAL, {"r": [2]}, refit=False), "refit=True"),
        (IsolationForest(n_estimators=2), "log density of X"),
    ):
        with pytest.raises(ValueError, match=message):
            sk.kl_divergence(P, sklearn.clone(model).fit(Q))


def test_divergence_finds_point_masses_inside(rng):
    rain = (rng.random((600, 1)) < 0.4) * rng.lognormal(size=(600, 1))
    for model in (
        GridSearchCV(sk.PointMassMixture(), {"values": ["auto"]}, cv=2),
        make_density_pipeline(pre.StandardScaler(), sk.PointMassMixture()),
    ):
        with pytest.raises(ValueError, match="Q has point masses"):
            sk.kl_divergence(rain[:300], model.fit(rain[300:]))
