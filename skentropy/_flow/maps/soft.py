"""The map that standardizes each column and shortens its tails."""

from dataclasses import dataclass

import numpy as np

from skentropy._core.typing import Array
from skentropy._flow.maps.base import Map, Settings, robust_scale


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
