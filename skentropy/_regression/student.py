"""The one fit of a multivariate t distribution, for a copula and the radial map."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from skentropy._core.typing import Array
from skentropy._regression.linalg import whitening

MOST_FREEDOM = 32.0  # degrees; that is nearly normal
_FREEDOMS = np.geomspace(MOST_FREEDOM, 0.7, 11)
_N_STEPS = 3  # of EM, from the fit with the next lighter tails


class Student(NamedTuple):
    """(x - centre) @ matrix has the standard distribution."""

    centre: Array
    matrix: Array
    freedom: float

    def squares(self, x: Array) -> Array:
        """Squared Mahalanobis distances."""
        return np.sum(((x - self.centre) @ self.matrix) ** 2, axis=1)

    def log_density(self, x: Array) -> Array:
        log_det = np.linalg.slogdet(self.matrix)[1]
        return log_student(self.squares(x), x.shape[1], self.freedom) + log_det


def log_student(squares: Array, d: int, freedom: float) -> Array:
    """The standard density in d columns, at these squared radii."""
    constant = gammaln((freedom + d) / 2) - gammaln(freedom / 2)
    constant -= d * np.log(np.pi * freedom) / 2
    return constant - (freedom + d) / 2 * np.log1p(squares / freedom)


def fit_student(
    points_at: Callable[[float], tuple[Array, float]], n_rows: int
) -> tuple[Student, float]:
    """Make the tails heavier while the likelihood rises, and return its rise too.

    ``points_at`` takes the degrees of freedom, on which a copula's points depend. It
    returns them, with the total log Jacobian of the map that made them. EM takes Kent,
    Tyler and Vardi's (1994) faster form, in which the weights have a mean of 1.
    """
    fits: list[Student] = []
    likelihoods, weights = [-np.inf], np.ones(n_rows)
    for freedom in _FREEDOMS:
        x, log_jacobian = points_at(freedom)
        for _ in range(_N_STEPS):
            centre = weights @ x / n_rows
            matrix = whitening((x - centre) * np.sqrt(weights)[:, None])
            student = Student(centre, matrix, freedom)
            weights = 1 / (freedom + student.squares(x))
            weights /= weights.mean()
        likelihood = student.log_density(x).sum() + log_jacobian
        if fits and not likelihood > likelihoods[-1]:
            break
        fits.append(student)
        likelihoods.append(likelihood)
    return fits[-1], float(likelihoods[-1] - likelihoods[1])
