import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn import model_selection as ms

from skentropy import (
    FlowUniformizer,
    TiesWarning,
    UniformizedKNNEntropy,
    conditional_entropy,
    datasets,
    entropy,
)
from skentropy._flow.folds import Passed, make_folds

N = 60
X, TRUTH = datasets.make_normal(N, 2)
GROUPS, CLASSES = np.arange(N) // 5, np.arange(N) % 2
BY_GROUP = [
    3,
    ms.GroupKFold(3),
    ms.LeaveOneGroupOut(),
    ms.GroupShuffleSplit(2, random_state=0),
]
BY_ROW = [
    None,
    ms.KFold(3),
    ms.StratifiedKFold(3),
    ms.RepeatedKFold(n_splits=2, n_repeats=2, random_state=0),
    ms.ShuffleSplit(2, random_state=0),
    ms.TimeSeriesSplit(3),
    ms.LeaveOneOut(),
    ms.PredefinedSplit(np.arange(N) < 8),  # too few rows for an ensemble
    ms.PredefinedSplit(np.arange(N) % 3 - 1),
    list(ms.KFold(3).split(X)),
    [(CLASSES == 0, CLASSES == 1)],
]


@pytest.mark.parametrize(
    ("cv", "groups"), [(cv, GROUPS) for cv in BY_GROUP] + [(cv, None) for cv in BY_ROW]
)
def test_any_cv_holds_each_row_out_once(rng, cv, groups):
    folds = make_folds(cv, Passed(N, None, CLASSES, groups), rng)
    assert sorted(np.concatenate([fold[1] for fold in folds])) == list(range(N))
    units = np.arange(N) if groups is None else groups
    assert not any(set(units[first]) & set(units[last]) for first, last in folds)
    model = UniformizedKNNEntropy(cv=cv).fit(X, CLASSES, groups=groups)
    assert model.entropy_ == pytest.approx(TRUTH, abs=0.5)


def test_splits_refer_to_the_rows_as_passed(rng):
    doubled, splits = np.repeat(X, 2, axis=0), list(ms.KFold(3).split(range(2 * N)))
    with pytest.warns(TiesWarning):
        model = UniformizedKNNEntropy(cv=splits).fit(doubled)
    assert model.entropy_ == UniformizedKNNEntropy(cv=ms.KFold(3)).fit(X).entropy_


def test_groups_are_routed_only_on_request():
    with sklearn.config_context(enable_metadata_routing=True):
        options = {"cv": ms.GroupKFold(2), "params": {"groups": GROUPS}}
        plain = UniformizedKNNEntropy(flow="linear")
        grouped = UniformizedKNNEntropy(flow="linear", cv=ms.LeaveOneGroupOut())
        for model in plain, grouped.set_fit_request(groups=True):
            scores = ms.cross_val_score(model, X, **options)
            assert scores.mean() == pytest.approx(-TRUTH, abs=0.8)


@pytest.mark.parametrize(
    ("cv", "groups", "message"),
    [
        (1, None, "cv must be an integer"),
        ("five", None, "cv must be an integer"),
        (ms.PredefinedSplit(np.arange(N) < 1), None, "at least 2 rows to train on"),
        (ms.GroupKFold(3), None, "groups"),
        (3, GROUPS[1:], "one entry for each of the 60 rows"),
        ([(range(40), range(30, N))], None, "trains on rows that it holds out"),
        ([(range(40), range(40, 99))], None, "pair of training and held-out"),
        (iter([]), None, "generator is used up"),
    ],
)
def test_bad_folds(cv, groups, message):
    with pytest.raises(ValueError, match=message):
        FlowUniformizer(cv=cv).fit(X, groups=groups)


def test_a_splitter_sees_the_training_data(rng):
    seen = []

    class Spy(ms.KFold):
        def split(self, X, y=None, groups=None):
            seen.append(X)
            return super().split(X)

    X = pd.DataFrame(rng.normal(size=(60, 2)), columns=["a", "b"])
    FlowUniformizer(flow="linear", cv=Spy(3)).fit(X)
    assert seen.pop() is X
    model = UniformizedKNNEntropy(flow="linear", cv=Spy(3))
    entropy(X, estimator=model)
    assert np.array_equal(seen.pop(), X)
    conditional_entropy(X.b, X.a, estimator=model)
    assert np.array_equal(seen.pop(), X)
