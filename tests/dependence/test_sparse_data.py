"""Rare events and thin strata, where normal approximations fail."""

import numpy as np
import pytest
from numpy.random import default_rng
from scipy import stats

from skentropy import InformationSelector, independence_test


@pytest.mark.parametrize(("size", "shared"), [(10, 3), (10, 2), (20, 4), (5, 2)])
def test_rare_flags_that_coincide_get_about_fishers_pvalue(size, shared):
    rows = default_rng(1).permutation(1000)
    x, y = rows < size, (rows >= size - shared) & (rows < 2 * size - shared)
    exact = stats.fisher_exact(stats.contingency.crosstab(x, y).count).pvalue
    assert exact / 2 < independence_test(x, y).pvalue < 10 * exact


def test_rare_flags_with_a_common_cause_are_independent_given_it(rng):
    pvalues = []
    for z in rng.normal(size=(25, 600)):
        x, y = z + rng.normal(size=(2, 600)) > 2.7
        pvalues.append(independence_test(x, y, z).pvalue)
    assert np.sum(np.less(pvalues, 0.05)) <= 3


@pytest.mark.parametrize("seed", [100, 101])
def test_the_selector_keeps_a_rare_flag_with_a_large_effect(seed):
    flags = (rng := default_rng(seed)).random((1000, 20)) < 0.01
    y = 4 * flags[:, 0] + rng.normal(size=1000)
    assert InformationSelector().fit(flags, y).order_.tolist() == [0]


def test_the_size_holds_given_five_text_columns_in_few_rows(rng):
    pvalues = []
    for given in rng.integers(3, size=(100, 120, 5)):
        x, y = given.sum(axis=1) + rng.normal(size=(2, 120)) > 5
        pvalues.append(independence_test(x, y, given.astype(str)).pvalue)
    assert np.mean(np.less(pvalues, 0.05)) <= 0.08
