"""MomentMaxEnt with constraint functions."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from sklearn.exceptions import ConvergenceWarning

from skentropy import MomentMaxEnt

POSITIVE = (0, np.inf)
LOGS = [np.log, lambda x: np.log1p(-x)]


def calls(strikes, forward=5000, volatility=0.1):
    """Payoffs and Black's prices, starting with the forward itself."""
    d = np.log(forward / strikes) / volatility + volatility / 2
    prices = forward * stats.norm.cdf(d) - strikes * stats.norm.cdf(d - volatility)
    payoffs = [lambda x, k=k: np.maximum(x - k, 0) for k in [0, *strikes]]
    return payoffs, np.r_[forward, prices]


@pytest.mark.parametrize(
    ("functions", "values", "truth"),
    [
        ([np.positive, np.log], [0.5, special.digamma(0.5)], stats.gamma(0.5)),
        ([np.positive, np.log], [500, special.digamma(500)], stats.gamma(500)),
        (LOGS, special.digamma([2, 5]) - special.digamma(7), stats.beta(2, 5)),
        ([lambda x: np.log1p(x * x)], [np.log(4)], stats.cauchy()),
        ([np.log], [0.5], stats.pareto(2)),
        ([np.log, lambda x: np.log(x) ** 2], [0, 1], stats.lognorm(1)),
        ([np.log, np.reciprocal], [-special.digamma(3), 3], stats.invgamma(3)),
        ([np.positive, lambda x: np.exp(-x)], [np.euler_gamma, 1], stats.gumbel_r()),
        ([lambda x: abs(x - 3.3)], [1e-3], stats.laplace(3.3, 1e-3)),
        ([np.positive, np.square], [0, 1e-24], stats.norm(0, 1e-12)),
        ([np.positive, np.square], [1e-5, 1e24], stats.norm(0, 1e12)),
        ([np.positive, np.square], [1000, 1e6 + 1], stats.norm(1000)),
        ([lambda x: (x - 1.7e9) ** 2], [1e4], stats.norm(1.7e9, 100)),
        (
            [np.cos, np.sin],
            [special.i1(2) / special.i0(2), 0],
            stats.vonmises_line(2),
        ),
    ],
    ids=lambda value: getattr(getattr(value, "dist", None), "name", ""),
)
def test_known_families_come_back(functions, values, truth):
    model = MomentMaxEnt.from_expectations(functions, values, truth.support())
    assert model.entropy_ == pytest.approx(truth.entropy(), abs=1e-8)
    levels = np.array([1e-6, 0.1, 0.6, 0.999])
    x = truth.ppf(levels)[:, None]
    assert_allclose(model.score_samples(x), truth.logpdf(x[:, 0]), atol=1e-7)
    assert_allclose(model.cdf(x)[:, 0], levels, rtol=1e-6)


def test_an_indicator_gives_a_step():
    model = MomentMaxEnt.from_expectations([lambda x: x < 0.3], [0.6], (0, 1))
    assert_allclose(np.exp(model.score_samples([[0.29], [0.31]])), [2, 4 / 7])
    assert model.ppf([0.6]).item() == pytest.approx(0.3)


def test_a_far_bump_is_found_without_knowing_the_functions():
    powers = [lambda x, k=k: x**k for k in (1, 2, 3, 4)]
    model = MomentMaxEnt.from_expectations(powers, [0, 1, 0.1, 10], None)
    assert model.entropy_ == pytest.approx(1.4185541, abs=5e-8)


@pytest.mark.parametrize(
    "strikes", [np.linspace(3500, 7000, 20), 4990 + np.arange(4.0)]
)
def test_risk_neutral_density_reprices_the_calls(strikes):
    payoffs, prices = calls(strikes)
    frozen = MomentMaxEnt.from_expectations(payoffs, prices, POSITIVE).to_scipy()
    knots = np.r_[0, strikes, 3e4]
    for payoff, price in zip(payoffs, prices, strict=True):
        pieces = integrate.tanhsinh(
            lambda x, payoff=payoff: payoff(x) * frozen.pdf(x), knots[:-1], knots[1:]
        )
        assert pieces.integral.sum() == pytest.approx(price, rel=1e-8)


def test_an_arbitrage_is_named():
    payoffs, prices = calls(np.linspace(4000, 6000, 9))
    prices[4] += 40
    butterfly = r"0.5 functions\[3\] - functions\[4\] \+ 0.5 functions\[5\] is never"
    with pytest.raises(ValueError, match=butterfly + " below 0"):
        MomentMaxEnt.from_expectations(payoffs, prices, POSITIVE)


@pytest.mark.parametrize(
    ("functions", "values", "support", "message"),
    [
        ([np.abs], [-1], None, "never below 0, but its expectation would be -1"),
        ([np.positive, np.square], [2, 3], None, "No density"),
        ([np.positive], [7], (0, 5), "never below -5"),
        ([np.positive, np.square], [1, 5], POSITIVE, "entropy keeps rising"),
        ([np.positive], [1], None, "entropy keeps rising"),
        ([np.cos], [0.1], None, "entropy keeps rising"),
        ([np.log], [1], None, r"functions\[0\] is nan at x = -"),
        ([np.positive, lambda x: 2 * x + 1], [1, 3], (0, 5), "weighted sum"),
        ([np.abs, lambda x: max(x, 0)], [2, 1], None, r"functions\[1\] must map"),
        ([np.abs], [1, 2], None, "one number for each"),
        (np.abs, [1], None, "list of callables"),
    ],
)
def test_refusals(functions, values, support, message):
    with pytest.raises(ValueError, match=message):
        MomentMaxEnt.from_expectations(functions, values, support)


def test_mass_closer_to_an_end_than_floats_resolve_is_reported():
    values = special.digamma([3, 0.25]) - special.digamma(3.25)
    with pytest.warns(ConvergenceWarning, match="residual"):
        MomentMaxEnt.from_expectations(LOGS, values, (0, 1))


@pytest.mark.parametrize("scale", [1e-100, 1, 1e100])
def test_fitting_data_is_maximum_likelihood(rng, scale):
    x = rng.gamma(3, size=500)
    model = MomentMaxEnt(functions=[np.positive, np.log], support=POSITIVE)
    model = pickle.loads(pickle.dumps(model.fit(scale * x[:, None])))
    shape, _, fitted_scale = stats.gamma.fit(x, floc=0)
    assert_allclose(
        model.coef_[0, 1:], [1 / fitted_scale / scale, 1 - shape], rtol=1e-7
    )


def test_data_without_a_maximizer_is_confined_and_scores_stay_finite(rng):
    X = rng.normal(size=(200, 1))
    with pytest.warns(UserWarning, match="No maximum-entropy density for column 0"):
        model = MomentMaxEnt(functions=[np.tanh]).fit(X)
    assert np.isfinite(model.support_).all()
    assert np.isfinite(model.score([[1e6], [-1e300]]))
    assert model.score(X) == pytest.approx(-model.entropy_)


@pytest.mark.parametrize(
    ("function", "message"),
    [(np.log, "not finite at -1"), (lambda x: x > 9, "constant")],
)
def test_functions_unfit_for_the_data_are_named(function, message):
    with pytest.raises(ValueError, match=rf"functions\[1\] is {message}.*column 0"):
        MomentMaxEnt(functions=[np.square, function]).fit([[-1], [1], [2]])
