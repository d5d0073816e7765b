"""Conditional entropies and entropy rates, where they are known."""

import argparse

import numpy as np
import real_tasks
from common import print_table, rmse, timed
from joblib import Parallel, delayed

from skentropy import (
    conditional_entropy,
    datasets,
    entropy_rate,
    knn_entropy,
)
from skentropy.datasets._blurred import log_density


def rate_errors(order, seed):
    x, truth = datasets.make_autoregression(10_000, order=order, random_state=seed)
    ours, seconds = timed(entropy_rate, x, order)
    windows = np.lib.stride_tricks.sliding_window_view(x, order + 1)
    joint, past = (knn_entropy(w, method="ksg") for w in (windows, windows[:, :-1]))
    return ours - truth, joint - past - truth, seconds


def rates(parallel):
    rows = []
    for order in 3, 7, 15:
        runs = parallel(delayed(rate_errors)(order, seed) for seed in range(3))
        ours, theirs, seconds = np.transpose(runs)
        rows.append(
            [order, f"{rmse(ours):.3f}", f"{rmse(theirs):.3f}", f"{seconds.mean():.0f}"]
        )
    print_table(["order", "RMSE", "difference of two KSG", "seconds"], rows)


# Each real-shaped task, with the number of its leading columns that are given.
CONDITIONS = [
    ("flights-7", 4),
    ("china-pixels-5", 2),
    ("sheet-2-10", 3),
    ("sheet-2-10", 9),
    ("lorenz-8", 7),
    ("weather-5", 4),
    ("spirals-5", 3),
]


def condition_row(task, n_given):
    rows, noise = real_tasks.centres(task)
    X, joint = real_tasks.blurred(rows, 5000, noise=noise)
    given, free = np.hsplit(X, [n_given])
    truth = joint + log_density(given, rows[:, :n_given], noise, "normal").mean()
    ours = conditional_entropy(free, given)
    theirs = knn_entropy(X, method="ksg") - knn_entropy(given, method="ksg")
    low, high = ours.confidence_interval()
    errors = (f"{value - truth:+.2f}" for value in (ours, low, high, theirs))
    return [task, n_given, *errors]


def conditions(parallel):
    header = ["task", "given", "error", "interval from", "to", "difference of two KSG"]
    print_table(header, parallel(delayed(condition_row)(*case) for case in CONDITIONS))


if __name__ == "__main__":
    parts = {"rates": rates, "conditions": conditions}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="*", choices=parts, default=parts)
    parser.add_argument("--jobs", type=int, default=2, help="runs at once")
    options = parser.parse_args()
    for part in options.parts:
        parts[part](Parallel(options.jobs))
