"""The 100-year level from about 50 years: error, and the 90% interval's coverage.

    python benchmarks/return_levels.py [maxima] [others] [real] [automatic]

Each peer is a family fitted by L-moments, with a parametric bootstrap for its interval.
"""

import sys
import warnings
from itertools import islice, product

import numpy as np
from common import print_table, real_tables, rmse
from joblib import Parallel, delayed
from scipy import special, stats

from skentropy import LMomentPDQ, PointMassMixture

PERIOD, YEARS, RUNS = 100, 50, 600
# SciPy's shape is minus the usual one, which is positive for heavy tails.
DISTRIBUTIONS = {
    "GEV, shape -0.2": stats.genextreme(0.2),
    "GEV, shape 0": stats.genextreme(0),
    "GEV, shape 0.2": stats.genextreme(-0.2),
    "GEV, shape 0.4": stats.genextreme(-0.4),
    "normal": stats.norm(),
    "gamma(2)": stats.gamma(2),
    "lognormal(0.7)": stats.lognorm(0.7),
    "logistic": stats.logistic(),
}


def lmoments(samples):
    """The first three of each row. SciPy's function loops over rows, which is slow."""
    ordered, n = np.sort(samples), np.shape(samples)[-1]
    b0, b1, b2 = (
        ordered @ special.comb(np.arange(n), r) / special.comb(n - 1, r) / n
        for r in range(3)
    )
    return b0, 2 * b1 - b0, 6 * b2 - 6 * b1 + b0


def gev_by_lmoments(samples):
    """Hosking, Wallis and Wood's estimates for each row, in SciPy's order."""
    mean, scale, third = lmoments(samples)
    c = 2 / (3 + third / scale) - np.log(2) / np.log(3)
    shape = 7.859 * c + 2.9554 * c**2
    gamma = special.gamma(1 + shape)
    scale = scale * shape / (gamma * (1 - 2**-shape))
    return shape, mean - scale * (1 - gamma) / shape, scale


def pareto_by_lmoments(excesses):
    """The generalized Pareto distribution that starts at 0."""
    mean, scale, _ = lmoments(excesses)
    return 2 - mean / scale, 0, mean * (mean / scale - 1)


def bootstrapped(family, fit, x, rng, chance=1 / PERIOD, n_dry=0):
    """The level and its interval. The share of dry years is drawn again too."""
    fitted, n = family(*fit(x)), len(x) + n_dry
    again = fit(fitted.rvs((500, len(x)), random_state=rng))
    shares = rng.binomial(n, len(x) / n, 500) / n
    levels = family.isf(np.divide.outer(chance, shares), *again)
    return fitted.isf(chance * n / len(x)), *np.quantile(levels, [0.05, 0.95], -1)


def maxima(dist, rng):
    x = dist.rvs(YEARS, random_state=rng)
    ours = LMomentPDQ().fit(x[:, None]).return_level(PERIOD)
    return (
        dist.isf(1 / PERIOD),
        ours,
        bootstrapped(stats.genextreme, gev_by_lmoments, x, rng),
    )


def minima(dist, rng):
    """Weibull's distribution with three parameters is a mirrored GEV."""
    x = dist.rvs(YEARS, random_state=rng)
    ours = LMomentPDQ().fit(x[:, None]).return_level(PERIOD, lower=True)
    level, low, high = bootstrapped(stats.genextreme, gev_by_lmoments, -x, rng)
    return dist.ppf(1 / PERIOD), ours, (-level, -high, -low)


def peaks(dist, rng):
    """Three a year on average, and the rate is estimated."""
    x = dist.rvs(rng.poisson(3 * YEARS), random_state=rng)
    rate = len(x) / YEARS
    ours = LMomentPDQ(support=(0, None)).fit(x[:, None]).return_level(PERIOD, rate=rate)
    peer = bootstrapped(stats.genpareto, pareto_by_lmoments, x, rng, 1 / PERIOD / rate)
    return dist.isf(1 / PERIOD / 3), ours, peer


def dry_years(dist, rng):
    """Three years in ten have no flow."""
    x = dist.rvs(YEARS, random_state=rng) * (rng.random(YEARS) > 0.3)
    ours = (
        PointMassMixture(LMomentPDQ(), values=[0]).fit(x[:, None]).return_level(PERIOD)
    )
    peer = bootstrapped(
        stats.genpareto, pareto_by_lmoments, x[x > 0], rng, n_dry=np.sum(x == 0)
    )
    return dist.isf(1 / PERIOD / 0.7), ours, peer


OTHERS = {
    "minima, Weibull(1.5)": (minima, stats.weibull_min(1.5)),
    "minima, Weibull(3)": (minima, stats.weibull_min(3)),
    "minima, lognormal(0.4)": (minima, stats.lognorm(0.4)),
    "peaks, Pareto shape -0.2": (peaks, stats.genpareto(-0.2)),
    "peaks, Pareto shape 0": (peaks, stats.genpareto(0)),
    "peaks, Pareto shape 0.2": (peaks, stats.genpareto(0.2)),
    "peaks, Weibull(0.8)": (peaks, stats.weibull_min(0.8)),
    "dry years, Pareto shape 0.1": (dry_years, stats.genpareto(0.1)),
    "dry years, gamma(2)": (dry_years, stats.gamma(2)),
    "dry years, lognormal(0.7)": (dry_years, stats.lognorm(0.7)),
}
# The rule for renyi_order="auto" was chosen on the DISTRIBUTIONS, and not on these.
KEPT_ASIDE = {
    "Weibull(2)": stats.weibull_min(2),
    "Pearson III, skewness 1": stats.pearson3(1),
    "lognormal(1)": stats.lognorm(1),
    "Burr(2, 2.5)": stats.burr12(2, 2.5),
    "inverse gamma(4)": stats.invgamma(4),
    "Pareto(3)": stats.pareto(3),
}


