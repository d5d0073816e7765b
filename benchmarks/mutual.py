"""The accuracy of mutual information, and of its intervals, where it is known."""

import argparse
import re
from collections import defaultdict
from pathlib import Path

import mutual_tasks as tasks
import numpy as np
import real_tasks
from common import print_table, rmse, timed
from joblib import Parallel, delayed
from scipy import stats
from scipy.spatial.distance import cdist
from scipy.special import digamma
from sklearn.feature_selection import mutual_info_regression
from sklearn.utils import gen_batches

from skentropy import datasets, mutual_information
from skentropy.datasets._blurred import log_density

# Each real-shaped task, with the widths of its leading columns that are X and Y.
REAL_SHAPED = [
    ("flights-7", 1, 1),
    ("flights-7", 1, 6),
    ("flights-7", 3, 4),
    ("china-pixels-5", 2, 3),
    ("china-patches-9", 4, 5),
    ("sheet-2-10", 2, 2),
    ("sheet-2-10", 5, 5),
    ("lorenz-8", 4, 4),
    ("weather-5", 1, 4),
    ("spirals-5", 2, 3),
]
NORMAL = {
    "1 + 1, correlation 0.75": (1, {"correlation": 0.75}),
    "5 + 5, two pairs at 0.8": (5, {"correlation": 0.8, "n_pairs": 2}),
    "25 + 25, two pairs at 0.8": (25, {"correlation": 0.8, "n_pairs": 2}),
    "16 + 16, every pair at 0.5": (16, {"correlation": 0.5}),
    "25 + 25, all at 0.5": (25, {"correlation": 0.5, "structure": "dense"}),
    "3 + 3, every pair at 0.99": (3, {"correlation": 0.99}),
}


def ksg(X, Y, k=10):
    """Kraskov, Stögbauer and Grassberger's first estimator, on standardized columns."""
    sides, terms = [stats.zscore(side) for side in (X, Y)], []
    for rows in gen_batches(len(X), 500):
        apart = np.array([cdist(side[rows], side, "chebyshev") for side in sides])
        radius = np.partition(apart.max(axis=0), k)[:, [k]]
        terms.extend(digamma(np.sum(apart < radius, axis=2)).sum(axis=0))
    return digamma(k) + digamma(len(X)) - np.mean(terms)


def covers(estimate, truth):
    low, high = estimate.confidence_interval()
    return bool(low <= truth <= high)


def normal_row(name):
    d, options = NORMAL[name]
    X, Y, truth = datasets.make_normal_pair(5000, d, **options)
    bent = mutual_information(np.exp(X), Y * np.sqrt(np.abs(Y)))
    values = truth, mutual_information(X, Y), bent, ksg(X, Y)
    return [name, *(f"{value:.3f}" for value in values)]


def normal(parallel, options):
    header = ["X and Y", "truth", "ours", "after monotone maps", "KSG"]
    print_table(header, parallel(map(delayed(normal_row), NORMAL)))


def curve_row(name):
    rng = np.random.default_rng(0)
    truth = tasks.curve_truth(name, rng)
    samples = [tasks.curve(name, rng, 1000) for _ in range(100)]
    ours = [mutual_information(x, y) for x, y in samples]
    theirs = [mutual_info_regression(x[:, None], y, random_state=0) for x, y in samples]
    errors = [f"{rmse(np.ravel(values) - truth):.3f}" for values in (ours, theirs)]
    return [name, f"{abs(truth):.2f}", *errors, sum(covers(e, truth) for e in ours)]


def curves(parallel, options):
    header = ["y against x", "truth", "RMSE", "scikit-learn's", "covered of 100"]
    print_table(header, parallel(map(delayed(curve_row), tasks.CURVES)))


