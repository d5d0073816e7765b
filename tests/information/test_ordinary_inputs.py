"""Ordinary inputs on which an estimate of information can be confidently wrong."""

import numpy as np
import pandas as pd
import pytest
from numpy.random import default_rng
from scipy import stats

from skentropy import mutual_info_scores, mutual_information

HALF_SIGNAL = np.log(2) / 2  # I(e; e + z)
x, e, z = default_rng(1).normal(size=(3, 400))


def assert_covers(estimate, truth, tolerance):
    low, high = estimate.confidence_interval()
    assert low <= truth <= high
    assert estimate == pytest.approx(truth, abs=tolerance)


@pytest.mark.parametrize("noise", [0.03, 1e-3, 1e-7])
@pytest.mark.parametrize("bend", [np.positive, np.exp, np.tanh, lambda v: -(v**3)])
def test_a_near_copy(noise, bend):
    truth = np.log(x.std() / (noise * e.std()))
    tolerance = 0.03 * truth if noise > 1e-6 or bend is np.positive else 0.1 * truth
    estimate = mutual_information(x, bend(x + noise * e))
    assert estimate == pytest.approx(truth, abs=max(tolerance, 0.15))


@pytest.mark.parametrize("decimals", [0, 1, 2, 4])
def test_a_rounded_copy_holds_its_shannon_entropy(decimals):
    step = 10.0**-decimals
    truth = stats.norm(0, np.sqrt(x.var() + step**2 / 12) / step).entropy()
    assert_covers(mutual_information(x, x.round(decimals)), truth, 0.08)


@pytest.mark.parametrize("curve", [np.positive, np.square, np.sin])
def test_a_given_that_all_but_fixes_a_variable(curve):
    y = curve(x) + 0.001 * (e + z)
    assert_covers(mutual_information(e, y, given=x), HALF_SIGNAL, 0.07)
    assert_covers(mutual_information(x + 0.001 * e, y - 0.001 * e, given=x), 0, 0.02)


def test_two_near_copies_whose_difference_tells():
    X = np.column_stack([x, x + 1e-4 * (e + z), default_rng(2).normal(size=(400, 3))])
    assert_covers(mutual_information(X, e), HALF_SIGNAL, 0.07)


def test_into_a_drifting_series():
    level = np.r_[0, np.cumsum(3 + x + e)]
    assert_covers(mutual_information(x, level[1:], given=level[:-1]), HALF_SIGNAL, 0.07)


@pytest.mark.parametrize("seed", range(5))
def test_more_strata_than_rows(seed):
    rng = default_rng(seed)
    assert_covers(mutual_information(*rng.integers(0, 11, (2, 100))), 0, 0.07)
    categories = rng.permutation(np.arange(2000) % 500).astype(str)
    assert_covers(mutual_information(categories, rng.integers(0, 10, 2000)), 0, 0.02)
    assert_covers(mutual_information(*rng.integers(0, 2, (2, 200, 8))), 0, 0.06)


def test_a_sparse_table_still_shows_a_strong_dependence(rng):
    codes = rng.integers(500, size=2000)
    renamed = rng.permutation(500)[codes].astype(str)
    assert_covers(mutual_information(codes, renamed), np.log(500), 0.05)


def test_noise_does_not_outrank_signal():
    rng = default_rng(0)
    y, hour = rng.integers(0, 20, 300), rng.integers(0, 24, 300)
    scores = mutual_info_scores(np.c_[hour, y % 2 + 0.5 * rng.normal(size=300)], y)
    assert scores == pytest.approx([0, 0.337], abs=0.06)


@pytest.mark.parametrize(("width", "n_causes"), [(6, 1), (6, 3), (20, 2)])
def test_a_class_that_is_the_parity_of_binary_features(rng, width, n_causes):
    X = rng.integers(0, 2, (3000, width))
    y = (X[:, :n_causes].sum(axis=1) + (rng.random(3000) < 0.2)) % 2
    truth = np.log(2) - stats.bernoulli(0.2).entropy()
    assert_covers(mutual_information(X, y), truth, 0.03)


