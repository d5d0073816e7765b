"""A memory saves fits, and changes no result."""

import joblib
import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV

import skentropy
from skentropy import FlowUniformizer, TiesWarning, UniformizedKNNEntropy, datasets
from skentropy._flow import ensemble, fitting


@pytest.fixture
def calls(monkeypatch):
    """The names of the fitting functions that ran."""
    names = []

    def watch(module, name):
        function = getattr(module, name)

        def spy(*arguments):
            names.append(name)
            return function(*arguments)

        monkeypatch.setattr(module, name, spy)

    watch(fitting, "fit_standard")
    watch(ensemble, "fit_components")
    return names


def test_a_search_fits_each_map_once(rng, tmp_path, calls):
    model = UniformizedKNNEntropy(flow="linear", memory=tmp_path)
    grid = {"k": [1, 3, 10], "method": ["kl", "ksg"]}
    GridSearchCV(model, grid, cv=3).fit(rng.normal(size=(200, 2)))
    assert calls == ["fit_standard"] * 4  # three folds, and all rows


def test_results_are_the_same_and_no_mixture_is_fitted_twice(tmp_path, calls):
    angles = np.linspace(0, 9, 1000)
    spiral = angles[:, None] * np.c_[np.cos(angles), np.sin(angles)] / 5
    X = datasets.make_blurred(spiral, 300, noise=0.05)[0].round(2)
    plain = UniformizedKNNEntropy(k=4).fit(X)
    assert plain.flow_name_.endswith("ensemble")
    interval = plain.confidence_interval()
    memory = joblib.Memory(tmp_path, verbose=0)
    UniformizedKNNEntropy(k=3, memory=memory).fit(X).confidence_interval()
    calls.clear()
    recalled = UniformizedKNNEntropy(k=4, memory=memory, n_jobs=2, verbose=1).fit(X)
    assert recalled.confidence_interval() == interval
    assert calls == []
    assert np.array_equal(recalled.sample(50, 0), plain.sample(50, 0))


@pytest.mark.parametrize(
    "change",
    [
        {"support": (-9, 9)},
        {"resolution": 0.5},
        {"cv": 3},
        {"random_state": 1},
        {"flow": "auto"},
    ],
    ids=str,
)
def test_other_parameters_fit_again(rng, tmp_path, calls, change):
    X = rng.normal(size=(40, 2))
    model = FlowUniformizer(flow="linear", memory=str(tmp_path))
    model.fit(X).fit(X).fit(X + 1).set_params(**change).fit(X)
    assert calls == ["fit_standard"] * 3


def test_warnings_are_remembered(rng, tmp_path):
    X = np.maximum(rng.normal(size=(300, 2)), [0, -9])
    for _ in range(2):
        with pytest.warns(TiesWarning, match="value 0 occurs"):
            FlowUniformizer(flow="linear", memory=str(tmp_path)).fit(X)


def test_another_version_fits_anew(rng, tmp_path, calls, monkeypatch):
    model, X = FlowUniformizer(flow="linear", memory=tmp_path), rng.random((50, 2))
    model.fit(X).fit(X)
    monkeypatch.setattr(skentropy, "__version__", "99")
    model.fit(X)
    assert calls == ["fit_standard"] * 2


def test_a_lambda_cannot_be_remembered(rng, tmp_path):
    with pytest.raises(ValueError, match="top level of a module"):
        FlowUniformizer(flow=lambda d: None, memory=tmp_path).fit(rng.random((50, 2)))
