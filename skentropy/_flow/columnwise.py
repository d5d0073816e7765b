"""Maps that treat each column alone."""

from dataclasses import dataclass

import numpy as np

from skentropy._core.typing import Array
from skentropy._flow.base import Map, Settings, robust_scale
from skentropy._flow.spline import fit_spline, spline_forward, spline_inverse


@dataclass
class MarginalMap(Map):
    """Make each column standard normal."""

    splines: list[Array]
    n_given: int

    def forward(self, x: Array) -> tuple[Array, Array]:
        z, log_det = np.empty_like(x), np.zeros(len(x))
        for j, spline in enumerate(self.splines):
            z[:, j], log_slope = spline_forward(spline, np.ascontiguousarray(x[:, j]))
            if j >= self.n_given:
                log_det += log_slope
        return z, log_det

    def inverse(self, z: Array) -> Array:
        return np.column_stack(list(map(spline_inverse, self.splines, z.T)))


def fit_marginal(x: Array, settings: Settings) -> MarginalMap:
    return MarginalMap([fit_spline(column) for column in x.T], settings.n_given)


@dataclass
class SoftMap(Map):
    """z = reach * asinh((x - centre) / (reach * scale)): linear, then logarithmic."""

    centre: Array
    scale: Array
    reach: float
    n_given: int = 0

    def forward(self, x: Array) -> tuple[Array, Array]:
        with np.errstate(over="ignore"):
            y = np.clip((x - self.centre) / self.scale / self.reach, -1e300, 1e300)
        log_slopes = -np.log(np.hypot(1, y)) - np.log(np.abs(self.scale))
        return self.reach * np.arcsinh(y), log_slopes[:, self.n_given :].sum(axis=1)

    def inverse(self, z: Array) -> Array:
        y = np.sinh(np.clip(z / self.reach, -300, 300))
        return self.centre + self.scale * (self.reach * y)


def fit_standard(x: Array) -> SoftMap:
    """Standardize, and bend only values so wild that their powers would overflow."""
    return SoftMap(*robust_scale(x), reach=1e7)


def fit_soft(x: Array, settings: Settings) -> SoftMap:
    """Standardize and shorten the tails, which a network needs."""
    return SoftMap(*robust_scale(x), reach=3.0, n_given=settings.n_given)
