"""Errors and intervals of the default and its peers, on real-shaped samples.

An interrupted run resumes from its file. Delete that after changing the package.
"""

import argparse
from itertools import product
from pathlib import Path

import numpy as np
import peers
from common import judge, print_intervals, print_table, resumable
from real_tasks import FORMS, FURTHER, KEPT_ASIDE, STANDARD, sample

from skentropy import entropy

METHODS = {
    "default": entropy,
    "KSG": peers.classical_ksg,
    "mixture": peers.gaussian_mixture,
}
GROUPS = {"standard": STANDARD, "further": FURTHER, "kept aside": KEPT_ASIDE}
SEEDS = {300: (900, 901), 5000: (900,), 50_000: (900,)}


def cases(group, n):
    """The task, form, size and seed of each run."""
    if n == 50_000:
        forms = ["bent"]
    else:
        forms = ["straight", "bent"] if group == "standard" else FORMS
    seeds = (900, 901, 902) if (group, n) == ("standard", 5000) else SEEDS[n]
    return list(product(GROUPS[group], forms, [n], seeds))


def run(method, *case):
    return judge(METHODS[method], *sample(*case))


def report(results, sizes):
    def error(method, *case):
        return results[method, *case]["error"]

    if 5000 in sizes:
        print("Signed errors at 5,000 rows, on the first seed\n")
        for group, tasks in GROUPS.items():
            forms = dict.fromkeys(form for _, form, *_ in cases(group, 5000))
            columns = list(product(["default", "KSG"], forms))
            rows = [
                [task, *(f"{error(m, task, f, 5000, 900):+.2f}" for m, f in columns)]
                for task in tasks
            ]
            header = [form if m == "default" else f"{m}, {form}" for m, form in columns]
            print_table([group, *header], rows)

    print("Mean absolute errors\n")
    rows, runs = [], {}
    for n, group in product(sizes, GROUPS):
        errors = np.abs(
            [[error(m, *case) for case in cases(group, n)] for m in METHODS]
        )
        figures = errors[0].mean(), errors[0].max(), *errors[1:].mean(axis=1)
        rows.append([f"{n:,}", group, errors.shape[1], *(f"{f:.3f}" for f in figures)])
        found = [results["default", *case] for case in cases(group, n)]
        runs.setdefault(f"{n:,} rows", []).extend(found)
    print_table(
        ["rows", "tasks", "runs", "default", "its worst", "KSG", "mixture"], rows
    )
    print_intervals(runs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="*", type=int, choices=SEEDS, default=SEEDS)
    parser.add_argument("--jobs", type=int, default=2, help="runs at once")
    default_file = Path(__file__).parent / "results" / "real_shaped.jsonl"
    parser.add_argument("--file", type=Path, default=default_file)
    options = parser.parse_args()
    keys = [
        (method, *case)
        for method, n, group in product(METHODS, options.sizes, GROUPS)
        for case in cases(group, n)
    ]
    report(resumable(run, keys, options.file, options.jobs), options.sizes)


if __name__ == "__main__":
    main()
