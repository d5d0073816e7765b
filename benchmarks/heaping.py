"""Entropy, the bound and the test on simulated heaping, beside an earlier release.

    python benchmarks/heaping.py

Each sample mixes two to four steps in random shares, and half are then logged.
"""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from common import print_table, rmse
from release import ROOT, checkout, run_with
from scipy import stats

import skentropy as sk

RELEASE = "87b852d"
RUNS = {200: 300, 2000: 300, 100_000: 120}  # for each number of rows
STEPS = [0.01, 0.1, 0.5, 1, 2, 5, 10]
SUPPORT = (5, 500)
SMOOTH = [
    stats.truncnorm(-4.4, 9, 50, 10),
    stats.truncnorm(-5, 5, 250, 40),
    stats.beta(4, 40, 10, 490),
    stats.beta(2, 2, 20, 100),
]
WITH_EDGES = [stats.uniform(20, 100), stats.truncexpon(20, 10, 20)]


class Logged(stats.rv_continuous):
    """The law of log X."""

    law = None

    def _cdf(self, y):
        return self.law.cdf(np.exp(y))

    def _sf(self, y):
        return self.law.sf(np.exp(y))


def one_run(law, n, rng):
    steps = rng.choice(STEPS, rng.integers(2, 5), replace=False)
    step = rng.choice(steps, n, p=rng.dirichlet(np.ones(len(steps))))
    exact = law.rvs(n, random_state=rng)
    x, truth, support = np.round(exact / step) * step, law.entropy(), SUPPORT
    if rng.random() < 0.5:
        truth -= law.expect(np.log)
        logged = Logged()()
        logged.dist.law = law
        x, exact, support, law = np.log(x), np.log(exact), np.log(SUPPORT), logged
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        estimate = sk.entropy(x)
    unrounded = sk.entropy(exact)
    return [
        estimate - truth,
        abs(estimate - truth) < max(0.06, 2 * estimate.standard_error),
        abs(unrounded - truth) < max(0.06, 2 * unrounded.standard_error),
        len(caught) > 0,
        sk.StringTighteningBound(support=support).fit(x[:, None]).upper_bound_ >= truth,
        sk.entropy_test(x, law).pvalue < 0.05,
    ]


def measure():
    warnings.simplefilter("ignore")
    rows = []
    for kind, laws in ("smooth", SMOOTH), ("with edges", WITH_EDGES):
        for n, runs in RUNS.items():
            rng = np.random.default_rng([n, len(laws)])
            results = [one_run(laws[i % len(laws)], n, rng) for i in range(runs)]
            errors, *shares = np.array(results, float).T
            cells = [f"{share.mean():.0%}" for share in shares]
            rows.append([kind, f"{n:,}", f"{rmse(errors):.3f}", *cells])
    return rows


if __name__ == "__main__":
    code = "import json, heaping; print(json.dumps(heaping.measure()))"
    header = ["laws", "n", "RMSE", "within", "unrounded", "warns", "bound", "size"]
    with checkout(RELEASE) as folder, ThreadPoolExecutor() as pool:
        tables = pool.map(run_with, [ROOT, folder], [code, code])
        for name, table in zip(
            ["This version", f"Release {RELEASE}"], tables, strict=True
        ):
            print(name)
            print_table(header, table)
