"""Information and joint entropy on real tables with a planted truth.

    python benchmarks/planted.py [information | joint]

An interrupted run resumes from its file. Delete that after changing the package.
"""

import sys
from pathlib import Path

import numpy as np
import peers
from common import cpu_timed, heard, judge, print_intervals, print_table, resumable
from planted_tasks import (
    INFORMATION,
    JOINT,
    as_inputs,
    information_sample,
    joint_sample,
)
from scipy import stats
from sklearn.ensemble import (
    HistGradientBoostingClassifier,
    HistGradientBoostingRegressor,
)
from sklearn.model_selection import KFold, cross_val_predict

from skentropy import entropy, mutual_information

RESULTS = Path(__file__).parent / "results" / "planted.jsonl"
SEED, JOBS = 900, 2


def boosted_trees(X, y):
    """The held-out fall in log loss: of classes, or of a fitted location and scale."""
    inputs, folds = as_inputs(X), KFold(5, shuffle=True, random_state=0)
    options = {"max_leaf_nodes": 12, "early_stopping": True, "random_state": 0}
    if y.dtype.kind != "f":
        _, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
        codes = np.unique(
            np.where(counts[codes] < 10, counts.argmax(), codes), return_inverse=True
        )[1]
        model = HistGradientBoostingClassifier(**options, l2_regularization=1)
        chances = cross_val_predict(
            model, inputs, codes, cv=folds, method="predict_proba"
        )
        ratios = chances[np.arange(len(y)), codes] * len(y) / np.bincount(codes)[codes]
        return np.log(0.99 * ratios + 0.01).mean()
    model = HistGradientBoostingRegressor(**options, max_iter=300)
    residual = y - cross_val_predict(model, inputs, y, cv=folds)
    log_scale = cross_val_predict(model, inputs, np.log(np.abs(residual)), cv=folds)
    left = stats.differential_entropy(residual / np.exp(log_scale)) + log_scale.mean()
    return stats.differential_entropy(y) - left


def information_run(kind, group, index):
    X, y, truth = information_sample(INFORMATION[group][index], 3000, SEED)
    (ours, _), seconds = cpu_timed(heard, mutual_information, X, y)
    peer = cpu_timed(boosted_trees, X, y)[0]
    return [truth, float(ours), *ours.confidence_interval(), float(peer), seconds]


def information():
    for group, tasks in INFORMATION.items():
        keys = [("information", group, index) for index in range(len(tasks))]
        results = resumable(information_run, keys, RESULTS, JOBS)
        figures = np.array([results[key] for key in keys])[:, :5]
        rows = [
            [task.table, task.noise or "classes", *(f"{f:.2f}" for f in row)]
            for task, row in zip(tasks, figures, strict=True)
        ]
        print_table([group, "noise", "truth", "ours", "from", "to", "boosting"], rows)
        truth, ours, low, high, peer = figures.T
        print(
            f"Mean absolute error {np.abs(ours - truth).mean():.3f},",
            f"boosting's {np.abs(peer - truth).mean():.3f};",
            f"{np.sum((low <= truth) & (truth <= high))} of {len(tasks)} covered\n",
        )


def joint_run(kind, group, index, n):
    X, truth = joint_sample(JOINT[group][index], n, SEED)
    return judge(entropy, X, truth) | {"KSG": float(peers.classical_ksg(X) - truth)}


def joint():
    runs, rows = {}, []
    for group, tasks in JOINT.items():
        for n in 1000, 5000:
            keys = [("joint", group, index, n) for index in range(len(tasks))]
            results = resumable(joint_run, keys, RESULTS, JOBS)
            runs[f"{group}, {n:,} rows"] = [results[key] for key in keys]
    for name, found in runs.items():
        errors = np.abs([[run["error"], run["KSG"]] for run in found])
        figures = errors[:, 0].mean(), errors[:, 0].max(), errors[:, 1].mean()
        rows.append([name, *(f"{figure:.2f}" for figure in figures)])
    print_table(["tasks", "mean absolute error", "worst", "KSG's mean"], rows)
    print_intervals(runs)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["information", "joint"]:
        {"information": information, "joint": joint}[part]()
