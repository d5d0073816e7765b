"""The features that InformationSelector keeps."""

from functools import partial

import numpy as np
import pandas as pd
from sklearn import ensemble, feature_selection
from sklearn.model_selection import train_test_split

import skentropy as sk
from benchmarks import judges
from benchmarks.declaration import Benchmark, Case, Metrics, grid
from benchmarks.peers.tables import as_numbers, is_text
from benchmarks.tasks import rdata

TARGETS = {
    "MASS/Boston": "medv",
    "ISLR/College": "Outstate",
    "ISLR/Carseats": "Sales",
    "ISLR/OJ": "Purchase",
    "modeldata/credit_data": "Status",
    "modeldata/concrete": "compressive_strength",
    "modeldata/mlc_churn": "churn",
    "AER/HousePrices": "price",
}


def sample(seed: int, task: str) -> Case:
    frame = rdata.table(task).dropna()
    frame = frame.sample(min(len(frame), 1500), random_state=0)
    return Case((frame.drop(columns=TARGETS[task]), frame[TARGETS[task]], seed))


def scores(X: pd.DataFrame, y: pd.Series, seed: int) -> Metrics:
    """SelectKBest keeps as many features as ours, so the two are scored together."""
    model, measure = (
        (
            ensemble.HistGradientBoostingRegressor,
            feature_selection.mutual_info_regression,
        )
        if y.dtype.kind in "if"
        else (
            ensemble.HistGradientBoostingClassifier,
            feature_selection.mutual_info_classif,
        )
    )
    split = train_test_split(X, as_numbers(X), y, test_size=1 / 3, random_state=seed)
    frame, _, codes, test_codes, y, test_y = split
    ours = sk.InformationSelector().fit(frame, y).get_support()
    measure = partial(measure, discrete_features=is_text(X), random_state=0)
    theirs = feature_selection.SelectKBest(measure, k=ours.sum()).fit(codes, y)
    supports = {
        "score": ours,
        "k_best": theirs.get_support(),
        "all": np.ones_like(ours),
    }
    return {"features": len(ours), "kept": ours.sum()} | {
        name: model(random_state=0)
        .fit(codes[:, kept], y)
        .score(test_codes[:, kept], test_y)
        for name, kept in supports.items()
    }


SELECTOR = Benchmark(
    "The held-out score of boosted trees on the features kept, beside SelectKBest's.",
    grid(3, task=TARGETS),
    sample,
    {"ours": scores},
    judges.as_given,
)
