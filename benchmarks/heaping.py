"""Entropy, the bound and the test on simulated heaping, beside two usual remedies.

    python benchmarks/heaping.py

Each sample mixes two to four steps in random shares, and half are then logged.
"""

import warnings

import numpy as np
from common import print_table, rmse
from joblib import Parallel, delayed
from scipy import stats

import skentropy as sk

RUNS = {200: 300, 2000: 300, 100_000: 120}  # for each number of rows
STEPS = [0.01, 0.1, 0.5, 1, 2, 5, 10]
MAX_KDE_ROWS = 2000  # its time grows with their square
SUPPORT = (5, 500)
SMOOTH = [
    stats.truncnorm(-4.4, 9, 50, 10),
    stats.truncnorm(-5, 5, 250, 40),
    stats.beta(4, 40, 10, 490),
    stats.beta(2, 2, 20, 100),
]
WITH_EDGES = [stats.uniform(20, 100), stats.truncexpon(20, 10, 20)]


class Logged(stats.rv_continuous):
    """The distribution of log X."""

    distribution = None

    def _cdf(self, y):
        return self.distribution.cdf(np.exp(y))

    def _sf(self, y):
        return self.distribution.sf(np.exp(y))


def one_run(distribution, n, rng):
    steps = rng.choice(STEPS, rng.integers(2, 5), replace=False)
    step = rng.choice(steps, n, p=rng.dirichlet(np.ones(len(steps))))
    exact = distribution.rvs(n, random_state=rng)
    x, truth, support = np.round(exact / step) * step, distribution.entropy(), SUPPORT
    # The peer is told the finest step. Its noise has a stream of its own.
    jittered = x + steps.min() * (rng.spawn(1)[0].random(n) - 0.5)
    if rng.random() < 0.5:
        jittered = np.log(jittered)
        truth -= distribution.expect(np.log)
        logged = Logged()()
        logged.dist.distribution = distribution
        x, exact, support, distribution = (
            np.log(x),
            np.log(exact),
            np.log(SUPPORT),
            logged,
        )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        estimate = sk.entropy(x)
    unrounded = sk.entropy(exact)
    return [
        estimate - truth,
        stats.differential_entropy(jittered) - truth,
        -stats.gaussian_kde(x).logpdf(x).mean() - truth
        if n <= MAX_KDE_ROWS
        else np.nan,
        abs(estimate - truth) < max(0.06, 2 * estimate.standard_error),
        abs(unrounded - truth) < max(0.06, 2 * unrounded.standard_error),
        len(caught) > 0,
        sk.StringTighteningBound(support=support).fit(x[:, None]).upper_bound_ >= truth,
        sk.entropy_test(x, distribution).pvalue < 0.05,
    ]


def measure(kind, distributions, n, runs):
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([n, len(distributions)])
    results = [
        one_run(distributions[i % len(distributions)], n, rng) for i in range(runs)
    ]
    errors, shares = np.split(np.array(results, float).T, [3])
    cells = [f"{rmse(e):.3f}".replace("nan", "not run") for e in errors]
    return [kind, f"{n:,}", *cells, *(f"{share.mean():.0%}" for share in shares)]


if __name__ == "__main__":
    kinds = ("smooth", SMOOTH), ("with edges", WITH_EDGES)
    rows = Parallel(2)(
        delayed(measure)(*kind, *size) for kind in kinds for size in RUNS.items()
    )
    header = [
        "RMSE",
        "jitter's",
        "KDE's",
        "within",
        "unrounded",
        "warns",
        "bound",
        "size",
    ]
    print_table(["", "rows", *header], rows)
