"""RMSE and seconds of the default and its peers, on samples with known entropy.

Each run has shuffled columns and one thread, whose CPU time is reported. Results are
appended to a file as they come, so an interrupted run resumes. Delete the file after
changing the package.
"""

import argparse
from collections import defaultdict
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import peers
from common import judge, print_intervals, print_table, resumable, rmse
from scipy.stats import gmean

from skentropy import UniformizedKNNEntropy, datasets, entropy

even, hybrid = datasets.make_even_rosenbrock, datasets.make_hybrid_rosenbrock

# Each task is named for its family and dimension, and has a generator and a size.
GROUPS = {
    "Standard tasks": {
        "normal-40": (datasets.make_normal, 1000),
        "toeplitz-20": (partial(datasets.make_normal, correlation=0.9), 5000),
        "even-10": (even, 5000),
        "even-22": (even, 11_000),
        "hybrid-10": (hybrid, 5000),
        "hybrid-22": (hybrid, 11_000),
        "even-flat-10": (partial(even, flat=True), 5000),
        "hybrid-flat-10": (partial(hybrid, flat=True), 5000),
        "ball-8": (datasets.make_ball, 10_000),
        "rotated-cube-8": (datasets.make_rotated_cube, 10_000),
        "clusters-8": (datasets.make_clusters, 10_000),
        "student-8": (datasets.make_student, 10_000),
    },
    "Further families, used in tuning": {
        "skewed-copula-8": (datasets.make_skewed_copula, 2000),
        "dirichlet-6": (datasets.make_dirichlet, 2000),
        "rings-8": (datasets.make_rings, 2000),
        "funnel-10": (datasets.make_funnel, 2000),
        "mixed-sources-10": (datasets.make_mixed_sources, 2000),
        "short-toeplitz-8": (partial(datasets.make_normal, correlation=0.7), 200),
    },
    "Families kept aside": {
        "clayton-6": (datasets.make_clayton, 2000),
        "sorted-uniform-6": (datasets.make_sorted_uniform, 2000),
        "branching-chain-8": (datasets.make_branching_chain, 2000),
        "volatile-products-9": (datasets.make_volatile_products, 2000),
        "warped-normal-8": (datasets.make_warped_normal, 2000),
        "wild-scales-6": (partial(datasets.make_mixed_sources, decades=12), 300),
    },
}
TASKS = {name: task for group in GROUPS.values() for name, task in group.items()}
METHODS = {
    "default": entropy,
    "linear": partial(entropy, estimator=UniformizedKNNEntropy(flow="linear")),
    "KL": peers.classical_kl,
    "KSG": peers.classical_ksg,
    "mixture": peers.gaussian_mixture,
    "paper": peers.paper_recipe,
}


def sample(task, seed):
    make, n = TASKS[task]
    X, truth = make(n, int(task.split("-")[-1]), random_state=seed)
    return X[:, np.random.default_rng(seed).permutation(X.shape[1])], truth


def run(task, method, seed):
    return judge(METHODS[method], *sample(task, seed))


def report(results):
    runs = defaultdict(list)
    for (task, method, _), result in results.items():
        runs[task, method].append(result)

    def error(task, method):
        return rmse([result["error"] for result in runs[task, method]])

    def seconds(task, method):
        return np.mean([result["seconds"] for result in runs[task, method]])

    shown = [method for method in METHODS if method != "linear"]

    def entries(figure, digits, task):
        return [
            f"{figure(task, m):.{digits}f}" if runs[task, m] else "not run"
            for m in shown
        ]

    print("CPU seconds\n")
    print_table(["task", *shown], [[t, *entries(seconds, 1, t)] for t in TASKS])
    for title, tasks in GROUPS.items():
        print(f"{title}: RMSE in nats\n")
        rows = [[t, TASKS[t][1], *entries(error, 2, t)] for t in tasks]
        print_table(["task", "rows", *shown], rows)
        if all(runs[t, m] for t in tasks for m in ("default", "KL", "KSG", "mixture")):
            ratios = [
                error(t, "default") / min(error(t, m) for m in ("KL", "KSG", "mixture"))
                for t in tasks
            ]
            print(
                "Default over the best of KL, KSG and the mixture: geometric mean "
                f"{gmean(ratios):.2f}, worst {max(ratios):.2f}\n"
            )

    print_intervals(
        {
            method: found
            for method in ("default", "linear")
            if (found := [result for task in TASKS for result in runs[task, method]])
        }
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--jobs", type=int, default=2, help="runs at once")
    parser.add_argument("--tasks", nargs="*", choices=TASKS, default=TASKS)
    parser.add_argument("--methods", nargs="*", choices=METHODS, default=METHODS)
    default_file = Path(__file__).parent / "results" / "joint_entropy.jsonl"
    parser.add_argument("--file", type=Path, default=default_file)
    options = parser.parse_args()

    keys = product(options.tasks, options.methods, range(options.seeds))
    report(resumable(run, keys, options.file, options.jobs))


if __name__ == "__main__":
    main()
