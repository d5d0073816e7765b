"""The ``prior`` parameter: a SciPy distribution to stay near."""

from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.special import expit

from skentropy._core.typing import Array
from skentropy._univariate.scipy_forms import (
    is_specified,
    quantiles_of,
    repair_copy,
    support_of,
)

LOG_ZERO = -1e6  # a normal's log density at 1,400 standard deviations


class Domain(NamedTuple):
    """Where the density may lie, and the prior on it if there is one."""

    low: float
    high: float
    prior: Any = None

    def log_prior(self, x: Array) -> Array:
        return np.maximum(log_density_of(self.prior, x), LOG_ZERO)

    def landmarks(self) -> Array:
        """The prior's quantiles, of which the middle one is its median."""
        return quantiles_of(self.prior, expit(np.linspace(-8, 8, 17)))

    def unit(self) -> float:
        return float(np.ptp(quantiles_of(self.prior, np.array([0.25, 0.75]))))

    def explain_error(self, error: ValueError) -> ValueError:
        """Add the prior's part to an error about impossible constraints."""
        if self.prior is None:
            return error
        low, high = support_of(self.prior, "prior")
        return ValueError(
            f"{error} The prior, which lives on ({low:g}, {high:g}), rules out every "
            "value at which it is zero or vanishingly small: a wider one may do."
        )


def log_density_of(prior: Any, x: Array) -> Array:
    with np.errstate(all="ignore"):
        log_density = np.asarray(prior.logpdf(x), dtype=np.float64)
    return np.nan_to_num(log_density, nan=-np.inf, neginf=-np.inf, posinf=700.0)


def make_domain(low: float, high: float, prior: Any) -> Domain:
    """Check the prior, and narrow the support to its own."""
    if prior is None:
        return Domain(low, high)
    if isinstance(prior, stats.rv_continuous) and not prior.numargs:
        prior = prior()
    if not is_specified(prior):
        raise TypeError(
            "prior must be a continuous SciPy distribution with all its parameters, "
            f"such as stats.norm(0, 1); got {prior!r}."
        )
    repair_copy(prior)  # a search copies the values in its grid
    first, last = support_of(prior, "prior")
    _check_copy(prior)
    if not max(low, first) < min(high, last):
        raise ValueError(
            f"The prior lives on ({first:g}, {last:g}), outside the support ({low:g}, "
            f"{high:g}). Change one of them so that they overlap."
        )
    return Domain(max(low, first), min(high, last), prior)


def _check_copy(prior: Any) -> None:
    """Estimators copy their prior, so refuse one that `repair_copy` cannot restore."""
    repair_copy(copy := deepcopy(prior))
    points = quantiles_of(prior, np.array([0.2, 0.7]))
    if not np.allclose(log_density_of(prior, points), log_density_of(copy, points)):
        raise ValueError(
            f"SciPy changes the prior {prior!r} when it is copied, as estimators are. "
            "Use a classic distribution, such as stats.truncnorm(a, b, loc, scale)."
        )


def check_covers(domain: Domain, x: Array, label: str) -> None:
    """Refuse data that would have no density."""
    if domain.prior is None:
        return
    is_end = (x == domain.low) | (x == domain.high)
    missed = x[(log_density_of(domain.prior, x) == -np.inf) & ~is_end]
    if len(missed):
        raise ValueError(
            f"The prior's density is zero at {len(missed)} value(s) in {label}, such "
            f"as {float(missed[0])!r}, and the fit's would be too. Choose a prior that "
            "covers the data."
        )
