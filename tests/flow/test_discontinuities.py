"""Steps that a smooth density blurs are found, and sampling noise is not."""

import numpy as np
import pytest

from skentropy import StructureWarning, entropy
from skentropy._flow.discontinuities import has_steps


def chain(rng, blur=0.0, n=1500, width=5):
    X = rng.normal(0, 0.3, (n, width))
    for j in range(2, width):
        X[:, j] += np.sign(X[:, j - 2 : j] + rng.normal(0, blur, (n, 2))).sum(axis=1)
    return X


def test_a_step_is_told_from_its_blur_and_not_the_reverse(rng):
    sharp, smooth = chain(rng), chain(rng, blur=0.1)
    assert has_steps(sharp, smooth, 0)
    assert not has_steps(smooth, sharp, 0)


@pytest.mark.parametrize("n", [50, 500])
def test_two_samples_of_one_smooth_density_seldom_differ(n, rng):
    alarms = [has_steps(chain(rng, 0.5, n), chain(rng, 0.5, n), 0) for _ in range(20)]
    assert np.mean(alarms) <= 0.1


def test_a_gap_between_two_equal_clusters_is_no_step(rng):
    for _ in range(5):
        even, drawn = rng.normal(size=(2, 448, 3))
        even[rng.permutation(448) < 224] += 1e3
        drawn[rng.random(448) < 0.5] += 1e3
        assert not has_steps(even, drawn, 0)


def test_steps_among_the_given_columns_do_not_count(rng):
    sharp, smooth = (
        np.c_[chain(rng, blur), rng.normal(size=1500)] for blur in (0, 0.1)
    )
    assert has_steps(sharp, smooth, 0)
    assert not has_steps(sharp, smooth, 5)


def test_an_entropy_that_steps_make_too_high_comes_with_a_warning(rng):
    with pytest.warns(StructureWarning, match="has steps"):
        estimate = entropy(chain(rng, n=1000))
    assert estimate > 5 * np.log(2 * np.pi * np.e * 0.3**2) / 2 + 0.1
