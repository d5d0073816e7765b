"""The 100-year level from 50 annual maxima: error, and the 90% interval's coverage.

    python benchmarks/return_levels.py

The peer is a GEV fitted by L-moments, with a parametric bootstrap for its interval.
"""

import numpy as np
from common import print_table, rmse
from joblib import Parallel, delayed
from scipy import special, stats

from skentropy import LMomentPDQ

PERIOD, YEARS, RUNS = 100, 50, 600
# SciPy's shape is minus the usual one, which is positive for heavy tails.
LAWS = {
    "GEV, shape -0.2": stats.genextreme(0.2),
    "GEV, shape 0": stats.genextreme(0),
    "GEV, shape 0.2": stats.genextreme(-0.2),
    "GEV, shape 0.4": stats.genextreme(-0.4),
    "normal": stats.norm(),
    "gamma(2)": stats.gamma(2),
    "lognormal(0.7)": stats.lognorm(0.7),
    "logistic": stats.logistic(),
}


def gev_by_lmoments(samples):
    """Hosking, Wallis and Wood's estimates for each row, in SciPy's order."""
    mean, scale, skewness = stats.lmoment(samples, [1, 2, 3], axis=-1)
    c = 2 / (3 + skewness) - np.log(2) / np.log(3)
    shape = 7.859 * c + 2.9554 * c**2
    gamma = special.gamma(1 + shape)
    scale = scale * shape / (gamma * (1 - 2**-shape))
    return shape, mean - scale * (1 - gamma) / shape, scale


def peer(x, rng):
    fitted = stats.genextreme(*gev_by_lmoments(x))
    again = gev_by_lmoments(fitted.rvs((500, len(x)), random_state=rng))
    levels = stats.genextreme.isf(1 / PERIOD, *again)
    return fitted.isf(1 / PERIOD), *np.quantile(levels, [0.05, 0.95])


def trimmed_level():
    """The median level of Gumbel maxima, if the upper side is trimmed."""
    samples = stats.gumbel_r.rvs(size=(YEARS, 200), random_state=0)
    levels = np.full((1, 200), 1 - 1 / PERIOD)
    return np.median(LMomentPDQ(trim=(0, 1)).fit(samples).ppf(levels))


def run(name):
    law, rng = LAWS[name], np.random.default_rng(0)
    truth, samples = law.isf(1 / PERIOD), law.rvs((RUNS, YEARS), random_state=rng)
    ours = [LMomentPDQ().fit(x[:, None]).return_level(PERIOD) for x in samples]
    theirs = [peer(x, rng) for x in samples]
    rows = []
    for method, results in ("LMomentPDQ", ours), ("GEV", theirs):
        level, low, high = np.transpose(results)
        errors = f"{np.mean(level - truth):+.2f}", f"{rmse(level - truth):.2f}"
        shares = np.mean((low <= truth) & (truth <= high)), np.mean(truth > high)
        cells = *errors, *(f"{s:.0%}" for s in shares), f"{np.median(high - low):.1f}"
        rows.append([name, f"{truth:.2f}", method, *cells])
    return rows


if __name__ == "__main__":
    header = ["truth", "method", "bias", "RMSE", "covered", "truth above", "width"]
    results = Parallel(2)(delayed(run)(name) for name in LAWS)
    print_table(["", *header], [row for rows in results for row in rows])
    print(f"Shape 0 with trim=(0, 1): a median level of {trimmed_level():.1f}")
