"""Entropies of categories, of numbers given categories, and of both together."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skentropy import SpacingEntropy, conditional_entropy, entropy, entropy_rate
from skentropy.datasets import make_autoregression

NORMAL = stats.norm.entropy()
CHANNEL = stats.bernoulli(0.1).entropy()


def test_categories_have_shannons_entropy(rng):
    p = np.array([0.5, 0.25, 0.125, 0.125])
    categories = rng.choice(list("abcd"), 4000, p=p)
    estimate = entropy(categories, base=2)
    assert estimate == pytest.approx(1.75, abs=0.04)
    assert estimate.standard_error == pytest.approx(np.sqrt(0.6875 / 4000), rel=0.1)
    assert entropy(
        pd.Categorical(np.unique(categories, return_inverse=True)[1] * 7.5)
    ) == entropy(categories)
    assert entropy(["same"] * 20) == 0


def test_unseen_categories_are_allowed_for(rng):
    categories = rng.integers(1000, size=700).astype(str)
    counted = stats.entropy(np.unique(categories, return_counts=True)[1])
    assert counted < np.log(1000) - 0.7
    assert entropy(categories) == pytest.approx(np.log(1000), abs=0.15)


def test_an_estimator_still_reads_booleans_as_numbers(rng):
    flags = rng.random(200) < 0.3
    model = SpacingEntropy()
    assert entropy(flags, estimator=model) == entropy(flags * 1.0, estimator=model)


@pytest.mark.parametrize("kind", [str, bool, int])
def test_a_noisy_class_given_its_cause(rng, kind):
    x = rng.normal(size=2000)
    classes = ((x > 0) ^ (rng.random(2000) < 0.1)).astype(kind)
    assert conditional_entropy(classes, x) == pytest.approx(CHANNEL, abs=0.04)
    assert conditional_entropy(classes, x > 0) == pytest.approx(CHANNEL, abs=0.04)
    assert conditional_entropy(classes, classes) == pytest.approx(0, abs=0.005)


@pytest.mark.parametrize("n_codes", [20, 40])
def test_codes_that_others_fix_have_no_entropy_left(rng, n_codes):
    codes = rng.integers(n_codes, size=480)
    assert conditional_entropy(7 * codes % n_codes, codes) == pytest.approx(0, abs=0.02)


def test_equally_likely_categories_still_have_a_standard_error():
    low, high = entropy(list("abcd") * 25).confidence_interval()
    assert low < np.log(4) < high < np.log(4) + 0.05


def test_few_numbers_keep_the_scale_law(rng):
    codes = rng.integers(4, size=500)
    x = codes + rng.normal(size=500)
    moved = conditional_entropy(10 * codes, x)
    assert moved == pytest.approx(conditional_entropy(codes, x) + np.log(10))


@pytest.mark.parametrize("kind", [str, int])
def test_a_number_given_many_groups(rng, kind):
    shop = rng.integers(60, size=480)
    sales = 1e3 * (5 * rng.normal(size=60)[shop] + rng.normal(size=480))
    estimate = conditional_entropy(sales, shop.astype(kind))
    assert estimate == pytest.approx(NORMAL + np.log(1e3), abs=0.1)


def test_categories_and_numbers_together(rng):
    codes = rng.integers(3, size=450)
    frame = pd.DataFrame(
        {
            "x": 4 * codes + rng.normal(size=450),
            "name": codes.astype(str),
            "odd": codes == 1,
        }
    )
    assert entropy(frame) == pytest.approx(np.log(3) + NORMAL, abs=0.1)


@pytest.mark.parametrize("symbols", [["dry", "wet"], [0, 1]])
def test_the_rate_of_a_chain_of_symbols(rng, symbols):
    flips = (rng.random((2000, 2)) < 0.1).cumsum(axis=0).ravel() % 2  # of order 2
    series = np.array(symbols)[flips]
    assert entropy_rate(series, 1) == pytest.approx(np.log(2), abs=0.02)
    assert entropy_rate(series, 3) == pytest.approx(CHANNEL, abs=0.03)


def test_a_gap_in_a_series_is_not_to_be_closed(rng):
    x = np.where(np.arange(100) == 7, np.nan, rng.normal(size=100))
    with pytest.raises(ValueError, match="row 7.*nan_policy='omit'") as caught:
        entropy_rate(x, 1)
    assert "Drop" not in str(caught.value)


def test_a_creased_function_of_several_continuous_columns_is_followed(rng):
    X = rng.uniform(-3, 3, (1500, 4))
    noise = rng.normal(0, 0.2, 1500)
    truth = np.log(2 * np.pi * np.e * noise.var()) / 2
    estimate = conditional_entropy(X.max(axis=1) + noise, X)
    assert estimate == pytest.approx(truth, abs=0.1)


def test_a_short_series_with_a_long_memory():
    x, truth = make_autoregression(200, order=15, random_state=1)
    assert entropy_rate(x, 15) == pytest.approx(truth, abs=0.5)
