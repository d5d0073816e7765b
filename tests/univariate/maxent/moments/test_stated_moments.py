"""Summaries, inequalities and narrow constraints."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.special import logsumexp

from skentropy import MomentMaxEnt

POSITIVE = (0, np.inf)
X, X2 = np.positive, np.square
summary, expectations = MomentMaxEnt.from_summary, MomentMaxEnt.from_expectations


@pytest.mark.parametrize("support", [None, POSITIVE])
@pytest.mark.parametrize(
    ("shape", "entropy"),
    [
        ((), 1.4189385),
        ((1, 1), 1.3202602),
        ((0, -1), 1.3587792),
        ((None, -1), 1.3587792),
    ],
)
def test_a_summary_far_from_zero_is_exact(support, shape, entropy):
    model = summary(1e6, 2, *shape, support=support)
    assert model.entropy_ == pytest.approx(entropy + np.log(2), abs=1e-7)
    fitted = model.to_scipy()
    assert (fitted.mean() - 1e6, fitted.std()) == pytest.approx((0, 2), abs=1e-6)


def test_an_unknown_skewness_is_the_one_of_most_entropy():
    model = summary(0.3, 0.2, excess_kurtosis=0.5, support=(0, 1))
    best = optimize.minimize_scalar(
        lambda skewness: -summary(0.3, 0.2, skewness, 0.5, (0, 1)).entropy_,
        bounds=(0.5, 1.2),
    )
    assert model.entropy_ == pytest.approx(-best.fun, abs=1e-8)
    assert model.to_scipy().stats("sk") == pytest.approx((best.x, 0.5), abs=1e-4)


def test_a_summary_with_a_prior():
    model = summary(1e6 + 1, 2, prior=stats.norm(1e6, 5))
    assert model.ppf(0.9) == pytest.approx(stats.norm(1e6 + 1, 2).ppf(0.9), abs=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 0), "std must be"),
        ((np.nan, 1), "mean must be"),
        ((0, 1, 2, 1), "excess_kurtosis must be above 2, but it is 1"),
        ((0, 1, None, -2.5), "excess_kurtosis must be above -2"),
        ((3, 2, -2, None, (2, 9)), "skewness must be above 1.5"),
        ((0.5, 0.6, None, None, (0, 1)), "std must be below 0.5"),
        ((-1, 1, None, None, POSITIVE), "mean must lie strictly inside"),
        ((0.5, 0.2, None, 9, (0, 1)), "at any skewness"),
    ],
)
def test_impossible_summaries(arguments, message):
    with pytest.raises(ValueError, match=message):
        summary(*arguments)


@pytest.mark.parametrize(
    ("limits", "binding", "options"),
    [
        ([1, (0, 5)], [1, None], {"support": POSITIVE}),
        ([1, (None, 1.5)], [1, 1.5], {"support": POSITIVE}),
        ([(2, 5), (-np.inf, np.inf)], [5, None], {"support": POSITIVE}),
        ([(1, 2), (0, 4)], [1, 4], {}),
        ([(-1, 2), (0, 1e20)], [None, 1e20], {"support": (-1e11, 1e11)}),
        ([(1000, np.inf), (0, 1e6 + 1)], [1000, 1e6 + 1], {}),
        ([(0.6, 0.8), (0, 1)], [0.6, None], {"support": (0, 1)}),
        ([0, (0, 4)], [0, None], {"prior": stats.t(5)}),
        ([(-1, 1), (0, 4)], [None, 4], {"prior": stats.cauchy()}),
    ],
)
def test_a_limit_is_an_equality_or_changes_nothing(limits, binding, options):
    model = expectations([X, X2], limits, **options)
    kept = [(f, v) for f, v in zip([X, X2], binding, strict=True) if v is not None]
    plain = expectations(*zip(*kept, strict=True), **options)
    assert model.entropy_ == pytest.approx(plain.entropy_, abs=1e-8)
    assert_allclose(model.ppf([0.1, 0.8]), plain.ppf([0.1, 0.8]), rtol=1e-6)


def test_with_no_binding_limit_the_prior_remains():
    assert expectations([X], (0.2, 0.8), (0, 1)).ppf(0.3) == pytest.approx(0.3)
    model = expectations([X], [(-1, 1)], prior=stats.norm())
    assert model.coef_[0, 1] == 0 and model.cdf(1) == pytest.approx(stats.norm.cdf(1))


@pytest.mark.parametrize("spread", [0.002, 0.02])
def test_bids_and_asks_agree_with_a_general_solver(rng, spread):
    payoffs = [lambda x, k=k: np.maximum(x - k, 0) for k in np.linspace(0, 0.7, 8)]
    grid = (np.arange(20_000) + 0.5) / 20_000
    rows = np.array([payoff(grid) for payoff in payoffs])
    prices = rows @ stats.beta(3, 5).pdf(grid) / len(grid) + spread * rng.uniform(
        -1, 1, 8
    )
    low, high = prices - spread, prices + spread

    def dual(multipliers):
        up, down = np.split(multipliers, 2)
        exponent = (down - up) @ rows - np.log(len(grid))
        means = rows @ np.exp(exponent - logsumexp(exponent))
        return logsumexp(exponent) + up @ high - down @ low, np.r_[
            high - means, means - low
        ]

    options = {"ftol": 1e-15, "gtol": 1e-10}
    best = optimize.minimize(
        dual, np.zeros(16), jac=True, bounds=[(0, None)] * 16, options=options
    )
    model = expectations(payoffs, np.c_[low, high], (0, 1))
    assert model.entropy_ == pytest.approx(best.fun, abs=1e-6)
    assert 0 < np.count_nonzero(model.coef_[0, 1:]) < 8


@pytest.mark.parametrize(
    ("limits", "options", "message"),
    [
        ([1, (0, 0.9)], {"support": POSITIVE}, "No density.*would be at most"),
        ([1, (5, np.inf)], {"support": POSITIVE}, "entropy keeps rising"),
        ([(0, 1), (1, np.inf)], {}, "entropy keeps rising"),
        ([0, (4, 9)], {"prior": stats.t(5)}, "tails are too heavy"),
        ([0, (2, 1)], {}, r"values\[1\] must be.*low at most high"),
        ([np.inf, 1], {}, r"values\[0\] must be a finite number"),
        ([0, (1, 2, 3)], {}, r"values\[1\] must be"),
        ([0, (np.nan, 2)], {}, r"values\[1\] must be"),
    ],
)
def test_limits_without_a_solution(limits, options, message):
    with pytest.raises(ValueError, match=message):
        expectations([X, X2], limits, **options)


@pytest.mark.parametrize(
    ("low", "high", "mean"),
    [
        (1990, 2000, 1995),
        (1e6, 1e6 + 1, 1e6 + 0.5),
        (1e-3, 1.01e-3, 1),
        (77, 77.1, 300),
    ],
)
def test_a_narrow_interval_gets_its_mass(low, high, mean):
    functions = [lambda x: (x > low) & (x < high), X]
    model = expectations(functions, [0.9, mean], POSITIVE)
    assert np.diff(model.cdf([low, high])[:, 0]) == pytest.approx(0.9)


def test_a_narrow_interval_in_data_and_one_too_narrow_to_find(rng):
    x = np.r_[rng.exponential(1000, 500), 1990 + rng.random(5)]
    functions = [lambda x: (x > 1990) & (x < 1991), X]
    model = MomentMaxEnt(functions=functions, support=POSITIVE).fit(x[:, None])
    assert np.diff(model.cdf([1990, 1991])[:, 0]) == pytest.approx(5 / 505)
    with pytest.raises(ValueError, match=r"functions\[0\] is constant.*very narrow"):
        expectations([lambda x: abs(x - 1234.5) < 1e-6, X], [0.5, 9], POSITIVE)


@pytest.mark.parametrize(
    "prior", [stats.t(4, 0, 0.01), stats.t(5, 100, 7), stats.t(30)]
)
@pytest.mark.parametrize("widening", [1.05, 2, 100])
def test_a_heavy_tailed_prior_cannot_be_widened(prior, widening):
    with pytest.raises(ValueError, match="tails are too heavy"):
        summary(prior.mean(), np.sqrt(widening * prior.var()), prior=prior)
