"""CPU time and memory at real sizes, each beside a peer that does a like job."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.feature_selection import mutual_info_regression
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KernelDensity

import skentropy as sk
from benchmarks.declaration import Benchmark, Case, grid
from benchmarks.peers.tables import sequential_trees
from benchmarks.tasks import rdata

FLIGHTS = "month day sched_dep_time dep_delay carrier origin dest distance air_time"


def column(n: int) -> tuple:
    return (np.random.default_rng(0).gamma(5, size=(n, 1)),)


def curved(n: int) -> tuple:
    return sk.datasets.make_even_rosenbrock(n, 20)[:1]


def warped(n: int) -> tuple:
    return sk.datasets.make_warped_normal(n, 20)[:1]


def features(n: int) -> tuple:
    X = np.random.default_rng(0).normal(size=(n, 21))
    return X[:, 1:], X[:, 0] + X[:, 1] + X[:, 2] ** 2


def flights(n: int) -> tuple:
    rows = rdata.columns("nycflights13/flights", f"{FLIGHTS} arr_delay")
    rows = rows.sample(n, random_state=0, ignore_index=True)
    rows = rows.astype(dict.fromkeys(["carrier", "origin", "dest"], "category"))
    return rows.drop(columns="arr_delay"), rows.arr_delay.to_numpy()


def diamonds(n: int) -> tuple:
    rows = rdata.table("ggplot2/diamonds").sample(n, random_state=0, ignore_index=True)
    rows = rows.astype(dict.fromkeys(["cut", "color", "clarity"], "category"))
    return rows.drop(columns="price"), rows.price.to_numpy()


def flags(n: int) -> tuple:
    """The target is a noisy vote of three of the twenty."""
    X = (rng := np.random.default_rng(0)).random((n, 20)) < 0.3
    return X, (X[:, :3].sum(axis=1) > 1) ^ (rng.random(n) < 0.1)


def boosting(X: pd.DataFrame, y: np.ndarray) -> np.ndarray:
    return cross_val_score(HistGradientBoostingRegressor(random_state=0), X, y)


def fit_and_draw(X: pd.DataFrame, _: np.ndarray) -> pd.DataFrame:
    return sk.TableDensity().fit(X).sample(len(X))


def fit(model: type) -> Any:
    return lambda *data: model().fit(*data)


PEERS = {
    "SciPy": stats.differential_entropy,
    "KernelDensity": fit(KernelDensity),
    "GaussianMixture": fit(partial(GaussianMixture, 16, random_state=0)),
    "scikit-learn": partial(mutual_info_regression, random_state=0),
    "boosting": boosting,
    "sequential trees": lambda X, _: sequential_trees(X, len(X), 0),
}
ONE_COLUMN = "SpacingEntropy", "StringTighteningBound", "MomentMaxEnt", "LMomentPDQ"
SELECTOR = fit(sk.InformationSelector)
JOINT, LONG = lambda X: sk.UniformizedKNNEntropy().fit(X).entropy_, [10_000, 100_000]
# Our call, the peer's name, the data, and its numbers of rows.
CALLS = {
    "entropy": (sk.entropy, "SciPy", column, [10**6]),
    **{n: (fit(getattr(sk, n)), "KernelDensity", column, [10**6]) for n in ONE_COLUMN},
    "joint fit, curved": (JOINT, "GaussianMixture", curved, LONG),
    "joint fit, warped": (JOINT, "GaussianMixture", warped, LONG),
    "mutual_info_scores": (sk.mutual_info_scores, "scikit-learn", features, [20_000]),
    "mutual_information": (sk.mutual_information, "boosting", flights, LONG),
    "mutual_information, flags": (sk.mutual_information, "boosting", flags, LONG),
    "InformationSelector": (SELECTOR, "boosting", flights, [10_000]),
    "InformationSelector, diamonds": (SELECTOR, "boosting", diamonds, [10_000]),
    "TableDensity": (fit_and_draw, "sequential trees", flights, [2000, 20_000]),
}

TIME_AND_MEMORY = Benchmark(
    "Seconds and megabytes of the estimators and measures, on up to a million rows.",
    [
        task
        for name, (_, peer, _, sizes) in CALLS.items()
        for task in grid(without=PEERS.keys() - {peer}, task=name, rows=sizes)
    ],
    lambda _, task, rows: Case((task, *CALLS[task][2](rows))),
    {"ours": lambda task, *data: CALLS[task][0](*data)},
    lambda *_: {},
    {name: lambda _, *data, peer=peer: peer(*data) for name, peer in PEERS.items()},
    memory=True,
)
