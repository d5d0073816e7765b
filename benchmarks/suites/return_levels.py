"""Return levels from short records, and their 90% intervals."""

from functools import cache, partial
from itertools import islice

import numpy as np
from scipy import stats

import skentropy as sk
from benchmarks.declaration import Benchmark, Case, Metrics, grid
from benchmarks.peers.return_levels import (
    bootstrapped,
    gev_by_lmoments,
    pareto_by_lmoments,
)
from benchmarks.tasks import rdata

YEARS, PEAKS_A_YEAR, WET = 50, 3, 0.7
# SciPy's shape is minus the usual one, which is positive for heavy tails.
GEV = {f"GEV, shape {shape}": stats.genextreme(-shape) for shape in (-0.2, 0, 0.2, 0.4)}
OTHERS = {
    "normal": stats.norm(),
    "gamma(2)": stats.gamma(2),
    "lognormal(0.7)": stats.lognorm(0.7),
    "logistic": stats.logistic(),
}
HEAVY = {
    "lognormal(1)": stats.lognorm(1),
    "Burr(2, 2.5)": stats.burr12(2, 2.5),
    "inverse gamma(4)": stats.invgamma(4),
    "Pareto(3)": stats.pareto(3),
}
DISTRIBUTIONS = GEV | OTHERS | HEAVY
DISTRIBUTIONS |= {f"Weibull({c})": stats.weibull_min(c) for c in (0.8, 1.5, 3)}
DISTRIBUTIONS |= {f"Pareto shape {c}": stats.genpareto(c) for c in (0, 0.2)}


def record(seed: int, kind: str, task: str) -> Case:
    dist, rng = DISTRIBUTIONS[task], np.random.default_rng(seed)
    x = dist.rvs(
        rng.poisson(PEAKS_A_YEAR * YEARS) if kind == "peaks" else YEARS,
        random_state=rng,
    )
    if kind == "dry years":
        x *= rng.random(YEARS) < WET
    rate = {"peaks": PEAKS_A_YEAR, "dry years": WET}.get(kind, 1)
    if kind == "minima":  # mirrored, so that the dangerous miss is always upward
        return Case((-x, 100, kind), -dist.ppf(0.01))
    return Case((x, 100, kind), dist.isf(0.01 / rate))


@cache
def populations() -> list[np.ndarray]:
    """One finely recorded column, and no counter, of each of 60 long tables."""
    rng = np.random.default_rng(0)
    fine = (
        [
            x
            for x in columns
            if len(x) >= 4000 and x.nunique() > 1000 and not x.is_monotonic_increasing
        ]
        for _, frame in rdata.tables("4000 <= Rows <= 200000", 1225)
        for columns in [[x.dropna() for _, x in rdata.numbers(frame).items()]]
    )
    return [
        own[rng.integers(len(own))].to_numpy() for own in islice(filter(None, fine), 60)
    ]


def real_record(seed: int, rows: int, period: int) -> Case:
    """The seeds go through the columns' upper tails, and then their lower ones."""
    population = populations()[seed % 60] * (-1) ** (seed // 60)
    x = np.random.default_rng(seed).choice(population, rows)
    return Case((x, period, "maxima"), np.quantile(population, 1 - 1 / period))


def ours(x: np.ndarray, period: int, kind: str, **options: str) -> tuple:
    model, rate = sk.LMomentPDQ(**options), 1.0
    if kind == "peaks":
        model, rate = model.set_params(support=(0, None)), len(x) / YEARS
    elif kind == "dry years":
        model = sk.PointMassMixture(model, values=[0])
    elif kind == "minima":
        level, low, high = model.fit(-x[:, None]).return_level(period, lower=True)
        return -level, -high, -low
    return model.fit(x[:, None]).return_level(period, rate=rate)


def family(x: np.ndarray, period: int, kind: str) -> tuple:
    """Weibull's distribution with three parameters, for minima, is a mirrored GEV."""
    pareto = partial(bootstrapped, stats.genpareto, pareto_by_lmoments)
    if kind == "peaks":
        return pareto(x, YEARS / len(x) / period)
    if kind == "dry years":
        return pareto(x[x > 0], 1 / period, n_dry=np.sum(x == 0))
    return bootstrapped(stats.genextreme, gev_by_lmoments, x, 1 / period)


def judge(answer: tuple, truth: float) -> Metrics:
    """Widths are very skewed, so their geometric mean is wanted."""
    level, low, high = answer
    return {
        "squared": (level - truth) ** 2,
        "covered": low <= truth <= high,
        "beyond": truth > high,
        "log_width": np.log(high - low),
    }


usual = partial(grid, 10, without=["auto"])

RETURN_LEVEL = Benchmark(
    "The 100-year level from 50 years, beside a bootstrap of a family's fit.",
    usual(quick=1, kind="maxima", task=GEV)
    + usual(kept_aside=True, kind="maxima", task=OTHERS)
    + grid(5, kept_aside=True, kind="heavy maxima", task=HEAVY)
    + usual(kind="minima", task=["Weibull(1.5)", "Weibull(3)", "lognormal(0.7)"])
    + usual(kind="peaks", task=["Pareto shape 0", "Pareto shape 0.2", "Weibull(0.8)"])
    + usual(kind="dry years", task=["Pareto shape 0.2", "gamma(2)"]),
    record,
    {"ours": ours, "auto": partial(ours, renyi_order="auto")},
    judge,
    {"family": family},
    repeats=60,
)
REAL_LEVEL = Benchmark(
    "How often a return level's interval holds on real columns.",
    grid(4, rows=50, period=[10, 100, 500])
    + grid(4, rows=500, period=[100, 1000, 5000]),
    real_record,
    {"ours": ours},
    lambda answer, truth: {"covered": answer[1] <= truth <= answer[2]},
    {"family": family},
    repeats=60,
)
