"""Behind every kind of step, the density has mass 1 and the draws follow it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from sklearn import preprocessing as pre
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.compose import ColumnTransformer
from sklearn.decomposition import PCA, FastICA, IncrementalPCA, TruncatedSVD
from sklearn.impute import SimpleImputer
from sklearn.mixture import GaussianMixture
from sklearn.neighbors import KernelDensity
from sklearn.random_projection import GaussianRandomProjection

import skentropy as sk
from skentropy import make_density_pipeline

NORMAL = sk.MomentMaxEnt(r=2)
Function = pre.FunctionTransformer


def table(n=500, seed=0):
    rng = np.random.default_rng(seed)
    first = rng.gamma(3, size=n)
    return np.column_stack([first, 0.5 * first + rng.gamma(5, size=n)])


def shear(X):
    return np.column_stack([X[:, 1] - np.sin(X[:, 0]), np.arcsinh(X[:, 0])])


ONE_COLUMN = {
    "scaler": pre.RobustScaler(),
    "imputer": SimpleImputer(),
    "yeo-johnson": pre.PowerTransformer(),
    "box-cox": pre.PowerTransformer("box-cox", standardize=False),
    "uniform": pre.QuantileTransformer(n_quantiles=50),
    "normal": pre.QuantileTransformer(n_quantiles=20, output_distribution="normal"),
    "log": Function(np.log, np.exp),
    "log with no inverse": Function(np.log),
    "root": Function(np.sqrt, np.square),
    "square": Function(np.square, np.sqrt),
    "bounded": Function(np.arctan),
    "flow": sk.FlowUniformizer(),
}
TWO_COLUMNS = {
    "pca": PCA(whiten=True),
    "one component": PCA(1),
    "incremental": IncrementalPCA(1),
    "ica": FastICA(random_state=0),
    "svd": TruncatedSVD(2, random_state=0),
    "projection": GaussianRandomProjection(2, random_state=0),
    "shear": Function(shear),
    "columns": ColumnTransformer(
        [("a", pre.PowerTransformer(), [1]), ("b", Function(np.sqrt), slice(0, 1))],
        transformer_weights={"a": 3},
    ),
    "flow": sk.FlowUniformizer(flow="linear"),
    "estimator": sk.UniformizedKNNEntropy(flow="linear"),
}
GRID = 3 + np.sinh(np.linspace(-9, 9, 50_001))


def masses_below(model):
    density = np.exp(model.score_samples(GRID[:, None]))
    return np.r_[0, np.cumsum(np.diff(GRID) * (density[1:] + density[:-1]) / 2)]


@pytest.mark.filterwarnings("ignore:Some draws lie far")  # as they do behind arctan
@pytest.mark.parametrize("name", ONE_COLUMN)
@pytest.mark.parametrize("last", [NORMAL, KernelDensity(bandwidth=0.2)], ids=repr)
def test_one_column(name, last):
    model = make_density_pipeline(ONE_COLUMN[name], last).fit(table()[:, :1])
    mass, draws = masses_below(model), model.sample(10_000, random_state=0)[:, 0]
    assert mass[-1] == pytest.approx(1, abs=0.01)
    assert stats.kstest(draws, lambda x: np.interp(x, GRID, mass)).pvalue > 1e-3
    assert np.isfinite(model.score(table(5000, seed=1)[:, :1]))


@pytest.mark.parametrize("name", TWO_COLUMNS)
@pytest.mark.parametrize("last", [NORMAL, GaussianMixture(2, random_state=0)], ids=repr)
def test_two_columns(name, last):
    model = make_density_pipeline(TWO_COLUMNS[name], last).fit(table())
    axis = 4 + 3 * np.sinh(np.linspace(-3.5, 3.5, 301))
    points = np.reshape(np.meshgrid(axis, axis), (2, -1)).T
    areas = np.outer(np.gradient(axis), np.gradient(axis)).ravel()
    masses = np.exp(model.score_samples(points)) * areas
    assert masses.sum() == pytest.approx(1, abs=0.02)
    draws = model.sample(10_000, random_state=0)
    for corner in [2, 5], [4, 6], [3, 20]:
        inside = masses[np.all(points < corner, axis=1)].sum()
        assert np.all(draws < corner, axis=1).mean() == pytest.approx(inside, abs=0.025)


def test_draws_far_beyond_the_data_are_pointed_out(rng):
    X = rng.lognormal(0, 2, (50, 1))
    model = make_density_pipeline(ONE_COLUMN["log"], sk.SpacingEntropy()).fit(X)
    with pytest.warns(UserWarning, match="far beyond the data.*column 0"):
        assert model.sample(5000, random_state=0).max() > 10 * X.max()


def test_quantiles_of_rounded_values():
    X = table()[:, :1].round()
    model = make_density_pipeline(
        ONE_COLUMN["normal"], KernelDensity(bandwidth=0.3)
    ).fit(X)
    assert masses_below(model)[-1] == pytest.approx(1, abs=0.01)
    assert model.score(X) == pytest.approx(-stats.gamma(3).entropy(), abs=0.3)


@pytest.mark.parametrize("name", ["yeo-johnson", "box-cox", "uniform", "normal"])
def test_formulas_match_differences(name):
    X, new = table()[:, :1], table(50, seed=1)[:, :1].clip(0.6, 8)
    model = make_density_pipeline(ONE_COLUMN[name], NORMAL).fit(X)
    slopes = (model[0].transform(new + 1e-7) - model[0].transform(new - 1e-7)) / 2e-7
    expected = model[1].score_samples(model[0].transform(new)) + np.log(slopes[:, 0])
    assert_allclose(model.score_samples(new), expected, atol=1e-5)


@pytest.mark.parametrize("inverse", [np.exp, None])
def test_a_logarithm_gives_the_lognormal_over_many_decades(rng, inverse):
    X = rng.lognormal(0, 4, (500, 1))
    model = make_density_pipeline(Function(np.log, inverse), NORMAL).fit(X)
    exact = stats.lognorm(np.log(X).std(), scale=np.exp(np.log(X).mean()))
    points = np.r_[-1, 0, np.geomspace(1e-12, 1e12, 25)]
    assert_allclose(
        model.score_samples(points[:, None]), exact.logpdf(points), atol=1e-3
    )


def test_a_logit_close_to_its_ends(rng):
    X = special.expit(rng.normal(0, 5, (500, 1)))
    model = make_density_pipeline(Function(special.logit, special.expit), NORMAL).fit(X)
    expected = model[1].score_samples(special.logit(X)) - np.log(X * (1 - X))[:, 0]
    assert_allclose(model.score_samples(X), expected, atol=1e-4)


class Cube(TransformerMixin, BaseEstimator):
    """Its Jacobian is too large by a factor of e, which shows where it is used."""

    def fit(self, X, y=None):
        self.n_features_in_ = X.shape[1]
        return self

    def transform(self, X):
        return X**3 + X

    def log_det_jacobian(self, X):
        return np.log(3 * X**2 + 1).sum(axis=1) + 1


def test_a_declared_jacobian_is_used():
    X = table()
    declared = make_density_pipeline(Cube(), NORMAL).fit(X)
    numerical = make_density_pipeline(Function(Cube().transform), NORMAL).fit(X)
    assert_allclose(
        declared.score_samples(X), numerical.score_samples(X) + 1, atol=1e-6
    )
    assert_allclose(declared.sample(9, 0), numerical.sample(9, 0))
