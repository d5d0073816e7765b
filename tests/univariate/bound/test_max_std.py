"""The bound given a limit on the standard deviation."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.special import expit

from skentropy import StringTighteningBound, TiesWarning
from skentropy._univariate.bound.bands import BANDS


def bound(x, **params):
    X = np.random.default_rng(0).permutation(x)[:, None]  # or it warns of their order
    return StringTighteningBound(**params).fit(X).upper_bound_


def by_a_convex_solver(x, band, max_std, low, step):
    """Maximize over quantile functions that are linear on a fine grid."""
    lower, upper = band
    levels = np.unique(np.r_[expit(np.linspace(-10, 10, 61)), lower, upper, 0, 1])
    masses, size = np.diff(levels), len(levels)
    weights = (np.r_[masses, 0] + np.r_[0, masses]) / 2
    squares = np.diag(weights * 2 / 3) + (np.diag(masses, 1) + np.diag(masses, -1)) / 6
    variance = squares - np.outer(weights, weights)
    # The variables are the least value, and the steps from each quantile to the next.
    summing = np.tril(np.ones((size, size)))
    variance = summing.T @ variance @ summing
    at_most, at_least = (summing[np.searchsorted(levels, p)] for p in (lower, upper))
    pegs = np.vstack([-at_most[lower > 0], at_least[upper < 1]])
    margins = np.r_[x[lower > 0], -x[upper < 1]] + step / 2
    units = np.r_[1, np.sqrt(masses)]  # which even out the curvature

    def room(v):
        v = units * v
        return np.r_[max_std**2 - v @ variance @ v, pegs @ v + margins]

    solve = partial(
        optimize.minimize,
        lambda v: -masses @ np.log(v[1:] * units[1:] / masses),
        jac=lambda v: -np.r_[0, masses / v[1:]],
        bounds=[(low, None)] + [(1e-6, None)] * len(masses),
        constraints={
            "type": "ineq",
            "fun": room,
            "jac": lambda v: np.vstack([-2 * variance @ (units * v), pegs]) * units,
        },
        method="SLSQP",
        options={"ftol": 1e-10, "maxiter": 1000},
    )
    result = solve(np.r_[x[0], np.ptp(x) * masses] / units)
    for _ in range(5):  # SLSQP can stall, and a new start resets its Hessian
        result = result if result.success else solve(result.x)
    assert room(result.x).min() > -1e-6
    return -result.fun


@pytest.mark.parametrize(
    ("band", "max_std", "low", "step"),
    [
        ("beta", 1.0, -1e3, 0),
        ("beta", 4.0, -1e3, 0),
        ("dkw", 2.5, -1e3, 0),
        ("beta", 3.0, 0, 0),
        ("beta", 2.0, -1e3, 0.25),
    ],
)
def test_it_matches_a_general_convex_solver(rng, band, max_std, low, step):
    x = np.sort(rng.exponential(size=25))
    x = (x / step).round() * step if step else x
    params = {"band": band, "alpha": 0.6, "resolution": step or None}
    ours = bound(x, max_std=max_std, support=(low, None), **params)
    attained = by_a_convex_solver(x, BANDS[band](25, 0.4), max_std, low, step)
    assert attained - 1e-6 <= ours < attained + 0.005
    # The band must bind, or a bound that ignored the data would pass. At a deviation of
    # 1 it hardly does: the solver's own distribution is within 0.009 of the normal.
    least_gain = 0.007 if max_std == 1 else 0.02
    assert ours < stats.norm(scale=max_std).entropy() - least_gain


@pytest.mark.parametrize("dist", [stats.norm(), stats.expon(), stats.t(3)])
def test_slack_is_small_and_shrinks(rng, dist):
    medians = []
    for n in 100, 1000, 10_000:
        samples = dist.rvs((5, n), random_state=rng)
        slacks = [bound(x, max_std=3 * dist.std()) - dist.entropy() for x in samples]
        assert min(slacks) > 0
        medians.append(np.median(slacks))
    assert medians[2] < medians[1] / 2 < 0.15 and medians[1] < medians[0]


def test_it_covers_entropy_that_hides_in_a_remote_tail(rng):
    # Most samples miss the tail altogether, though it holds a fifth of a nat.
    share, width, n = 0.01, 1e7, 60
    truth = stats.entropy([share, 1 - share]) + share * np.log(width)
    std = width * np.sqrt(share / 3)
    samples = rng.random((60, n)) * np.where(rng.random((60, n)) < share, width, 1)
    assert min(bound(x, max_std=std) for x in samples) > truth
    unseen = samples[samples.max(axis=1) < 1]
    assert len(unseen) > 20 and bound(unseen[0], support=(0, 1)) < truth - 0.2


def test_coverage_where_it_is_tightest(rng):
    # With the true deviation, a normal has all the entropy that is possible.
    def covers(x):
        try:
            return bound(x, max_std=1, alpha=0.5) >= stats.norm.entropy() - 1e-9
        except ValueError:
            return False

    assert 0.45 < np.mean([covers(x) for x in rng.normal(size=(100, 40))]) < 0.9


def test_it_rises_with_the_limit_and_never_passes_the_normal_or_the_support(rng):
    x, limits = rng.beta(2, 5, 200), np.geomspace(0.17, 1e4, 12)
    free = np.array([bound(x, max_std=limit) for limit in limits])
    assert np.all(np.diff(free) > 0)
    assert np.all(free <= stats.norm(scale=limits).entropy() + 1e-12)
    both = np.array([bound(x, max_std=limit, support=(0, 1)) for limit in limits])
    assert np.all(both <= free + 1e-6) and both[0] < both[-1] == bound(
        x, support=(0, 1)
    )
    assert bound(x[:3], max_std=2, band="dkw", alpha=1 - 1e-9) == pytest.approx(
        stats.norm(scale=2).entropy()
    )


@pytest.mark.parametrize(("scale", "offset"), [(1e-150, 0), (-1e150, 0), (60, 1.7e9)])
def test_scale_law(rng, scale, offset):
    x = rng.gamma(2, size=300)
    moved = bound(scale * x + offset, max_std=3 * abs(scale))
    assert moved == pytest.approx(bound(x, max_std=3) + np.log(abs(scale)), abs=1e-5)


def test_columns_levels_and_pickles(rng):
    X = pd.DataFrame({"a": rng.normal(size=200), "b": rng.random(200)})
    model = StringTighteningBound(max_std={"a": 2}, support={"b": (0, 1)}).fit(X)
    a, b = X.to_numpy().T
    parts = bound(a, max_std=2, alpha=0.975) + bound(b, support=(0, 1), alpha=0.975)
    assert model.upper_bound_ == pytest.approx(parts)
    model = pickle.loads(pickle.dumps(model)).set_params(max_std=None)
    assert model.confidence_interval() == (-np.inf, pytest.approx(parts))
    assert parts < model.confidence_interval(0.999)[1] < np.inf
    assert StringTighteningBound(max_std=[2, None]).fit(X).upper_bound_ == np.inf
    assert model.score(X) == model.fit(X).score(X)


def test_a_point_mass_among_exact_values(rng):
    with pytest.warns(TiesWarning, match="bound is -inf"):
        x = np.maximum(rng.normal(size=500), 0)
        assert bound(x, max_std=2, resolution=None) == -np.inf


def test_data_that_contradict_the_limit(rng):
    x = rng.normal(size=1000)
    with pytest.raises(
        ValueError, match=r"column 0 contradict max_std=0.7.*least 0\.8"
    ):
        bound(x, max_std=0.7)
    for bad in 0, -1, np.nan, "auto", [1, 2]:
        with pytest.raises(ValueError, match="max_std must be"):
            bound(x, max_std=bad)
