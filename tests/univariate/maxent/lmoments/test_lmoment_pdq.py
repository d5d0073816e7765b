"""LMomentPDQ, against the examples of Hosking's paper and independent integrals."""

from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Legendre
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from sklearn.exceptions import ConvergenceWarning

from skentropy import LMomentPDQ
from skentropy._univariate.maxent.lmoments import pdq_dual

from_lmoments = LMomentPDQ.from_lmoments
from_order_statistics = LMomentPDQ.from_order_statistics
POSITIVE = (0, np.inf)
TAIL = np.array([1e-100, 1e-12, 1e-7, 1e-3, 0.2, 0.45])
# The trapezoid rule in the logit converges geometrically.
STEP = 0.025
LOGITS = np.arange(STEP / 2, 135, STEP)
SMALL, LARGE = special.expit(-LOGITS), special.expit(LOGITS)
U, V = np.r_[SMALL, LARGE], np.r_[LARGE, SMALL]


def integral(frozen, weight):
    """The integral of ``weight * Q`` over (0, 1), given the weight at ``U``."""
    return STEP * (weight * U * V) @ np.r_[frozen.ppf(SMALL), frozen.isf(SMALL)]


def order_statistics(frozen, n):
    densities = [n * comb(n - 1, j) * U**j * V ** (n - 1 - j) for j in range(n)]
    return integral(frozen, np.array(densities))


def lmoments_of(frozen, orders, trim=(0, 0)):
    if trim == (0, 0):
        return integral(frozen, special.eval_sh_legendre(np.c_[orders] - 1, U))
    values = []
    for r in orders:
        kept = order_statistics(frozen, r + sum(trim))[trim[0] :][:r]
        values.append(np.diff(kept, r - 1).item() / r)
    return values


def assert_quantiles(model, quantile, density_quantile):
    """Compare with closed forms in u and v = 1 - u, far into both tails."""
    frozen, u, v = model.to_scipy(), TAIL, 1 - TAIL
    for inverse, forward, pair in [
        (frozen.ppf, frozen.cdf, (u, v)),
        (frozen.isf, frozen.sf, (v, u)),
    ]:
        x = quantile(*pair)
        assert_allclose(inverse(u), x, rtol=1e-9, atol=1e-25)
        assert_allclose(frozen.logpdf(x), np.log(density_quantile(*pair)), atol=1e-8)
        assert_allclose(forward(x), u, rtol=1e-8, atol=1e-25)


def test_example_3_1_uniform():
    model = from_lmoments([], support=(2, 5))
    assert model.entropy_ == pytest.approx(np.log(3))
    assert_allclose(model.ppf([0, 0.1, 1])[:, 0], [2, 2.3, 5])
    assert_allclose(
        model.score_samples([[2], [5], [5.1]]), np.r_[-np.log([3, 3]), -np.inf]
    )


def test_example_3_2_exponential_either_way():
    model = from_lmoments([3], support=POSITIVE)
    assert model.entropy_ == pytest.approx(1 + np.log(3))
    assert_quantiles(model, lambda u, v: 3 * np.log1p(u / v), lambda u, v: v / 3)
    mirrored = from_lmoments([-3], support=(-np.inf, 0))
    assert_quantiles(mirrored, lambda u, v: -3 * np.log1p(v / u), lambda u, v: u / 3)


@pytest.mark.parametrize(
    ("lmoments", "orders", "median"), [([1, 2], None, 1), ([2], [2], 0)]
)
def test_example_3_3_logistic(lmoments, orders, median):
    model = from_lmoments(lmoments, orders)
    assert model.entropy_ == pytest.approx(2 + np.log(2), abs=1e-12)
    assert_quantiles(
        model, lambda u, v: median + 2 * np.log(u / v), lambda u, v: u * v / 2
    )
    assert model.score([[1e200]]) == pytest.approx(-5e199)


