"""Comparisons of densities, and the cost of a search."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import KFold, cross_val_score

import skentropy as sk
from benchmarks import judges
from benchmarks.declaration import Benchmark, Case, Metrics, grid
from benchmarks.tasks import rdata

SIZES = [50, 500, 5000]
# Each with a wrong family that looks much like it, and a rounding step.
TUNING = {
    "normal": (stats.norm(), "logistic", 0),
    "gamma(3)": (stats.gamma(3), "lognorm", 0),
    "GEV, shape 0.15": (stats.genextreme(-0.15, 30, 8), "gumbel_r", 0),
    "Weibull(1.5), rounded": (stats.weibull_min(1.5, scale=6), "gamma", 1),
    "Student(4)": (stats.t(4), "laplace", 0),
}
KEPT_ASIDE = {
    "lognormal(0.6)": (stats.lognorm(0.6), "gamma", 0),
    "logistic, rounded": (stats.logistic(0, 2), "norm", 1),
    "GEV, shape -0.2": (stats.genextreme(0.2, 30, 8), "gumbel_r", 0),
    "Pareto, shape 0.2": (stats.genpareto(0.2), "expon", 0),
    "Pearson III, skew 1": (stats.pearson3(1), "norm", 0),
}
ON_THE_LINE = "norm", "logistic", "laplace", "t", "gumbel_r", "genextreme", "pearson3"
FROM_ZERO = "expon", "gamma", "lognorm", "weibull_min", "genpareto", "fisk"


def from_a_family(seed: int, task: str, rows: int) -> Case:
    dist, wrong, step = (TUNING | KEPT_ASIDE)[task]
    x = dist.rvs(rows, random_state=np.random.default_rng([seed, rows]))
    return Case((np.round(x / step) * step if step else x,), (dist.dist.name, wrong))


def by_aic(x: np.ndarray) -> list[str]:
    """SciPy's own fits of the same families, and those within 2 of the lowest AIC."""
    criteria = {}
    for name in ON_THE_LINE + FROM_ZERO * bool(x.min() >= 0):
        family, fixed = getattr(stats, name), {"floc": 0} if name in FROM_ZERO else {}
        try:
            found = family.fit(x, **fixed)
        except (ValueError, RuntimeError):  # a value of 0, on the family's end
            continue
        criteria[name] = 2 * (len(found) - len(fixed) + family.nnlf(found, x))
    finite = {name: aic for name, aic in criteria.items() if np.isfinite(aic)}
    return [name for name, aic in finite.items() if aic <= min(finite.values()) + 2]


def judge_set(plausible: list[str], truth: tuple[str, str]) -> Metrics:
    families = set(plausible) & {*ON_THE_LINE, *FROM_ZERO}
    true, wrong = (name in families for name in truth)
    return {"covered": true, "power": not wrong, "families": len(families)}


def record(seed: int, task: str, rows: int) -> Case:
    rng = np.random.default_rng([seed, rows])
    z = rng.normal(size=rows)
    if task.startswith("series"):
        lag = float(task.split()[-1])
        for i in range(1, rows):
            z[i] = lag * z[i - 1] + np.sqrt(1 - lag**2) * z[i]
    x = stats.gumbel_r.ppf(stats.norm.cdf(z))
    x += (task == "trend") * np.linspace(0, 2 * stats.gumbel_r.std(), rows)
    return Case((np.round(x * 2) if task == "independent, rounded" else x,))


def asks_a_level(x: np.ndarray) -> Metrics:
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        sk.LMomentPDQ().fit(x[:, None]).return_level(100)
    signs = "a trend", "autocorrelated"
    return {"doubted": any(sign in str(w.message) for w in said for sign in signs)}


def numeric_rows(seed: int, task: str) -> Case:
    """Up to 3,000 rows of up to 12 columns, spread over their steps for the peer."""
    frame = rdata.numbers(rdata.table(task))
    frame = frame.loc[:, frame.nunique() >= 20].iloc[:, :12].dropna()
    X = frame.sample(min(len(frame), 3000), random_state=seed).to_numpy()
    steps = sk.SpacingEntropy().fit(X).resolution_
    noise = np.random.default_rng(seed).uniform(-0.5, 0.5, X.shape)
    return Case((X, X + steps * noise))


def cross_validated(model: Any, X: np.ndarray) -> float:
    return cross_val_score(model, X, cv=KFold(3, shuffle=True, random_state=0)).mean()


def six_mixtures(_: np.ndarray, spread: np.ndarray) -> Metrics:
    sd, mixture = spread.std(axis=0), partial(GaussianMixture, random_state=0)
    scores = [cross_validated(mixture(k), spread / sd) for k in (1, 2, 4, 8, 16, 32)]
    return {"score": max(scores) - np.log(sd).sum()}


PLAUSIBLE = Benchmark(
    "How often compare_densities keeps the true family, and drops a wrong one.",
    grid(5, task=TUNING, rows=SIZES)
    + grid(20, kept_aside=True, task=KEPT_ASIDE, rows=SIZES),
    from_a_family,
    {"ours": lambda x: sk.compare_densities("auto", x).plausible},
    judge_set,
    {"AIC": by_aic},
)
ORDER_WARNING = Benchmark(
    "How often a return level warns that the rows are a series, or have a trend.",
    grid(5, task=["independent", "independent, rounded"], rows=[30, 100, 1000])
    + grid(5, task=["series 0.5", "series 0.8", "trend"], rows=[30, 100, 1000]),
    record,
    {"ours": asks_a_level},
    judges.as_given,
    repeats=60,
)
CROSS_VALIDATION = Benchmark(
    "Seconds and score of three folds of UniformizedKNNEntropy on real tables.",
    grid(task=["datasets/quakes", "ggplot2/diamonds", "modeldata/cells"])
    + grid(
        kept_aside=True,
        task=["modeldata/concrete", "modeldata/ames", "AER/CPSSW8", "ISLR/Weekly"],
    ),
    numeric_rows,
    {"ours": lambda X, _: {"score": cross_validated(sk.UniformizedKNNEntropy(), X)}},
    judges.as_given,
    {"GaussianMixture": six_mixtures},
)
