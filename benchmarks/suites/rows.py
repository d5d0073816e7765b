"""Rows that depend on each other, with and without a word of it from the user."""

import operator
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import skentropy as sk
from benchmarks import judges
from benchmarks.declaration import Benchmark, Case, Metrics, grid
from benchmarks.tasks import rdata
from benchmarks.tasks.independence import persistent

NORMAL, SHARED = stats.norm.entropy(), np.log(2) / 2  # the latter of x and x + noise
# A series has steps and an autocorrelation. A panel has groups, their mean size, and
# their share of the variance.
DECLARED = {
    "30 groups": (30, 15, 0.95),
    "200 groups": (200, 3, 0.8),
    "series at 0.8": (500, 0.8),
    "series at 0.95": (500, 0.95),
}
UNDECLARED = {
    "independent rows": (500, 0),
    "40 independent rows": (40, 0),
    **{f"series at {memory}": (500, memory) for memory in (0.3, 0.5, 0.9)},
    "60 steps at 0.5": (60, 0.5),
    "30 groups of 15, a tenth theirs": (30, 15, 0.1),
    "30 groups of 15, half theirs": (30, 15, 0.5),
    "200 groups of 3, half theirs": (200, 3, 0.5),
}
# Of independent columns x, e and z: the truth, or whether a null holds, and the call.
QUESTIONS = {
    "size": lambda x, e, z: (True, sk.independence_test, x, e),
    "size, two flags": lambda x, e, z: (True, sk.independence_test, x > 0.5, e > 0),
    "size, given z": lambda x, e, z: (True, sk.independence_test, x + z**2, e + z, z),
    "size, test of fit": lambda x, e, z: (True, sk.entropy_test, x, stats.norm()),
    "power": lambda x, e, z: (False, sk.independence_test, x, x + 1.5 * e),
    "information of 0": lambda x, e, z: (0.0, sk.mutual_information, x, e),
    "information of 0.35": lambda x, e, z: (SHARED, sk.mutual_information, x, x + e),
    "entropy": lambda x, e, z: (NORMAL, sk.entropy, x),
    "divergence": lambda x, e, z: (0.5, sk.kl_divergence, x + 1, stats.norm()),
    "conditional entropy": lambda x, e, z: (NORMAL, sk.conditional_entropy, x + e, x),
    "joint entropy": lambda x, e, z: (3 * NORMAL, sk.entropy, np.c_[x, x + e, z]),
}


def three_columns(seed: int, design: tuple) -> tuple[np.ndarray, dict[str, Any]]:
    """Standard normal ones, and the option that describes their rows."""
    rng = np.random.default_rng([2026, seed])
    if len(design) == 2:
        return persistent(rng, *design, 3), {"serial": True}
    n_groups, size, share = design
    groups = np.repeat(np.arange(n_groups), 1 + rng.geometric(1 / (size - 1), n_groups))
    own, rest = (
        rng.normal(size=(3, n_groups))[:, groups],
        rng.normal(size=(3, len(groups))),
    )
    return np.sqrt(share) * own + np.sqrt(1 - share) * rest, {"groups": groups}


def declared(seed: int, task: str, design: str) -> Case:
    columns, options = three_columns(seed, DECLARED[design])
    truth, *call = QUESTIONS[task](*columns)
    return Case(tuple(call), truth, options)


def judge(answer: Any, truth: bool | float) -> Metrics:
    return (judges.rejection if type(truth) is bool else judges.estimate)(answer, truth)


@cache
def real_series() -> list[tuple[str, np.ndarray]]:
    """The package and last column of each narrow table with one row for each time."""
    found = {}
    for name, frame in rdata.tables("60 <= Rows <= 20000 and Cols <= 5", 2026):
        times = frame.iloc[:, :-1].filter(regex="(?i)^(time|date|month|year)$")
        x = frame.iloc[:, -1]
        if x.dtype.kind in "fi" and times.shape[1]:
            x, time = x.interpolate().dropna().to_numpy(float)[:500], times.iloc[:, 0]
            is_series = time.is_monotonic_increasing and time.is_unique
            if is_series and len(x) >= 60 and len(set(x)) > 10:
                # Packages repeat each other's series.
                found.setdefault(tuple(x[:5]), (name.split("/")[0], x))
    return list(found.values())


def undeclared(seed: int, task: str) -> Case:
    if task in UNDECLARED:
        return Case(tuple(three_columns(seed, UNDECLARED[task])[0][:2]), True)
    # Series of one package may well be related.
    order = np.random.default_rng(seed).permutation(len(real_series()))
    (package, x), *others = (real_series()[i] for i in order)
    y = next(y for other, y in others if other != package)
    return Case((x[: len(y)], y[: len(x)]), True, {"serial": "serial" in task})


def real_pairs() -> list[str]:
    frames = rdata.tables("100 <= Rows <= 3000 and 3 <= Cols <= 30", 4)
    return list(islice((name for name, f in frames if pair_in(f) is not None), 100))


def pair_in(frame: pd.DataFrame) -> np.ndarray | None:
    """Two random columns of numbers that vary, in random order."""
    numbers = rdata.numbers(frame).sample(frac=1, axis=1, random_state=0)
    pair = numbers.iloc[:1500, :2].dropna().sample(frac=1, random_state=0)
    is_usable = pair.shape[1] == 2 and len(pair) >= 50 and pair.nunique().min() > 1
    return pair.to_numpy() if is_usable else None


def repeated(seed: int, task: str, form: str) -> Case:
    rows = pair_in(rdata.table(task))
    resample = np.random.default_rng(seed).choice(rows, len(rows))
    forms = {"once": rows, "stacked": np.tile(rows, (2, 1)), "resampled": resample}
    return Case(tuple(forms[form].T))


DECLARED_ROWS = Benchmark(
    "Size, power and coverage with groups or serial=True.",
    grid(20, task=list(QUESTIONS)[:-2], design=DECLARED)
    + grid(3, task=list(QUESTIONS)[-2:], design=DECLARED),
    declared,
    {"ours": operator.call},
    judge,
    repeats=5,
)
UNDECLARED_ROWS = Benchmark(
    "How often the test rejects, and warns, if it is not told that rows are dependent.",
    grid(100, task=[*UNDECLARED, "real series", "real series, with serial=True"]),
    undeclared,
    {"ours": sk.independence_test},
    judges.rejection,
    warning="serial|groups",
)
COPIES = Benchmark(
    "Information in real pairs of columns, once, stacked twice and resampled.",
    lambda: grid(task=real_pairs(), form=["once", "stacked", "resampled"]),
    repeated,
    {"ours": sk.mutual_information},
    lambda answer, _: {"nats": answer},
)
