"""ParametricDensity, against closed forms and SciPy's own fits."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.model_selection import GridSearchCV

from skentropy import ParametricDensity, PointMassMixture


def fit(x, *family, **params):
    return ParametricDensity(*family, **params).fit(x[:, None])


def test_the_normal_has_its_closed_form(rng):
    model = fit(x := rng.normal(3, 2, 500))
    assert model.params_ == [pytest.approx({"loc": x.mean(), "scale": x.std()}, 1e-4)]
    assert model.entropy_ == pytest.approx(stats.norm(0, x.std()).entropy(), abs=1e-4)


@pytest.mark.parametrize(
    "truth",
    [
        stats.gamma(3, 100, 2),
        stats.genextreme(-0.3, 3000, 800),
        stats.genextreme(0.3, 30, 8),
        stats.johnsonsu(1, 1),
        stats.pearson3(-0.5),
        stats.t(2),
    ],
    ids=lambda truth: truth.dist.name,
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # in SciPy's fit
def test_no_worse_than_scipy_from_either_start(truth):
    x, family = truth.rvs(400, random_state=1), truth.dist
    ours = fit(x, family).score_samples(x[:, None]).sum()
    for start in (), truth.args[: family.numargs]:
        assert ours > -family.nnlf(family.fit(x, *start), x) - 1e-3
    assert ours > truth.logpdf(x).sum()


@pytest.mark.parametrize(
    "truth",
    [stats.gamma(0.4), stats.weibull_min(0.7), stats.pearson3(2.5), stats.expon()],
    ids=lambda truth: truth.dist.name,
)
def test_an_estimated_end_stays_off_the_data(truth):
    """The likelihood alone would put it on the least value."""
    x, new = truth.rvs((2, 1000), random_state=0)
    model, (least, second) = fit(x, truth.dist), np.sort(x)[:2]
    assert model.ppf(1e-300) <= least - 0.99 * (second - least)
    assert model.score(x[:, None]) == pytest.approx(truth.logpdf(x).mean(), abs=0.005)
    assert_allclose(model.ppf([0.1, 0.9])[:, 0], truth.ppf([0.1, 0.9]), atol=0.2)
    assert np.isfinite(model.score(new[:, None] - 1))


def test_rounded_values_count_by_their_steps(rng):
    """A fifth of them are 0, where the lognormal has no density."""
    x = np.round(stats.lognorm(1).rvs(2000, random_state=rng))
    model = fit(x, stats.lognorm, fixed={"loc": 0})

    def loss(point):
        cdf = stats.lognorm(point[0], 0, point[1]).cdf
        return -np.log(cdf(x + 0.5) - cdf(x - 0.5)).sum()

    shape, scale = optimize.minimize(loss, [1, 1], method="Nelder-Mead").x
    assert model.resolution_ == [1]
    assert model.params_ == [
        pytest.approx({"s": shape, "loc": 0, "scale": scale}, 1e-3)
    ]
    assert np.isfinite(model.score(x[:, None]))


def test_whole_weights_are_copies(rng):
    x, weights = rng.gamma(3, size=300).round(1), rng.integers(4, size=300)
    model = ParametricDensity("gamma", fixed={"loc": 0})
    weighted = model.fit(x[:, None], sample_weight=weights).params_[0]
    assert weighted == pytest.approx(model.fit(x.repeat(weights)[:, None]).params_[0])


def test_a_support_starts_a_family_or_truncates_it(rng):
    x = 5 + rng.gamma(2, size=2000)
    assert fit(x, "gamma", support=(5, None)).params_[0]["loc"] == 5
    half = np.abs(rng.normal(size=5000))
    model = fit(half, support=(0, None))
    assert model.params_[0] == pytest.approx({"loc": 0, "scale": 1}, abs=0.15)
    assert model.to_scipy().cdf(1) == pytest.approx(stats.halfnorm.cdf(1), abs=0.02)


def test_a_search_over_families_and_its_pickle(rng):
    X = rng.gumbel(size=(500, 1))
    grid = {"family": [stats.norm, stats.gumbel_r, "logistic"]}
    best = GridSearchCV(ParametricDensity(), grid).fit(X).best_estimator_
    assert best.to_scipy().dist.name == "gumbel_r"
    assert b"scipy" not in (saved := pickle.dumps(best))
    assert pickle.loads(saved).family is stats.gumbel_r
    assert pickle.loads(saved).score(X) == best.score(X)


def test_point_masses_around_a_family(rng):
    rain = rng.gamma(0.8, 5, (3000, 1)) * (rng.random((3000, 1)) < 0.4)
    model = PointMassMixture(ParametricDensity("gamma")).fit(rain)
    assert model.cdf(0) == pytest.approx(np.mean(rain == 0))
    truth = stats.gamma(0.8, scale=5).isf(0.01 / 0.4)
    assert model.ppf(0.99) == pytest.approx(truth, rel=0.07)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"family": stats.norm()}, "Leave out the brackets"),
        ({"family": stats.poisson}, "continuous families"),
        ({"fixed": {"floc": 0}}, "which are loc, scale"),
        ({"fixed": {"loc": np.nan}}, "finite numbers"),
        ({"family": "gamma", "fixed": {"loc": 1}}, "lies between 1 and inf"),
        ({"family": "lognorm", "fixed": {"loc": 0}}, "PointMassMixture"),
        ({"family": "gamma", "fixed": {"a": -1}}, "Check the values in fixed"),
    ],
)
def test_bad_parameters(rng, params, message):
    with pytest.raises(ValueError, match=message):
        fit(np.r_[rng.exponential(size=50), 0], **params)
