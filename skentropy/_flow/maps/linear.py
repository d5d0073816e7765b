"""The linear map that whitens."""

from dataclasses import dataclass

import numpy as np

from skentropy._core.typing import Array
from skentropy._flow.maps.base import Map, Settings
from skentropy._regression.linalg import whitening


@dataclass
class LinearMap(Map):
    """z = (x - centre) @ matrix. Given columns are only shifted."""

    centre: Array
    matrix: Array

    def forward(self, x: Array) -> tuple[Array, Array]:
        log_det = np.linalg.slogdet(self.matrix)[1]
        return (x - self.centre) @ self.matrix, np.full(len(x), log_det)

    def inverse(self, z: Array) -> Array:
        return np.linalg.solve(self.matrix.T, z.T).T + self.centre


def fit_linear(x: Array, settings: Settings) -> LinearMap:
    """Regress out the given columns and whiten the rest."""
    g, centre = settings.n_given, x.mean(axis=0)
    given, free = np.hsplit(x - centre, [g])
    matrix = np.eye(x.shape[1])
    if g:
        matrix[:g, g:] = -np.linalg.lstsq(given, free)[0]
    matrix[:, g:] = matrix[:, g:] @ whitening(free + given @ matrix[:g, g:])
    return LinearMap(centre, matrix)
