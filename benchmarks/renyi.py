"""Rényi's entropy at 5,000 rows, beside Leonenko, Pronzato and Savani's estimate.

python benchmarks/renyi.py
"""

from pathlib import Path

import numpy as np
import renyi_tasks as tasks
from common import heard, print_table, resumable, rmse
from scipy import special, stats
from scipy.spatial import cKDTree

from skentropy import renyi_entropy

N_ROWS, ORDERS, NEIGHBOURS = 5000, (0.5, 0.75, 2, 3), (1, 3, 5, 10, 20)
HOPELESS = {
    "Cauchy, order 0.5": (tasks.independent(stats.cauchy()), 0.5),
    "Student(2)-3, order 0.5": (tasks.student(3, 2), 0.5),
    "Student(5)-4, order 0.5": (tasks.student(4, 5), 0.5),
    "gamma(0.5), order 2": (tasks.independent(stats.gamma(0.5)), 2),
    "gamma(0.5)-2, order 3": (tasks.independent(stats.gamma(0.5), 2), 3),
}
# The tasks, and the samples of each.
SETS = {
    "one column, tuning": (tasks.ONE_COLUMN, 100),
    "one column, kept aside": (tasks.ONE_COLUMN_KEPT_ASIDE, 100),
    "joint, tuning": (tasks.JOINT, 10),
    "joint, kept aside": (tasks.JOINT_KEPT_ASIDE, 10),
}
TASKS = {name: task for group, _ in SETS.values() for name, task in group.items()}


def peer(X, rng):
    """For each order and k, on standardized columns. Ties are spread over a step."""
    n, d = X.shape
    for x in X.T:
        if len(levels := np.unique(x)) < n / 2:
            x += np.diff(levels).min() * (rng.random(n) - 0.5)
    scales, k = X.std(axis=0), np.array(NEIGHBOURS)
    radii = cKDTree(X / scales).query(X / scales, k + 1)[0]
    ball = d / 2 * np.log(np.pi) - special.gammaln(d / 2 + 1) + np.log(scales).sum()
    volumes = np.log(n - 1) + ball + d * np.log(radii)
    estimates = []
    for t in 1 - np.array(ORDERS):
        powers = special.logsumexp(t * volumes, axis=0, b=1 / n)
        logs = powers + special.gammaln(k) - special.gammaln(k + t)
        estimates.append(np.where(k + t > 0, logs / t, np.inf).tolist())
    return estimates


def run(name, seed):
    rng = np.random.default_rng([seed, 1])
    X = TASKS[name][0](N_ROWS, rng)
    ours = []
    for order in ORDERS:
        estimate, said = heard(renyi_entropy, X, order)
        ours.append([estimate, *estimate.confidence_interval(), bool(said)])
    return ours, peer(X, rng)


def judged(name, runs):
    """Our errors, the peer's for each k, and whether we covered and warned."""
    truth = np.array([TASKS[name][1](order) for order in ORDERS])
    value, low, high, warned = np.transpose([ours for ours, _ in runs], (2, 0, 1))
    theirs = np.array([theirs for _, theirs in runs]) - truth[:, None]
    return value - truth, theirs, (low <= truth) & (truth <= high), warned


def main():
    keys = [
        (n, s) for group, count in SETS.values() for n in group for s in range(count)
    ]
    results = resumable(run, keys, Path(__file__).parent / "results/renyi.jsonl", 2)
    summary = []
    for title, (group, count) in SETS.items():
        parts = [judged(n, [results[n, s] for s in range(count)]) for n in group]
        ours, theirs, covered, warned = map(np.concatenate, zip(*parts, strict=True))
        best = np.sqrt(np.mean(theirs**2, axis=0)).argmin(axis=1)
        rows = [
            [name]
            + [
                f"{rmse(a[:, i]):.3f} ({rmse(b[:, i, k]):.3f})"
                for i, k in enumerate(best)
            ]
            for name, (a, b, *_) in zip(group, parts, strict=True)
        ]
        print_table([title, *(f"order {order}" for order in ORDERS)], rows)
        target = 0.1 if title.startswith("joint") else 0.05
        for i, order in enumerate(ORDERS):
            errors = rmse(ours[:, i]), rmse(theirs[:, i, best[i]])
            shares = np.abs(ours[:, i]) < target, covered[:, i], warned[:, i]
            cells = *(f"{e:.3f}" for e in errors), *(f"{s.mean():.0%}" for s in shares)
            summary.append([title, order, *cells])
    header = ["tasks", "order", "RMSE", "peer's", "within", "covered", "warned"]
    print_table(header, summary)

    rows = []
    for name, ((draw, _), order) in HOPELESS.items():
        samples = [draw(N_ROWS, np.random.default_rng(seed)) for seed in range(20)]
        share = np.mean([bool(heard(renyi_entropy, X, order)[1]) for X in samples])
        rows.append([name, f"{share:.0%}"])
    print_table(["", "warned"], rows)


if __name__ == "__main__":
    main()
