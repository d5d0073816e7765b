"""
Entropy rates of nonlinear series
=================================

Ao and Li's three series swing widely, yet each step is fixed by the past up to a small
noise. The entropy rate is that noise's entropy, -2.09. Conditioning on too short a
past leaves more unexplained, so the estimate falls until the order is reached.
"""

import matplotlib.pyplot as plt

from skentropy import entropy_rate
from skentropy.datasets import make_autoregression

figure, axes = plt.subplots(2, 3, figsize=(10, 5), sharey="row", layout="constrained")
for (top, bottom), order in zip(axes.T, [3, 7, 15], strict=True):
    x, truth = make_autoregression(2000, order=order)
    top.plot(x[:150], linewidth=1)
    top.set(title=f"Order {order}", xlabel="step")

    pasts = [0, 1, order]
    rates = [entropy_rate(x, past) for past in pasts]
    print(f"order {order}: {rates[-1]:.2f} +- {rates[-1].standard_error:.2f}")
    errors = [2 * rate.standard_error for rate in rates]
    bottom.errorbar(pasts, rates, errors, fmt="o", label="estimate")
    bottom.axhline(truth, color="black", linestyle="--", label="true rate")
    bottom.set(xlabel="past steps given", xticks=pasts)
axes[1, 0].set_ylabel("entropy of the next step (nats)")
axes[1, 0].legend()
plt.show()
