"""What must hold for any mix of column kinds, sizes and containers."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from skentropy import mutual_information

# Each makes a column of its kind from a standard normal one.
NUMBERS = {
    "normal": lambda z: z,
    "skewed": lambda z: np.exp(2 * z),
    "wild": lambda z: np.tan(np.pi * (stats.norm.cdf(z) - 0.5)),
    "rounded": lambda z: z.round(1),
    "dry": lambda z: np.maximum(z - 0.3, 0) ** 2,
    "clipped": lambda z: z.clip(-1, 1),
}
DISCRETE = {
    "count": lambda z: stats.poisson.ppf(stats.norm.cdf(z), 3).astype(int),
    "rating": lambda z: bins(z, 7),
    "code": lambda z: 7 * bins(z, 12) % 12,
    "flag": lambda z: z > 0.5,
    "category": lambda z: np.array(list("dbeac"))[bins(z, 5)],
    "many categories": lambda z: bins(z, len(z) // 6).astype(str),
}
KINDS = NUMBERS | DISCRETE
CONTAINERS = [
    pd.DataFrame,
    pl.DataFrame,
    lambda table: pd.DataFrame(table).convert_dtypes(),
    lambda table: pd.DataFrame(table).to_numpy(object),
    lambda table: pd.DataFrame(table).to_numpy(object).tolist(),
]

quick = settings(max_examples=30, deadline=None, derandomize=True)
sides = st.lists(st.sampled_from(list(KINDS)), min_size=1, max_size=3)
sizes, seeds = st.sampled_from([80, 200, 500]), st.integers(0, 10**6)
containers = st.sampled_from(CONTAINERS)


def bins(z, count):
    return (count * stats.norm.cdf(z)).astype(int)


def table(kinds, cause, rng):
    """Columns that each follow one cause, with a correlation of 0.8."""
    latent = 0.8 * cause + 0.6 * rng.normal(size=(len(kinds), len(cause)))
    return {f"{kind} {j}": KINDS[kind](latent[j]) for j, kind in enumerate(kinds)}


def dependent(first, second, n, seed):
    rng = np.random.default_rng(seed)
    cause = rng.normal(size=n)
    return table(first, cause, rng), table(second, cause, rng)


@quick
@given(sides, sides, st.none() | sides, sizes, containers, seeds)
def test_about_zero_under_independence(first, second, third, n, container, seed):
    rng = np.random.default_rng(seed)
    arguments = [
        container(table(kinds, rng.normal(size=n), rng))
        for kinds in (first, second, third)
        if kinds
    ]
    estimate = mutual_information(*arguments)
    assert abs(estimate) < min(3.5 * estimate.standard_error, 0.02 + 15 / n)


@quick
@given(sides, sides, sizes, containers, seeds)
def test_sides_categories_and_containers_change_nothing(
    first, second, n, container, seed
):
    X, Y = dependent(first, second, n, seed)
    expected = mutual_information(pd.DataFrame(X), pd.DataFrame(Y))

    def renamed(column):
        if column.dtype.kind != "U":
            return column
        return np.array([f"class {name[::-1]}" for name in column])

    other = {f"category {j}": renamed(c) for j, c in enumerate(reversed(X.values()))}
    assert mutual_information(container(Y), container(other)) == pytest.approx(expected)


@quick
@given(st.sampled_from(list(DISCRETE)), sides, sizes, seeds)
def test_never_above_the_entropy_of_a_discrete_side(kind, others, n, seed):
    rng = np.random.default_rng(seed)
    cause = rng.normal(size=n)
    X = pd.DataFrame(table(others, cause, rng)).assign(cause=cause)
    y = DISCRETE[kind](cause)
    counts = np.unique(y, return_counts=True)[1]
    # Counting misses about (levels - 1) / 2n of the entropy.
    ceiling = stats.entropy(counts) + len(counts) / n
    assert ceiling / 2 < mutual_information(X, y) < ceiling


@pytest.mark.slow
@quick
@given(st.lists(st.sampled_from(list(NUMBERS)), min_size=1, max_size=2), sides, seeds)
def test_monotone_maps_change_no_more_than_noise(first, second, seed):
    X, Y = map(pd.DataFrame, dependent(first, second, 400, seed))
    estimate = mutual_information(X, Y)
    for bent in np.arcsinh(10 * X), -(X**3):
        change = mutual_information(bent, Y) - estimate
        assert abs(change) < 0.02 + 2 * estimate.standard_error