def mixed_row(name):
    draw, truth = tasks.MIXED[name]
    samples = (draw(np.random.default_rng(seed), 2000) for seed in range(20))
    errors = np.array([mutual_information(*sample) - truth for sample in samples])
    return [name, f"{truth:.3f}", f"{rmse(errors):.3f}", f"{np.abs(errors).max():.3f}"]


def mixed(parallel, options):
    header = ["case", "truth", "RMSE", "largest error"]
    print_table(header, parallel(map(delayed(mixed_row), tasks.MIXED)))


def independent_row(name):
    cells = []
    for n in 200, 1000:
        samples = (
            tasks.INDEPENDENT[name](np.random.default_rng(s), n)
            for s in range(500, 600)
        )
        estimates = [mutual_information(*s, serial="serial" in name) for s in samples]
        cells += [f"{rmse(estimates):.3f}", sum(covers(e, 0) for e in estimates)]
    return [name, *cells]


def independent(parallel, options):
    header = ["X and Y", "RMSE, 200 rows", "covered", "RMSE, 1,000 rows", "covered"]
    print_table(header, parallel(map(delayed(independent_row), tasks.INDEPENDENT)))


def real_row(task, n_first, n_second):
    centres, noise = real_tasks.centres(task)
    X = real_tasks.blurred(centres, 5000, noise=noise)[0]
    first, second, both = (
        log_density(X[:, part], centres[:, part], noise, "normal").mean()
        for part in np.s_[:n_first, n_first : n_first + n_second, : n_first + n_second]
    )
    truth, sides = (
        both - first - second,
        np.hsplit(X, [n_first, n_first + n_second])[:2],
    )
    ours = mutual_information(*sides)
    errors = (
        f"{v - truth:+.2f}" for v in (ours, *ours.confidence_interval(), ksg(*sides))
    )
    return [task, f"{n_first} + {n_second}", f"{truth:.2f}", *errors]


def real(parallel, options):
    header = ["task", "columns", "truth", "error", "interval from", "to", "KSG's error"]
    print_table(header, parallel(delayed(real_row)(*case) for case in REAL_SHAPED))


def suite_run(path):
    with np.load(path) as task:
        X, Y, truth = task["x"], task["y"], float(task["mi"])
    ours, seconds = timed(mutual_information, X, Y)
    return truth, float(ours), ksg(X, Y), covers(ours, truth), seconds


def suite(parallel, options):
    if not (paths := sorted(options.suite.glob("*/*.npz")) if options.suite else []):
        print("For benchmark-mi, pass --suite a folder that save_suite.py has filled.")
        return
    results = np.array(parallel(map(delayed(suite_run), paths)))
    truths, covered = results[:, :1], results[:, 3]
    is_close = np.abs(results[:, 1:3] - truths) <= np.maximum(0.05, 0.1 * truths)
    groups = defaultdict(list)
    for i, path in enumerate(paths):
        family = re.search("spiral|student|dense|sparse|1v1", path.stem)[0]
        groups[family].append(i)
        groups[f"seed {path.parent.name}"].append(i)
    rows = [
        [name, len(runs), *is_close[runs].sum(axis=0), int(covered[runs].sum())]
        for name, runs in sorted(groups.items())
    ]
    print_table(["tasks", "runs", "ours close", "KSG close", "covered"], rows)
    for i in np.flatnonzero(~is_close[:, 0]):
        print(paths[i].stem, "truth, ours, KSG:", results[i, :3].round(2))
    seconds = results[:, 4]
    print(f"Seconds: median {np.median(seconds):.1f}, most {seconds.max():.0f}")


if __name__ == "__main__":
    parts = {f.__name__: f for f in (curves, mixed, independent, normal, real, suite)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="*", choices=parts, default=parts)
    parser.add_argument("--jobs", type=int, default=2, help="runs at once")
    parser.add_argument("--suite", type=Path, help="the folder of save_suite.py")
    options = parser.parse_args()
    for part in options.parts:
        parts[part](Parallel(options.jobs, batch_size=1), options)