@pytest.mark.parametrize("beta", [-0.999, -0.5, 2, 1e6, 1e40])
def test_example_3_4_truncated_logistic(beta):
    a2 = np.log1p(beta)
    a1, ratio = a2 / beta, 1 / a2 - 1 / beta
    model = from_lmoments([1, ratio], support=POSITIVE)
    assert_allclose(model.coef_[0], [0, a1, a2], rtol=1e-8)
    assert (a2 > 0) == (ratio < 0.5)  # the paper has this the wrong way round
    if beta < 1e10:
        assert_quantiles(
            model,
            lambda u, v: np.log1p((1 + beta) * u / v) / (a1 + a2),
            lambda u, v: v * (a1 + a2 * u),
        )


def test_example_3_5_entropy_is_never_reached():
    with pytest.raises(ValueError, match="approached but never reached"):
        from_lmoments([1], [2], POSITIVE)


@pytest.mark.parametrize(
    ("orders", "support"),
    [([3, 4], POSITIVE), ([3], None), ([1, 3, 4], None), ([1], None), ([4], None)],
)
def test_example_3_6_entropy_is_unbounded(orders, support):
    with pytest.raises(ValueError, match="arbitrarily large entropy"):
        from_lmoments([0.1] * len(orders), orders, support)


def test_example_3_7_gumbel():
    model = from_lmoments([np.euler_gamma, np.log(2), np.log(9 / 8)])
    _, _, a2, a3 = model.coef_[0]
    gamma, median = -a3 / a2, model.ppf([0.5]).item()
    alpha = 1 / (a2 * (1 - gamma**2))
    assert_allclose(
        [gamma, alpha, median, model.entropy_],
        [0.4768155, 0.8244210, 0.3680468, 1.5897932],
        atol=5e-8,
        rtol=0,
    )

    def quantile(u, v):  # equation 3.21
        skew = gamma * np.log((1 - gamma * (u - v)) ** 2 / (4 * u * v))
        return median + alpha * (np.log(u / v) + skew)

    assert_quantiles(model, quantile, lambda u, v: u * v * (a2 + a3 * (u - v)))


def test_example_3_7_where_gamma_rounds_to_one():
    # Equation 3.22 with artanh(gamma) = 50, so that 1 - gamma is 7e-44.
    frozen = from_lmoments([0, 1, 1 - 1 / 50]).to_scipy()
    assert_allclose(lmoments_of(frozen, [1, 2, 3]), [0, 1, 0.98], atol=1e-9)


def test_example_3_8_normal():
    tau4 = 30 / np.pi * np.arctan(np.sqrt(2)) - 9
    model = from_lmoments(np.array([0, 1, tau4]) / np.sqrt(np.pi), (1, 2, 4))
    a2, a4 = model.coef_[0, [2, 4]]
    delta, alpha = -np.sqrt(5 * a4 / (4 * a2 - a4)), 1 / (a2 + a4)
    assert_allclose(
        [delta, alpha, model.entropy_],
        [-0.7029380, 0.4332232, 1.4202571],
        atol=5e-8,
        rtol=0,
    )
    assert_quantiles(  # equation 3.27
        model,
        lambda u, v: alpha * (np.log(u / v) + 2 * delta * np.arctan(delta * (u - v))),
        lambda u, v: u * v * (a2 + a4 * (1 - 5 * u * v)),
    )


@pytest.mark.parametrize("support", [None, (-3, np.inf), (-np.inf, 9), (-3, 9)])
def test_example_4_1_order_statistics_are_lmoments(support):
    expected = order_statistics(stats.gumbel_r(), 5)
    model = from_order_statistics(np.eye(5), expected, support)
    twin = from_lmoments(lmoments_of(stats.gumbel_r(), range(1, 6)), support=support)
    assert_allclose(model.ppf(TAIL[1:]), twin.ppf(TAIL[1:]), rtol=1e-8)
    assert_allclose(order_statistics(model.to_scipy(), 5), expected, atol=1e-10)


