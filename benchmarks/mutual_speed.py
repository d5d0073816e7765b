"""The time of mutual information, beside scikit-learn's and Kraskov's."""

from functools import partial

import numpy as np
from common import best_time, print_table
from peers import conditional_ksg
from sklearn.feature_selection import mutual_info_classif, mutual_info_regression

from skentropy import mutual_info_scores, mutual_information


def tables(n, d):
    rng = np.random.default_rng(0)
    X, (cause, noise) = rng.normal(size=(n, d)), rng.normal(size=(2, n))
    effects = X + 2 * cause[:, None]
    return {
        "two features matter": (X, X[:, 0] + X[:, 1] ** 2 + noise),
        "all matter, linearly": (effects, cause),
        "all matter, as counts": (rng.poisson(np.exp(effects / 4)), cause),
        "all matter, half zeros": (effects.clip(0), cause),
        "all matter, on a parabola": (effects, cause**2 + noise / 2),
        "all matter, for two classes": (effects, cause > 0),
    }


def scores():
    rows = {}
    for shape in (1000, 50), (20_000, 20):
        for name, (X, y) in tables(*shape).items():
            peer = mutual_info_classif if y.dtype == bool else mutual_info_regression
            times = (best_time(partial(f, X, y), 3) for f in (mutual_info_scores, peer))
            rows.setdefault(name, [name]).extend(f"{t:.2f}" for t in times)
    header = ["1,000 x 50", "scikit-learn", "20,000 x 20", "scikit-learn"]
    print_table(["seconds", *header], rows.values())


def conditions():
    rng = np.random.default_rng(0)
    Z, (e, f) = rng.normal(1, 1, (1000, 3)), rng.normal(size=(2, 1000))
    u, v = Z @ [0.8, 0.5, 0.3], Z @ [0.3, 0.4, 0.9]
    cases = {
        "linear": (u + e, v + e / 2 + f),
        "cosines, independent": (np.cos(u + e / 2), np.cos(v + f / 2)),
        "cosines, dependent": (np.cos(u + e / 2), np.cos(v + e / 2 + f / 2)),
    }
    rows = []
    for name, case in cases.items():
        calls = [partial(f, *case, Z) for f in (mutual_information, conditional_ksg)]
        times = (f"{best_time(call, 3):.3f}" for call in calls)
        rows.append([name, *times, *(f"{call():.2f}" for call in calls)])
    print_table(["", "our seconds", "KSG's seconds", "our nats", "KSG's nats"], rows)


if __name__ == "__main__":
    scores()
    conditions()
