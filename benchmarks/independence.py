"""Size, power and time of independence_test, beside causal-learn's KCI.

    python benchmarks/independence.py [size | kept_aside | speed]

Sizes are kept in benchmarks/results, so that a run can resume. Delete that file after
changing the package.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from causallearn.utils.KCI.KCI import KCI_CInd, KCI_UInd
from causallearn.utils.RCIT.RCIT import RCIT
from common import best_time, print_table, resumable, timed
from independence_tasks import TASKS, sample
from threadpoolctl import threadpool_limits

from skentropy import independence_test

N = 500
RUNS = {0: 150, 1: 50}  # under the null, and under the alternative
RESULTS = Path(__file__).parent / "results" / "independence.jsonl"


def ours(x, y, given, serial=False):
    return independence_test(x, y, given, serial=serial).pvalue


def kci(x, y, given, serial=False):
    tables = [np.c_[v].astype(float) for v in (x, y, given) if v is not None]
    return (KCI_UInd() if given is None else KCI_CInd()).compute_pvalue(*tables)[0]


def rcot(x, y, given, serial=False):
    tables = [np.c_[v].astype(float) for v in (x, y, given)]
    return RCIT(rcit=False).compute_pvalue(*tables)[0]


def pvalues(method, name, c):
    warnings.simplefilter("ignore")
    np.random.seed(0)  # noqa: NPY002, for RCoT's random features
    rng = np.random.default_rng([2026, c])
    test = {"ours": ours, "KCI": kci, "RCoT": rcot}[method]
    with threadpool_limits(1):
        samples = (sample(name, N, c, rng) for _ in range(RUNS[c]))
        return [float(test(*s, serial=name.startswith("series"))) for s in samples]


def size(methods=("ours", "KCI"), jobs=2):
    keys = [(method, name, c) for name in TASKS for c in RUNS for method in methods]
    results = resumable(pvalues, keys, RESULTS, jobs)
    rates = np.reshape(
        [np.mean(np.less(results[key], 0.05)) for key in keys], (len(TASKS), -1)
    )
    rows = zip([*TASKS, "mean"], [*rates, rates.mean(axis=0)], strict=True)
    header = [f"{method}: {kind}" for kind in ("size", "power") for method in methods]
    print_table(
        ["", *header], [[name, *(f"{r:.2f}" for r in row)] for name, row in rows]
    )
    for method in methods:
        limits = {name: np.quantile(results[method, name, 0], 0.05) for name in TASKS}
        found = [np.less(results[method, name, 1], limits[name]) for name in TASKS]
        print(f"{method}: power {np.mean(found):.2f} where the true size is 5%")
    null = np.concatenate([results[key] for key in keys if key[::2] == (methods[0], 0)])
    print(*(f"{np.sum(null < p)} of {len(null)} below {p};" for p in (0.01, 0.001)))


def kept_aside():
    names = [name for name in TASKS if name.startswith("unseen")]
    rows = []
    for method in "ours", "KCI", "RCoT":
        keys = [(method, name, c) for name in names for c in RUNS]
        results = resumable(pvalues, keys, RESULTS, 2)
        null, dependent = (
            np.array([results[method, n, c] for n in names]) for c in RUNS
        )
        limits = np.quantile(null, 0.05, axis=1, keepdims=True)
        shares = null < 0.05, dependent < 0.05, dependent < limits
        rows.append([method, *(f"{share.mean():.2f}" for share in shares)])
    print_table(["", "size", "power", "power at a true size of 5%"], rows)


def speed():
    rows = []
    for n in 1000, 10_000, 100_000:
        data = sample("cosines", n, 0, np.random.default_rng(0))
        if n == 1000:
            times = [
                f"{best_time(lambda f=f, d=data: f(*d), 3):.2f}" for f in (ours, kci)
            ]
        else:
            times = [f"{timed(ours, *data)[1]:.1f}", "not run"]
        rows.append([f"{n:,}", *times])
    print_table(["rows", "ours", "KCI"], rows)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["size", "kept_aside", "speed"]:
        {"size": size, "kept_aside": kept_aside, "speed": speed}[part]()
