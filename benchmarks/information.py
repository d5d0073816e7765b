"""Conditional entropy, entropy rates and mutual information, where they are known."""

import argparse

import numpy as np
import real_tasks
from common import print_table, rmse, timed
from joblib import Parallel, delayed
from scipy import stats
from sklearn.feature_selection import mutual_info_regression

from skentropy import (
    conditional_entropy,
    datasets,
    entropy,
    entropy_rate,
    knn_entropy,
    mutual_information,
)
from skentropy.datasets._blurred import log_density

PAIRS = {
    "1 + 1, correlation 0.75": (1, {"correlation": 0.75}),
    "5 + 5, two pairs at 0.8": (5, {"correlation": 0.8, "n_pairs": 2}),
    "25 + 25, two pairs at 0.8": (25, {"correlation": 0.8, "n_pairs": 2}),
    "16 + 16, every pair at 0.5": (16, {"correlation": 0.5}),
    "25 + 25, all at 0.5": (25, {"correlation": 0.5, "structure": "dense"}),
    "3 + 3, every pair at 0.99": (3, {"correlation": 0.99}),
    "1 + 1, independent": (1, {"correlation": 0}),
    "10 + 10, independent": (10, {"correlation": 0}),
}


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


def pair_row(name):
    d, options = PAIRS[name]
    X, Y, truth = datasets.make_normal_pair(5000, d, **options)
    ours, seconds = timed(mutual_information, X, Y)
    bent = mutual_information(np.exp(X), Y * np.sqrt(np.abs(Y)))
    x, y, both = (knn_entropy(Z, method="ksg") for Z in (X, Y, np.hstack([X, Y])))
    values = truth, ours, bent, x + y - both
    return [name, *(f"{value:.3f}" for value in values), f"{seconds:.1f}"]


def pairs(parallel):
    header = ["X and Y", "truth", "ours", "after monotone maps", "three KSG", "seconds"]
    print_table(header, parallel(map(delayed(pair_row), PAIRS)))


# y = mean(x) + noise, so that I = H(y) - H(noise).
CURVES = {
    "independent": (stats.norm(), lambda x: 0 * x, stats.norm()),
    "correlation 0.3": (stats.norm(), lambda x: 0.3145 * x, stats.norm()),
    "correlation 0.75": (stats.norm(), lambda x: 1.134 * x, stats.norm()),
    "correlation 0.99": (stats.norm(), lambda x: 7.018 * x, stats.norm()),
    "parabola": (stats.norm(), np.square, stats.norm(0, 0.5)),
    "sine": (stats.uniform(0, 10), np.sin, stats.norm(0, 0.2)),
    "faint sine": (stats.uniform(0, 20), np.sin, stats.norm(0, 2.5)),
    "heavy tails": (stats.t(3), lambda x: x, stats.t(3)),
    "sharp band": (stats.uniform(), lambda x: x, stats.uniform(0, 0.3)),
}


def single_row(name):
    source, mean, noise = CURVES[name]
    rng = np.random.default_rng(0)

    def draw(n):
        x = source.rvs(n, random_state=rng)
        return x, mean(x) + noise.rvs(n, random_state=rng)

    truth = entropy(draw(4 * 10**6)[1]) - noise.entropy()
    samples = [draw(1000) for _ in range(100)]
    ours, our_time = timed(lambda: [mutual_information(x, y) for x, y in samples])
    theirs, their_time = timed(
        lambda: [
            mutual_info_regression(x[:, None], y, random_state=0)[0] for x, y in samples
        ]
    )
    errors = [rmse(np.array(values) - truth) for values in (ours, theirs)]
    return [name, *errors, 10 * our_time, 10 * their_time]


def singles(parallel):
    rows = parallel(map(delayed(single_row), CURVES))
    print_table(
        ["n = 1,000", "RMSE", "scikit-learn's", "ms", "scikit-learn's ms"],
        [[n, f"{a:.3f}", f"{b:.3f}", f"{s:.0f}", f"{t:.0f}"] for n, a, b, s, t in rows],
    )
    print(f"RMSE ratio, geometric mean: {stats.gmean([r[1] / r[2] for r in rows]):.2f}")


if __name__ == "__main__":
    parts = {
        "rates": rates,
        "conditions": conditions,
        "pairs": pairs,
        "singles": singles,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="*", choices=parts, default=parts)
    parser.add_argument("--jobs", type=int, default=2, help="runs at once")
    options = parser.parse_args()
    for part in options.parts:
        parts[part](Parallel(options.jobs))
