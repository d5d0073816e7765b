import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.special import rel_entr

from skentropy import StringTighteningBound
from skentropy._table.rounding import find_rounding
from skentropy._univariate.bound.bands import BANDS
from skentropy._univariate.bound.gates import place_pegs, tie_ends
from skentropy._univariate.bound.taut_string import taut_string

SAMPLERS = {
    "flat": lambda rng, n: rng.random(n),
    "peaked": lambda rng, n: rng.beta(20, 50, n),
    "u-shaped": lambda rng, n: rng.beta(0.4, 0.4, n),
    "clusters": lambda rng, n: (rng.integers(3, size=n) + 0.1 * rng.random(n)) / 2.2,
    "grid": lambda rng, n: np.linspace(0.1, 0.9, n) ** 3,
}


def papers_graph(x, lower, upper):
    """Section IV: the best path among the straight, admissible steps between pegs."""
    best = {(0, 0.0): 0.0}
    for j in range(1, len(x)):
        for level in {lower[j], upper[j]}:
            entropies = []
            for (i, start), entropy in best.items():
                if i < j and start <= level:
                    line = np.interp(x[i:j], x[[i, j]], [start, level])
                    if np.all(
                        (lower[i:j] - 1e-13 <= line) & (line <= upper[i:j] + 1e-13)
                    ):
                        entropies.append(entropy - rel_entr(level - start, x[j] - x[i]))
            if entropies:
                best[j, level] = max(entropies)
    return best[len(x) - 1, 1.0]


def bound(x, **params):
    X = np.random.default_rng(0).permutation(x)[:, None]  # or it warns of their order
    return StringTighteningBound(support=(0, 1), **params).fit(X).upper_bound_


@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize("shape", SAMPLERS)
@pytest.mark.parametrize(("n", "alpha"), [(3, 0.05), (12, 0.5), (60, 0.95)])
def test_agrees_with_the_papers_graph(rng, band, shape, n, alpha):
    x = np.sort(SAMPLERS[shape](rng, n))
    lower, upper = BANDS[band](n, 1 - alpha)
    expected = papers_graph(np.r_[0, x, 1], np.r_[0, lower, 1], np.r_[0, upper, 1])
    assert bound(x, band=band, alpha=alpha) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize("step", [0, 0.07])
@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # older SLSQP
def test_agrees_with_a_convex_solver(rng, band, step):
    x = np.sort(rng.beta(4, 9, 40))
    x = (x / step).round() * step if step else x
    lower, upper = BANDS[band](len(x), 0.3)
    grid = np.unique(np.r_[0, x - step / 2, x + step / 2, 1].round(12))
    lengths = np.diff(grid)

    def cdf_at(points):
        return (grid[1:] <= points[:, None] + 1e-9).astype(float)

    result = optimize.minimize(
        lambda masses: rel_entr(masses, lengths).sum(),
        lengths,
        jac=lambda masses: np.log(masses / lengths) + 1,
        bounds=[(1e-12, 1)] * len(lengths),
        constraints=[
            optimize.LinearConstraint(cdf_at(x + step / 2), lb=lower),
            optimize.LinearConstraint(cdf_at(x - step / 2), ub=upper),
            optimize.LinearConstraint(np.ones(len(lengths)), 1, 1),
        ],
        method="SLSQP",
        options={"ftol": 1e-13, "maxiter": 500},
    )
    assert bound(x, band=band, alpha=0.7) == pytest.approx(-result.fun, abs=1e-6)


@pytest.mark.filterwarnings("ignore::skentropy.TiesWarning")
@pytest.mark.parametrize("band", BANDS)
def test_exact_ties_agree_with_the_papers_graph(rng, band):
    values = np.sort(rng.beta(2, 8, 20))
    counts = rng.integers(1, 5, size=20)
    lower, upper = BANDS[band](counts.sum(), 0.05)
    ends = counts.cumsum()
    expected = papers_graph(
        np.r_[0, values, 1],
        np.r_[0, lower[ends - 1], 1],
        np.r_[0, upper[ends - counts], 1],
    )
    result = bound(np.repeat(values, counts), band=band, resolution=None)
    assert result == pytest.approx(expected, abs=1e-11)


@given(
    st.integers(0, 2**32),
    st.sampled_from(sorted(SAMPLERS)),
    st.sampled_from(sorted(BANDS)),
    st.sampled_from([0, 1e-4, 0.02]),
)
def test_string_stays_in_the_band_and_bends_only_round_pegs(seed, shape, band, step):
    n = 20_000
    x = np.sort(SAMPLERS[shape](np.random.default_rng(seed), n))
    x = (x / step).round() * step if step else x
    cells = find_rounding(x, step).cells if step else None
    gates = tie_ends(place_pegs(x, cells, BANDS[band](n, 0.05)), n, -0.1, 1.1)
    knots, levels = taut_string(gates)

    string = np.interp(gates.x, knots, levels)
    assert np.all((gates.lower - 1e-12 <= string) & (string <= gates.upper + 1e-12))
    assert np.all(np.diff(levels) > 0)
    slopes = np.diff(levels) / np.diff(knots)
    turns, at = np.diff(np.log(slopes)), np.searchsorted(gates.x, knots[1:-1])
    pegs = np.where(turns > 0, gates.upper[at], gates.lower[at])
    bent = np.abs(turns) > 1e-9
    assert_allclose(levels[1:-1][bent], pegs[bent], rtol=0, atol=1e-15)
