"""SpacingEntropy beside scipy.stats.differential_entropy: error, coverage and time."""

import numpy as np
from common import best_time, print_table, rmse
from scipy import stats

from skentropy import entropy

DISTRIBUTIONS = {
    "normal": stats.norm(),
    "uniform": stats.uniform(),
    "exponential": stats.expon(),
    "lognormal": stats.lognorm(1),
    "t(3)": stats.t(3),
    "Cauchy": stats.cauchy(),
    "arcsine": stats.arcsine(),
    "Laplace": stats.laplace(),
}

rng = np.random.default_rng(0)
rows, ratios, coverages = [], [], []
for name, dist in DISTRIBUTIONS.items():
    samples, truth = dist.rvs((2000, 1000), random_state=rng), dist.entropy()
    estimates = [entropy(x) for x in samples]
    ours = rmse(np.array(estimates) - truth)
    theirs = rmse(stats.differential_entropy(samples, axis=1) - truth)
    low, high = np.array([estimate.confidence_interval() for estimate in estimates]).T
    ratios.append(ours / theirs)
    coverages.append(np.mean((low <= truth) & (truth <= high)))
    rows.append([name, f"{ours:.4f}", f"{theirs:.4f}", f"{coverages[-1]:.1%}"])
print_table(["n = 1,000", "RMSE", "SciPy's RMSE", "95% interval covers"], rows)
print(f"RMSE ratio {stats.gmean(ratios):.2f}, coverage {np.mean(coverages):.1%}")

x = rng.normal(size=10**6)
ours = best_time(lambda: entropy(x), 15)
theirs = best_time(lambda: stats.differential_entropy(x), 15)
print(f"A million points: {1e3 * ours:.0f} ms, SciPy {1e3 * theirs:.0f} ms")
