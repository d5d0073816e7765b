import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from skentropy import CollinearityWarning, independence_test, mutual_information
from skentropy._core.rows import Rows
from skentropy._dependence.products import _log_pvalue

N = 300


def tight(rng, e, f):
    z = rng.normal(size=N)
    return np.sin(3 * z) + 0.01 * e, np.sin(3 * z) + 0.01 * f, z


def blend(rng, e, f):
    Z = rng.normal(size=(N, 4))
    shared = np.cos(Z.sum(axis=1) / 1.5)
    return shared + 0.3 * e, shared + 0.3 * f, Z


def jumps(rng, e, f):
    Z = rng.normal(size=(N, 3))
    shared = np.sign(Z[:, 0]) + (Z[:, 1] > 0.5) + Z[:, 2] / 2
    return shared + 0.4 * e, shared + 0.4 * f, Z


def intricate_classes(rng, e, f):
    Z = rng.normal(size=(N, 4))
    shared = np.sin(Z[:, 0] + Z[:, 1]) * Z[:, 2] + np.abs(Z[:, 3]) - 0.8
    return shared + e > 0, shared + f > 0, Z


def ratings(rng, e, f):
    Z = rng.integers(4, size=(N, 4))
    return np.ptp(Z, axis=1) + e / 2, np.ptp(Z, axis=1) + f / 2, Z


def shared_spread(rng, e, f):
    z = rng.normal(size=N)
    return np.exp(z) * e, np.exp(z) * f, z


def categories(rng, e, f):
    site = rng.integers(30, size=N)
    level = rng.normal(size=30)[site]
    return (
        np.where(level + e > 0, "wet", "dry"),
        np.round(np.exp(level + f)),
        site.astype(str),
    )


def thin_codes(rng, e, f):
    pupil = rng.integers(N // 2, size=N)
    level = 2 * rng.normal(size=N)[pupil]
    return level + e, level + f, pupil


def nothing_given(rng, e, f):
    return np.c_[np.exp(e), rng.normal(size=N)], np.maximum(f, 0), None


@pytest.mark.parametrize(
    "task",
    [
        tight,
        blend,
        jumps,
        intricate_classes,
        ratings,
        shared_spread,
        categories,
        thin_codes,
    ]
    + [nothing_given],
)
@pytest.mark.slow
def test_size_and_power(rng, task):
    def pvalue(correlation):
        e, f = rng.normal(size=(2, N))
        return independence_test(*task(rng, e, f + correlation * e)).pvalue

    null = np.array([pvalue(0) for _ in range(30)])
    assert np.sum(null < 0.05) <= 4
    assert null.mean() == pytest.approx(0.5, abs=0.18)  # 3.4 standard errors
    assert max(pvalue(0.8) for _ in range(3)) < 0.001


@pytest.mark.parametrize(
    "effect",
    [
        lambda x, z, e: x**2 + e,
        lambda x, z, e: np.exp(x / 2) * e,
        lambda x, z, e: x * z + e,
    ],
    ids=["bend", "spread", "changing sign"],
)
def test_dependence_without_correlation(rng, effect):
    x, z, e = rng.normal(size=(3, 500))
    assert independence_test(x, effect(x, z, e), z).pvalue < 1e-4


def test_small_pvalues_are_as_rare_as_they_say(rng):
    pairs = rng.normal(size=(1000, 2, 200))
    with warnings.catch_warnings(action="ignore"):  # 1% look like a series by chance
        pvalues = np.array([independence_test(x, y).pvalue for x, y in pairs])
    assert 0.025 < np.mean(pvalues < 0.05) < 0.065 and np.sum(pvalues < 0.001) <= 3


def test_one_look_agrees_with_flipping_signs(rng):
    left, right = rng.normal(size=(2, 400, 4)) * [1, 0.7, 0.5, 0.3]
    right += 0.1 * left
    products = left * right
    flipped = np.sum((rng.choice([-1, 1], (20_000, 400)) @ products) ** 2, axis=1)
    expected = np.mean(flipped > np.sum(products.sum(axis=0) ** 2))
    assert np.exp(_log_pvalue(left, right, np.ones(400), Rows())) == pytest.approx(
        expected, abs=0.02
    )


def test_a_sorted_table_hides_nothing(rng):
    shop = np.repeat(["north", "south", "west"], 100)
    sales = np.repeat([0, 1, 0], 100) + rng.normal(size=300)
    assert independence_test(shop, sales, given=np.tile([0, 1], 150)).pvalue < 1e-6


def test_series(rng):
    pairs = signal.lfilter([1], [1, -0.95], rng.normal(size=(25, 2, 400)))
    assert sum(independence_test(*p, serial=True).pvalue < 0.05 for p in pairs) <= 3
    x, y = signal.lfilter([1], [1, -0.95], rng.normal(size=(2, 2000)))
    assert independence_test(x, x + y, serial=True).pvalue < 0.01
    with pytest.warns(UserWarning, match="too small.*serial=True"):
        independence_test(x, y)


def test_the_result(rng):
    x, z, e = rng.normal(size=(3, N))
    y = z + 0.2 * x + e
    statistic, pvalue = result = independence_test(x, y, z, base=2)
    assert statistic == mutual_information(x, y, z, base=2)
    assert statistic.standard_error > 0 and pvalue == result.pvalue
    assert independence_test(y, x, z).pvalue == pvalue
    gappy = pd.Series(np.r_[x, np.nan])
    assert (
        independence_test(gappy, np.r_[y, 0], np.r_[z, 0], nan_policy="omit").pvalue
        == pvalue
    )
    assert pvalue < 10 * stats.pearsonr(x, y - z).pvalue + 0.01


def test_variables_that_fix_one_another(rng):
    x, y = rng.normal(size=(2, N))
    with pytest.warns(CollinearityWarning, match="same variable is on both sides"):
        assert tuple(independence_test(x, x)) == (np.inf, 0)
    with pytest.warns(CollinearityWarning, match="tells nothing more"):
        assert tuple(independence_test(x, y, given=x)) == (0, 1)
    assert independence_test(x > 0, y, given=x > 0).pvalue == 1
    assert tuple(independence_test(np.ones(N), y)) == (0, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"given": [1, 2]}, "lengths differ"), ({"serial": 1}, "True or False")],
)
def test_bad_arguments(rng, options, message):
    with pytest.raises(ValueError, match=message):
        independence_test(*rng.normal(size=(2, 50)), **options)
