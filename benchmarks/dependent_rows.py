"""Size, power and coverage for grouped and serial rows, and the warning without them.

    python benchmarks/dependent_rows.py [groups | series | warning | real] [--seed N]

Seed 1 was used in development.
"""

import argparse
import re
from itertools import islice

import numpy as np
from common import heard, print_table, real_tables
from joblib import Parallel, delayed
from scipy import signal, stats

import skentropy as sk

NORMAL = stats.norm.entropy()
SHARED = np.log(2) / 2  # the information between x and x plus as much noise


class Panel:
    """Standard normal columns, of whose variance a share is each group's own."""

    def __init__(self, rng, n_groups, mean_size, share, in_order=False):
        sizes = 1 + rng.geometric(1 / (mean_size - 1), n_groups)
        labels = np.repeat(np.arange(n_groups), sizes)
        self.labels = labels if in_order else rng.permutation(labels)
        self.rng, self.share, self.options = rng, share, {"groups": self.labels}

    def column(self, share=None):
        share = self.share if share is None else share
        own = self.rng.normal(size=self.labels.max() + 1)[self.labels]
        rest = self.rng.normal(size=len(own))
        return np.sqrt(share) * own + np.sqrt(1 - share) * rest

    def beside(self, other):
        return {"groups": (self.labels, other.labels)}


class Series:
    """Standard normal autoregressions."""

    options = {"serial": True}

    def __init__(self, rng, n_steps, memory):
        self.rng, self.n_steps, self.memory = rng, n_steps, memory

    def column(self):
        noise = self.rng.normal(size=self.n_steps + 500) * np.sqrt(1 - self.memory**2)
        return signal.lfilter([1], [1, -self.memory], noise)[500:]

    def beside(self, _):
        return self.options


def covers(estimate, truth):
    low, high = estimate.confidence_interval()
    return low < truth < high


def outcome(task, kind, settings, seed):
    """Whether a test rejects, an interval covers, or the selector is right."""
    rng = np.random.default_rng(seed)
    rows, other = kind(rng, *settings), kind(rng, *settings)
    (x, e, z), options = (rows.column() for _ in range(3)), rows.options
    P, Q = np.c_[x, e], np.c_[other.column(), other.column()]

    def rejects(*sides):
        return sk.independence_test(*sides, **options).pvalue < 0.05

    def chosen(y):
        X = np.transpose([x, *(rows.column() for _ in range(7))])
        model = sk.InformationSelector(serial="serial" in options)
        return model.fit(X, y, options.get("groups")).order_.tolist()

    tasks = {
        "Size": lambda: rejects(x, e),
        "Size, of two flags": lambda: rejects(x > 0.5, e > 0),
        "Size, given a third": lambda: rejects(x + z**2, e + z, z),
        "Size, of Pearson's test": lambda: stats.pearsonr(x, e).pvalue < 0.05,
        "Size, of the test of fit": lambda: (
            sk.entropy_test(x, stats.norm(), **options).pvalue < 0.05
        ),
        "Power": lambda: rejects(x, x + 1.5 * e),
        "Information of 0": lambda: covers(sk.mutual_information(x, e, **options), 0),
        "Information of 0.35": lambda: covers(
            sk.mutual_information(x, x + e, **options), SHARED
        ),
        "Information, given a third": lambda: covers(
            sk.mutual_information(x + z, x + e - z, z, **options), SHARED
        ),
        "Total correlation": lambda: covers(
            sk.total_correlation(np.c_[x, x + e, z], **options), SHARED
        ),
        "Entropy of one column": lambda: covers(sk.entropy(x, **options), NORMAL),
        "Entropy of three": lambda: covers(
            sk.entropy(np.c_[x, x + e, z], **options), 3 * NORMAL
        ),
        "Conditional entropy": lambda: covers(
            sk.conditional_entropy(x + e, x, **options), NORMAL
        ),
        "Jensen-Shannon of 0": lambda: covers(
            sk.js_divergence(P, Q, **rows.beside(other)), 0
        ),
        "Kullback-Leibler of 0": lambda: covers(
            sk.kl_divergence(P, Q, **rows.beside(other)), 0
        ),
        "Kullback-Leibler of 0.5": lambda: covers(
            sk.kl_divergence(P + [1, 0], Q, **rows.beside(other)), 0.5
        ),
        "The same from a model": lambda: covers(
            sk.kl_divergence(x + 1, stats.norm(), **options), 0.5
        ),
        "Selector keeps noise": lambda: bool(chosen(e)),
        "Selector keeps just the cause": lambda: chosen(x + e / 2) == [0],
    }
    return list(tasks) if task is None else heard(tasks[task])[0]


