import pickle

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

from skentropy import entropy_test, entropy_test_null
from skentropy._univariate.goodness_of_fit import null


def gil_pelaez(h, n):
    """Invert the paper's equation 3 on the real line, with digits to spare."""
    with mpmath.workdps(40):
        size, step = mpmath.mpf(n + 1), mpmath.sqrt(n) / 10

        def term(t):
            log_phi = (
                mpmath.loggamma(size)
                + 1j * t * mpmath.log(size)
                + size * mpmath.loggamma(1 + 1j * t / size)
                - mpmath.loggamma(size + 1j * t)
            )
            return mpmath.exp(log_phi - 1j * t * h).imag / t

        total = mpmath.fsum(term((k + 0.5) * step) for k in range(400))
        return float(0.5 - step * total / mpmath.pi)


@pytest.mark.parametrize(
    ("n", "point"), [(10, -0.962795), (100, -0.709035), (1000, -0.619060)]
)
def test_five_percent_points(n, point):
    found = optimize.brentq(lambda h: null.exact_cdf(h, n) - 0.05, -2, -0.5)
    assert found == pytest.approx(point, abs=5e-7)


@pytest.mark.parametrize("u", [0.4999, 0.3, 1e-3, 1e-10, 1e-200])
def test_one_value_has_a_closed_form(u):
    h = np.log(2) + (np.log(u) + np.log1p(-u)) / 2
    assert null.exact_cdf(h, 1) == pytest.approx(2 * u, rel=1e-10, abs=0)


@pytest.mark.parametrize("h", [-0.01, -0.5, -3, -9])
def test_two_values_by_quadrature(h):
    # Given the first spacing d, the others have the product (1 - d)^2 v (1 - v).
    product = np.exp(3 * h) / 27

    def density(log_d):
        d = np.exp(log_d)
        ratio = min(4 * product / (d * (1 - d) ** 2), 1)
        return 2 * d * (1 - d) * ratio / (1 + np.sqrt(1 - ratio))

    kinks = np.log(np.sort(np.roots([1, -2, 1, -4 * product]).real)[:2])
    expected, _ = integrate.quad(density, -80, 0, points=kinks, epsabs=0, limit=200)
    assert null.exact_cdf(h, 2) == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("n", [100, 5000, 10**6])
@pytest.mark.parametrize("z", [2, 1e-6, -1e-6, -3, -9])
def test_relative_accuracy(n, z):
    mean, variance = null.null_moments(n)
    h = mean + z * np.sqrt(variance)
    assert null.exact_cdf(h, n) == pytest.approx(gil_pelaez(h, n), rel=1e-9, abs=0)


@pytest.mark.parametrize("n", [1, 3, 20, 10**6])
def test_cdf_rises_from_zero_to_one(n):
    values = [
        null.exact_cdf(-h, n) for h in np.r_[np.inf, np.geomspace(1e3, 1e-45, 60), 0]
    ]
    assert (values[0], values[-1]) == (0, 1)
    assert np.all(np.diff(values) >= -1e-14)


@pytest.mark.parametrize("n", [1, 7, 300])
def test_moments_are_the_papers_sums(n):
    j = np.arange(1, n + 1)
    assert null.null_moments(n) == pytest.approx(
        (np.log(n + 1) - np.sum(1 / j), np.sum(1 / j**2) - n * np.pi**2 / (6 * n + 6))
    )


@pytest.mark.parametrize(("n", "size"), [(10, 0.11), (100, 0.28), (1000, 0.95)])
def test_true_size_of_the_papers_test(n, size):
    assert null.chi2_size(n) == pytest.approx(size, abs=0.006)


@pytest.mark.parametrize("n", [1, 10, 1000])
def test_the_scipy_distribution_is_consistent(rng, n):
    dist = pickle.loads(pickle.dumps(entropy_test_null(n)))
    levels = np.array([1e-12, 0.05, 0.6])
    assert_allclose(dist.cdf(dist.ppf(levels)), levels, rtol=1e-8)
    assert_allclose(dist.sf(dist.isf(levels)), levels, rtol=1e-8)
    low, high = dist.ppf([0.05, 0.9])
    assert integrate.fixed_quad(dist.pdf, low, high, n=60)[0] == pytest.approx(0.85)
    draws = dist.rvs(10**7 // (n + 100), random_state=rng)
    assert stats.kstest(draws[:300], dist.cdf).pvalue > 0.01
    assert stats.skew(draws) == pytest.approx(dist.stats("s"), abs=0.06)
    assert stats.kurtosis(draws) == pytest.approx(dist.stats("k"), rel=0.15, abs=0.1)
    assert (dist.support(), dist.cdf(0.1), dist.pdf(0.1)) == ((-np.inf, 0), 1, 0)


def test_the_papers_figure_for_ten_values():
    # It draws the chi-squared and the normal approximation. The exact CDF has the
    # normal's mean, and the other's skew.
    dist, h = entropy_test_null(10), np.linspace(-1.5, -0.05, 30)
    assert dist.ppf(0.05) == pytest.approx(-0.962795, abs=5e-7)
    assert dist.mean() == pytest.approx(np.log(11) - np.sum(1 / np.arange(1, 11)))
    assert 0.1 < np.max(dist.cdf(h) - stats.chi2(10).sf(-22 * h)) < 0.16
    assert (
        0.04
        < np.abs(dist.cdf(h) - stats.norm(dist.mean(), dist.std()).cdf(h)).max()
        < 0.07
    )


@pytest.mark.parametrize(("m", "tolerance"), [(1, 1e-12), (4, 0.012)])
def test_it_gives_the_tests_pvalues(rng, m, tolerance):
    dist = entropy_test_null(30, m)
    for x in rng.normal(0.2, size=(4, 30)):
        statistic, pvalue = entropy_test(x, stats.norm(), m=m, n_resamples=30_000)
        assert dist.cdf(statistic) == pytest.approx(pvalue, abs=tolerance)


@pytest.mark.parametrize("arguments", [(0,), (2.5,), (5, 6), (5, 0)])
def test_impossible_sizes(arguments):
    with pytest.raises(ValueError, match="must be"):
        entropy_test_null(*arguments)
