"""MomentMaxEnt with powers. Integrals here share no code with the solver's."""

import warnings
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose
from scipy import integrate, stats
from sklearn.exceptions import ConvergenceWarning

from skentropy import MomentMaxEnt
from skentropy._univariate.maxent.moments import exponential
from skentropy._univariate.maxent.moments.hankel import first_violation

CONFINED = "No maximum-entropy density"


def moments_of(model, order):
    """Raw moments from order 0, by tanh-sinh between the density's turning points."""
    low, high = model.support_[0]
    # Rounded, since tanh-sinh gives NaN between points that differ in the last bit.
    turns = Polynomial(model.coef_[0]).trim().deriv().roots().real.round(9)
    points = (
        model.location_ + model.scale_ * np.r_[turns, turns - 1, turns + 1, -40, 40]
    )
    points = np.unique(np.clip(np.r_[points, low, high], low, high))
    frozen = model.to_scipy()
    result = integrate.tanhsinh(
        lambda x, k: np.clip(x, -1e20, 1e20) ** k * frozen.pdf(x),
        points[:-1, None],
        points[1:, None],
        args=(np.arange(order + 1),),
        minlevel=6,
        maxlevel=8,
    )
    return result.integral.sum(axis=0)


@pytest.mark.parametrize(
    ("skewness", "kurtosis", "entropy"),
    [
        (0, 3, 1.4189385),
        (0, 2, 1.3587792),
        (0, 1.1, 0.2987307),
        (1, 4, 1.3202602),
        (2, 5.1, -0.3582509),
        (0.5, 6, 1.4051624),
        (0.1, 10, 1.4185541),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_reference_entropies(skewness, kurtosis, entropy, sign):
    model = MomentMaxEnt.from_moments([0, 1, sign * skewness, kurtosis])
    assert model.entropy_ == pytest.approx(entropy, abs=5e-8)
    assert model.support_.tolist() == [[-np.inf, np.inf]]


def test_reference_multipliers():
    coef = MomentMaxEnt.from_moments([0, 1, 0, 2]).coef_[0]
    assert_allclose(coef[1:], [0, -0.2784066, 0, 0.1946017], atol=5e-8)


@pytest.mark.parametrize(
    ("skewness", "kurtosis", "bump"), [(0.5, 6, 17), (0.1, 10, 130)]
)
def test_far_bumps_are_found(skewness, kurtosis, bump):
    coef = MomentMaxEnt.from_moments([0, 1, skewness, kurtosis]).coef_[0]
    assert Polynomial(coef).deriv().roots().max() == pytest.approx(bump, rel=0.1)


@pytest.mark.parametrize("skewness", [-3, -0.1, 0.1, 0.7, 2])
@pytest.mark.parametrize("kurtosis", [None, 10.5, 25, 50])
def test_moments_hold_under_independent_quadrature(skewness, kurtosis):
    moments = [0, 1, skewness, kurtosis or skewness**2 + 1.001]
    model = MomentMaxEnt.from_moments(moments)
    assert_allclose(moments_of(model, 4), [1, *moments], rtol=0, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("tenths", range(31))
def test_all_of_ormoneit_and_whites_grid_is_solved(tenths):
    for hundredths in range(tenths**2 + 110, 1001, 10):
        moments = [0, 1, tenths / 10, hundredths / 100]
        with warnings.catch_warnings(record=True, action="always") as caught:
            model = MomentMaxEnt.from_moments(moments)
        assert bool(caught) == (tenths == 0 and hundredths > 300)  # no maximizer
        assert_allclose(moments_of(model, 4), [1, *moments], rtol=0, atol=1e-7)


@pytest.mark.parametrize("order", [2, 3, 4, 7, 12])
def test_moments_of_the_normal_give_the_normal(order):
    moments = [stats.norm(1, 2).moment(k) for k in range(1, order + 1)]
    frozen = MomentMaxEnt.from_moments(np.round(moments)).to_scipy()
    x = np.array([-200, -13.0, 1, 15, 1e9])
    assert_allclose(frozen.logpdf(x), stats.norm(1, 2).logpdf(x))
    levels = np.array([1e-30, 1e-12, 0.01, 0.4])
    assert_allclose(frozen.ppf(levels), stats.norm(1, 2).ppf(levels), rtol=1e-11)
    assert_allclose(frozen.sf(stats.norm(1, 2).isf(levels)), levels, rtol=1e-9)


@pytest.mark.parametrize("order", [1, 2, 5])
@pytest.mark.parametrize("sign", [1, -1])
def test_moments_of_the_exponential_give_the_exponential(order, sign):
    moments = np.cumprod(3.0 * sign * np.arange(1, order + 1))
    model = MomentMaxEnt.from_moments(moments, sorted([0, sign * np.inf]))
    assert model.entropy_ == pytest.approx(1 + np.log(3))
    assert model.score([[sign * 600.0]]) == pytest.approx(-200 - np.log(3))


def test_two_moments_on_an_interval_give_a_truncated_normal():
    truth = stats.truncnorm(-0.5, 2, loc=1, scale=2)
    model = MomentMaxEnt.from_moments([truth.moment(1), truth.moment(2)], (0, 5))
    x = np.linspace(0, 5, 11)[:, None]
    assert_allclose(model.cdf(x), truth.cdf(x), atol=1e-12)
    assert model.entropy_ == pytest.approx(truth.entropy())


@given(
    seed=st.integers(0, 10**6),
    order=st.integers(1, 12),
    kind=st.sampled_from(["line", "above", "below", "interval"]),
)
def test_moments_of_random_mixtures_come_back(seed, order, kind):
    rng = np.random.default_rng(seed)
    a, b = rng.uniform(1, 8, (2, 3))
    parts, support = {
        "line": (stats.norm(a - 4, b / 4), None),
        "above": (stats.gamma(a, scale=b / 8), (0, np.inf)),
        "below": (stats.gamma(a, scale=b / 8), (-np.inf, 0)),
        "interval": (stats.beta(a, b), (0, 1)),
    }[kind]
    weights, sign = rng.dirichlet([2] * 3), -1 if kind == "below" else 1
    order = max(order, 2) if kind == "line" else order
    moments = [sign**k * weights @ parts.moment(k) for k in range(1, order + 1)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", CONFINED)
        model = MomentMaxEnt.from_moments(moments, support)
    assert_allclose(moments_of(model, order), [1, *moments], rtol=1e-6, atol=1e-7)


@given(seed=st.integers(0, 10**6), order=st.sampled_from([4, 6, 8, 10, 12]))
def test_a_density_of_the_family_is_recovered_without_a_warning(seed, order):
    turns = np.random.default_rng(seed).uniform(-1.5, 1.5, order - 1)
    exponent = Polynomial.fromroots(turns).integ()
    x = np.linspace(-7, 7, 14_001)
    density = np.exp(exponent(x).min() - exponent(x))
    density /= np.trapezoid(density, x)
    moments = [np.trapezoid(density * x**k, x) for k in range(1, order + 1)]
    model = MomentMaxEnt.from_moments(moments)
    assert_allclose(np.exp(model.score_samples(x[:, None])), density, atol=1e-5)


@pytest.mark.parametrize(
    ("moments", "support"),
    [
        ([0, 1, 0.5], None),
        ([0, 1, 0, 3.1], None),
        ([0, 1, 0, 50], None),
        ([0, 1, 0.1, 2, 0.2], None),
        ([1, 3], (0, np.inf)),
    ],
)
def test_without_a_maximizer_the_fit_is_confined(moments, support):
    with pytest.warns(UserWarning, match=CONFINED):
        model = MomentMaxEnt.from_moments(moments, support)
    low, high = model.support_[0]
    assert np.isfinite([low, high]).all() and (support is None or low == 0)
    assert_allclose(moments_of(model, len(moments)), [1, *moments], atol=1e-7)
    declared = MomentMaxEnt.from_moments(moments, (low, high))
    assert model.entropy_ == pytest.approx(declared.entropy_)
    outside = model.score_samples([[high + 1e-6], [high + 50], [1e300]])
    assert np.isfinite(outside).all() and (np.diff(outside) < 0).all()
    assert outside[0] < -90
    assert low <= model.ppf([1e-16]).item() < model.ppf([1 - 1e-16]).item() <= high


@pytest.mark.parametrize(
    ("moments", "support", "message"),
    [
        ([2, 3], None, r"E\[X\^2\] must be above 4, but it is 3.*variance would be -1"),
        ([0, 1, 2, 5], None, r"kurtosis, 5, must exceed skewness\^2 \+ 1 = 5"),
        ([0, 1, 0, 3, 0, 8], None, r"E\[X\^6\] must be above 9"),
        ([-1], (0, np.inf), r"E\[X\^1\] must be above 0"),
        ([1, 2, 3], (0, np.inf), r"E\[X\^3\] must be above 4"),
        ([-1, 2, -3], (-np.inf, 0), r"E\[X\^3\] must be below -4"),
        ([0.5, 0.5], (0, 1), r"E\[X\^2\] must be below 0.5"),
        ([0, 0.5, 0, 0.6], (-1, 1), r"E\[X\^4\] must be below 0.5"),
        ([0], None, "mean alone"),
        ([], None, "at least 1"),
        ([0, np.nan], None, "finite"),
        ([[0, 1]], None, "shape"),
        ([1.0] * 13, None, "at most 12"),
    ],
)
def test_impossible_moments_are_explained(moments, support, message):
    with pytest.raises(ValueError, match=message):
        MomentMaxEnt.from_moments(moments, support)


@given(st.lists(st.integers(0, 9), min_size=1, max_size=5, unique=True))
def test_feasibility_ends_where_the_atoms_run_out(atoms):
    moments = [Fraction(sum(a**k for a in atoms), len(atoms)) for k in range(13)]
    for low, high in [(-np.inf, np.inf), (0, np.inf), (-np.inf, 9), (0, 9)]:
        index = 2 * len(atoms) - (low in atoms) - (high in atoms)
        assert first_violation(moments, low, high).order == index


def test_raw_moments_that_have_lost_their_digits_warn():
    mean = 3000.1
    moments = [mean, mean**2 + 1, mean**3 + 3 * mean, mean**4 + 6 * mean**2 + 2]
    with pytest.warns(UserWarning, match="rounding in the raw moments"):
        MomentMaxEnt.from_moments(moments)


def test_a_stalled_solver_warns_with_its_residual(monkeypatch):
    monkeypatch.setattr(exponential, "minimize", lambda _, coef, **limits: (coef, 0, 0))
    with pytest.warns(ConvergenceWarning, match=r"residual of \d"):
        model = MomentMaxEnt.from_moments([0, 1, 0, 2], (-3, 3))
    assert moments_of(model, 0) == pytest.approx(1)


@pytest.mark.parametrize("order", [4, 8, 12])
def test_sample_moments_are_matched(rng, order):
    x = rng.standard_t(5, 2000)
    model = MomentMaxEnt(r=order).fit(x[:, None])
    wanted = [np.mean(x**k) for k in range(order + 1)]
    assert_allclose(moments_of(model, order), wanted, rtol=1e-7)
    # In an exponential family, matching the moments makes these two equal.
    assert model.score(x[:, None]) == pytest.approx(-model.entropy_)


@pytest.mark.parametrize(
    ("values", "support", "order"),
    [
        ([0, 1, 1], None, 2),
        ([0, 1, 2], None, 4),
        ([0, 1], (0, 1), 1),
        ([0, 1], (0, 2), 2),
    ],
)
def test_few_distinct_values_lower_the_order(values, support, order):
    X = np.tile(values, 5)[:, None]
    with pytest.warns(UserWarning, match=f"Matched {order} of 6.*column 0.*distinct"):
        model = MomentMaxEnt(r=6, support=support).fit(X)
    assert model.r_.tolist() == [order]
    assert model.coef_.shape == (1, 7) and not model.coef_[0, order + 1 :].any()
    assert model.score(X) == pytest.approx(-model.entropy_)
