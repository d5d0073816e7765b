import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from skentropy import datasets, knn_entropy

CASES = [
    (datasets.make_normal, 2, {"correlation": 0.9}),
    (datasets.make_student, 2, {}),
    (datasets.make_clusters, 4, {}),
    (datasets.make_ball, 2, {}),
    (datasets.make_rotated_cube, 2, {}),
    (datasets.make_dirichlet, 2, {}),
    (datasets.make_sorted_uniform, 3, {}),
    (datasets.make_mixed_sources, 3, {"decades": 1}),
    (datasets.make_skewed_copula, 3, {}),
    (datasets.make_clayton, 2, {}),
    (datasets.make_even_rosenbrock, 2, {}),
    (datasets.make_even_rosenbrock, 2, {"flat": True}),
    (datasets.make_hybrid_rosenbrock, 4, {"flat": True}),
    (datasets.make_rings, 2, {}),
    (datasets.make_funnel, 2, {}),
    (datasets.make_branching_chain, 3, {}),
    (datasets.make_volatile_products, 3, {}),
    (datasets.make_warped_normal, 3, {}),
]


@pytest.mark.parametrize(("make", "d", "options"), CASES)
def test_stated_entropy_matches_plain_knn_on_a_large_sample(make, d, options):
    X, truth = make(150_000, d, **options)
    assert X.shape == (150_000, d)
    assert knn_entropy(X) == pytest.approx(truth, abs=0.15 if d == 4 else 0.06)
    assert_array_equal(make(9, d, **options)[0], make(9, d, **options)[0])


@pytest.mark.parametrize(
    ("kind", "dist"),
    [
        ("normal", stats.multivariate_normal(np.zeros(2))),
        ("student", stats.multivariate_t(np.zeros(2), df=5)),
        ("laplace", stats.laplace()),
        ("uniform", stats.uniform(-1, 2)),
    ],
)
def test_blurred_rows_have_the_stated_density(rng, kind, dist):
    table, scales = 50 + rng.normal(size=(30, 2)), rng.uniform(0.2, 0.6, 30)
    X, truth = datasets.make_blurred(table, 40_000, noise=scales, kind=kind)
    parts = [
        dist.pdf((X - row) / scale).reshape(len(X), -1).prod(axis=1) / scale**2
        for row, scale in zip(table, scales, strict=True)
    ]
    assert truth == pytest.approx(-np.log(np.mean(parts, axis=0)).mean(), abs=1e-5)
    assert knn_entropy(X) == pytest.approx(truth, abs=0.03)


@pytest.mark.parametrize("noise", [0, np.nan, [0.1, 0.2]])
def test_blurring_needs_a_positive_scale_for_each_row(noise):
    with pytest.raises(ValueError, match="one for each of the 3 rows"):
        datasets.make_blurred([[0], [1], [2]], noise=noise)


def test_series_has_the_stated_noise():
    x, rate = datasets.make_autoregression(20_000, order=7)
    drift = -1.35 + 0.5 * x[6:-1] + 0.3 * x[2:-5] ** 2 - 0.3 * x[:-7]
    assert np.std(x[7:] - drift) == pytest.approx(0.03, rel=0.02)
    assert rate == pytest.approx(-2.0876, abs=1e-4)


@pytest.mark.parametrize(
    ("d", "options", "expected"),
    [
        (1, {"correlation": 0.75}, 0.413),
        (5, {"correlation": 0.8, "n_pairs": 2}, 1.022),
        (25, {"correlation": 0.5, "structure": "dense"}, 1.292),
    ],
)
def test_normal_pairs(d, options, expected):
    X, Y, truth = datasets.make_normal_pair(50_000, d, **options)
    x, y, both = (
        np.linalg.slogdet(np.atleast_2d(np.cov(Z.T)))[1] for Z in (X, Y, np.c_[X, Y])
    )
    assert truth == pytest.approx(expected, abs=1e-3)
    assert (x + y - both) / 2 == pytest.approx(truth, abs=0.03)


def test_a_width_that_does_not_fit_is_refused():
    with pytest.raises(ValueError, match="one of 4, 7, 10"):
        datasets.make_hybrid_rosenbrock(10, 6)
