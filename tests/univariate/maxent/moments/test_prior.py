import pickle
from copy import deepcopy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from skentropy import MomentMaxEnt

LEVELS = np.array([1e-4, 0.3, 0.9, 0.9999])
GAPPED = stats.rv_histogram(([1, 0, 2, 5], np.arange(5.0)))


def assert_is(model, dist):
    model = pickle.loads(pickle.dumps(model))
    quantiles = model.ppf(LEVELS)
    assert_allclose(dist.cdf(quantiles[:, 0]), LEVELS, atol=1e-8)
    assert_allclose(
        model.score_samples(quantiles), dist.logpdf(quantiles[:, 0]), atol=1e-6
    )
    assert model.entropy_ == pytest.approx(dist.entropy(), abs=1e-7)


@pytest.mark.parametrize(
    ("moments", "prior", "dist"),
    [
        ([0], stats.norm, stats.norm()),
        ([3], stats.norm(0, 2), stats.norm(3, 2)),
        ([3], stats.Normal(mu=1, sigma=2), stats.norm(3, 2)),
        ([200], stats.norm(), stats.norm(200)),
        ([3e-12], stats.norm(0, 1e-12), stats.norm(3e-12, 1e-12)),
        ([1.7e9 + 30], stats.norm(1.7e9, 10), stats.norm(1.7e9 + 30, 10)),
        ([1, 10], stats.norm(), stats.norm(1, 3)),
        ([1, 2, 4], stats.norm(), stats.norm(1)),
        ([7], stats.gamma(0.2), stats.gamma(0.2, scale=35)),
        ([1], stats.gamma(3), stats.gamma(3, scale=1 / 3)),
        ([0], stats.t(5), stats.t(5)),
    ],
)
def test_tilting_has_its_closed_form(moments, prior, dist):
    assert_is(MomentMaxEnt.from_moments(moments, prior=prior), dist)


def test_expectations_with_a_prior():
    mean_log = stats.gamma(4).expect(np.log)
    model = MomentMaxEnt.from_expectations([np.log], [mean_log], prior=stats.expon())
    assert_is(model, stats.gamma(4))


def test_a_flat_prior_is_a_support():
    flat = MomentMaxEnt.from_moments([0.3, 0.12], prior=stats.uniform())
    plain = MomentMaxEnt.from_moments([0.3, 0.12], (0, 1))
    assert_allclose(flat.ppf(LEVELS), plain.ppf(LEVELS))
    assert_allclose(flat.coef_[0, 1:], plain.coef_[0, 1:])
    assert flat.support_.tolist() == [[0, 1]] and flat.score([[2]]) == -np.inf


@pytest.mark.parametrize(
    "prior", [stats.cauchy(), stats.laplace(), GAPPED], ids=range(3)
)
def test_the_density_is_the_prior_times_the_stated_factor(prior):
    model = MomentMaxEnt.from_moments([2.5, 7], prior=prior)

    def density(x):
        z = (x - model.location_[0]) / model.scale_[0]
        return prior.pdf(x) * np.exp(-np.polyval(model.coef_[0, ::-1], z))

    integrals, _ = integrate.quad_vec(
        lambda x: density(x) * x ** np.arange(3), -20, 20, points=range(5)
    )
    assert_allclose(integrals, [1, 2.5, 7], rtol=1e-7)
    assert model.score([[2.2]]) == pytest.approx(np.log(density(2.2)))


def test_fit_matches_each_column(rng):
    X = rng.normal([1, -2], 3, (100, 2))
    model = clone(MomentMaxEnt(r=1, prior=stats.norm(0, 2))).fit(X)
    assert_allclose(model.ppf([[0.9, 0.9]])[0], stats.norm(X.mean(axis=0), 2).ppf(0.9))


def test_fit_is_confined_if_the_prior_is_too_heavy(rng):
    with pytest.warns(UserWarning, match="No maximum-entropy.*lighter tails"):
        model = MomentMaxEnt(r=1, prior=stats.t(3)).fit(X := rng.normal(2, 1, (99, 1)))
    assert model.to_scipy().mean() == pytest.approx(X.mean(), rel=1e-4)


