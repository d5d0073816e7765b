"""The fitted distribution of LMomentPDQ.

Probabilities are carried as ``t = log(u / v)`` with v = 1 - u, which keeps the digits
of both tails and turns every kind of tail into an exponential in t.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import expit, exprel, logit

from skentropy._core.batches import batches
from skentropy._core.typing import Array
from skentropy._univariate.distribution import Distribution
from skentropy._univariate.maxent.solver.antiderivative import Antiderivative, integrate
from skentropy._univariate.maxent.solver.quadrature import (
    EPS,
    Integrand,
    gauss_rule,
    refine,
    restrict,
)

_HUGE = 1e280  # leaves room for sums below the largest float
_CHUNK = 4096  # points at a time, since each takes a row of Chebyshev polynomials


def log_probabilities(t: Array) -> Array:
    """Return log u and log v, one row each: a third of two ``log_expit``'s time."""
    return np.minimum(np.array([t, -t]), 0) - np.log1p(np.exp(-np.abs(t)))


def polynomials(powers: Array, series: Array, logs: Array) -> Array:
    """Evaluate each row's ``u**p * v**q`` times its Chebyshev series in u - v."""
    u, v = np.exp(logs)
    return np.exp(powers @ logs) * (
        series @ chebyshev.chebvander(u - v, series.shape[1] - 1).T
    )


@dataclass
class PDQDistribution(Distribution):
    """The distribution with ``Q'(u) = scale * Z(u) ** (-1 / renyi_order)``.

    Z is the sum of the ``polynomials`` of ``powers`` and ``series``. Beyond the mesh,
    only its lowest power of u or v matters, and Q has a closed form.
    """

    powers: Array  # (n_terms, 2)
    series: Array  # (n_terms, degree + 1)
    renyi_order: float
    edges: Array  # a mesh in t
    origin: float  # an edge
    location: float  # Q at the origin
    scale: float
    low: float
    high: float

    def tabulated(self, reach: Array) -> Self:
        """Return a copy whose mesh resolves Q' everywhere within ``reach``."""
        edges = restrict(self.edges, *reach)
        edges = refine(edges, self._integrand, pointwise=True)
        return replace(self, edges=edges[self.log_slope(edges) < 650])

    def entropies(self) -> tuple[float, float]:
        """Return Shannon's entropy and Rényi's, from equations 1.2 and 6.1."""
        t, weights = gauss_rule(self.edges)
        log_weights = np.log(weights) + log_probabilities(t).sum(axis=0)
        log_density = self._log_density(t)
        shannon = -np.exp(log_weights) @ log_density
        excess = self.renyi_order - 1
        if abs(excess) < 1e-7:
            return shannon + np.log(self.scale), shannon + np.log(self.scale)
        terms = log_weights + excess * log_density
        # Near the least order allowed, the integrand decays slowly past the mesh.
        ends = self.edges[[0, -1]]
        rates = 1 + self.powers.min(axis=0) * excess / self.renyi_order
        tails = excess * self._log_density(ends) - np.abs(ends) - np.log(rates)
        renyi = -np.logaddexp.reduce(np.r_[terms, tails]) / excess
        return shannon + np.log(self.scale), renyi + np.log(self.scale)

    def _reduced(self, logs: Array) -> Array:
        """Z without its zeros at the ends, where it would underflow."""
        extras = self.powers - self.powers.min(axis=0)
        total = polynomials(extras, self.series, logs).sum(axis=0)
        return np.maximum(np.abs(total), 1e-300)

    def _log_density(self, t: Array) -> Array:
        """The log density at Q(t), for a scale of 1."""
        zeros, log_z = self.powers.min(axis=0), np.empty(len(t))
        for part in batches(len(t), _CHUNK):
            logs = log_probabilities(t[part])
            log_z[part] = zeros @ logs + np.log(self._reduced(logs))
        return log_z / self.renyi_order

    def log_slope(self, t: Array) -> Array:
        """The log of dQ/dt, for a scale of 1."""
        return self._integrand(t).log_density

    def _integrand(self, t: Array) -> Integrand:
        logs, zeros = log_probabilities(t), self.powers.min(axis=0)
        reduced, alpha = self._reduced(logs), self.renyi_order
        log_slope = (1 - zeros / alpha) @ logs - np.log(reduced) / alpha
        size = np.abs(self.series).sum(axis=1) @ np.exp((self.powers - zeros) @ logs)
        noise = EPS * (size / (reduced * alpha) + np.abs(log_slope))
        return Integrand(log_slope, np.ones((1, len(t))), noise)

    def table(self) -> Antiderivative:
        """``(Q - location) / scale`` as a function of t, within the mesh."""
        slopes = np.exp(self.log_slope(gauss_rule(self.edges)[0]))
        return integrate(self.edges, slopes, self.origin)

    def _tails(self) -> list[tuple[int, float, float]]:
        """Each tail's direction, dQ/dt where it starts, and its rate of growth."""
        slopes = np.maximum(np.exp(self.log_slope(self.edges[[0, -1]])), 1e-300)
        rates = self.powers.min(axis=0) / self.renyi_order - 1
        return list(zip((-1, 1), slopes, rates, strict=True))

    def _quantile(self, t: Array) -> Array:
        z = self.table()(t)
        with np.errstate(over="ignore"):
            for end, (sign, slope, rate) in zip((0, -1), self._tails(), strict=True):
                past = np.minimum(sign * (t - self.edges[end]), 1e18)
                beyond = past > 0
                z[beyond] += sign * slope * past[beyond] * exprel(rate * past[beyond])
                # Unless Z has a zero and Q still converges, the tail fills the support.
                if not -1 < rate < 0:
                    z[t == sign * np.inf] = sign * np.inf
            return np.clip(self.location + self.scale * z, self.low, self.high)

    def _logit(self, x: Array) -> Array:
        """Invert ``_quantile``. Past the end of a bounded tail, t is infinite."""
        table = self.table()
        with np.errstate(over="ignore", divide="ignore"):
            z = (x - self.location) / self.scale
            t = table.inverse(z)
            for end, (sign, slope, rate) in zip((0, -1), self._tails(), strict=True):
                gap = sign * (z - table.levels[end])
                beyond = gap > 0
                past = np.minimum(gap[beyond] / slope, _HUGE)
                if rate:
                    past = np.log1p(np.maximum(rate * past, -1)) / rate
                t[beyond] += sign * past
        return t

    def logpdf(self, x: Array) -> Array:
        t = self._logit(x)
        p, q = self.powers.min(axis=0)
        outside = (x < self.low) | (x > self.high)
        outside |= ((t == -np.inf) & (p > 0)) | ((t == np.inf) & (q > 0))
        log_density = self._log_density(np.clip(t, -_HUGE, _HUGE)) - np.log(self.scale)
        return np.where(outside, -np.inf, log_density)

    def _bounded_logit(self, x: Array) -> Array:
        return np.select(
            [x <= self.low, x >= self.high], [-np.inf, np.inf], self._logit(x)
        )

    def cdf(self, x: Array) -> Array:
        return expit(self._bounded_logit(x))

    def sf(self, x: Array) -> Array:
        return expit(-self._bounded_logit(x))

    def limits(self) -> Array:
        return np.array([self.low, self.high])

    def ppf(self, u: Array) -> Array:
        return self._quantile(logit(u))

    def isf(self, u: Array) -> Array:
        return self._quantile(-logit(u))
