"""The distribution of a numeric target, and the probabilities of classes."""

import time
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import train_test_split
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skentropy as sk
from benchmarks import judges
from benchmarks.declaration import Benchmark, Case, Metrics, Task, grid
from benchmarks.peers import regression as peers
from benchmarks.peers.regression import LEVELS
from benchmarks.tasks import rdata

PEERS = {"NGBoost": peers.ngboost, "forest": peers.quantile_forest}
# Each table's target, and the columns that would give it away or are IDs.
TUNING = {
    "MASS/mcycle": "accel",
    "MASS/geyser": "duration",
    "ggplot2/diamonds": "price",
    "AER/CreditCard": "expenditure share card",
    "AER/NMES1988": "visits",
    "modeldata/credit_data": "Income",
    "nycflights13/flights": "arr_delay year tailnum time_hour arr_time flight",
    "carData/Prestige": "prestige census",
}
LEAST_CHANCE = 1e-15  # so that one sure mistake leaves a log loss finite


def with_random_target(frame: pd.DataFrame) -> tuple[pd.DataFrame, str] | None:
    """The last numeric column of over ten values, and up to 15 others but IDs."""
    counts, numbers = frame.nunique(), rdata.numbers(frame)
    is_counter = (counts == len(frame)) & (numbers % 1 == 0).all().reindex(
        counts.index, fill_value=True
    )
    kept = [c for c in frame if not is_counter[c] and (c in numbers or counts[c] <= 50)]
    targets = [
        c for c in kept if c in numbers and counts[c] > 10 and numbers[c].count() >= 200
    ]
    if not targets or len(kept) < 3:
        return None
    frame = numbers.join(frame.drop(columns=list(numbers)))
    return frame[[c for c in kept if c != targets[-1]][:15] + targets[-1:]], targets[-1]


def real_tasks() -> list[Task]:
    frames = rdata.tables("300 <= Rows <= 60000 and Cols <= 60", 1226)
    names = (n for n, f in frames if n not in TUNING and with_random_target(f))
    return grid(quick=1, task=TUNING) + grid(
        kept_aside=True, task=list(islice(names, 24))
    )


def real_halves(seed: int, task: str) -> Case:
    if task in TUNING:
        target, *unused = TUNING[task].split()
        frame = rdata.table(task).drop(columns=unused)
    else:
        frame, target = with_random_target(rdata.table(task))
    frame = frame.dropna(subset=target)
    frame = frame.sample(min(len(frame), 3000), random_state=seed, ignore_index=True)
    X, y, n = frame.drop(columns=target), frame[target].to_numpy(float), len(frame) // 2
    return Case((X[:n], y[:n], X[n:], y[n:]), y[n:])


def uci_split(seed: int, task: str, folder: Path) -> Case:
    file = np.load(Path(folder) / f"{task}.npz")
    X, y, held_out = pd.DataFrame(file["X"]), file["y"], file["held_out"][seed]
    kept = np.setdiff1d(np.arange(len(y)), held_out)
    return Case((X.iloc[kept], y[kept], X.iloc[held_out], y[held_out]), y[held_out])


