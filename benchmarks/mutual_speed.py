"""The time of mutual information, beside scikit-learn's and an earlier release's."""

import argparse
import json
from functools import partial

import numpy as np
from common import best_time, print_table
from release import ROOT, checkout, run_with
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


def time_conditions():
    """Runs in a child process. The best of three leaves out loading torch and numba."""
    rng = np.random.default_rng(0)
    Z, (e, f) = rng.normal(1, 1, (1000, 3)), rng.normal(size=(2, 1000))
    u, v = Z @ [0.8, 0.5, 0.3], Z @ [0.3, 0.4, 0.9]
    cases = {
        "linear": (u + e, v + e / 2 + f),
        "cosines, independent": (np.cos(u + e / 2), np.cos(v + f / 2)),
        "cosines, dependent": (np.cos(u + e / 2), np.cos(v + e / 2 + f / 2)),
    }
    times = {
        k: best_time(partial(mutual_information, *c, Z), 3) for k, c in cases.items()
    }
    print(json.dumps(times))


def conditions(release):
    code = "import mutual_speed; mutual_speed.time_conditions()"
    with checkout(release) as folder:
        ours, old = run_with(ROOT, code), run_with(folder, code)
    rows = [[name, f"{ours[name]:.2f}", f"{old[name]:.1f}"] for name in ours]
    print_table(["seconds", "ours", "release"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", default="87b852d", help="a git revision")
    release = parser.parse_args().release
    scores()
    conditions(release)