@pytest.mark.parametrize("n", [2, 3, 10, 50])
def test_example_4_2_expected_range(n):
    model = from_order_statistics([[-1] + [0] * (n - 2) + [1]], [1])
    u = np.array([0.01, 0.3, 0.5, 0.9])
    assert_allclose(np.exp(model.score_samples(model.ppf(u))), 1 - u**n - (1 - u) ** n)


@pytest.mark.parametrize(
    ("rows", "values", "median"),
    [
        ([[0, -1, 1, 0]], [3], 0),
        ([[0, 1, 0, 0], [0, 0, 1, 0]], [1, 4], 2.5),
        ([[0, 0.1, 0.2, 0], [0, -0.3, 0.1 + 0.2, 0]], [0.9, 0.9], 2.5),
    ],
)
def test_examples_4_3_and_4_4_cauchy_like_tails(rows, values, median):
    model = from_order_statistics(rows, values)
    assert model.entropy_ == pytest.approx(np.log(3 / 6) + 4, abs=1e-12)
    assert_quantiles(  # equation 4.3
        model,
        lambda u, v: median + (2 * np.log(u / v) + (u - v) / (u * v)) / 2,
        lambda u, v: 2 * (u * v) ** 2,
    )


def test_example_4_5_the_mean_cannot_place_those_tails():
    with pytest.raises(ValueError, match="approached but never reached"):
        from_order_statistics([[0, -1, 1, 0], [0.25] * 4], [3, 0])


@given(
    seed=st.integers(0, 10**6),
    orders=st.sets(st.integers(3, 10)),
    family=st.sampled_from(["johnsonsu", "gamma", "weibull_max", "powerlaw", "fisk"]),
    declare=st.booleans(),
    trim=st.sampled_from([(0, 0), (0, 0), (0, 1), (1, 1), (2, 1)]),
)
def test_lmoments_of_random_distributions_come_back(
    seed, orders, family, declare, trim
):
    shapes = np.random.default_rng(seed).uniform(2, 6, getattr(stats, family).numargs)
    truth = getattr(stats, family)(*shapes)
    orders = [1, 2, *orders]
    wanted = lmoments_of(truth, orders, trim)
    model = from_lmoments(
        wanted, orders, truth.support() if declare else None, trim=trim
    )
    assert_allclose(lmoments_of(model.to_scipy(), orders, trim), wanted, atol=1e-8)
    assert model.entropy_ >= truth.entropy() - 1e-9


def test_order_50(rng):
    model = LMomentPDQ(r=50).fit(rng.gumbel(size=(20_000, 1)))
    assert model.r_.tolist() == [50]
    matched = lmoments_of(model.to_scipy(), range(1, 51))
    assert_allclose(matched, model.lmoments_[0], atol=1e-9)


@pytest.mark.parametrize("alpha", [0.75, 1, 1.5])
@pytest.mark.parametrize("support", [None, POSITIVE, (0, 9)])
def test_coef_gives_the_density_quantile_function(alpha, support):
    lmoments, orders = [0.1, 3, 1, 0.15], [4, 1, 2, 3]
    model = from_lmoments(lmoments, orders, support, renyi_order=alpha)
    assert_allclose(lmoments_of(model.to_scipy(), orders), lmoments, atol=1e-9)
    u = np.linspace(0.01, 0.99, 9)
    kernels = [-Legendre.basis(k, [0, 1]).integ(lbnd=1)(u) for k in range(4)]
    density = np.exp(model.score_samples(model.ppf(u)))
    assert_allclose(density**alpha, model.coef_[0] @ np.vstack([u**0, *kernels]))