@pytest.mark.parametrize("decimals", [1, 12])
@pytest.mark.parametrize("width", [1, 2])
def test_shared_dry_days(rng, decimals, width):
    rain = (rng.random(600) < 0.4) * (0.1 + rng.gamma(2, 3, (2 * width, 600)))
    X, Y = np.hsplit(rain.T.round(decimals), 2)
    assert_covers(mutual_information(X, Y), stats.bernoulli(0.4).entropy(), 0.04)


@pytest.mark.parametrize("draw", ["normal", "random"])
def test_data_from_the_seed_that_is_our_default(draw):
    rng = default_rng(0)
    y = getattr(rng, draw)(size=400)
    X = np.c_[rng.integers(0, 2, 400), rng.normal(size=400).round(1)]
    assert_covers(mutual_information(X, y), 0, 0.02)


def test_shops_as_text_as_categories_and_as_codes(rng):
    shop, means = rng.integers(0, 100, 2000), 3 * rng.normal(size=100)
    sales = means[shop] + rng.normal(size=2000)
    heights = stats.norm.pdf(sales[:, None] - means)
    truth = np.mean(np.log(heights[np.arange(2000), shop] / heights.mean(axis=1)))
    named = mutual_information(shop.astype(str), sales)
    assert_covers(named, truth, 0.04)
    assert mutual_information(pd.Categorical(shop), sales) == named
    assert mutual_info_scores(pd.DataFrame({"a": pd.Categorical(shop)}), sales) == named
    assert mutual_info_scores(shop[:, None], sales, discrete_features=[0]) == named
    assert_covers(mutual_information(shop, sales), truth, 0.04)


@pytest.mark.parametrize("n_sites", [12, 80])
@pytest.mark.parametrize("kind", [str, int])
def test_a_given_of_mixed_kinds(rng, n_sites, kind):
    site = rng.integers(0, n_sites, 400)
    level = 2 * rng.normal(size=n_sites)[site] + x
    given = pd.DataFrame({"site": site.astype(kind), "w": x})
    assert_covers(mutual_information(level + e, level + z, given), 0, 0.03)
    assert_covers(mutual_information(level + e, e + z - level, given), HALF_SIGNAL, 0.1)


def test_one_rare_class_a_constant_and_bins():
    classes = np.r_[["rare"], np.where(e[1:] > 0, "a", "b")]
    assert_covers(mutual_information(x, classes), 0, 0.02)
    assert mutual_information(np.ones(400), x) == 0
    assert mutual_information(x, x + e, np.ones(400)) == mutual_information(x, x + e)
    quarter, edges = pd.qcut(x, 4), stats.norm.ppf(np.linspace(0, 1, 5))
    below, above = (
        stats.norm((x + e) / 2, np.sqrt(0.5)).cdf(edges[quarter.codes + step])
        for step in (0, 1)
    )
    in_sample = np.log(4 * (above - below)).mean()
    assert_covers(mutual_information(quarter, x + e), in_sample, 0.02)
    assert_covers(mutual_information(pd.qcut(x, 4), x), np.log(4), 0.02)


def test_a_header_does_not_decide_a_kind():
    frame = pd.DataFrame({"category_share": x})
    assert mutual_information(frame, x + e) == mutual_information(x, x + e)


def half_on_four_points(rng, n):
    smooth = rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], n)
    signs = rng.choice([-1, 1], n)
    points = np.c_[signs, np.where(rng.random(n) < 0.8, signs, -signs)]
    return *np.where(rng.random((n, 1)) < 0.5, smooth, points).T, None, 1.0449


def steps_under_uniform_noise(rng, n):
    steps = rng.integers(5, size=n)
    return steps, steps + 2 * rng.random(n), None, 1.0549


def inflated_counts(rng, n):
    rate = rng.exponential(size=n)
    return rate, rng.poisson(rate) * (rng.random(n) > 0.15), None, 0.2298


def given_a_cube(rng, n):
    cause, cube = rng.normal(size=n), rng.random((n, 10))
    return cause, cause + cube[:, 0] + rng.normal(0, 0.1, n), cube, 2.308


@pytest.mark.parametrize(
    "case",
    [half_on_four_points, steps_under_uniform_noise, inflated_counts, given_a_cube],
)
def test_published_mixed_cases(rng, case):
    *arguments, truth = case(rng, 2000)
    assert_covers(mutual_information(*arguments), truth, max(0.05, 0.05 * truth))
