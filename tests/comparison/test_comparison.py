"""compare_densities, against scikit-learn's folds, closed forms and known winners."""

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import FitFailedWarning
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.neighbors import KernelDensity
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skentropy as sk
from skentropy import compare_densities

GAMMA = sk.ParametricDensity(stats.gamma, fixed={"loc": 0})


class Fixed(BaseEstimator):
    """A unit normal that learns nothing."""

    def __init__(self, centre=0):
        self.centre = centre

    def fit(self, X, y=None):
        self.is_fitted_ = True
        return self

    def score_samples(self, X):
        return stats.norm.logpdf(X, self.centre).sum(axis=1)

    def score(self, X, y=None):
        return self.score_samples(X).mean()


class Line(BaseEstimator):
    """A unit normal for y, around a multiple of X."""

    def __init__(self, slope=0):
        self.slope = slope

    def fit(self, X, y):
        return self

    def score_samples(self, X, y):
        return stats.norm.logpdf(y, self.slope * X[:, 0])

    def cdf(self, X, y):
        return stats.norm.cdf(y, self.slope * X[:, 0])


def test_scores_are_those_of_cross_validation(rng):
    X, cv = rng.gamma(3, size=(200, 1)), KFold(4, shuffle=True, random_state=0)
    models = {"normal": sk.MomentMaxEnt(r=2), "kernel": KernelDensity(), "gamma": GAMMA}
    result = compare_densities(models, X, cv=cv)
    assert result.names[0] == "gamma" and np.all(np.diff(result.scores) < 0)
    for name, score in zip(result.names, result.scores, strict=True):
        per_row = 50 if name == "kernel" else 1  # its score is a sum
        expected = cross_val_score(models[name], X, cv=cv).mean() / per_row
        assert score == pytest.approx(expected)
    paired = result.log_densities - result.log_densities[:, :1]
    assert_allclose(result.standard_errors, stats.sem(result.log_densities))
    assert_allclose(result.differences, paired.mean(axis=0))
    assert_allclose(result.difference_errors, stats.sem(paired))
    assert result.best_estimator.params_ == clone(GAMMA).fit(X).params_
    assert not hasattr(GAMMA, "params_")


def test_two_candidates_get_the_paired_t_test(rng):
    result = compare_densities([Fixed(0), Fixed(0.15)], rng.normal(size=1000))
    test = stats.ttest_rel(*result.log_densities.T, alternative="greater")
    assert result.pvalues[1] == pytest.approx(test.pvalue, rel=0.3)
    assert result.pvalues[0] == 1


def test_one_of_many_equals_is_seldom_dropped(rng):
    """Each is as far from the truth. A plain t test would drop it 28% of the time."""
    models = {str(j): Fixed(centre) for j, centre in enumerate(np.eye(10) / 2)}
    samples = rng.normal(size=(40, 100, 10))
    kept = [len(compare_densities(models, X, cv=2).plausible) for X in samples]
    assert 0.9 < np.mean(kept) / 10 < 0.99


def test_copies_of_a_candidate_change_no_verdict(rng):
    x = rng.normal(size=400)
    two = compare_densities([Fixed(0), Fixed(0.2)], x)
    many = compare_densities([Fixed(0)] * 6 + [Fixed(0.2)], x)
    assert len(set(many.names)) == 7
    assert many.pvalues[-1] == pytest.approx(two.pvalues[-1], rel=0.2)


def test_auto_keeps_the_true_family_and_prints_a_table(rng):
    result = compare_densities("auto", pd.Series(rng.gamma(2, size=600), name="flow"))
    assert "gamma" in result.plausible
    assert {"norm", "expon", "laplace"} <= set(result.names) - set(result.plausible)
    rows = repr(result).splitlines()[1:-1]
    assert [row.startswith("*") for row in rows] == list(result.pvalues >= 0.05)
    assert all(name in row for name, row in zip(result.names, rows, strict=True))
    assert result.best_estimator.ppf(0.9) == pytest.approx(3.89, rel=0.08)


def test_rounded_values_score_the_probability_of_their_step(rng):
    x = np.round(2 * rng.normal(size=500)) / 2
    models = {
        "spikes": KernelDensity(bandwidth=0.005),
        "mixture": GaussianMixture(10),
        "normal": stats.norm,
        "fixed": Fixed(),
    }
    result = compare_densities(models, x)
    assert set(result.names[:2]) == {"normal", "fixed"}
    chances = stats.norm.cdf(x + 0.25) - stats.norm.cdf(x - 0.25)
    fixed = result.log_densities[:, result.names.index("fixed")]
    assert_allclose(fixed, np.log(chances / 0.5), atol=1e-4)


def test_ruling_out_one_row_is_no_mere_noise(rng):
    x = np.r_[np.round(rng.normal(0, 2, 500)).clip(-5, 5), 8]
    models = {"spikes": KernelDensity(bandwidth=0.01), "normal": stats.norm}
    assert compare_densities(models, rng.permutation(x)).plausible == ["normal"]


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_a_point_mass_and_a_density_compare_in_any_unit(rng, unit):
    rain = rng.gamma(2, size=400) * (rng.random(400) < 0.6)
    models = [sk.PointMassMixture(GAMMA), sk.LMomentPDQ(), sk.TableDensity()]
    usual, scaled = (compare_densities(models, x) for x in (rain, unit * rain))
    assert usual.names == ["PointMassMixture", "TableDensity", "LMomentPDQ"]
    assert_allclose(scaled.scores, usual.scores - np.log(unit), atol=0.01)
    assert usual.differences[1] > -0.05


