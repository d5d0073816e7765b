"""The map for elliptical distributions, from a filled ball to a multivariate t."""

from dataclasses import dataclass

import numpy as np
from scipy.special import (
    gammainc,
    gammaincc,
    gammainccinv,
    gammaincinv,
    gammaln,
    ndtr,
    ndtri,
)

from skentropy._core.typing import Array
from skentropy._flow.maps.base import Map, Settings
from skentropy._flow.maps.linear import LinearMap
from skentropy._flow.maps.spline import fit_spline, spline_forward, spline_inverse
from skentropy._regression.student import fit_student

_TINY = 1e-150  # a radius whose square is still a float


@dataclass
class RadialMap(Map):
    """Whiten, then move each row along its ray so that radii are chi distributed."""

    centre: Array
    matrix: Array
    spline: Array  # from the log radius to its normal score
    n_given: int

    def forward(self, x: Array) -> tuple[Array, Array]:
        given, free = np.hsplit(x, [self.n_given])
        y, log_det = LinearMap(self.centre, self.matrix).forward(free)
        d, radius = y.shape[1], _radii(y)
        score, log_slope = spline_forward(self.spline, np.log(radius))
        tail, outer = ndtr(-np.abs(score)), score > 0
        half_square = np.empty_like(tail)
        half_square[outer] = gammainccinv(d / 2, tail[outer])
        half_square[~outer] = gammaincinv(d / 2, tail[~outer])
        # The slope of the new radius is phi(score) score' / chi_density(new radius).
        constant = gammaln(d / 2) + (d / 2 - 1) * np.log(2) - np.log(2 * np.pi) / 2
        log_det += (
            log_slope - score**2 / 2 + half_square + constant - d * np.log(radius)
        )
        z = y * (np.sqrt(2 * half_square) / radius)[:, None]
        return np.hstack([given, z]), log_det

    def inverse(self, z: Array) -> Array:
        shape, radius = z.shape[1] / 2, _radii(z)
        below, above = gammainc(shape, radius**2 / 2), gammaincc(shape, radius**2 / 2)
        score = np.where(below < above, ndtri(below), -ndtri(above))
        log_radius = np.minimum(spline_inverse(self.spline, score), 100)
        y = z * (np.exp(log_radius) / radius)[:, None]
        return LinearMap(self.centre, self.matrix).inverse(y)


def _radii(y: Array) -> Array:
    return np.maximum(np.linalg.norm(y, axis=1), _TINY)


def fit_radial(x: Array, settings: Settings) -> RadialMap:
    """Fit the ellipse as for a multivariate t, and the radii by a spline."""
    x = x[:, settings.n_given :]
    student = fit_student(lambda freedom: (x, 0.0), len(x))[0]
    radii = _radii((x - student.centre) @ student.matrix)
    spline = fit_spline(np.log(radii))
    return RadialMap(student.centre, student.matrix, spline, settings.n_given)