@pytest.mark.parametrize(
    ("moments", "support", "prior", "message"),
    [
        ([-1], None, stats.expon(), r"must be above 0.*prior, which lives on \(0, inf"),
        ([1.5, 2.26], None, GAPPED, "within the prior.*zero"),
        ([1], None, stats.cauchy(), "tails are too heavy"),
        ([2], None, stats.lognorm(1), "tails are too heavy"),
        ([3], (2, 4), stats.uniform(), "outside the support"),
        ([1], None, stats.gamma, "all its parameters"),
        ([1], None, stats.poisson(2), "continuous"),
        ([1], None, stats.norm(0, -1), "valid value"),
    ],
)
def test_what_a_prior_cannot_meet(moments, support, prior, message):
    with pytest.raises((ValueError, TypeError), match=message):
        MomentMaxEnt.from_moments(moments, support, prior)


def test_data_that_the_prior_rules_out():
    with pytest.raises(ValueError, match="zero at 1 value.*column 0, such as 1.5"):
        MomentMaxEnt(prior=GAPPED).fit(np.c_[[0.5, 1.5, 2.5, 3.2]])


def test_quantiles_without_a_prior_give_a_histogram():
    model = MomentMaxEnt.from_quantiles([0.5, 0.1], [5, 2], support=(0, 20))
    assert_is(
        model, stats.rv_histogram(([0.1, 0.4, 0.5], [0, 2, 5, 20]), density=False)
    )


@pytest.mark.parametrize("prior", [stats.norm(5, 2), stats.cauchy(), stats.lognorm(1)])
def test_quantiles_rescale_the_prior_between_them(prior):
    model = MomentMaxEnt.from_quantiles([0.1, 0.5, 0.99], [2, 5, 30], prior=prior)
    masses = -np.diff(prior.sf([-np.inf, 2, 5, 30, np.inf]))
    x = np.array([1, 3, 6, 31])
    expected = prior.logpdf(x) + np.log([0.1, 0.4, 0.49, 0.01] / masses)
    assert_allclose(model.score_samples(x[:, None]), expected, atol=1e-7)
    assert_allclose(model.cdf([2, 5, 30])[:, 0], [0.1, 0.5, 0.99])


@pytest.mark.parametrize(
    ("probabilities", "quantiles", "options", "message"),
    [
        ([0.1, 0.5], [2, 5], {}, "finite support, or a prior"),
        ([0.1, 0.5], [2, 5], {"support": (0, np.inf)}, "finite support, or a prior"),
        ([10, 50], [2, 5], {"support": (0, 9)}, "0.1 for 10%"),
        ([0.1, 0.5], [5, 2], {"support": (0, 9)}, "rise together"),
        ([0.1, 0.5], [2], {"support": (0, 9)}, "one number for each"),
        ([0.1, 0.5], [-2, 5], {"prior": stats.expon()}, "quantile -2.*The prior"),
        ([0.1, 0.5], [1.2, 1.8], {"prior": GAPPED}, "no room.*The prior"),
    ],
)
def test_impossible_quantiles(probabilities, quantiles, options, message):
    with pytest.raises(ValueError, match=message):
        MomentMaxEnt.from_quantiles(probabilities, quantiles, **options)


NEWER = {
    "normal": lambda: stats.Normal(mu=45, sigma=10),
    "truncated": lambda: stats.truncate(stats.Normal(mu=45, sigma=10), -100, 200),
    "shifted": lambda: 2 * stats.Normal(mu=20, sigma=5) + 5,
    "mixture": lambda: stats.Mixture([stats.Normal(mu=45, sigma=10) for _ in "ab"]),
}


@pytest.mark.parametrize("name", NEWER)
def test_a_newer_distribution_survives_copies(rng, name):
    """Each is N(45, 10), which SciPy's own copies turn into a standard normal."""
    X = rng.normal(50, 10, (300, 1))
    expected = stats.norm(X.mean(), 10).logpdf(X).mean()
    model = MomentMaxEnt(r=1, prior=NEWER[name]())
    assert clone(model).prior.mean() == pytest.approx(45)
    fitted = [
        clone(model).fit(X),
        pickle.loads(pickle.dumps(model)).fit(X),
        pickle.loads(pickle.dumps(clone(model).fit(X))),
        deepcopy(clone(model).fit(X)),
        GridSearchCV(MomentMaxEnt(r=1), {"prior": [NEWER[name]()]}, cv=2).fit(X),
    ]
    assert [each.score(X) for each in fitted] == pytest.approx([expected] * 5)
