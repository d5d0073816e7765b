"""Synthetic rows and odd rows of whole tables."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import IsolationForest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import train_test_split
from sklearn.neighbors import LocalOutlierFactor, NearestNeighbors

import skentropy as sk
from benchmarks.declaration import Benchmark, Case, Foreign, Metrics, Task, grid
from benchmarks.peers import tables as peers
from benchmarks.tasks import rdata, tables

CONTAMINATION = 0.05
RISKS = {
    "OverTime": "Yes",
    "JobInvolvement": "Low",
    "WorkLifeBalance": "Bad",
    "JobSatisfaction": "Low",
    "MaritalStatus": "Single",
}
LARGE = {
    "TableDensity, loans": ("openintro/loans_full_schema", 1500, sk.TableDensity),
    "DensityOutlierDetector, credit": (
        "modeldata/credit_data",
        2000,
        sk.DensityOutlierDetector,
    ),
}


def synthetic_tasks() -> list[Task]:
    (tuning, aside), weaker = tables.random_tables(), ["normal copula", "arfpy"]
    return (
        grid(quick=1, without=weaker, task=tuning[:6])
        + grid(without=weaker, task=[*tuning[6:12], *tables.NAMED])
        + grid(kept_aside=True, task=aside)
    )


def to_imitate(seed: int, task: str) -> Case:
    train, test = tables.halves(task)
    return Case((train, 2 * len(test), seed), (train, test))


def our_draws(train: pd.DataFrame, n: int, seed: int) -> pd.DataFrame:
    return sk.TableDensity().fit(train).sample(n, np.random.default_rng(seed))


def attrition_slopes(staff: pd.DataFrame) -> np.ndarray:
    """Of a logistic regression of leaving on five known risks."""
    flags = np.transpose([staff[name] == value for name, value in RISKS.items()])
    return LogisticRegression(C=1e6).fit(flags, staff.Attrition).coef_[0]


def some_staff(seed: int) -> Case:
    staff = rdata.table("modeldata/attrition").sample(1000, random_state=seed)
    return Case((staff, 10_000, seed), attrition_slopes(staff))


def slopes_kept(draws: pd.DataFrame, real: np.ndarray) -> Metrics:
    ratios = attrition_slopes(draws) / real
    return {"mean": ratios.mean(), "least": ratios.min(), "most": ratios.max()}


def unrelated(seed: int, rows: int) -> Case:
    """Some rows of a real table, with each column shuffled by itself."""
    rng, names = np.random.default_rng(seed), tables.random_tables()[0]
    table = tables.halves(names[seed % len(names)])[0][:rows]
    table = tables.as_it_comes(table)  # in few rows, more columns look like IDs
    return Case((peers.from_donors(table, [rng.permutation(rows) for _ in table]),))


def rules_found(table: pd.DataFrame) -> list[str]:
    """The estimator has no say in the rules, so a quick one serves."""
    return sk.TableDensity(GaussianMixture()).fit(table).rules_


def large_table(seed: int, task: str) -> Case:
    name, rows, model = LARGE[task]
    table = rdata.table(name).drop(columns="emp_title", errors="ignore")  # free text
    return Case((model(), table.sample(rows, random_state=seed)))


def odd_tasks() -> list[Task]:
    tasks, aside = [], tables.random_tables()[1]
    for name in [*tables.NAMED, *aside, *tables.LABELLED]:
        kinds = ["shuffled"] * (name not in tables.LABELLED)
        kinds += ["a class"] * bool(tables.class_task(*tables.halves(name)))
        tasks += grid(kept_aside=name in aside, odd=kinds, task=name)
    return tasks


def with_odd_rows(seed: int, odd: str, task: str) -> Case:
    (train, test), rng = tables.halves(task), np.random.default_rng(seed)
    if odd == "a class":
        train, test, rows = tables.class_task(train, test)
    else:
        rows = peers.from_donors(test, [rng.permutation(len(test)) for _ in test])
    both = pd.concat([test, rows], ignore_index=True)
    return Case((train, both), both.index >= len(test))


def with_anomalies(seed: int, task: str, folder: Path) -> Case:
    """The anomalies stay in the training rows, as they do in practice."""
    with np.load(folder / f"{task}.npz") as arrays:
        X, y = pd.DataFrame(arrays["X"]).rename(columns=str), arrays["y"] == 1
    sizes = {"train_size": min(len(y) // 2, 700), "test_size": min(len(y) // 2, 1500)}
    train, test, _, is_odd = train_test_split(
        X, y, **sizes, stratify=y, random_state=seed
    )
    return Case((train, test), is_odd)


def encoded(train: pd.DataFrame, test: pd.DataFrame) -> list[np.ndarray]:
    """Numbers are standardized, and each category gets an indicator."""
    both = pd.concat([train, test], ignore_index=True)
    numbers = peers.as_numbers(both)[:, ~peers.is_text(both)]
    scales = numbers[: len(train)].std(axis=0)
    text = both.loc[:, peers.is_text(both)].astype(str)
    indicators = (pd.get_dummies(text[name]) for name in text)
    X = np.hstack([numbers / np.where(scales > 0, scales, 1), *indicators])
    return np.split(X, [len(train)])


def detector(make: Any, *frames: pd.DataFrame) -> np.ndarray:
    train, test = encoded(*frames)
    return make(contamination=CONTAMINATION).fit(train).decision_function(test)


def distance(k: int, *frames: pd.DataFrame) -> np.ndarray:
    """The threshold comes from each training row's distance to the others."""
    train, test = encoded(*frames)
    search = NearestNeighbors(n_neighbors=k).fit(train)
    own, new = (search.kneighbors(rows)[0][:, -1] for rows in (None, test))
    return np.quantile(own, 1 - CONTAMINATION) - new