def compare(name, question, dist):
    warnings.simplefilter("ignore", UserWarning)  # a few samples get fewer L-moments
    rng = np.random.default_rng(0)
    (truth, *_), *methods = zip(
        *(question(dist, rng) for _ in range(RUNS)), strict=True
    )
    cells = []
    for level, low, high in map(np.transpose, methods):
        beyond = truth < low if question is minima else truth > high
        shares = np.mean((low <= truth) & (truth <= high)), np.mean(beyond)
        errors = f"{np.mean(level - truth):+.2f}", f"{rmse(level - truth):.2f}"
        cells.append(
            [*errors, *(f"{s:.0%}" for s in shares), f"{np.median(high - low):.2f}"]
        )
    return [name, f"{truth:.2f}", *map("{} ({})".format, *cells)]


def real_columns():
    """One finely recorded column of each long table, to stand for a population."""
    rng = np.random.default_rng(0)
    for _, frame in real_tables("4000 <= Rows <= 200000", seed=1225):
        columns = [x.dropna() for _, x in frame.select_dtypes("number").items()]
        fine = [x for x in columns if x.nunique() > 1000 and len(x) >= 4000]
        if fine := [x for x in fine if not x.is_monotonic_increasing]:  # no counters
            yield fine[rng.integers(len(fine))].to_numpy(float)


def on_real_columns(populations, sign, n_rows):
    """Coverage for periods that the record holds five times, half, and a tenth."""
    warnings.simplefilter("ignore", UserWarning)
    rng, periods = np.random.default_rng(0), n_rows / np.array([5, 0.5, 0.1])
    covered = []
    for population in populations * 10:
        truth = np.quantile(sign * population, 1 - 1 / periods)
        x = rng.choice(sign * population, n_rows)
        ours = LMomentPDQ().fit(x[:, None]).return_level(periods)
        peer = bootstrapped(stats.genextreme, gev_by_lmoments, x, rng, 1 / periods)
        covered.append(
            [(low <= truth) & (truth <= high) for _, low, high in (ours, peer)]
        )
    cells = map("{:.0%} ({:.0%})".format, *np.mean(covered, axis=0))
    return ["upper" if sign > 0 else "lower", n_rows, *cells]


def automatic(name, dist):
    """RMSE and median error, as shares of the true level."""
    warnings.simplefilter("ignore", UserWarning)
    samples = dist.rvs((YEARS, RUNS), random_state=np.random.default_rng(0))
    models = [LMomentPDQ(renyi_order=order).fit(samples) for order in ("auto", 1)]
    gev, cells = stats.genextreme(*gev_by_lmoments(samples.T)), []
    for level in 1 - 1 / PERIOD, 1 - 0.1 / PERIOD:
        errors = [fit.ppf(level) / dist.ppf(level) - 1 for fit in (*models, gev)]
        cells += [", ".join(f"{rmse(e):.2f}" for e in errors)]
    return [name, *cells, ", ".join(f"{np.median(e):+.2f}" for e in errors)]


def trimmed_level():
    """The median level of Gumbel maxima, if the upper side is trimmed."""
    samples = stats.gumbel_r.rvs(size=(YEARS, 200), random_state=0)
    return np.median(LMomentPDQ(trim=(0, 1)).fit(samples).ppf(1 - 1 / PERIOD))


def main(parts):
    tasks = {
        "maxima": {name: (maxima, dist) for name, dist in DISTRIBUTIONS.items()},
        "others": OTHERS,
    }
    for part in filter(parts.__contains__, tasks):
        rows = Parallel(2)(
            delayed(compare)(name, *task) for name, task in tasks[part].items()
        )
        print_table(
            ["", "truth", "bias", "RMSE", "covered", "truth beyond", "width"], rows
        )
    if "maxima" in parts:
        print(f"Shape 0 with trim=(0, 1): a median level of {trimmed_level():.1f}\n")
    if "real" in parts:
        populations = list(islice(real_columns(), 60))
        rows = Parallel(2)(
            delayed(on_real_columns)(populations, *case)
            for case in product([1, -1], [50, 500])
        )
        periods = "a fifth of the record", "twice the record", "ten times the record"
        print_table(["tail", "rows", *periods], rows)
    if "automatic" in parts:
        rows = Parallel(2)(delayed(automatic)(*task) for task in KEPT_ASIDE.items())
        print_table(
            ["", "RMSE, 100 years", "RMSE, 1,000 years", "median error, 1,000"], rows
        )


if __name__ == "__main__":
    main(sys.argv[1:] or ["maxima", "others", "real", "automatic"])
