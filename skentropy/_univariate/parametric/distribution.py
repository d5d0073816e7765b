"""A member of one of SciPy's families."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from skentropy._core.typing import Array
from skentropy._univariate.distribution import Distribution, Truncated
from skentropy._univariate.point_masses.distribution import faint_tail


def as_family(family: Any) -> Any:
    found = getattr(stats, family, None) if isinstance(family, str) else family
    if not isinstance(found, stats.rv_continuous):
        raise ValueError(
            "family must be one of SciPy's continuous families, such as stats.gamma, "
            f"or its name; got {family!r}. Leave out the brackets, and put any known "
            "parameters in fixed."
        )
    return found


def stored_form(family: Any) -> Any:
    """The name of one of SciPy's own, which outlives an upgrade. Others stay whole."""
    own = getattr(stats, str(getattr(family, "name", None)), None)
    return family.name if own is not None and type(own) is type(family) else family


def parameter_names(family: Any) -> list[str]:
    return [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]


@dataclass
class Member(Distribution):
    """SciPy's methods, at the shapes, the location and the scale."""

    family: Any
    parameters: Array

    def _call(self, method: str, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return getattr(self.family, method)(x, *self.parameters)

    def logpdf(self, x: Array) -> Array:
        return self._call("logpdf", x)

    def cdf(self, x: Array) -> Array:
        return self._call("cdf", x)

    def sf(self, x: Array) -> Array:
        return self._call("sf", x)

    def ppf(self, u: Array) -> Array:
        return self._call("ppf", u)

    def isf(self, u: Array) -> Array:
        return self._call("isf", u)

    def limits(self) -> Array:
        with np.errstate(all="ignore"):
            if self.family.name == "pearson3":  # SciPy reports the whole line
                skew, loc, scale = self.parameters
                return np.sort([loc - 2 * scale / skew, np.copysign(np.inf, skew)])
            return np.array(self.family.support(*self.parameters), float)

    def within(self, low: float, high: float) -> Distribution:
        first, last = self.limits()
        return self if low <= first and last <= high else Truncated(self, low, high)


@dataclass
class ParametricDistribution(Distribution):
    """A member, truncated to ``low`` and ``high``, the ends that were not estimated.

    Between those its log density is finite. A value that was rounded onto an end, where
    the density may be 0 or infinite, has the mean density of its half ``step``.
    """

    family: Any
    parameters: Array
    low: float
    high: float
    step: float

    def __post_init__(self) -> None:
        self.body = Member(as_family(self.family), self.parameters).within(
            *self.limits()
        )

    def logpdf(self, x: Array) -> Array:
        result = self.body.logpdf(x)
        is_inside = (x >= self.low) & (x <= self.high)
        is_end = ((x == self.low) | (x == self.high)) & ~np.isfinite(result)
        if self.step and is_end.any():
            chances = self.between(x[is_end] - self.step / 2, x[is_end] + self.step / 2)
            with np.errstate(divide="ignore"):
                result[is_end] = np.log(2 * chances / self.step)
        if (is_beyond := is_inside & ~np.isfinite(result)).any():
            result[is_beyond] = faint_tail(self.body, x[is_beyond])
        return np.where(is_inside, result, -np.inf)

    def cdf(self, x: Array) -> Array:
        return self.body.cdf(x)

    def sf(self, x: Array) -> Array:
        return self.body.sf(x)

    def ppf(self, u: Array) -> Array:
        return self.body.ppf(u)

    def isf(self, u: Array) -> Array:
        return self.body.isf(u)

    def limits(self) -> Array:
        return np.array([self.low, self.high])
