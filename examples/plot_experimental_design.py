"""
When to count predators and prey
================================

Prey ``x' = ax - xy`` and predators ``y' = bxy - y`` have unknown rates ``a`` and ``b``,
each uniform on [0.5, 4]. We can count both five times, with noise of sd 0.1. The noise
is the same whenever we look, so the times that tell us most about the rates are those
whose ten counts have the largest entropy. This is Ao and Li's second application.

The estimator needs only simulations. Here the likelihood is also known, so nested
Monte Carlo can check its choice.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.spatial.distance import cdist

from skentropy import entropy

NOISE = 0.1
N_SIMULATIONS = 2000  # for each design
SHAPES = 1, 3  # of the beta distributions that place the times
rng = np.random.default_rng(0)


def populations(n, times):
    """Noise-free prey and predators at the times, for n draws of the rates."""
    a, b = rng.uniform(0.5, 4, (2, n))

    def slopes(t, state):
        x, y = state.reshape(2, n)
        return np.r_[a * x - x * y, b * x * y - y]

    start = np.repeat([1, 0.5], n)
    path = solve_ivp(slopes, (0, 10), start, t_eval=times, rtol=1e-6).y
    return np.hstack([path[:n], path[n:]])


def counts(n, times):
    return rng.normal(populations(n, times), NOISE)


def nested_monte_carlo(times):
    """Average the likelihood over many rates to get the density of each outcome."""
    means, outcomes = populations(30_000, times), counts(2000, times)
    log_sums = [
        np.log(np.exp(cdist(part, means, "sqeuclidean") / (-2 * NOISE**2)).sum(axis=1))
        for part in np.split(outcomes, 200)
    ]
    return np.log(len(means)) + 5 * np.log(2 * np.pi * NOISE**2) - np.mean(log_sums)


# %%
# A design places the times at quantiles of a beta distribution. Beta(1, 1) spaces
# them evenly. The counts lie near a thin curved surface in ten dimensions.

designs = {
    (alpha, beta): 10 * stats.beta(alpha, beta).ppf(np.arange(1, 6) / 6)
    for alpha in SHAPES
    for beta in SHAPES
}
estimates = {
    key: entropy(counts(N_SIMULATIONS, times)) for key, times in designs.items()
}
references = {key: nested_monte_carlo(times) for key, times in designs.items()}
best = max(estimates, key=estimates.get)
print(f"Chosen times {designs[best].round(1)}: entropy {references[best]:.2f}")
print(f"Even times   {designs[1, 1].round(1)}: entropy {references[1, 1]:.2f}")
differences = [estimates[key] - references[key] for key in designs]
print(f"Estimates differ from it by {min(differences):+.2f} to {max(differences):+.2f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
grid = np.linspace(0, 10, 200)
left.plot(grid, populations(15, grid)[:, :200].T, color="silver", linewidth=1)
left.plot(designs[best], np.full(5, -0.3), "^", color="C1", label="chosen times")
left.plot(designs[1, 1], np.full(5, -0.6), "^", color="C2", label="even times")
left.set(xlabel="time", ylabel="prey")
left.legend()
for key, estimate in estimates.items():
    reach = np.abs(np.c_[list(estimate.confidence_interval())] - estimate)
    colour = {best: "C1", (1, 1): "C2"}.get(key, "C0")
    right.errorbar(references[key], estimate, reach, fmt="o", color=colour)
right.axline((references[best],) * 2, slope=1, color="silver", label="equal")
right.set(xlabel="entropy by nested Monte Carlo", ylabel="estimate and 95% interval")
right.legend(loc="upper left")
plt.show()
