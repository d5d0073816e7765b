import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.exceptions import NotFittedError

from skentropy import LMomentPDQ, PointMassMixture


@pytest.mark.parametrize("shape", [-0.2, 0, 0.2])
def test_the_interval_covers_and_misses_on_both_sides(rng, shape):
    dist = stats.genextreme(-shape)
    _, low, high = (
        LMomentPDQ().fit(dist.rvs((50, 100), random_state=rng)).return_level(100)
    )
    assert 0.83 <= np.mean((low < dist.isf(0.01)) & (dist.isf(0.01) < high)) <= 0.97
    assert np.mean(high < dist.isf(0.01)) <= 0.11


def test_a_long_record_of_another_shape(rng):
    X = rng.normal(rng.choice([0, 6], (3000, 40)))
    periods = np.array([1.5, 10, 200, 3000])
    grid = np.linspace(-4, 12, 20_001)
    chances = (stats.norm.sf(grid) + stats.norm.sf(grid, 6)) / 2
    truth = np.interp(1 / periods, chances[::-1], grid[::-1])[:, None]
    _, low, high = LMomentPDQ(r=8).fit(X).return_level(periods)
    assert np.all(np.mean((low <= truth) & (truth <= high), axis=1) >= 0.8)
    assert np.all(np.median(high - low, axis=1) < [0.4, 0.4, 0.5, 1.2])


@pytest.mark.parametrize("lower", [False, True])
def test_values_that_pile_up_at_a_limit(rng, lower):
    # No extreme-value curve follows the last tenth, which is all but flat.
    def bend(u):
        return np.interp(u, [0, 0.1, 0.9, 1], [0, 0.01, 0.99, 1])

    periods = np.array([40, 100, 300, 3000])
    model = LMomentPDQ().fit(bend(rng.random((300, 30))))
    result = model.return_level(periods, lower=lower)
    truth = bend(1 / periods if lower else 1 - 1 / periods)[:, None]
    assert np.mean((result.low <= truth) & (truth <= result.high), axis=1).min() >= 0.85


def test_shapes_order_and_units(rng):
    X = rng.gumbel(size=(60, 1))
    model, periods = LMomentPDQ().fit(X), np.array([1.01, 2, 10, 100, 1e4])
    level, low, high = several = model.return_level(periods)
    assert_allclose(level, model.ppf(1 - 1 / periods)[:, 0])
    assert np.all((low <= level) & (level <= high)) and np.all(np.diff(high) > 0)
    one = model.return_level(100)
    assert isinstance(one.level, float) and one == pytest.approx(
        np.array(several)[:, 3]
    )
    wider = model.return_level(100, confidence=0.99)
    assert wider.low < one.low and wider.high > one.high
    moved = LMomentPDQ().fit(1e3 * X + 1e9).return_level(100)
    assert_allclose((np.array(moved) - 1e9) / 1e3, one, rtol=1e-6)


def test_the_interval_stays_in_the_support(rng):
    model = LMomentPDQ(support=(0, 1)).fit(rng.beta(2, 3, (30, 1)))
    assert model.return_level(1000).high == 1 and model.return_level(1.001).low == 0


def test_weights(rng):
    X, weights = rng.gumbel(50, 10, (40, 1)).round(), rng.integers(1, 3, 40)
    weighted = LMomentPDQ().fit(X, sample_weight=weights).return_level([5, 100])
    repeated = LMomentPDQ().fit(np.repeat(X, weights, 0)).return_level([5, 100])
    assert_allclose(weighted, repeated)


def test_trimming_warns(rng):
    with pytest.warns(UserWarning, match=r"trim=\(0, 1\).*inflates"):
        LMomentPDQ(trim=(0, 1)).fit(rng.gumbel(size=(50, 1))).return_level(100)


def test_known_lmoments_have_a_level_and_no_interval():
    with pytest.warns(UserWarning, match="rows of data"):
        level, *ends = LMomentPDQ.from_lmoments([10, 1]).return_level(100)
    assert level == pytest.approx(stats.logistic(10).isf(0.01)) and np.isnan(ends).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((0.99,), "above 1"), (([10, np.inf],), "finite"), ((100, 90), "confidence")],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        LMomentPDQ.from_lmoments([10, 1]).return_level(*arguments)


def test_ratios(rng):
    X = rng.gamma(3, size=(100, 2))
    expected = stats.lmoment(X, range(1, 6)).T
    assert_allclose(LMomentPDQ(r=5).fit(X).lmoment_ratios_, expected)
    assert_allclose(
        LMomentPDQ(r=(4, 1, 2)).fit(X).lmoment_ratios_, expected[:, [3, 0, 1]]
    )
    known = LMomentPDQ.from_lmoments([10, 2, 0.4])
    assert known.lmoment_ratios_.tolist() == [[10, 2, 0.2]]
    with pytest.raises(NotFittedError):
        _ = LMomentPDQ().lmoment_ratios_


