import numpy as np
import pytest
from scipy import signal

from skentropy import transfer_entropy, transfer_entropy_test

HALF = np.log(2) / 2


def follower(source, noise, memory=0.6, lag=1):
    return signal.lfilter([1], [1, -memory], np.roll(source, lag) + noise)


@pytest.fixture
def noises(rng):
    return rng.normal(size=(3, 3000))


@pytest.mark.parametrize(("memory", "drift"), [(0.6, 0), (1, 3)])
def test_closed_form_and_nothing_in_reverse(noises, memory, drift):
    x, e, _ = noises
    y = follower(x, e + drift, memory)
    assert transfer_entropy(x, y) == pytest.approx(HALF, abs=0.03)
    assert transfer_entropy(y, x) == pytest.approx(0, abs=0.01)


def test_a_mediator_and_a_common_driver(noises):
    x, e, f = noises
    middle = follower(x, e)
    end, late = follower(middle, f), follower(x, f, lag=2)
    assert transfer_entropy(x, end, lag=2) > 0.05 < transfer_entropy(middle, late)
    assert transfer_entropy(x, end, lag=2, given=middle) == pytest.approx(0, abs=0.01)
    assert transfer_entropy(middle, late, given=x) == pytest.approx(0, abs=0.01)


def test_lags_and_orders(noises):
    x, e, _ = noises[:, :1000]
    y = follower(np.cos(2 * x), e / 2, lag=3)
    values = [transfer_entropy(x, y, lag) for lag in range(5)]
    assert np.argmax(values) == 3 and sorted(values)[-2] < 0.02
    assert transfer_entropy(x, y, 2, source_order=2) == pytest.approx(
        values[3], abs=0.05
    )
    assert transfer_entropy(x, y, 3, target_order=0) < values[3] - 0.1


def test_symbols(rng):
    x = rng.random(3000) < 0.5
    y = np.where(np.roll(x, 1) ^ (rng.random(3000) < 0.11), "up", "down")
    assert transfer_entropy(x, y, base=2) == pytest.approx(0.5, abs=0.04)


def test_gaps_are_not_closed(noises):
    x, e, _ = noises
    y = follower(x, e)
    x[::4] = np.nan
    with pytest.warns(UserWarning, match="2249 complete ones of 2999"):
        estimate = transfer_entropy(x, y, nan_policy="omit")
    assert estimate == pytest.approx(HALF, abs=0.04)
    with pytest.raises(ValueError, match="column 0 of source.*omit"):
        transfer_entropy(x, y)


def test_size_on_random_walks_and_power(rng):
    walks = rng.normal(size=(30, 2, 300)).cumsum(axis=2)
    assert sum(transfer_entropy_test(*pair).pvalue < 0.05 for pair in walks) <= 4
    x, e = rng.normal(size=(2, 500))
    statistic, pvalue = transfer_entropy_test(x, follower(x / 2, e))
    assert pvalue < 0.001 and statistic == transfer_entropy(x, follower(x / 2, e))


@pytest.mark.parametrize("function", [transfer_entropy, transfer_entropy_test])
def test_bad_arguments(noises, function):
    x, y, _ = noises[:, :30]
    for arguments, message in [
        ((x, y, 25), "too short to look 25 step.*30 steps"),
        ((x, x), "same series is on both sides"),
        ((x, y[1:]), "lengths differ"),
        ((x, y, -1), "lag must be"),
        ((x, y, 1, 0), "source_order must be"),
    ]:
        with pytest.raises(ValueError, match=message):
            function(*arguments)
