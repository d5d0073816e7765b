"""Seconds per fit on the standard real-shaped tasks, beside an earlier release.

The release is taken from git. Each version runs alone, in a process of its own, after
one untimed fit that loads torch and numba and starts the workers.
"""

import argparse
import json
import pickle
import warnings
from pathlib import Path

import numpy as np
from release import ROOT, checkout, run_with
from scipy.stats import gmean


def measure(file, n_jobs):
    """Runs in the child process, with whichever version comes first on its path."""
    from common import timed

    from skentropy import StructureWarning, UniformizedKNNEntropy

    warnings.simplefilter("ignore", StructureWarning)
    model, results = UniformizedKNNEntropy(n_jobs=n_jobs), []
    for X, held_out, truth in pickle.loads(Path(file).read_bytes()):
        seconds = timed(model.fit, X)[1]
        results.append([seconds, model.entropy_ - truth, model.score(held_out)])
    print(json.dumps(results))


def run_version(folder, file, n_jobs):
    code = f"import joint_speed; joint_speed.measure({str(file)!r}, {n_jobs})"
    return np.transpose(run_with(folder, code))


def main():
    from common import print_table
    from real_tasks import STANDARD, sample

    from skentropy.datasets import make_even_rosenbrock

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", default="87b852d", help="a git revision")
    release = parser.parse_args().release

    def case(task, form):
        X, truth = sample(task, form, n_held_out=2000)
        return X[:-2000], X[-2000:], truth

    cases = {"first fit": case("china-patches-9", "bent")}
    cases |= {f"{t}, {f}": case(t, f) for t in STANDARD for f in ("straight", "bent")}
    X, truth = make_even_rosenbrock(5000, 10)
    cases["even-10"] = X, make_even_rosenbrock(5000, 10, random_state=1)[0], truth

    with checkout(release) as folder:
        file = folder / "cases.pickle"
        file.write_bytes(pickle.dumps(list(cases.values())))
        one, two, old = (
            run_version(f, file, j) for f, j in [(ROOT, 1), (ROOT, 2), (folder, 1)]
        )

    columns = {
        "release (s)": (old[0], ".1f"),
        "one job (s)": (one[0], ".1f"),
        "two jobs (s)": (two[0], ".1f"),
        "release's error": (old[1], "+.2f"),
        "gain in score": (one[2] - old[2], "+.2f"),
    }
    rows = [
        [name, *(format(values[i], style) for values, style in columns.values())]
        for i, name in enumerate(cases)
    ]
    print_table(["task", *columns], rows)
    real = slice(1, -1)
    print("Over the real-shaped tasks:")
    print(f"  release over one job  {gmean((old[0] / one[0])[real]):.2f}")
    print(f"  one job over two      {gmean((one[0] / two[0])[real]):.2f}")
    print(f"  release's mean error  {np.abs(old[1][real]).mean():.2f}")


if __name__ == "__main__":
    main()