def test_failures_are_reported_and_the_others_count(rng):
    models = {
        "negative": GAMMA,
        "narrow": KernelDensity(kernel="tophat", bandwidth=0.01),
        "normal": stats.norm,
    }
    with pytest.warns(FitFailedWarning, match="negative: ValueError"):
        result = compare_densities(models, x := rng.normal(size=100))
    assert result.names == ["normal", "narrow", "negative"]
    assert_array_equal(result.scores[1:], [-np.inf, np.nan])
    assert result.plausible == ["normal"]
    assert "scores -inf" in result.failures["narrow"]
    assert "lies between 0 and inf" in repr(result)
    with pytest.raises(ValueError, match="No candidate.*lies between 0"):
        compare_densities([GAMMA], x)


def test_a_search_is_nested(rng):
    X, cv = rng.gumbel(size=(150, 1)), KFold(3, shuffle=True, random_state=0)
    search = GridSearchCV(Fixed(), {"centre": np.linspace(0.3, 0.9, 20)}, cv=2)
    result = compare_densities([search], X, cv=cv)
    assert result.scores == pytest.approx([cross_val_score(search, X, cv=cv).mean()])
    assert result.best_estimator.centre == search.fit(X).best_params_["centre"]
    assert result.scores[0] < search.best_score_ - 1e-4


def test_groups_stay_together_and_widen_the_errors(rng):
    groups = rng.permutation(np.arange(400) // 10)
    x = rng.normal(size=40)[groups] + 1e-3 * rng.normal(size=400)
    models = {"spikes": KernelDensity(bandwidth=0.002), "fixed": Fixed()}
    result = compare_densities(models, x, groups=groups)
    assert result.names[0] == "fixed"
    means = pd.Series(result.log_densities[:, 0]).groupby(groups).mean()
    assert result.standard_errors[0] == pytest.approx(means.sem(), rel=0.02)


def test_copies_are_held_out_together(rng):
    x = rng.permutation(np.tile(rng.normal(size=(100, 2)), (3, 1)))
    with pytest.warns(sk.TiesWarning, match="held out together"):
        result = compare_densities([KernelDensity(bandwidth=0.01), Fixed()], x)
    assert result.names[0] == "Fixed"


def test_a_series_has_wider_errors(rng):
    x = signal.lfilter([np.sqrt(0.19)], [1, -0.9], rng.normal(size=4000))
    result = compare_densities([Fixed(0), Fixed(1)], x, serial=True)
    assert result.difference_errors[1] == pytest.approx(np.sqrt(19 / 4000), rel=0.25)
    with pytest.warns(UserWarning, match="serial=True"):
        compare_densities([Fixed(0), Fixed(1)], x)


@pytest.mark.parametrize("is_rounded", [False, True])
def test_densities_of_y_given_x(rng, is_rounded):
    x = rng.normal(size=300)
    y = 2 * x + rng.normal(size=300)
    y = np.round(y) if is_rounded else y
    result = compare_densities({"flat": Line(0), "steep": Line(2)}, x, y)
    chances = stats.norm.cdf(y - 2 * x + 0.5) - stats.norm.cdf(y - 2 * x - 0.5)
    expected = np.log(chances) if is_rounded else stats.norm.logpdf(y - 2 * x)
    assert result.plausible == ["steep"]
    assert_allclose(result.log_densities[:, 0], expected)


def test_only_the_seed_decides(rng, capsys):
    x, models = rng.normal(size=100), [GaussianMixture(3), stats.norm]
    usual = compare_densities(models, x).log_densities
    with joblib.parallel_config("threading"):
        shared = compare_densities(models, x, n_jobs=2, verbose=1).log_densities
    assert_array_equal(shared, usual)
    assert "comparing" in capsys.readouterr().err
    other = compare_densities(models, x, random_state=1).log_densities
    assert not np.array_equal(other, usual)


@pytest.mark.parametrize(
    ("estimators", "options", "message"),
    [
        ("all", {}, "must be 'auto'"),
        (sk.LMomentPDQ(), {}, "must be 'auto'"),
        ([], {}, "empty"),
        ([sk.LMomentPDQ], {}, "an instance of a density"),
        ([StandardScaler()], {}, "an instance of a density"),
        ([make_pipeline(StandardScaler(), KernelDensity())], {}, "DensityPipeline"),
        ([stats.norm], {"y": np.arange(50.0)}, "no density of y given X"),
        ([Line()], {}, "pass y"),
        ([stats.norm], {"groups": [1, 2]}, "groups"),
        ([stats.norm], {"cv": 1}, "cv"),
    ],
)
def test_bad_arguments(rng, estimators, options, message):
    with pytest.raises(ValueError, match=message):
        compare_densities(estimators, rng.normal(size=50), **options)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (np.arange(5.0), "10"),
        ([1.0, 5, 2, np.nan, 7] * 5, "NaN|missing"),
        (np.ones(30), "constant"),
        (list("abc") * 10, "text|numeric|number"),
    ],
)
def test_bad_data(X, message):
    with pytest.raises(ValueError, match=message):
        compare_densities("auto", X)
