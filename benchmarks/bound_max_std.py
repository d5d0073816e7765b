"""Coverage and median slack of the 95% bound, given three times the true deviation.

python benchmarks/bound_max_std.py
"""

import warnings

import numpy as np
from common import print_table
from joblib import Parallel, delayed
from scipy import stats

from skentropy import StringTighteningBound, TiesWarning

SIZES, REPEATS = (30, 100, 1000, 10_000), 200


def remote_tail(share, width):
    """Flat on (0, 1), but for a share that is spread over the width beyond."""
    masses = [1 - share, share]
    return stats.rv_histogram((masses, [0, 1, 1 + width]), density=False)


# The distribution, its rounding step, and max_std over its deviation.
CASES = {
    "normal": (stats.norm(), 0, 3),
    "normal, true deviation given": (stats.norm(), 0, 1),
    "normal, rounded to 0.5": (stats.norm(), 0.5, 3),
    "exponential": (stats.expon(), 0, 3),
    "lognormal(1)": (stats.lognorm(1), 0, 3),
    "Student(3)": (stats.t(3), 0, 3),
    "1% spread over 1e6, true deviation": (remote_tail(0.01, 1e6), 0, 1),
    "0.1% spread over 1e9, true deviation": (remote_tail(0.001, 1e9), 0, 1),
}


def run(dist, step, factor, n):
    warnings.simplefilter("ignore", TiesWarning)
    model, slacks = StringTighteningBound(max_std=factor * dist.std()), []
    for X in dist.rvs(size=(REPEATS, n, 1), random_state=np.random.default_rng(0)):
        try:
            model.fit((X / step).round() * step if step else X)
            slacks.append(model.upper_bound_ - dist.entropy())
        except ValueError:  # a refusal of a true limit counts as a miss
            slacks.append(-np.inf)
    return f"{np.median(slacks):.3f} ({np.mean(np.array(slacks) > -1e-9):.0%})"


if __name__ == "__main__":
    rows = []
    for name, case in CASES.items():
        alone = stats.norm(scale=case[2] * case[0].std()).entropy() - case[0].entropy()
        cells = Parallel(2)(delayed(run)(*case, n) for n in SIZES)
        rows.append([name, f"{alone:.2f}", *cells])
    print_table(["rows", "none", *(f"{n:,}" for n in SIZES)], rows)