def rate(task, kind, settings, seed):
    is_slow = task.startswith(("Selector", "Entropy of three", "Conditional"))
    runs = range(N_RUNS // 4 if is_slow else N_RUNS)
    return np.mean([outcome(task, kind, settings, [seed, run]) for run in runs])


def rates(kind, columns, seed):
    tasks = [
        t
        for t in outcome(None, kind, next(iter(columns.values())), 0)
        if re.search(ONLY, t)
    ]
    jobs = [
        delayed(rate)(t, kind, settings, seed)
        for t in tasks
        for settings in columns.values()
    ]
    found = np.reshape(Parallel(2)(jobs), (len(tasks), -1))
    print_table(
        ["", *columns],
        [[t, *(f"{r:.2f}" for r in row)] for t, row in zip(tasks, found, strict=True)],
    )


def groups(seed):
    columns = {
        "30 of 15, half": (30, 15, 0.5),
        "30 of 15, 95%": (30, 15, 0.95),
        "200 of 3, 80%": (200, 3, 0.8),
    }
    rates(Panel, columns, seed)
    errors = []
    for run in range(20):
        x, e = np.random.default_rng([seed, run]).normal(size=(2, 400, 6))
        y = signal.lfilter([1], [1, -0.5], np.c_[np.zeros(400), x[:, :-1]] + e)
        trials = np.repeat(np.arange(400), 6)
        errors.append(sk.transfer_entropy(x.ravel(), y.ravel(), groups=trials) - SHARED)
    print(
        "Transfer entropy over 400 trials of 6 steps: errors up to "
        f"{np.abs(errors).max():.3f}"
    )


def series(seed):
    rates(Series, {"0.5": (500, 0.5), "0.8": (500, 0.8), "0.95": (500, 0.95)}, seed)


def undeclared(make, seed):
    """The shares of nulls that are rejected, that warn, and that slip by."""
    results = []
    for run in range(3 * N_RUNS):
        result, said = heard(
            sk.independence_test, *make(np.random.default_rng([seed, run]))
        )
        results.append(
            (result.pvalue < 0.05, any("serial" in s or "groups" in s for s in said))
        )
    return shares(results)


def shares(results):
    rejected, warned = np.transpose(results)
    return [f"{np.mean(share):.2f}" for share in (rejected, warned, rejected & ~warned)]


def two(rows, *share):
    return rows.column(*share), rows.column()


def sorted_sample(rng):
    x, e = rng.normal(size=(2, 500))
    return np.sort(x), np.sin(3 * np.sort(x)) + e / 2


def warning(seed):
    makers = {
        **{
            f"Autoregressions at {memory}, {n} steps": lambda rng, m=memory, n=n: two(
                Series(rng, n, m)
            )
            for n, memories in [
                (500, (0.3, 0.4, 0.5, 0.7, 0.9, 0.99)),
                (60, (0.5, 0.7, 0.95)),
            ]
            for memory in memories
        },
        "30 subjects of 15 rows, a tenth theirs": lambda rng: two(
            Panel(rng, 30, 15, 0.1, True)
        ),
        "30 subjects of 15 rows, half theirs": lambda rng: two(
            Panel(rng, 30, 15, 0.5, True)
        ),
        "The same, with one value of X each": lambda rng: two(
            Panel(rng, 30, 15, 0.3, True), 1
        ),
        "The same, with a treatment each": lambda rng: (lambda x, y: (x > 0, y))(
            *two(Panel(rng, 30, 15, 0.3, True), 1)
        ),
        "200 subjects of 3 rows, half theirs": lambda rng: two(
            Panel(rng, 200, 3, 0.5, True)
        ),
        "Independent rows, 500": lambda rng: rng.normal(size=(2, 500)),
        "Independent rows, 40": lambda rng: rng.normal(size=(2, 40)),
        "Independent rows, rounded": lambda rng: rng.normal(0, 20, (2, 500)).round(),
        "Independent rows beside a series": lambda rng: (
            Series(rng, 500, 0.98).column(),
            rng.normal(size=500),
        ),
        "Independent rows, sorted by a cause": sorted_sample,
    }
    found = Parallel(2)(delayed(undeclared)(make, seed) for make in makers.values())
    print_table(
        ["", "rejected", "warned", "rejected unwarned"],
        [[name, *row] for name, row in zip(makers, found, strict=True)],
    )


def real_series(seed):
    """The last column of narrow tables that have one row for each time."""
    starts = set()
    for name, frame in real_tables("60 <= Rows <= 20000 and Cols <= 5", seed):
        times = [
            c
            for c in frame.columns[:-1]
            if c.lower() in ("time", "date", "month", "year")
        ]
        values = frame.iloc[:, -1]
        if (
            not times
            or not frame[times[0]].is_monotonic_increasing
            or not frame[times[0]].is_unique
            or values.dtype.kind not in "fi"
        ):
            continue
        values = values.interpolate().dropna().to_numpy(float)[:500]
        if (
            len(values) >= 60
            and len(set(values)) > 10
            and tuple(values[:5]) not in starts
        ):
            starts.add(tuple(values[:5]))  # packages repeat each other's series
            yield name, values


def of_pair(first, second):
    n = min(len(first), len(second))
    calls = [
        heard(sk.independence_test, first[:n], second[:n]),
        heard(sk.independence_test, first[:n], second[:n], serial=True),
        heard(sk.transfer_entropy_test, first[:n], second[:n]),
    ]
    return [(result.pvalue < 0.05, bool(said)) for result, said in calls]


def real(seed):
    found, rng = list(islice(real_series(seed), 150)), np.random.default_rng(seed)
    pairs = [
        [found[i] for i in rng.choice(len(found), 2, replace=False)]
        for _ in range(6 * N_RUNS)
    ]
    # Series of one package may well be related.
    pairs = [
        (a, b)
        for (one, a), (other, b) in pairs
        if one.split("/")[0] != other.split("/")[0]
        and not np.array_equal(a[:50], b[:50])
    ]
    results = np.array(
        Parallel(2)(delayed(of_pair)(*pair) for pair in pairs[: 3 * N_RUNS])
    )
    names = "independence_test", "The same with serial=True", "transfer_entropy_test"
    header = [
        f"{len(results)} pairs of {len(found)} series",
        "rejected",
        "warned",
        "rejected unwarned",
    ]
    print_table(
        header, [[name, *shares(results[:, j])] for j, name in enumerate(names)]
    )


if __name__ == "__main__":
    parts = {"groups": groups, "series": series, "warning": warning, "real": real}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--only", default="", help="a pattern for the tasks to run")
    options = parser.parse_args()
    N_RUNS, ONLY = options.runs, options.only
    for part in options.parts:
        parts[part](options.seed)
