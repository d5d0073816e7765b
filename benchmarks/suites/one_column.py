"""The entropy and the density of one column, as people record it."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import islice
from typing import Any

import numpy as np
from scipy import stats
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.neighbors import KernelDensity

import skentropy as sk
from benchmarks import judges
from benchmarks.declaration import Benchmark, Case, Metrics, grid
from benchmarks.tasks import rdata

EXACT = {
    "normal": stats.norm(),
    "uniform": stats.uniform(),
    "exponential": stats.expon(),
    "lognormal": stats.lognorm(1),
    "Student(3)": stats.t(3),
    "Cauchy": stats.cauchy(),
    "arcsine": stats.arcsine(),
    "Laplace": stats.laplace(),
}
HEAPED = {
    "smooth": [
        stats.truncnorm(-4.4, 9, 50, 10),
        stats.truncnorm(-5, 5, 250, 40),
        stats.beta(4, 40, 10, 490),
        stats.beta(2, 2, 20, 100),
    ],
    "with edges": [stats.uniform(20, 100), stats.truncexpon(20, 10, 20)],
}
STEPS = [0.01, 0.1, 0.5, 1, 2, 5, 10]
SEARCHED = {
    "MASS/SP500": "dat",
    "datasets/faithful": "waiting",
    "datasets/rivers": "dat",
    "texmex/portpirie": "SeaLevel",
}


def exact(seed: int, task: str) -> Case:
    x = EXACT[task].rvs(1000, random_state=np.random.default_rng(seed))
    return Case((x,), EXACT[task].entropy())


@cache
def entropies(dist: Any) -> tuple[float, float]:
    """Of the values, and of their logarithms."""
    return dist.entropy(), dist.entropy() - dist.expect(np.log)


def heaped(seed: int, task: str, rows: int) -> Case:
    """Two to four steps in random shares. One peer also gets the finest as jitter."""
    rng, dist = (
        np.random.default_rng([seed, rows]),
        HEAPED[task][seed % len(HEAPED[task])],
    )
    steps = rng.choice(STEPS, rng.integers(2, 5), replace=False)
    step = rng.choice(steps, rows, p=rng.dirichlet(np.ones(len(steps))))
    x = np.round(dist.rvs(rows, random_state=rng) / step) * step
    both, is_logged = (
        [x, x + steps.min() * (rng.random(rows) - 0.5)],
        rng.random() < 0.5,
    )
    return Case(tuple(np.log(both) if is_logged else both), entropies(dist)[is_logged])


def usable(name: str) -> list[np.ndarray]:
    columns = (
        x.dropna().to_numpy() for _, x in rdata.numbers(rdata.table(name)).items()
    )
    return [x for x in columns if len(x) >= 20 and len(set(x)) >= 10]


def with_columns(seed: int, count: int) -> Iterator[str]:
    frames = rdata.tables("Rows >= 20 and Rows * Cols < 2e6", seed)
    return islice((name for name, _ in frames if usable(name)), count)


def real_column(seed: int, task: str) -> Case:
    columns, rng = usable(task), np.random.default_rng([seed, *task.encode()])
    x = rng.permutation(columns[rng.integers(len(columns))])[:4000, None]
    train, test = np.array_split(x, 2)
    # At the recorded values, a density that spikes on them would win unfairly.
    step = sk.SpacingEntropy().fit(x).resolution_
    return Case((train, test + step * rng.uniform(-0.5, 0.5, test.shape)))


def searched(model: Any, parameter: str, values: Any, X: np.ndarray) -> Metrics:
    """The held-out log density of a model that is tuned within each training fold."""
    outer, inner = (KFold(5, shuffle=True, random_state=seed) for seed in (0, 1))
    search = GridSearchCV(model, {parameter: values}, cv=inner)
    scores = cross_val_score(
        search, X, cv=outer, scoring=lambda s, X: s.score_samples(X).mean()
    )
    return {"score": scores.mean()}


def searched_kde(X: np.ndarray) -> Metrics:
    return searched(
        KernelDensity(), "bandwidth", X.std() * np.geomspace(0.03, 1.5, 12), X
    )


SPACING = Benchmark(
    "The entropy of 1,000 values, beside SciPy's.",
    grid(20, quick=2, task=EXACT),
    exact,
    {"ours": sk.entropy},
    judges.estimate,
    {"SciPy": stats.differential_entropy},
    repeats=100,
)
HEAPING = Benchmark(
    "The entropy of values heaped on round numbers, beside two usual remedies.",
    grid(15, quick=3, task=HEAPED, rows=[200, 2000])
    + grid(3, without=["KDE"], task=HEAPED, rows=100_000),
    heaped,
    {"ours": lambda x, _: sk.entropy(x)},
    judges.estimate,
    {
        "jitter": lambda _, jittered: stats.differential_entropy(jittered),
        "KDE": lambda x, _: -stats.gaussian_kde(x).logpdf(x).mean(),
    },
    repeats=20,
)
REAL_COLUMNS = Benchmark(
    "The held-out density of SpacingEntropy on 450 real columns, beside a kernel's.",
    lambda: grid(task=with_columns(2026, 450)),
    real_column,
    {"ours": lambda train, test: sk.SpacingEntropy().fit(train).score(test)},
    lambda score, _: {"score": score},
    {"KDE": lambda train, test: stats.gaussian_kde(train.T).logpdf(test.T).mean()},
)
MAXENT = Benchmark(
    "The held-out density of moments and L-moments, after a search over r.",
    grid(task=list(SEARCHED)[:2]) + grid(quick=1, task=list(SEARCHED)[2:]),
    lambda _, task: Case((rdata.columns(task, SEARCHED[task]).to_numpy(float),)),
    {
        "MomentMaxEnt": partial(searched, sk.MomentMaxEnt(), "r", [2, 4, 6, 8, 10, 12]),
        "LMomentPDQ": partial(
            searched, sk.LMomentPDQ(), "r", [2, 3, 4, 5, 6, 8, 10, 12]
        ),
    },
    judges.as_given,
    {"KernelDensity": searched_kde},
)
