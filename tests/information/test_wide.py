"""Sides with too many columns for a chain of regressions."""

import numpy as np
import pytest
from scipy import stats

from skentropy import StructureWarning, independence_test, mutual_information


def embedded(factors, width, rng):
    weights = rng.normal(size=(factors.shape[1], width)) / np.sqrt(factors.shape[1])
    return np.tanh(factors @ weights) + rng.normal(0, 0.01, (len(factors), width))


def pair(rng, n, count, correlation):
    x, noise = rng.normal(size=(2, n, count))
    y = correlation * x + np.sqrt(1 - correlation**2) * noise
    return x, y, -count * np.log1p(-(correlation**2)) / 2


@pytest.mark.parametrize("correlation", [0, 0.7])
def test_embeddings_hold_the_information_of_their_factors(rng, correlation):
    x, y, truth = pair(rng, 2000, 3, correlation)
    X, Y = embedded(x, 64, rng), embedded(y, 64, rng)
    estimate = mutual_information(X, Y)
    low, high = estimate.confidence_interval()
    assert estimate == pytest.approx(truth, rel=0.1, abs=0.01) and low <= truth <= high
    assert mutual_information(Y, X[:, ::-1], n_jobs=2) == pytest.approx(estimate)


def test_the_squares_of_many_pairs_are_not_counted_again(rng):
    X, Y, truth = pair(rng, 3000, 40, 0.6)
    estimate = mutual_information(X, Y)
    low, high = estimate.confidence_interval()
    assert estimate == pytest.approx(truth, rel=0.03) and low <= truth <= high


def test_dependence_with_no_linear_trace(rng):
    x, y, truth = pair(rng, 2000, 1, 0.8)
    folded = stats.halfnorm.ppf(stats.norm.cdf(x)) * rng.choice([-1, 1], x.shape)
    X, Y = (np.c_[side, rng.normal(size=(2000, 40))] for side in (folded, y))
    assert mutual_information(X, Y) == pytest.approx(truth, rel=0.2)


def test_what_given_explains_is_taken_out(rng):
    z, e, f = rng.normal(size=(3, 1500, 2))
    X, Y = embedded(z + e, 40, rng), embedded(z + f, 40, rng)
    assert mutual_information(X, Y) == pytest.approx(-np.log(0.75), abs=0.06)
    assert abs(mutual_information(X, Y, z)) < 0.03


def test_the_test_takes_more_columns_than_rows(rng):
    x, y, _ = pair(rng, 60, 2, 0.8)
    X, Y = embedded(x, 200, rng), embedded(y, 200, rng)
    assert independence_test(X, Y).pvalue < 0.01
    null = [independence_test(X, rng.permutation(Y)).pvalue for _ in range(6)]
    assert np.sum(np.less(null, 0.05)) <= 1 and np.mean(null) > 0.3


@pytest.mark.parametrize("width", [30, 31])
def test_one_more_column_on_few_rows_is_no_cliff(rng, width):
    X, Y, truth = pair(rng, 100, width, 0.9)
    turned = X @ stats.ortho_group.rvs(width, random_state=rng)
    assert mutual_information(turned, Y) == pytest.approx(truth, rel=0.08)


@pytest.mark.parametrize("width", [30, 40])
def test_many_flags_hold_what_each_pair_does(rng, width):
    X = rng.random((1000, width)) < 0.05
    each = stats.bernoulli(0.059).entropy() - stats.bernoulli(0.01).entropy()
    estimate = mutual_information(X, X ^ (rng.random(X.shape) < 0.01))
    assert estimate == pytest.approx(width * each, rel=0.06)


@pytest.mark.parametrize("width", [12, 64])
def test_sides_that_share_only_a_label(rng, width):
    label = rng.integers(8, size=400)
    X, Y = rng.normal(0, 3, (2, 8, width))[:, label] + rng.normal(size=(2, 400, width))
    assert mutual_information(X, Y) == pytest.approx(np.log(8), abs=0.15)


def test_with_too_few_rows_the_interval_has_no_upper_end(rng):
    X, Y, truth = pair(rng, 60, 40, 0.99)
    with pytest.warns(StructureWarning, match="no upper end"):
        low, high = mutual_information(X, Y).confidence_interval()
    assert 0.9 * truth < low < truth and high == np.inf