def two_modes(seed: int, task: str) -> Case:
    """2,000 rows, and as many to test. Only the first of three columns matters."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.uniform(-1, 1, (4000, 3)))
    x = X[0].to_numpy()
    share, *modes = {
        "parting": (0.5 + 0 * x, 2 + 1.5 * x, -2 - 1.5 * x),
        "crossing": (0.5 + 0 * x, 3 * x, -3 * x),
        "waving": (0.5 + 0.3 * x, 2 + np.sin(3 * x), x**2 - 1.5),
    }[task]
    y = np.where(rng.random(4000) < share, *modes) + rng.normal(0, 0.3, 4000)
    heights = stats.norm.pdf(y, modes, 0.3)
    truth = np.log(share * heights[0] + (1 - share) * heights[1])[2000:].mean()
    return Case((X[:2000], y[:2000], X[2000:], y[2000:]), truth)


def ours(train: pd.DataFrame, y: np.ndarray, test: pd.DataFrame, new: Any) -> dict:
    model = sk.ConditionalDensity().fit(train, y)
    return {
        "quantiles": model.predict(test, LEVELS),
        "logs": model.score_samples(test, new),
    }


def judge(answer: dict, y: np.ndarray) -> Metrics:
    """A value on an end of its interval, as on a point mass, is inside it."""
    errors = y[:, None] - (quantiles := answer["quantiles"])
    low, high = quantiles[:, [0, -1]].T
    holds = ((low <= y) & (y <= high))[np.argsort(high - low, kind="stable")]
    narrow, *_, wide = np.array_split(holds, 4)
    return {
        "error": np.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean(),
        "loss": -np.mean(answer.get("logs", np.nan)),
        "covered": holds.mean(),
        "narrow": narrow.mean(),
        "wide": wide.mean(),
    }


def friedman(seed: int, rows: int) -> Case:
    """His first function, of five of eight columns, with a spread that changes."""
    X = (rng := np.random.default_rng(seed)).random((rows + 10_000, 8))
    y = 10 * np.sin(np.pi * X[:, 0] * X[:, 1]) + 20 * (X[:, 2] - 0.5) ** 2
    y += 10 * X[:, 3] + 5 * X[:, 4] + (0.5 + X[:, 5]) * rng.normal(size=len(X))
    return Case((X[:rows], y[:rows], X[rows:]))


def timed(fit: Any, predict: Any, X: np.ndarray, y: np.ndarray, new: Any) -> Metrics:
    start, model, middle = time.process_time(), fit(X, y), time.process_time()
    predict(model, new)
    return {"fit": middle - start, "predict": time.process_time() - middle}


def with_classes(frame: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series] | None:
    """Up to 12 numeric columns, for the last text column of two to six classes."""
    numbers, counts = rdata.numbers(frame), frame.nunique()
    targets = [c for c in frame if c not in numbers and 2 <= counts[c] <= 6]
    X = numbers.loc[:, (numbers.nunique() > 5) & (numbers.isna().mean() < 0.2)]
    if not targets or X.shape[1] < 3:
        return None
    both = X.iloc[:, :12].join(frame[targets[-1]]).dropna()
    both = both.sample(min(len(both), 2000), random_state=0)
    y = both.pop(targets[-1]).astype(str)
    return (both, y) if y.nunique() > 1 and y.value_counts().min() >= 40 else None


def class_tasks() -> list[Task]:
    frames = rdata.tables("200 <= Rows <= 60000 and Cols <= 60", 1227)
    names = list(islice((n for n, frame in frames if with_classes(frame)), 28))
    return grid(task=names[:8]) + grid(kept_aside=True, task=names[8:])


def class_halves(seed: int, task: str) -> Case:
    X, y = with_classes(rdata.table(task))
    train, test, known, new = train_test_split(
        X, y, test_size=0.5, stratify=y, random_state=seed
    )
    return Case((train, known, test), np.unique(new, return_inverse=True)[1])


def classified(make: Any, train: Any, y: Any, test: Any) -> np.ndarray:
    return make().fit(train, y).predict_proba(test)


def judge_classes(chances: np.ndarray, codes: np.ndarray) -> Metrics:
    own = np.maximum(chances[np.arange(len(codes)), codes], LEAST_CHANCE)
    return {"error": -np.log(own).mean(), "score": np.mean(chances.argmax(1) == codes)}


def quadratic() -> Any:
    """Slightly regularized, or collinear columns would make it fail."""
    return make_pipeline(
        StandardScaler(), QuadraticDiscriminantAnalysis(reg_param=0.01)
    )


REAL_TARGETS = Benchmark(
    "Quantiles and intervals of a target in real tables, beside two peers'.",
    real_tasks,
    real_halves,
    {"ours": ours},
    judge,
    PEERS,
)
UCI = Benchmark(
    "The held-out log loss on the standard splits of four tables.",
    lambda folder: (
        grid(20, task=["concrete", "energy"])
        + grid(2, task=["power", "kin8nm"])
        + grid(range(2, 20), without=["NGBoost"], task=["power", "kin8nm"])
    ),
    uci_split,
    {"ours": ours},
    judge,
    {"NGBoost": peers.ngboost},
    data="uci",
)
MOVING_MODES = Benchmark(
    "How far the density of a target with two moving modes is from the truth.",
    grid(2, quick=1, task=["parting", "crossing", "waving"]),
    two_modes,
    {"ours": ours},
    lambda answer, truth: {"error": truth - answer["logs"].mean()},
    {"NGBoost": peers.ngboost},
)
TARGET_COSTS = Benchmark(
    "Seconds and megabytes to fit a target, and to predict 10,000 intervals.",
    grid(rows=[500, 2000, 10_000, 100_000]),
    friedman,
    {
        "ours": partial(
            timed,
            lambda X, y: sk.ConditionalDensity().fit(X, y),
            lambda model, X: model.predict_interval(X),
        )
    },
    judges.as_given,
    {"NGBoost": partial(timed, peers.fit_ngboost, lambda m, X: m.pred_dist(X))},
    memory=True,
)
CLASSES = Benchmark(
    "The log loss and accuracy of DensityClassifier on real tables.",
    class_tasks,
    class_halves,
    {"ours": partial(classified, sk.DensityClassifier)},
    judge_classes,
    {
        "GaussianNB": partial(classified, GaussianNB),
        "QDA": partial(classified, quadratic),
        "boosting": partial(
            classified,
            partial(
                HistGradientBoostingClassifier, early_stopping=True, random_state=0
            ),
        ),
    },
)
