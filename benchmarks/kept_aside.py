"""Joint entropy on all tasks that were kept aside, beside each task's best peer.

    python benchmarks/kept_aside.py

It also draws the README's figure. An interrupted run resumes from its file. Delete that
after changing the package.
"""

from functools import partial
from pathlib import Path

import joint_entropy
import matplotlib.pyplot as plt
import numpy as np
import peers
import planted_tasks
import real_tasks
from common import judge, print_table, resumable

from skentropy import entropy

HERE = Path(__file__).parent
SEEDS = 2701, 2702, 2703  # used nowhere else
PEERS = {"mixture": peers.gaussian_mixture} | {
    f"{name}, k={k}": partial(estimate, k=k)
    for name, estimate in [("KL", peers.classical_kl), ("KSG", peers.classical_ksg)]
    for k in (1, 3, 5, 10)
}
# For each set, a function of the seed for each task.
SETS = {
    "Curved or skewed families": [
        partial(joint_entropy.sample, task)
        for task in joint_entropy.GROUPS["Families kept aside"]
    ],
    "Blurred tables": [
        partial(real_tasks.sample, task, "straight", 5000)
        for task in real_tasks.KEPT_ASIDE
    ],
    "The same, twisted": [
        partial(real_tasks.sample, task, "twisted", 5000)
        for task in real_tasks.KEPT_ASIDE
    ],
    "Tables with steps and edges": [
        partial(planted_tasks.joint_sample, task, 5000)
        for task in planted_tasks.JOINT["kept aside"]
    ],
}


def run(name, index, seed):
    X, truth = SETS[name][index](seed)
    theirs = [float(peer(X) - truth) for peer in PEERS.values()]
    return judge(entropy, X, truth) | {"peers": theirs}


def draw(errors):
    """For each set, a row of tasks: our error, joined to that of the best peer."""
    _, ax = plt.subplots(figsize=(7.5, 3.1), layout="constrained")
    for row, (ours, theirs) in enumerate(errors.values()):
        heights = row + np.linspace(-0.3, 0.3, len(ours))
        ax.hlines(heights, ours, theirs, color="0.8", linewidth=1)
        peer = ax.scatter(theirs, heights, 18, "tab:orange", marker="s", zorder=2)
        own = ax.scatter(ours, heights, 22, "tab:blue", zorder=3)
    ax.set_yticks(range(len(errors)), errors)
    ax.set(xscale="log", xlabel="Error of the joint entropy on each task, in nats")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.invert_yaxis()
    ax.spines[["top", "right"]].set_visible(False)
    labels = "skentropy, with its defaults", "the best of nine peers on that task"
    ax.legend([own, peer], labels, loc=(-0.1, 1), ncols=2, frameon=False)
    plt.savefig(HERE.parent / "doc" / "benchmarks" / "kept_aside.png", dpi=110)


def main():
    keys = [(n, i, s) for n in SETS for i in range(len(SETS[n])) for s in SEEDS]
    results = resumable(run, keys, HERE / "results" / "kept_aside.jsonl", 2)
    rows, errors = [], {}
    for name, tasks in SETS.items():
        runs = [[results[name, i, seed] for seed in SEEDS] for i in range(len(tasks))]
        misses = [r["warned"] for task in runs for r in task if not r["covered"]]
        ours, theirs, seconds = (
            np.abs([[run[field] for run in task] for task in runs]).mean(axis=1)
            for field in ("error", "peers", "seconds")
        )
        errors[name] = ours, best = ours, theirs.min(axis=1)
        usual = theirs.mean(axis=0).argmin()
        one = f"{theirs[:, usual].mean():.2f} ({list(PEERS)[usual]})"
        won = f"{np.sum(ours < best)} of {len(tasks)}"
        missed = f"{len(misses)} of {len(tasks) * len(SEEDS)}"
        figures = missed, sum(misses), f"{np.median(seconds):.0f}"
        rows.append(
            [name, f"{ours.mean():.2f}", one, f"{best.mean():.2f}", won, *figures]
        )
    header = ["ours", "best peer", "best for each task", "won", "missed", "warned"]
    print_table(["", *header, "seconds"], rows)
    draw(errors)


if __name__ == "__main__":
    main()
