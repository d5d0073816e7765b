"""Shortfalls, means and return levels of every one-column estimator."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, signal, stats

import skentropy as sk

ESTIMATORS = [
    sk.SpacingEntropy,
    sk.StringTighteningBound,
    sk.MomentMaxEnt,
    sk.LMomentPDQ,
    sk.ParametricDensity,
    sk.PointMassMixture,
]
WITH_INTERVALS = {
    "return level": lambda X: sk.LMomentPDQ().fit(X).return_level(100),
    "entropy": lambda X: sk.SpacingEntropy().fit(X).confidence_interval(),
    "bound": lambda X: sk.StringTighteningBound(max_std=9).fit(X),
    "pipeline": lambda X: (
        sk.make_density_pipeline("passthrough", sk.MomentMaxEnt(r=2))
        .fit(X)
        .return_level(100)
    ),
}


def known(family, **fixed):
    X = family(**fixed).rvs((20, 1), random_state=0)
    return sk.ParametricDensity(family, fixed={"loc": 0, "scale": 1} | fixed).fit(X)


def series(rng, n, lag):
    z = signal.lfilter([np.sqrt(1 - lag**2)], [1, -lag], rng.normal(size=n + 100))
    return stats.gumbel_r.ppf(stats.norm.cdf(z[100:]))[:, None]


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_the_shortfall_is_the_mean_of_the_quantiles_beyond(rng, cls):
    model = cls().fit(rng.gamma(6, size=(400, 2)))
    t = np.linspace(0, 30, 30_001)[:, None] * np.ones(2)
    for lower in False, True:
        chances = 0.05 * np.exp(-t)
        quantiles = model.ppf(chances if lower else 1 - chances)
        expected = integrate.simpson(quantiles * np.exp(-t), x=t, axis=0)
        assert_allclose(model.expected_shortfall(0.95, lower=lower), expected, 2e-3)
    assert model.expected_shortfall([0.9, 0.95, 0.99]).shape == (3, 2)


def test_shortfalls_with_closed_forms():
    normal = stats.norm.pdf(stats.norm.ppf(0.99)) / 0.01
    assert known(stats.norm).expected_shortfall() == pytest.approx(normal)
    assert known(stats.norm).expected_shortfall(lower=True) == pytest.approx(-normal)
    for b in 1.05, 3:
        expected = 0.01 ** (-1 / b) * b / (b - 1)
        assert known(stats.pareto, b=b).expected_shortfall() == pytest.approx(expected)
    assert known(stats.pareto, b=0.9).expected_shortfall() == np.inf
    assert known(stats.cauchy).expected_shortfall(lower=True) == -np.inf
    with pytest.raises(ValueError, match="level must be"):
        known(stats.norm).expected_shortfall(99)


def test_a_shortfall_takes_its_share_of_a_point_mass(rng):
    X = rng.exponential(size=(2000, 1)) * (rng.random((2000, 1)) < 0.1)
    model = sk.PointMassMixture(sk.ParametricDensity("expon")).fit(X)
    assert model.expected_shortfall(0.5) == pytest.approx(2 * X.mean(), rel=1e-3)
    assert not hasattr(model, "to_scipy")


@pytest.mark.parametrize(("a", "mean"), [(1.27, 1.27 / 0.27), (1.1, 11), (0.9, np.inf)])
def test_means_of_heavy_tails(a, mean):
    pareto = sk.MomentMaxEnt.from_expectations([np.log], [1 / a], (1, np.inf))
    assert pareto.to_scipy().mean() == pytest.approx(mean, rel=1e-5)
    assert pareto.to_scipy().var() == np.inf


def test_auto_sees_two_heavy_tails():
    X = stats.t(3).rvs((5000, 1), random_state=0)
    far = sk.LMomentPDQ(renyi_order="auto").fit(X).ppf(0.9999)
    assert far == pytest.approx(stats.t(3).ppf(0.9999), rel=0.35)


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_a_return_level_is_a_quantile_with_an_interval(rng, cls):
    model = cls().fit(rng.gumbel(size=(200, 1)))
    level, low, high = model.return_level(20)
    assert level == pytest.approx(model.ppf(0.95))
    assert low < stats.gumbel_r.ppf(0.95) < high < low + 2
    assert model.return_level(20, lower=True).level == pytest.approx(model.ppf(0.05))


@pytest.mark.parametrize("name", WITH_INTERVALS)
def test_the_order_of_the_rows_is_doubted(rng, name):
    ask, X = WITH_INTERVALS[name], rng.gumbel(size=(200, 1))
    ask(X)
    with pytest.warns(UserWarning, match="have a trend"):
        ask(X + np.linspace(0, 3, 200)[:, None])
    with pytest.warns(UserWarning, match="autocorrelated|drift like a series"):
        ask(series(rng, 200, 0.8))
    with pytest.warns(UserWarning, match="sorted.*shuffle") as said:
        ask(-np.sort(X, axis=0))
    assert len(said) == 1


def test_a_fit_that_states_no_interval_is_silent(rng):
    X = series(rng, 200, 0.8)
    assert sk.LMomentPDQ().fit(X).ppf(0.5) == pytest.approx(np.median(X), abs=0.2)


@pytest.mark.parametrize("n", [30, 100])
def test_few_independent_samples_are_doubted(rng, n):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        for X in rng.gumbel(size=(400, n, 1)):
            sk.SpacingEntropy(m=3).fit(X).confidence_interval()
    assert len(said) <= 0.03 * 400


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (sk.LMomentPDQ(r=[3, 4]), "not an r for each column"),
        (sk.MomentMaxEnt(functions=[lambda z: z[:, 0]]), "function takes one column"),
    ],
)
def test_arguments_meant_for_several_columns(rng, model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(rng.gumbel(size=(80, 2)))


def test_advice_on_a_half_line_is_not_about_parity(rng):
    with pytest.warns(UserWarning, match="fewer moments") as said:
        sk.MomentMaxEnt(r=4, support=(0, None)).fit(rng.pareto(1.3, (2000, 1)))
    assert "even" not in str(said[0].message)
