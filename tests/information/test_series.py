import numpy as np
import pytest
from scipy import signal
from sklearn.datasets import load_iris

from skentropy import mutual_info_scores, mutual_information


def persistent(rng, memory, n=1000):
    return signal.lfilter([1], [1, -memory], rng.normal(size=(2, 2 * n)))[:, n:]


@pytest.mark.parametrize("memory", [0.9, 0.99, -0.95])
def test_two_persistent_series_draw_a_warning(rng, memory):
    x, y = persistent(rng, memory)
    with pytest.warns(UserWarning, match="serial=True"):
        plain = mutual_information(x, y)
    assert mutual_information(x, y, serial=True) == plain


def test_scores_warn_once_and_take_off_what_chance_adds(rng):
    (x, y), (z, _) = persistent(rng, 0.99), persistent(rng, 0.99)
    X = np.c_[rng.normal(size=1000), x, z]
    with pytest.warns(UserWarning, match="series.*column 1 .* 1 more") as caught:
        plain = mutual_info_scores(X, y)
    assert len(caught) == 1
    assert mutual_info_scores(X, y, serial=True).sum() < plain.sum() / 2


def test_one_series_or_a_sorted_table_draws_none(rng):
    x, e = persistent(rng, 0.99)[0], rng.normal(size=1000)
    assert abs(mutual_information(x, e)) < 0.02
    assert mutual_information(np.sort(x), np.sort(x) + e) > 1
    X, species = load_iris(return_X_y=True)
    assert mutual_information(X[:, 2], species) == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize(("memory", "weight"), [(0.98, 0), (0.9, 1)])
def test_serial_intervals_cover(rng, memory, weight):
    truth, covered = np.log(1 + weight**2) / 2, []
    for _ in range(20):
        x, e = persistent(rng, memory, 600)
        low, high = mutual_information(
            x, weight * x + e, serial=True
        ).confidence_interval()
        covered.append(low < truth < high and high - low < 1.5)
    assert sum(covered) >= 17
