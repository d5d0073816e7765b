from fractions import Fraction
from math import comb

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skentropy._univariate.maxent.lmoments.definition import sample_lmoments


def by_definition(ordered, order, trim):
    """Average over all subsamples, in exact arithmetic."""
    n, size = len(ordered), order + sum(trim)
    total = 0
    for i, x in enumerate(ordered):
        total += Fraction(x) * sum(
            (-1) ** (order - 1 - k)
            * comb(order - 1, k)
            * comb(i, trim[0] + k)
            * comb(n - 1 - i, size - 1 - trim[0] - k)
            for k in range(order)
        )
    return float(total / order / comb(n, size))


@pytest.mark.parametrize("n", [55, 200, 640, 2000])
@pytest.mark.parametrize("trim", [(0, 0), (1, 1), (0, 3)])
def test_against_the_definition(rng, n, trim):
    ordered = np.sort(rng.gumbel(size=n))
    orders = [1, 2, 3, 4, 13, 30, 50]
    exact = [by_definition(ordered, order, trim) for order in orders]
    assert_allclose(
        sample_lmoments(ordered, orders, trim), exact, rtol=1e-10, atol=1e-12
    )


def test_against_scipy_at_low_orders(rng):
    x = rng.normal(size=100)
    expected = stats.lmoment(x, [1, 2, 3, 4, 5], standardize=False)
    assert_allclose(sample_lmoments(np.sort(x), range(1, 6), (0, 0)), expected)


@pytest.mark.parametrize("n", [50, 200, 10**6])
def test_evenly_spaced_points_have_no_higher_lmoments(n):
    values = sample_lmoments(np.arange(float(n)), range(1, 51), (0, 0))
    assert_allclose(
        values / n, np.r_[(n - 1) / 2, (n + 1) / 6, [0] * 48] / n, atol=1e-13
    )


def test_trimmed_values_do_not_count(rng):
    ordered = np.sort(rng.normal(size=50))
    wild = np.r_[-1e150, ordered[1:-2], 1e100, 1e200]
    assert_allclose(*(sample_lmoments(x, [1, 2, 5], (1, 2)) for x in (ordered, wild)))


def test_orders_beyond_the_sample_are_nan():
    values = sample_lmoments(np.array([0.0, 1, 3]), [2, 3, 4], (0, 0))
    assert_allclose(values, [1, 1 / 3, np.nan])
