import mpmath
import numpy as np
import pytest
from scipy import integrate, optimize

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