@pytest.mark.parametrize("alpha", [0.51, 2 / 3, 0.9, 2, 5])
def test_renyi_form_with_two_lmoments(alpha):
    # Q' = c (uv)^(-1/alpha), so both integrals are beta functions.
    model = from_lmoments([0, 1], renyi_order=alpha)
    beta = special.beta(2 - 1 / alpha, 2 - 1 / alpha)
    assert model.renyi_entropy_ == pytest.approx(np.log(beta) * alpha / (1 - alpha))
    assert model.entropy_ == pytest.approx(2 / alpha - np.log(beta))
    if alpha < 1:
        slope = np.diff(model.score_samples([[1e30], [1e31]])).item() / np.log(10)
        assert slope == pytest.approx(-1 / (1 - alpha))
    else:
        end = special.beta(1 - 1 / alpha, 1 - 1 / alpha) / beta / 2
        assert_allclose(model.ppf([0, 1])[:, 0], [-end, end])
        assert model.score([[end * 1.001]]) == -np.inf


def test_renyi_order_two_thirds_gives_students_t():
    # The t distribution with 2 degrees of freedom has f(Q(u)) = (2uv)^(3/2).
    model = from_lmoments([0, np.pi / 8**0.5], renyi_order=2 / 3)
    assert_quantiles(
        model,
        lambda u, v: (u - v) / np.sqrt(2 * u * v),
        lambda u, v: (2 * u * v) ** 1.5,
    )


def test_trimming_fits_data_with_no_mean(rng):
    model = LMomentPDQ(trim=(1, 1)).fit(rng.standard_cauchy((20_000, 1)))
    assert model.entropy_ == pytest.approx(stats.cauchy.entropy(), abs=0.03)
    assert model.ppf([0.999]).item() == pytest.approx(stats.cauchy.ppf(0.999), rel=0.2)


def test_without_order_one_the_fit_takes_the_sample_median(rng):
    x = rng.normal(100, size=201)
    model = LMomentPDQ(r=(2, 4)).fit(x[:, None])
    assert model.ppf([0.5]).item() == pytest.approx(np.median(x))


@pytest.mark.parametrize("end", [30, 300, 1e12, 1e300])
def test_a_distant_end_of_the_support_changes_nothing(end):
    model = from_lmoments([0, 1, 0.1, 0.1], support=(-end, 2 * end))
    free = from_lmoments([0, 1, 0.1, 0.1])
    assert_allclose(model.ppf(TAIL[2:]), free.ppf(TAIL[2:]), rtol=1e-9)
    assert model.ppf([0, 1])[:, 0].tolist() == [-end, 2 * end]


@pytest.mark.parametrize("support", [(-1e18, np.inf), (-1e18, 1e25)])
def test_a_distant_end_that_a_heavy_tail_reaches_costs_no_digits(support):
    model = from_lmoments([0, 1, 0.1, 0.1], support=support, trim=(1, 1))
    free = from_lmoments([0, 1, 0.1, 0.1], trim=(1, 1))
    assert_allclose(model.ppf(TAIL[2:]), free.ppf(TAIL[2:]), rtol=1e-9)


def test_tails_on_an_interval_against_a_closed_form():
    # With only a mean, the maximizer is a truncated exponential.
    rate = optimize.brentq(
        lambda k: stats.truncexpon(k).mean() / k - 0.05, 1, 50, xtol=1e-14
    )
    truth = stats.truncexpon(rate, scale=1 / rate)
    frozen = from_lmoments([0.05], support=(0, 1)).to_scipy()
    assert_allclose(frozen.ppf(TAIL[1:]), truth.ppf(TAIL[1:]), rtol=1e-9)
    assert_allclose(frozen.sf(truth.isf(TAIL[1:])), TAIL[1:], rtol=1e-8)


def test_a_tail_beyond_floats_is_reported_and_the_rest_is_the_trimmed_fit(rng):
    X = np.r_[rng.normal(size=999), 1e7][:, None]
    with pytest.warns(ConvergenceWarning, match="column 0 is so heavy"):
        model = LMomentPDQ(r=4).fit(X)
    trimmed = LMomentPDQ(r=3, trim=(0, 1)).fit(X)
    assert_allclose(model.ppf(TAIL), trimmed.ppf(TAIL), rtol=1e-8)


