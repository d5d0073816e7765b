"""Draws and searches on the numeric columns of real tables."""

from functools import partial
from itertools import islice
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import GridSearchCV, KFold

import skentropy as sk
from benchmarks import judges
from benchmarks.declaration import Benchmark, Case, Metrics, Task, grid
from benchmarks.tasks import rdata

N_DRAWS, TOO_WIDE = 4000, 1.5
FOLDS = KFold(3, shuffle=True, random_state=0)
MODELS = {
    "UniformizedKNNEntropy": sk.UniformizedKNNEntropy,
    "the same, maf": partial(sk.UniformizedKNNEntropy, flow="maf"),
    "the same, nsf": partial(sk.UniformizedKNNEntropy, flow="nsf"),
    "SpacingEntropy": sk.SpacingEntropy,
    "StringTighteningBound": sk.StringTighteningBound,
    "MomentMaxEnt": sk.MomentMaxEnt,
    "LMomentPDQ": sk.LMomentPDQ,
}


def halves(frame: pd.DataFrame) -> list[np.ndarray] | None:
    """Of seven columns with five or more values and few gaps, or None if too small."""
    frame = rdata.numbers(frame)
    is_usable = (frame.nunique() >= 5) & (frame.isna().mean() < 0.3)
    frame = frame.loc[:, is_usable].iloc[:, :7].dropna()
    if len(frame) < 100 or frame.shape[1] < 2:
        return None
    both = np.array_split(
        frame.sample(min(len(frame), 1600), random_state=0).to_numpy(), 2
    )
    return both if np.ptp(both[0], axis=0).all() else None


def tables(seed: int, count: int) -> list[str]:
    frames = rdata.tables("100 <= Rows <= 60000 and Cols <= 60", seed)
    return list(islice((name for name, frame in frames if halves(frame)), count))


def spread_tasks() -> list[Task]:
    """The networks train slowly, so they get only a few of the tables."""
    aside, networks = tables(2027, 50), list(MODELS)[1:3]
    tuning = [name for name in tables(1, 12) if name not in aside]
    return (
        grid(quick=1, without=networks, task=tuning)
        + grid(kept_aside=True, task=aside[:8])
        + grid(kept_aside=True, without=networks, task=aside[8:])
    )


def sample(seed: int, task: str) -> Case:
    return Case((*halves(rdata.table(task)), seed))


def over_steps(X: np.ndarray, train: np.ndarray, seed: int) -> np.ndarray:
    """At the recorded values, a density that spikes on them would win unfairly."""
    steps = sk.SpacingEntropy().fit(train).resolution_
    return X + steps * np.random.default_rng(seed).uniform(-0.5, 0.5, X.shape)


def spread(draws: np.ndarray, train: np.ndarray, test: np.ndarray) -> Metrics:
    sd = train.std(axis=0)
    ratios, natural = draws.std(axis=0) / sd, test.std(axis=0) / sd
    allowed = np.maximum(TOO_WIDE, np.maximum(natural, 1 / natural))
    return {"spread": ratios.max(), "too_wide": np.any(ratios > allowed)}


def ours(make: Any, train: np.ndarray, test: np.ndarray, seed: int) -> Metrics:
    model = make().fit(train)
    score = model.score(over_steps(test, train, seed + 1))
    return {"score": score} | spread(model.sample(N_DRAWS, seed), train, test)


def mixture(train: np.ndarray, test: np.ndarray, seed: int) -> Metrics:
    """Up to 12 normals, as many as BIC chooses, on standardized rows."""
    X = over_steps(train, train, seed)  # or components collapse on rounded values
    mean, sd = X.mean(axis=0), X.std(axis=0)
    fits = [
        GaussianMixture(k, random_state=0).fit((X - mean) / sd) for k in range(1, 13)
    ]
    best = min(fits, key=lambda fit: fit.bic((X - mean) / sd))
    score = (
        best.score((over_steps(test, train, seed + 1) - mean) / sd) - np.log(sd).sum()
    )
    return {"score": score} | spread(mean + sd * best.sample(N_DRAWS)[0], train, test)


def gain(model: Any, parameter: str, values: list, X: np.ndarray) -> Metrics:
    """Of the best value over the first, which is the default."""
    search = GridSearchCV(model, {parameter: values}, cv=FOLDS, refit=False).fit(X)
    scores = search.cv_results_["mean_test_score"]
    return {"gain": scores.max() - scores[0], "winner": values[scores.argmax()]}


def search_k(flow: str, train: np.ndarray, *_: Any) -> Metrics:
    with TemporaryDirectory() as memory:
        model = sk.UniformizedKNNEntropy(flow=flow, memory=memory)
        return gain(model, "k", [3, 1, 5, 10, 30], train)


def search_alpha(train: np.ndarray, *_: Any) -> Metrics:
    alphas = [0.95, 0.5, 1e-3, 1e-10, 1e-30, 1e-100, 1e-200]
    return gain(sk.StringTighteningBound(), "alpha", alphas, train[:, -1:])


SPREAD = Benchmark(
    "Whether draws have the spread of a real table, and the held-out density.",
    spread_tasks,
    sample,
    {name: partial(ours, make) for name, make in MODELS.items()},
    judges.as_given,
    {"GaussianMixture": mixture},
)
SEARCHES = Benchmark(
    "What a grid search over k or alpha gains on real tables.",
    lambda: grid(task=tables(1, 12)),
    sample,
    {f"k, with flow={flow!r}": partial(search_k, flow) for flow in ("auto", "linear")}
    | {"alpha": search_alpha},
    judges.as_given,
)
