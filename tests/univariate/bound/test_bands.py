from fractions import Fraction
from math import factorial

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skentropy._univariate.bound.bands import (
    beta_band,
    beta_pegs,
    beta_tail,
    dkw_band,
    joint_level,
)


def steck_level(lower, upper):
    """Steck's determinant for the chance that uniform order statistics stay inside."""
    n = len(lower)

    def entry(i, j):
        if j < i - 1:
            return 0
        gap = max(Fraction(upper[i]) - Fraction(lower[j]), 0)
        return mpmath.mpmathify(Fraction(gap ** (j - i + 1), factorial(j - i + 1)))

    with mpmath.workdps(60):
        matrix = mpmath.matrix([[entry(i, j) for j in range(n)] for i in range(n)])
        return float(factorial(n) * mpmath.det(matrix))


def test_level_of_the_papers_example():
    assert joint_level(beta_pegs(100, 0.001)) == pytest.approx(0.9538773, abs=5e-8)


@pytest.mark.parametrize(
    ("n", "delta"), [(10, 0.9926150), (100, 0.9978047), (1000, 0.9989289)]
)
def test_delta_for_a_level_of_95_percent(n, delta):
    assert 1 - 2 * beta_tail(n, 0.05) == pytest.approx(delta, abs=5e-8)


@pytest.mark.parametrize("n", [3, 4, 25])
@pytest.mark.parametrize("alpha", [0.001, 0.5, 0.95, 0.99999])
def test_beta_band_has_the_level_asked_for(n, alpha):
    assert steck_level(*beta_band(n, 1 - alpha)) == pytest.approx(alpha, rel=1e-7)


@pytest.mark.parametrize("n", [3, 40, 1500])
def test_level_of_the_dkw_band_is_kolmogorovs(n):
    band = dkw_band(n, 0.05)
    epsilon = np.sqrt(np.log(40) / (2 * n))
    assert_allclose(band.upper, np.minimum(np.arange(n) / n + epsilon, 1))
    assert joint_level(band.lower) == pytest.approx(stats.kstwo.cdf(epsilon, n))


@pytest.mark.parametrize("n", [2001, 30_000])
@pytest.mark.parametrize("miss", [1e-6, 0.01, 0.05, 0.5])
def test_large_bands_are_conservative_and_close(n, miss):
    true_miss = 1 - joint_level(beta_band(n, miss).lower)
    assert (0.85 if miss <= 0.05 else 0.7) * miss < true_miss <= miss


def test_confidence_too_high_for_the_recursion_still_holds():
    assert 0.9e-10 < 1 - steck_level(*beta_band(20, 1e-10)) <= 1e-10
