"""An ensemble's entropy is computed once, when it is needed."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sklearn.model_selection import cross_val_score

from skentropy import UniformizedKNNEntropy, datasets, entropy
from skentropy._flow import joint

ANGLES = np.linspace(0, 9, 1000)
SPIRAL = ANGLES[:, None] * np.c_[np.cos(ANGLES), np.sin(ANGLES)] / 5
X = datasets.make_blurred(SPIRAL, 300, noise=0.05)[0]


@pytest.fixture
def calibrations(monkeypatch):
    calls, calibrate = [], joint.calibrate
    monkeypatch.setattr(joint, "calibrate", lambda *a: calls.append(1) or calibrate(*a))
    return calls


def test_scores_and_draws_need_no_calibration(calibrations):
    assert np.isfinite(cross_val_score(UniformizedKNNEntropy(), X, cv=2)).all()
    model = UniformizedKNNEntropy().fit(X)
    draws = model.sample(5, 0)
    assert model.flow_name_.endswith("ensemble") and not calibrations
    with ThreadPoolExecutor(3) as pool:
        values = set(pool.map(lambda _: model.entropy_, range(3)))
    assert values == {model.flow_entropy_ + model.correction_} and calibrations == [1]
    assert np.array_equal(model.sample(5, 0), draws)


def test_it_is_that_of_the_last_fit_whatever_happens_since():
    expected, rows = entropy(X), X.copy()
    model = UniformizedKNNEntropy()
    assert not hasattr(model, "entropy_")
    assert model.fit(2 * X).entropy_ == pytest.approx(expected + np.log(4))
    model.fit(rows).set_params(k=20)
    rows[:] = 0
    loaded = pickle.loads(pickle.dumps(model))
    assert vars(loaded)["entropy_"] == expected
    assert loaded.confidence_interval() == expected.confidence_interval()