@pytest.mark.parametrize(
    ("lmoments", "options", "message"),
    [
        ([0, -1], {}, "l2 = -1 must be positive"),
        ([0, 1, 1], {}, "l3 / l2 = 1 must lie strictly between"),
        ([0, 1, 0.5, 0], {}, r"l4 / l2 = 0 must exceed .* = 0.0625"),
        ([-1], {"support": POSITIVE}, "l1 = -1 must lie strictly inside"),
        ([1, 1], {"support": POSITIVE}, "l2 = 1 must be below 1"),
        ([1, 0.8], {"support": (0, 4)}, "l2 = 0.8 must be below 0.75"),
        ([0, 1, 0, 0.1, 0.9], {}, "l5 must be positive, but it is -"),
        ([0, 1, 3], {"trim": (1, 1)}, "l2 - 0.9 l3 must be positive, but it is -1.7"),
        ([0, 1, 0.999], {"orders": (1, 2, 4)}, "too small to compute"),
        ([0, 1], {"renyi_order": 0.5}, "must exceed 1/2"),
        ([0, 1], {"renyi_order": 0.6, "trim": (0, 1)}, "must exceed 2/3"),
        ([0, 1], {"renyi_order": 0}, "renyi_order must be a number"),
        ([0, 1], {"orders": (1, 2, 3)}, "one number for each"),
        ([0, 1], {"orders": (2, 2)}, "repeat"),
        ([0, 1], {"orders": (0, 2)}, "at least 1"),
        ([0, 1], {"trim": 1}, "pair"),
        ([0, 1], {"trim": (0, 11)}, "at most 10"),
        ([0.1] * 51, {}, "At most 50"),
    ],
)
def test_impossible_lmoments_are_explained(lmoments, options, message):
    with pytest.raises(ValueError, match=message):
        from_lmoments(lmoments, **options)


@pytest.mark.parametrize(
    ("rows", "values", "message"),
    [
        (np.eye(3), [1, 3, 2], r"values\[1\] \+ values\[2\] must be positive"),
        ([[1, -1], [2, -2]], [1, 2], "linearly independent"),
        (np.eye(2), [1], "one number for each"),
        (np.ones((1, 51)), [1], "1 to 50 columns"),
    ],
)
def test_impossible_order_statistics_are_explained(rows, values, message):
    with pytest.raises(ValueError, match=message):
        from_order_statistics(rows, values)


def test_a_stalled_solver_warns_with_its_residual(monkeypatch):
    monkeypatch.setattr(pdq_dual, "minimize", lambda _, coef, max_iter: (coef, 0, 0))
    with pytest.warns(ConvergenceWarning, match=r"residual of \d"):
        from_lmoments([0, 1, 0.2, 0.3])


@pytest.mark.parametrize(
    ("values", "support", "order"),
    [([0, 1] * 20, None, 3), ([0, 1] * 20, (0, 1), 1), ([0, 1, 3], None, 3)],
)
def test_few_distinct_values_lower_the_order(values, support, order):
    with pytest.warns(UserWarning, match=f"column 0 only up to order {order} of 8"):
        model = LMomentPDQ(r=8, support=support).fit(np.c_[values])
    assert model.r_.tolist() == [order]
    matched = lmoments_of(model.to_scipy(), range(1, order + 1))
    assert_allclose(matched, model.lmoments_[0, :order], atol=1e-9)


def test_nothing_left_after_trimming_is_an_error():
    with pytest.raises(
        ValueError, match="column 0.*l2 = 0 must be positive.*less trim"
    ):
        LMomentPDQ(trim=(1, 1)).fit(np.c_[[-5, 1, 1, 1, 1, 1, 9]])
