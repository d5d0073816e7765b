"""The size and the power of the test of independence."""

from typing import Any

import numpy as np

import skentropy as sk
from benchmarks import judges
from benchmarks.declaration import Benchmark, Case, grid
from benchmarks.tasks import independence, wide

TUNING = [name for name in independence.TASKS if name not in independence.KEPT_ASIDE]
WIDE = "four factors", "no linear trace", "two columns among noise"


def sample(seed: int, task: str, null: bool) -> Case:
    rng = np.random.default_rng([2026, seed, null])
    sides = independence.sample(task, 500, int(not null), rng)
    return Case(tuple(sides), null, {"serial": task.startswith("series")})


def wide_sample(seed: int, task: str, null: bool) -> Case:
    X, Y, _ = wide.TASKS[task](rng := np.random.default_rng([seed, null]), 100, 300)
    return Case((X, rng.permutation(Y) if null else Y), null)


def kci(*sides: Any, serial: bool) -> float:
    from causallearn.utils.KCI.KCI import KCI_CInd, KCI_UInd

    tables = [np.c_[side].astype(float) for side in sides if side is not None]
    return (KCI_CInd() if tables[2:] else KCI_UInd()).compute_pvalue(*tables)[0]


def rcot(*sides: Any, serial: bool) -> float:
    from causallearn.utils.RCIT.RCIT import RCIT

    np.random.seed(0)  # noqa: NPY002, for its random features
    return RCIT(rcit=False).compute_pvalue(*(np.c_[s].astype(float) for s in sides))[0]


INDEPENDENCE_TEST = Benchmark(
    "Size and power of the conditional test on 27 hard tasks, beside causal-learn's.",
    grid(80, quick=9, without=["KCI", "RCoT"], task=TUNING, null=True)
    + grid(30, quick=6, without=["KCI", "RCoT"], task=TUNING, null=False)
    + grid(150, kept_aside=True, task=independence.KEPT_ASIDE, null=True)
    + grid(50, kept_aside=True, task=independence.KEPT_ASIDE, null=False),
    sample,
    {"ours": sk.independence_test},
    judges.rejection,
    {"KCI": kci, "RCoT": rcot},
)
WIDE_TEST = Benchmark(
    "Size and power of the test with 100 rows, and 300 columns on each side.",
    grid(60, task=WIDE, null=True) + grid(20, task=WIDE, null=False),
    wide_sample,
    {"ours": sk.independence_test},
    judges.rejection,
)
