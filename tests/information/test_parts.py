"""The engine's numerical parts, against slow and obvious versions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import digamma

from skentropy._information.neighbours import dependence, group_information


@pytest.mark.parametrize(("n_source", "n_given"), [(1, 0), (2, 0), (1, 2), (3, 1)])
def test_neighbour_counts_equal_those_of_all_pairs(rng, n_source, n_given):
    u, x, z = (rng.random(s) for s in (200, (200, n_source), (200, n_given)))
    in_u, in_x, in_z = (
        np.abs(points[:, None] - points).max(axis=2, initial=0)
        for points in (u[:, None], x, z)
    )
    terms = []
    for k in 3, 6, 12:
        radius = np.sort(np.max([in_u, in_x, in_z], axis=0))[:, [k]]
        z_, xz, uz = (
            digamma(np.sum(np.maximum(distances, in_z) < radius, axis=1))
            for distances in (in_z, in_x, in_u)
        )
        terms.append(digamma(k) + z_ - xz - uz)
    assert_allclose(dependence(u, x, z), np.mean(terms, axis=0), atol=1e-5)


def test_group_information_has_no_bias_under_independence(rng):
    codes = np.repeat(np.arange(5), [1, 2, 3, 9, 25])
    means = [
        group_information((rng.permutation(40) + 0.5) / 40, codes).mean()
        for _ in range(2000)
    ]
    assert abs(np.mean(means)) < 3 * np.std(means) / np.sqrt(2000) < 0.01
