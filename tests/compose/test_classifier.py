"""DensityClassifier, against scikit-learn's special cases of it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import GaussianNB

import skentropy as sk
from skentropy import DensityClassifier

DENSITIES = [
    None,
    sk.SpacingEntropy(),
    sk.StringTighteningBound(),
    sk.MomentMaxEnt(r=2),
    sk.LMomentPDQ(),
    sk.ParametricDensity(),
    sk.PointMassMixture(),
    sk.TableDensity(),
    sk.make_density_pipeline("passthrough", sk.SpacingEntropy()),
]


@pytest.fixture
def blobs(rng):
    y = rng.choice(3, 600, p=[0.5, 0.3, 0.2])
    return rng.normal(size=(600, 2)) * (1 + y[:, None] / 2) + y[:, None], y


@pytest.mark.parametrize("priors", [None, [0.1, 0.1, 0.8]])
def test_normals_give_the_classical_classifiers(blobs, priors):
    naive = DensityClassifier(sk.MomentMaxEnt(r=2), priors=priors).fit(*blobs)
    expected = GaussianNB(priors=priors).fit(*blobs).predict_log_proba(blobs[0])
    assert_allclose(naive.predict_log_proba(blobs[0]), expected, atol=1e-4)
    joint = DensityClassifier(GaussianMixture(), priors=priors).fit(*blobs)
    quadratic = QuadraticDiscriminantAnalysis(priors=priors).fit(*blobs)
    assert_allclose(
        joint.predict_proba(blobs[0]), quadratic.predict_proba(blobs[0]), atol=0.01
    )


def test_the_default_sees_what_no_normal_can(rng):
    X = rng.uniform(-1, 1, (1200, 2))
    y = np.where(np.sin(4 * X[:, 0]) * X[:, 1] > 0, "up", "down")
    model = DensityClassifier().fit(X[:600], y[:600])
    assert model.classes_.tolist() == ["down", "up"]
    assert model.score(X[600:], y[600:]) > 0.85


@pytest.mark.filterwarnings("ignore:No maximum-entropy|Matched")
@pytest.mark.parametrize("density", DENSITIES, ids=lambda own: type(own).__name__)
def test_a_tiny_class_and_columns_that_are_constant(rng, density):
    y = rng.permutation(np.repeat(["a", "b", "rare"], [100, 100, 3]))
    X = pd.DataFrame(
        {
            "size": rng.normal(size=203) + 12 * (y == "rare"),
            "flag": (y == "b") & (rng.random(203) < 0.9),
            "same": 7,
        }
    )
    model = DensityClassifier(density).fit(X, y)
    assert np.all(model.predict(X[y == "rare"]) == "rare")
    assert model.score(X, y) > 0.9
    assert_allclose(model.predict_proba(X).sum(axis=1), 1)


def test_text_and_gaps_need_a_table_density(rng):
    y = rng.random(300) < 0.5
    X = pd.DataFrame(
        {
            "word": np.where(y ^ (rng.random(300) < 0.1), "yes", "no"),
            "size": np.where(y & (rng.random(300) < 0.5), np.nan, rng.normal(size=300)),
        }
    )
    with pytest.raises(ValueError, match="column 'word'.*TableDensity"):
        DensityClassifier().fit(X, y)
    model = DensityClassifier(sk.TableDensity()).fit(X, y)
    new = pd.DataFrame({"word": ["no", "yes", "maybe"], "size": [0, 0, np.nan]})
    assert model.predict(new).tolist() == [False, True, True]


def test_a_row_that_all_classes_rule_out_has_the_priors(blobs):
    model = DensityClassifier(sk.SpacingEntropy(support=(-20, 20))).fit(*blobs)
    assert_allclose(model.predict_proba([[30, 0]]), [model.class_prior_])


def test_a_search_over_the_density(rng):
    y = np.arange(400) % 2
    X = np.where(y, rng.normal(size=400), rng.uniform(-1.73, 1.73, 400))[:, None]
    model, grid = DensityClassifier(sk.LMomentPDQ()), {"estimator__r": [2, 4]}
    search = GridSearchCV(model, grid, scoring="neg_log_loss").fit(X, y)
    assert search.best_params_ == {"estimator__r": 4}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": [0.5, 0.5]}, "each of the 3 classes"),
        ({"temper": 0.5}, "temper"),
        ({"priors": [1, 1, 1]}, "sum of 1"),
        ({"estimator": GaussianNB()}, "instance of a density"),
        ({"estimator": sk.LMomentPDQ(support=(0, 1))}, "class 0 failed.*support"),
    ],
)
def test_bad_parameters(blobs, options, message):
    with pytest.raises(ValueError, match=message):
        DensityClassifier(**options).fit(*blobs)


def test_missing_labels(blobs):
    with pytest.raises(ValueError, match="missing labels"):
        DensityClassifier().fit(blobs[0], ["a", "b", None] * 200)


def test_tempering_undoes_evidence_that_is_counted_four_times(rng):
    y = np.arange(3000) % 2
    X = (y + rng.normal(size=3000))[:, None] + rng.normal(0, 0.01, (3000, 4))
    model = DensityClassifier(sk.MomentMaxEnt(r=2), temper=True).fit(X, y)
    assert model.power_ == pytest.approx(1 / 4, abs=0.05)
    assert model.predict_proba([[2] * 4])[0, 1] == pytest.approx(0.82, abs=0.04)
