"""The map that makes each column normal."""

from dataclasses import dataclass

import numpy as np

from skentropy._core.typing import Array
from skentropy._flow.maps.base import Map, Settings
from skentropy._flow.maps.spline import fit_spline, spline_forward, spline_inverse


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


def pareto_tails(n_columns: int) -> MarginalMap:
    """Leave normal scores as they are, but shorten the tails past 4."""
    ends = np.array([-1.0, 1.0]) * 4
    return MarginalMap([np.array([ends, ends, [1, 1]])] * n_columns, 0)