def ranking(decisions: np.ndarray, is_odd: np.ndarray) -> Metrics:
    flagged = np.mean(decisions[~is_odd] < 0)
    return {"auc": roc_auc_score(~is_odd, decisions), "flagged": flagged}


detection = partial(
    Benchmark,
    methods={
        "ours": lambda train, test: (
            sk.DensityOutlierDetector().fit(train).decision_function(test)
        )
    },
    judge=ranking,
    peers={
        "IsolationForest": partial(detector, partial(IsolationForest, random_state=0)),
        "LocalOutlierFactor": partial(
            detector, partial(LocalOutlierFactor, novelty=True)
        ),
        "nearest neighbour": partial(distance, 1),
        "fifth neighbour": partial(distance, 5),
    },
)
SYNTHETIC = Benchmark(
    "How well TableDensity's draws pass for real rows, and what they can teach.",
    synthetic_tasks,
    to_imitate,
    {"ours": our_draws},
    tables.likeness,
    {
        "sequential trees": peers.sequential_trees,
        "normal copula": peers.normal_copula,
        "arfpy": Foreign("arfpy", peers.adversarial_forest),
    },
)
EFFECTS = Benchmark(
    "How much of a regression's coefficients the draws keep, among 30 other columns.",
    grid(8, task="attrition"),
    lambda seed, task: some_staff(seed),
    {"ours": our_draws},
    slopes_kept,
    {"sequential trees": peers.sequential_trees},
)
FALSE_RULES = Benchmark(
    "How often a rule is found among columns that are unrelated.",
    grid(240, rows=[10, 20, 50, 200]),
    unrelated,
    {"ours": rules_found},
    lambda rules, _: {"found": bool(rules)},
)
TABLE_FITS = Benchmark(
    "How long a fit takes on a wide table, and the detector's on a long one.",
    grid(3, task=list(LARGE)),
    large_table,
    {"ours": lambda model, table: model.fit(table)},
    lambda *_: {},
    {"sequential trees": lambda _, table: peers.sequential_trees(table, len(table), 0)},
)
ODD_ROWS = detection(
    "How the detector ranks rows with shuffled columns, and a class that it never saw.",
    odd_tasks,
    with_odd_rows,
)
ADBENCH = detection(
    "How the detector ranks the labelled anomalies of ADBench's tables.",
    lambda folder: grid(task=sorted(path.stem for path in folder.glob("*.npz"))),
    with_anomalies,
    data="outliers",
)
