"""Known quantiles, as expectations of indicator functions."""

from functools import partial

import numpy as np

from skentropy._core.typing import Array
from skentropy._univariate.maxent.moments.distribution import Functions
from skentropy._univariate.maxent.moments.prior import Domain


def quantile_functions(
    probabilities: Array, quantiles: Array, domain: Domain
) -> Functions:
    """Return ``x <= quantile`` for each, or say why no density of most entropy fits."""
    low, high, prior = domain
    if len(probabilities) == 0 or not np.all((probabilities > 0) & (probabilities < 1)):
        raise ValueError(
            "probabilities must lie strictly between 0 and 1, such as 0.1 for 10%; got "
            f"{probabilities.tolist()}. Give the least and greatest values as support."
        )
    order = np.lexsort([quantiles, probabilities])
    levels, points = probabilities[order], quantiles[order]
    if len(stalls := np.flatnonzero((np.diff(levels) <= 0) | (np.diff(points) <= 0))):
        i, j = stalls[0], stalls[0] + 1
        raise ValueError(
            f"No density has {levels[i]:g} of its mass below {points[i]:g} and "
            f"{levels[j]:g} below {points[j]:g}. Probabilities and quantiles must rise "
            "together; for a point mass, see PointMassMixture."
        )
    if len(outside := points[(points <= low) | (points >= high)]):
        raise domain.explain_error(
            ValueError(
                f"The quantile {outside[0]:g} must lie strictly inside ({low:g}, "
                f"{high:g}). Correct it, or widen the support."
            )
        )
    if prior is None and np.isinf(high - low):
        raise ValueError(
            "Quantiles do not limit how far the outer mass spreads, so on an unbounded "
            "support no density has the largest entropy. Give a finite support, or a "
            "prior such as stats.norm(mean, sd) to shape the tails."
        )
    return tuple(partial(np.greater_equal, quantile) for quantile in quantiles.tolist())
