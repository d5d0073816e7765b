import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skentropy import StructureWarning, entropy, renyi_entropy
from skentropy.datasets import make_even_rosenbrock

ORDERS = [0.5, 0.75, 2, 3]


def of_normal(order):
    return (np.log(2 * np.pi) + np.log(order) / (order - 1)) / 2


def of_exponential(order):
    return np.log(order) / (order - 1)


def of_shares(shares, order, entropies=0):
    powers = np.power(shares, order) * np.exp((1 - order) * np.asarray(entropies))
    return np.log(powers.sum()) / (1 - order)


ONE_COLUMN = {
    "normal": (lambda rng: rng.normal(size=5000), of_normal),
    "uniform": (lambda rng: rng.random(5000), lambda order: 0),
    "exponential": (lambda rng: rng.exponential(size=5000), of_exponential),
    "rounded": (lambda rng: rng.normal(size=5000).round(1), of_normal),
    "clusters": (
        lambda rng: rng.normal(50 * (rng.random(5000) < 0.2)),
        lambda order: of_shares([0.2, 0.8], order) + of_normal(order),
    ),
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("name", ONE_COLUMN)
def test_one_column_is_accurate_and_covered(rng, name, order):
    draw, truth = ONE_COLUMN[name]
    estimates = [renyi_entropy(draw(rng), order) for _ in range(30)]
    assert np.sqrt(np.mean((np.array(estimates) - truth(order)) ** 2)) < 0.05
    low, high = np.transpose([estimate.confidence_interval() for estimate in estimates])
    assert np.mean((low <= truth(order)) & (truth(order) <= high)) >= 0.8
    assert np.median(high - low) < 0.2


@pytest.mark.parametrize("order", [0.5, 3])
@pytest.mark.parametrize("width", [2, 8])
def test_curved_columns(width, order):
    # The map from normal noise keeps volumes, so the orders differ as a normal's do.
    X, shannon = make_even_rosenbrock(5000, width)
    truth = shannon + width * (of_normal(order) - stats.norm.entropy())
    estimate = renyi_entropy(X, order)
    low, high = estimate.confidence_interval()
    assert estimate == pytest.approx(truth, abs=0.15) and low < truth < high


@pytest.mark.parametrize("shape", [300, (300, 2)])
def test_it_falls_with_the_order_and_passes_through_shannons(rng, shape):
    X = rng.gamma(4, size=shape)
    shannon, same = entropy(X), renyi_entropy(X, 1)
    assert (same, same.confidence_interval()) == (
        shannon,
        shannon.confidence_interval(),
    )
    values = [renyi_entropy(X, order) for order in (0.7, 0.999, 1, 1.001, 2)]
    assert np.all(np.diff(values) < 0) and np.ptp(values[1:4]) < 0.005
    moved = renyi_entropy(8 * X - 1e6, 2, base=2)
    assert moved == pytest.approx(values[-1] / np.log(2) + 3 * X.ndim, abs=1e-4)


@pytest.mark.parametrize(
    ("dist", "order", "message"),
    [
        (stats.cauchy(), 0.5, "heavy tail.*raise"),
        (stats.multivariate_t([0, 0], df=1), 0.6, "heavy tail.*raise"),
        (stats.gamma(0.3), 2, "spike.*lower"),
        (stats.dgamma(0.4), 3, "spike.*lower"),
    ],
)
def test_an_infinite_entropy_warns_and_lies_in_the_interval(rng, dist, order, message):
    with pytest.warns(StructureWarning, match=message):
        estimate = renyi_entropy(dist.rvs(2000, random_state=rng), order)
    assert np.isfinite(estimate)
    assert np.isinf(estimate.confidence_interval()).tolist() == [order > 1, order < 1]


def test_a_heavy_tail_does_not_trouble_a_high_order(rng):
    estimate = renyi_entropy(rng.standard_cauchy(5000), 2)
    assert estimate == pytest.approx(np.log(2 * np.pi), abs=0.06)


@pytest.mark.parametrize("order", ORDERS)
def test_categories_and_their_error(rng, order):
    shares = [0.5, 0.3, 0.15, 0.05]
    estimates = [
        renyi_entropy(rng.choice(list("abcd"), 400, p=shares), order) for _ in range(60)
    ]
    assert np.mean(estimates) == pytest.approx(of_shares(shares, order), abs=0.02)
    errors = [estimate.standard_error for estimate in estimates]
    assert np.mean(errors) == pytest.approx(np.std(estimates), rel=0.3)


@pytest.mark.parametrize("order", [0.5, 3])
@pytest.mark.parametrize(
    ("shares", "width"), [([0.94, 0.06], 1), ([0.05, 0.1, 0.2, 0.45, 0.2], 2)]
)
def test_flags_and_ratings_count_as_their_steps(rng, shares, width, order):
    truth = width * (of_shares(shares, order) + np.log(5))
    samples = 5 * rng.choice(len(shares), (40, 300, width), p=shares)
    estimates = [renyi_entropy(X, order) for X in samples]
    assert np.mean(estimates) == pytest.approx(truth, abs=0.03)
    low, high = np.transpose([estimate.confidence_interval() for estimate in estimates])
    assert np.mean((low < truth) & (truth < high)) >= 0.85


def test_many_categories_give_one_warning(rng):
    frame = pd.DataFrame(
        {"x": rng.standard_cauchy(2000), "site": rng.choice(list("abcdefgh"), 2000)}
    )
    with pytest.warns(StructureWarning, match="heavy tail") as said:
        renyi_entropy(frame, 0.6)
    assert len(said) == 1


def test_order_two_counts_equal_pairs():
    assert renyi_entropy(list("aaabbcaabb"), 2) == pytest.approx(-np.log(16 / 45))


@pytest.mark.parametrize("order", [0.75, 2])
def test_numbers_with_categories_and_gaps(rng, order):
    kind = rng.choice(3, 4000, p=[0.6, 0.3, 0.1])
    x = rng.normal(size=4000) * np.array([1, 0.2, np.nan])[kind]
    frame = pd.DataFrame({"x": x, "is_first": kind == 0})
    within = [of_normal(order), of_normal(order) + np.log(0.2), 0]
    estimate = renyi_entropy(frame, order, nan_policy="keep")
    truth = of_shares([0.6, 0.3, 0.1], order, within)
    assert estimate == pytest.approx(truth, abs=3 * estimate.standard_error)
    assert estimate.standard_error < 0.04


def test_groups_widen_the_interval(rng):
    groups = np.repeat(np.arange(100), 10)
    x = rng.normal(size=100)[groups] + 0.3 * rng.normal(size=1000)
    alone = renyi_entropy(rng.normal(size=1000), 2).standard_error
    assert renyi_entropy(x, 2, groups=groups).standard_error > 1.5 * alone


def test_what_cannot_be_measured_says_why(rng):
    x = rng.normal(size=100)
    for order in 0, -1, np.inf, "2":
        with pytest.raises(ValueError, match="order must be"):
            renyi_entropy(x, order)
    with pytest.warns(UserWarning, match="Orders from 0.5 to 3"):
        renyi_entropy(rng.random(3000), 4)
    with pytest.raises(ValueError, match="Too few rows"):
        renyi_entropy(x[:8], 2)
    with pytest.raises(ValueError, match=r"column 'rare'.*3 row.*merge rare"):
        renyi_entropy(pd.DataFrame({"x": x, "rare": np.arange(100) < 3}), 2)
    with pytest.warns(StructureWarning, match="categories occur once"):
        renyi_entropy(pd.Categorical(rng.zipf(1.4, 500)), 0.5)
