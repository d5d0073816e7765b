"""
A risk-neutral density from call prices
=======================================

With no interest, a call at strike K costs ``E max(S - K, 0)``, where S is the price of
the asset at expiry. A few prices leave the distribution of S open, and the one with the
largest entropy assumes the least.

The prices here are simulated, so that the truth is known: a calm market, with one
chance in seven of a crash.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

from skentropy import MomentMaxEnt

chances = np.array([6, 1]) / 7
forwards, volatilities = np.array([104, 76]), np.array([0.07, 0.12])


def price(strike):
    """Black's formula in each regime."""
    d = np.log(forwards / strike) / volatilities + volatilities / 2
    calls = forwards * stats.norm.cdf(d) - strike * stats.norm.cdf(d - volatilities)
    return chances @ calls


def implied(strikes, prices):
    """The asset itself is the call at strike 0."""
    payoffs = [lambda s, k=k: np.maximum(s - k, 0) for k in [0, *strikes]]
    values = [chances @ forwards, *prices]
    return MomentMaxEnt.from_expectations(payoffs, values, support=(0, np.inf))


# %%
# The log density is linear between strikes, so more strikes bring more detail.
s = np.linspace(45, 140, 600)[:, None]
regimes = stats.lognorm(volatilities, scale=forwards * np.exp(-(volatilities**2) / 2))

_, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
for ax, strikes in zip(axes, [[85, 100, 115], range(60, 130, 5)], strict=True):
    model = implied(strikes, map(price, strikes))
    ax.fill_between(s[:, 0], regimes.pdf(s) @ chances, color="0.85", label="truth")
    ax.plot(s, np.exp(model.score_samples(s)), label="maximum entropy")
    ax.plot(strikes, np.zeros(len(strikes)), "k^", clip_on=False, label="strikes")
    ax.set(xlabel="Price at expiry", title=f"{len(strikes)} calls", ylim=(0, 0.07))
axes[0].set_ylabel("Density")
axes[0].legend()
plt.show()

# %%
# Prices that allow an arbitrage belong to no distribution. The error names the
# portfolio: here a butterfly, which never loses and yet has a negative price.
try:
    implied([95, 100, 105], [price(95), price(100) + 1, price(105)])
except ValueError as error:
    print(error)
