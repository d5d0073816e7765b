"""Sides with too many columns for a chain of regressions."""

import numpy as np
import pytest
from scipy import stats

from skentropy import independence_test, mutual_information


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
