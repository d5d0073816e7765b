"""Single cells of whole tables: filling the gaps, and naming the odd ones."""

from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer

import skentropy as sk
from benchmarks.declaration import Benchmark, Case, Metrics, Task, grid
from benchmarks.tasks import tables

N_TRAINING, N_TEST, REMOVED = 1000, 150, 0.2
N_FILLS = 39  # so that the second from each end bound a 90% interval
N_INDICATORS = 12


def real_tables() -> list[Task]:
    tuning, aside = tables.random_tables()
    return grid(task=[*tuning[:12], *tables.NAMED]) + grid(kept_aside=True, task=aside)


def some_rows(task: str) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """Rows to fit and to test, and the columns of numbers that vary in the former."""
    train, test = tables.halves(task)
    train, test = train[:N_TRAINING], test[:N_TEST].reset_index(drop=True)
    numbers = [name for name in train.select_dtypes("number") if train[name].std() > 0]
    return train, test.astype(dict.fromkeys(numbers, float)), numbers


def with_cells_removed(seed: int, task: str) -> Case:
    train, test, numbers = some_rows(task)
    is_removed = np.random.default_rng(seed).random(test[numbers].shape) < REMOVED
    gappy = test.assign(**test[numbers].mask(is_removed))
    truth = test[numbers].where(is_removed).to_numpy(), train[numbers].std().to_numpy()
    return Case((train, gappy, numbers), truth)


def our_fills(train: pd.DataFrame, gappy: pd.DataFrame, numbers: list[str]) -> tuple:
    model, start = sk.TableDensity().fit(train), perf_counter()
    filled, seconds = model.impute(gappy), perf_counter() - start
    repeated = model.impute(pd.concat([gappy] * N_FILLS), draw=True, random_state=0)
    draws = repeated[numbers].to_numpy(float).reshape(N_FILLS, len(gappy), -1)
    return filled[numbers].to_numpy(float), seconds, draws


def peers_fills(
    make: Any, train: pd.DataFrame, gappy: pd.DataFrame, numbers: list[str]
) -> tuple:
    """Fitted to all rows: numbers standardized, and indicators of common categories."""
    both = pd.concat([train, gappy], ignore_index=True)
    means, sds = train[numbers].mean().to_numpy(), train[numbers].std().to_numpy()
    indicators = [
        both[name].astype(str) == category
        for name in both.select_dtypes(exclude="number")
        for category in train[name].astype(str).value_counts().index[:N_INDICATORS]
    ]
    X = np.column_stack([(both[numbers].to_numpy(float) - means) / sds, *indicators])
    start = perf_counter()
    filled = make().fit_transform(X)[len(train) :, : len(numbers)]
    return filled * sds + means, perf_counter() - start, None


def fill_errors(answer: tuple, truth: tuple) -> Metrics:
    """In standard deviations. A value that ties with draws takes a random rank."""
    (filled, seconds, draws), (removed, sds) = answer, truth
    errors = ((filled - removed) / sds)[~np.isnan(removed)]
    result = {"mae": np.abs(errors).mean(), "rmse": np.sqrt(np.mean(errors**2))}
    if draws is not None:
        below, equal = np.sum(draws < removed, 0), np.sum(draws == removed, 0)
        ranks = (below + np.random.default_rng(0).integers(equal + 1))[
            removed == removed
        ]
        result["covered"] = np.mean((ranks >= 2) & (ranks <= N_FILLS - 2))
    return result | {"filling": seconds}


def with_wrong_cells(seed: int, wrong: str, task: str) -> Case:
    """One number a row, moved by at least two standard deviations."""
    (train, test, numbers), rng = some_rows(task), np.random.default_rng(seed)
    places = np.full(len(test), -1)
    for row, name in enumerate(rng.choice(numbers, len(test))):
        values, own = train[name].dropna().to_numpy(float), test.at[row, name]
        others = values[np.abs(values - own) > 2 * values.std()]
        if wrong == "shifted":
            others = own + np.array([-4, 4]) * values.std()
        if len(others) and not np.isnan(own):
            test.at[row, name] = rng.choice(others)
            places[row] = test.columns.get_loc(name)
    return Case((train, test[places >= 0], numbers), places[places >= 0])


def residuals(train: pd.DataFrame, test: pd.DataFrame, numbers: list[str]) -> Any:
    """Of each number's linear regression on the others, standardized."""
    both = pd.concat([train, test])[numbers].astype(float)
    z = ((both - train[numbers].mean()) / train[numbers].std()).fillna(0).to_numpy()
    covariance = np.atleast_2d(np.cov(z[: len(train)].T))
    precision = np.linalg.inv(covariance + 1e-3 * np.eye(len(numbers)))
    sizes = np.abs(z[len(train) :] @ precision) / np.sqrt(precision.diagonal())
    return pd.DataFrame(sizes, columns=numbers).reindex(columns=test.columns).fillna(0)


FOREST = ExtraTreesRegressor(50, random_state=0)
IMPUTATION = Benchmark(
    "How well impute restores cells that were removed, and how long it takes.",
    real_tables,
    with_cells_removed,
    {"ours": our_fills},
    fill_errors,
    {
        "IterativeImputer, forests": partial(
            peers_fills,
            partial(IterativeImputer, FOREST, max_iter=5, skip_complete=True),
        ),
        "IterativeImputer": partial(peers_fills, IterativeImputer),
        "KNNImputer": partial(peers_fills, KNNImputer),
    },
)
EXPLANATIONS = Benchmark(
    "How often explain names the cell that was made wrong.",
    lambda: [
        task._replace(labels={"wrong": wrong, **task.labels})
        for task in real_tables()
        for wrong in ("shifted", "swapped")
    ],
    with_wrong_cells,
    {
        "ours": lambda train, test, _: (
            sk.DensityOutlierDetector().fit(train).explain(test)
        )
    },
    lambda sizes, places: {"named": np.mean(np.argmax(sizes, axis=1) == places)},
    {"linear residuals": residuals},
)