def test_a_tiny_weight_leaves_the_interval_of_the_other_rows(rng):
    X = rng.gumbel(50, 10, (35, 1))
    tiny = LMomentPDQ().fit(X, sample_weight=np.r_[1e-6, np.ones(34)])
    assert tiny.return_level(100) == pytest.approx(
        LMomentPDQ().fit(X[1:]).return_level(100)
    )


def test_a_warning_says_when_the_scale_of_weights_sets_the_width(rng):
    X = rng.gumbel(50, 10, (35, 1))
    ratios = LMomentPDQ().fit(X, sample_weight=1000.5).return_level(100)
    assert ratios == pytest.approx(LMomentPDQ().fit(X).return_level(100))
    counted = LMomentPDQ().fit(X, sample_weight=np.full(35, 1000))
    with pytest.warns(
        UserWarning, match="scale of sample_weight.*35000.*worth 35 rows"
    ):
        _, low, high = counted.return_level(100)
    assert high - low < (ratios.high - ratios.low) / 3


def covered(result, truth):
    return np.mean((result.low <= truth) & (truth <= result.high))


def test_minima_are_mirrored_maxima(rng):
    dist = stats.weibull_min(2.5, 1)
    X, periods = dist.rvs((50, 100), random_state=rng), [2, 20, 100]
    minima = LMomentPDQ().fit(X).return_level(periods, lower=True)
    level, low, high = LMomentPDQ().fit(-X).return_level(periods)
    assert_allclose(minima, [-level, -high, -low], rtol=1e-6)
    assert covered(minima, dist.ppf(1 / np.c_[periods])) >= 0.85
    with pytest.warns(UserWarning, match=r"trim=\(1, 0\)"):
        LMomentPDQ(trim=(1, 0)).fit(X[:, :1]).return_level(100, lower=True)


def test_peaks_over_a_threshold(rng):
    dist = stats.genpareto(0.1, 65, 20)
    model = LMomentPDQ(support=(65, None)).fit(dist.rvs((120, 80), random_state=rng))
    result = model.return_level(100, rate=3)
    assert covered(result, dist.isf(1 / 300)) >= 0.85
    assert_allclose(result, model.return_level(300))
    own = model.return_level([0.5, 100], rate=np.r_[3, np.full(79, 4)]).level
    assert own[1, 0] == result.level[0] and own[0, 1] == model.ppf(0.5)[1]
    for rate, message in (0, "rate"), ([1, 2], "each of the 80"), (0.005, "above 200"):
        with pytest.raises(ValueError, match=message):
            model.return_level(100, rate=rate)


@pytest.mark.parametrize("inner", [None, LMomentPDQ()])
def test_floods_with_dry_years(rng, inner):
    wet = stats.gamma(3)
    X = wet.rvs((60, 80), random_state=rng) * (rng.random((60, 80)) > 0.4)
    model = PointMassMixture(inner, values=[0]).fit(X)
    result = model.return_level(100)
    assert_allclose(result.level, model.ppf(0.99))
    assert covered(result, wet.isf(0.01 / 0.6)) >= 0.85 and np.isfinite(result).all()
    assert np.all(np.array(model.return_level(10, lower=True)) == 0)
    assert covered(model.return_level(2, lower=True), wet.ppf(0.1 / 0.6)) >= 0.85


def test_too_few_wet_years_leave_the_top_open(rng):
    X = rng.permutation(np.r_[np.zeros(40), rng.gamma(3, size=6)])[:, None]
    level, low, high = PointMassMixture().fit(X).return_level(100)
    assert 0 < low < level < high == np.inf


def test_a_short_record_has_no_interval_but_spares_the_others(rng):
    X = rng.gumbel(size=(40, 2))
    X[8:, 0] = np.nan
    model = LMomentPDQ(r=2, nan_policy="omit").fit(X)
    with pytest.warns(UserWarning, match=r"NaN in column\(s\) \[0\]"):
        result = np.array(model.return_level(50))
    assert np.isnan(result[:, 0]).tolist() == [False, True, True]
    assert_allclose(result[:, 1], LMomentPDQ(r=2).fit(X[:, 1:]).return_level(50))


def test_the_automatic_order_follows_the_tail(rng):
    shapes = np.array([-0.2, 0.1, 0.3])
    X = stats.genextreme.rvs(-shapes, size=(20_000, 3), random_state=rng)
    model = LMomentPDQ(renyi_order="auto").fit(X)
    assert_allclose(model.renyi_order_, 1 / (1 + shapes.clip(0)), atol=0.02)
    truth = stats.genextreme.isf(1e-3, -0.3)
    plain = LMomentPDQ().fit(X)
    assert abs(model.ppf(0.999)[2] - truth) < abs(plain.ppf(0.999)[2] - truth) / 2
    assert_allclose(
        LMomentPDQ(renyi_order="auto").fit(-X).renyi_order_, model.renyi_order_
    )
    assert LMomentPDQ(renyi_order="auto", trim=(0, 1)).fit(X).renyi_order_.min() == 1
    with pytest.raises(ValueError, match="unless it is 'auto' in fit"):
        LMomentPDQ.from_lmoments([0, 1], renyi_order="auto")
