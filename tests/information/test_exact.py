import numpy as np
import pytest

from skentropy import CollinearityWarning, mutual_information


@pytest.mark.parametrize("n", [40, 3000])
@pytest.mark.parametrize(
    "function",
    [np.square, np.cos, np.abs, np.cbrt, np.float32, lambda x: x.argsort().argsort()],
)
def test_an_exact_function_is_infinite(rng, function, n):
    x = rng.normal(size=n)
    with pytest.warns(CollinearityWarning, match="both sides.*column 0.*of Y"):
        assert mutual_information(x, function(x)) == np.inf


def test_a_sum_of_the_other_side_and_the_given_is_infinite(rng):
    x, z = rng.normal(size=(2, 100))
    with pytest.warns(CollinearityWarning, match="of given"):
        assert mutual_information(x, x - 2 * z, given=z) == np.inf


def test_a_function_of_the_given_tells_nothing(rng):
    z, e = rng.normal(size=(2, 300))
    with pytest.warns(CollinearityWarning, match="tells nothing more"):
        assert mutual_information(np.sin(z), np.sin(z) + e, given=z) == 0


def test_a_full_set_of_dummies_draws_no_warning(rng):
    codes = rng.integers(4, size=600)
    y = codes % 2 + rng.normal(size=600)
    expected = mutual_information(codes.astype(str), y)
    assert mutual_information(np.eye(4)[codes], y) == pytest.approx(expected, abs=0.02)


def test_values_copied_into_some_rows_are_infinite_unless_rounded(rng):
    x, e = rng.normal(size=(2, 400))
    with pytest.warns(CollinearityWarning, match="both sides"):
        assert mutual_information(x, np.where(rng.random(400) < 0.2, x, e)) == np.inf
    assert 6 < mutual_information(x.round(3), (x + 0.001 * e).round(3)) < 7
