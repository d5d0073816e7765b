"""The fitted distribution of MomentMaxEnt."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.polynomial import polynomial

from skentropy._core.typing import Array
from skentropy._univariate.distribution import Distribution
from skentropy._univariate.maxent.moments.prior import log_density_of
from skentropy._univariate.maxent.solver.antiderivative import Antiderivative, integrate
from skentropy._univariate.maxent.solver.quadrature import (
    EPS,
    Integrand,
    gauss_rule,
    refine,
)
from skentropy._univariate.scipy_forms import repair_copy

Functions = Sequence[Callable[[Array], Array]]
_LOG_TAIL = -100.0  # low enough that the tails change no moment up to the twelfth
_LOWEST = -1e290  # stands in for an overflow, and can still be summed


def apply(functions: Functions, x: Array, start: int = 0) -> Array:
    """Evaluate the user's functions, one row each, numbered from ``start``."""
    rows = np.empty((len(functions), len(x)))
    for j, function in enumerate(functions):
        with np.errstate(all="ignore"):
            try:
                rows[j] = function(x.copy())
            except (IndexError, TypeError, ValueError) as error:
                remedy = (
                    "Each function takes one column, since the columns are fitted "
                    "alone. For their dependence, use UniformizedKNNEntropy."
                    if isinstance(error, IndexError)
                    else "Use np.maximum for max and np.log for math.log, or wrap it "
                    "in np.vectorize."
                )
                raise ValueError(
                    f"functions[{start + j}] must map a flat array to one number for "
                    f"each element. {remedy} It failed with: {error}"
                ) from error
    return rows


@dataclass
class ExponentialDistribution(Distribution):
    """The density ``exp(-s(z))``, for ``z = (x - location) / scale``.

    ``s`` is the polynomial ``coef``, or ``coef[0]`` plus a weighted sum of functions,
    less the log density of the ``prior`` if there is one.
    The mesh holds all the mass that a float can see. Where the support goes on past
    it, the density is capped by a vanishing exponential tail, since ``s`` may turn
    downward there and scores must stay finite.
    """

    coef: Array
    location: float
    scale: float
    edges: Array  # a mesh in z
    low: float
    high: float
    functions: Functions | None = None
    prior: Any = None  # only with functions, so that z is x

    def __post_init__(self) -> None:
        repair_copy(self.prior)

    def normalized(self) -> Self:
        """Return a copy with a mass of 1, whose mesh resolves its tails."""
        edges = refine(self.edges, self._integrand, pointwise=True)
        nodes, weights = gauss_rule(edges)
        log_mass = np.logaddexp.reduce(np.log(weights) + self._log_density(nodes))
        coef = np.r_[self.coef[0] + log_mass, self.coef[1:]]
        return replace(self, coef=coef, edges=edges)

    def entropy(self) -> float:
        nodes, weights = gauss_rule(self.edges)
        log_density = self._log_density(nodes)
        return float(np.log(self.scale) - (weights * np.exp(log_density)) @ log_density)

    def expectations(self, functions: Callable[[Array], Array]) -> Array:
        """Of functions of z, which come as one row each."""

        def integrand(z: Array) -> Integrand:
            return self._integrand(z)._replace(factors=functions(z))

        nodes, weights = gauss_rule(refine(self.edges, integrand))
        return functions(nodes) @ (weights * np.exp(self._log_density(nodes)))

    def _log_density(self, z: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            if self.functions is None:
                exponent = polynomial.polyval(z, self.coef)
            else:
                terms = self.coef[1:, None] * apply(self.functions, z)
                exponent = self.coef[0] + terms.sum(axis=0)
            if self.prior is not None:
                exponent = exponent - log_density_of(self.prior, z)
        return np.fmax(-exponent, _LOWEST)

    def _integrand(self, z: Array) -> Integrand:
        if self.functions is None:
            size = polynomial.polyval(np.abs(z), np.abs(self.coef))
        else:
            size = np.abs(self.coef[1:]) @ np.abs(apply(self.functions, z))
        log_density = self._log_density(z)
        if self.prior is not None:  # the two parts of the exponent may cancel
            size = 2 * size + np.abs(log_density)
        return Integrand(log_density, np.ones((1, len(z))), EPS * size)

    def _standardize(self, x: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.clip((x - self.location) / self.scale, _LOWEST, -_LOWEST)

    def _cumulative(self, origin: float) -> Antiderivative:
        density = np.exp(self._log_density(gauss_rule(self.edges)[0]))
        return integrate(self.edges, density, origin)

    def logpdf(self, x: Array) -> Array:
        z = self._standardize(x)
        result = self._log_density(z)
        first, last = self.edges[[0, -1]]
        beyond = (z < first) | (z > last)
        if beyond.any():
            edge = np.clip(z[beyond], first, last)
            with np.errstate(over="ignore"):
                decay = 100 * np.abs(z[beyond] - edge) / (last - first)
            tail = np.minimum(self._log_density(edge), _LOG_TAIL) - decay
            result[beyond] = np.maximum(np.minimum(result[beyond], tail), _LOWEST)
        inside = (x >= self.low) & (x <= self.high)
        return np.where(inside, result - np.log(self.scale), -np.inf)

    def cdf(self, x: Array) -> Array:
        below = self._cumulative(self.edges[0])
        levels = below(self._standardize(x)) / below.levels[-1]
        return np.select([x <= self.low, x >= self.high], [0, 1], levels)

    def sf(self, x: Array) -> Array:
        minus_above = self._cumulative(self.edges[-1])
        return np.abs(minus_above(self._standardize(x)) / minus_above.levels[0])

    def ppf(self, u: Array) -> Array:
        return self._quantile(u, 1 - u)

    def isf(self, u: Array) -> Array:
        return self._quantile(1 - u, u)

    def _quantile(self, below: Array, above: Array) -> Array:
        z, lower = np.empty(len(below)), below < above
        z[lower] = self._cumulative(self.edges[0]).inverse(below[lower])
        z[~lower] = self._cumulative(self.edges[-1]).inverse(-above[~lower])
        x = np.clip(self.location + self.scale * z, self.low, self.high)
        return np.select([below == 0, above == 0], [self.low, self.high], x)
