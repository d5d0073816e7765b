"""Bound what a few wild rows can add to a mean log density."""

import numpy as np

from skentropy._core.exceptions import warn
from skentropy._core.typing import Array

_MARGIN = 10.0  # nats


def cap_terms(terms: Array, n_wild: int = 2) -> Array:
    """Cap the largest per-row estimates of -log f, far above the rest.

    Up to ``n_wild`` terms, or one in 200, can be capped. True values of -log f have
    an exponential upper tail, and pass the cap too rarely to bias the mean.
    """
    if np.ptp(terms) < 2 * _MARGIN:
        return terms
    n = len(terms)
    top = max(n - 1 - max(n_wild, n // 200), n // 2)
    middle, high = np.partition(terms, [n // 2, top])[[n // 2, top]]
    return np.minimum(
        terms, max(2 * high - middle + _MARGIN, terms.min() + 2 * _MARGIN)
    )


def warn_of_outliers(terms: Array, n_wild: int, remedy: str) -> None:
    """For formulas that are computed as published: say when a few rows rule them."""
    excess = np.mean(terms - cap_terms(terms, n_wild))
    if excess > 0.1:
        warn(
            f"A few extreme outliers add about {excess:.2g} nats to this estimate. "
            f"Remove them, or use {remedy}, which bounds their effect.",
            UserWarning,
        )
