"""Information under Student's copula, where all columns share one random scale.

A chain of regressions finds only a part of that dependence, a little in each link.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import gammaln, stdtrit

from skentropy._core.terms import Terms
from skentropy._core.typing import Array
from skentropy._information.blocks import ranks_blur
from skentropy._table.column import Column

_FREEDOMS = 32, 20, 13, 9, 6, 4.2, 3, 2, 1.4, 1, 0.7  # degrees, from nearly normal
_PER_NAT = 0.04  # that it missed on real-shaped data, which is never quite elliptical
_N_STEPS = 8  # of EM
_MIN_GAIN = 5.0  # nats over the first, which the regressions fit as well


class Student(NamedTuple):
    """A fitted copula, with the rows as quantiles of its margins."""

    points: Array
    correlation: Array
    freedom: float

    def log_density(self, columns: Array) -> Array:
        """Of the copula of these columns, less what its parameters flatter each row."""
        n, d = len(self.points), len(columns)
        if d < 2:
            return np.zeros(n)
        points = self.points[:, columns]
        joint = _log_student(
            *_radii(points, self.correlation[columns][:, columns]), d, self.freedom
        )
        margins = _log_student(points**2, 0.0, 1, self.freedom).sum(axis=1)
        return joint - margins - d * (d - 1) / (4 * n)


def student_information(
    target: Sequence[Column], source: Sequence[Column], given: Sequence[Column]
) -> tuple[Array, Terms] | None:
    """What ``given`` tells of the target, and what the source adds; None if normal."""
    student = _fit([*target, *source, *given])
    if student is None:
        return None
    ends = np.cumsum([len(target), len(source), len(given)])
    y, x, z = np.split(np.arange(ends[-1]), ends[:-1])
    before = student.log_density(np.r_[y, z]) - student.log_density(z)
    after = student.log_density(np.r_[y, x, z]) - student.log_density(np.r_[x, z])
    noise = np.sqrt(len(x) * len(y) / 2) / len(before)
    missed = _PER_NAT * max(np.mean(after - before), 0)
    return before, Terms(after - before, noise, too_low=missed)


def _fit(columns: Sequence[Column]) -> Student | None:
    """Make the tails heavier while the likelihood rises."""
    n, d = len(columns[0]), len(columns)
    halves = np.rint(2 * n * np.column_stack([c.ranks for c in columns])).astype(int)
    used, places = np.unique(halves, return_inverse=True)
    fits: list[tuple[float, Student]] = []
    for freedom in _FREEDOMS:
        points = stdtrit(freedom, (used + 1) / (2 * n + 2))[places]
        scatter = fits[-1][1].correlation if fits else np.eye(d)
        for _ in range(_N_STEPS):
            weights = 1 / (freedom + _radii(points, scatter)[0])
            scatter = (points.T * weights) @ points / weights.sum() + 1e-9 * np.eye(d)
        sds = np.sqrt(scatter.diagonal())
        student = Student(points, scatter / np.outer(sds, sds), freedom)
        likelihood = float(student.log_density(np.arange(d)).sum())
        if fits and likelihood < fits[-1][0]:
            break
        fits.append((likelihood, student))
    likelihood, student = fits[-1]
    is_blurred = ranks_blur(student.correlation, n)
    return None if is_blurred or likelihood < fits[0][0] + _MIN_GAIN else student


def _radii(points: Array, scatter: Array) -> tuple[Array, float]:
    """Squared Mahalanobis distances, and the log determinant."""
    root = np.linalg.cholesky(scatter)
    white = points @ solve_triangular(root, np.eye(len(root)), lower=True).T
    return np.square(white).sum(axis=1), 2 * np.log(root.diagonal()).sum()


def _log_student(squares: Array, log_det: float, d: int, freedom: float) -> Array:
    constant = gammaln((freedom + d) / 2) - gammaln(freedom / 2)
    constant -= (d * np.log(np.pi * freedom) + log_det) / 2
    return constant - (freedom + d) / 2 * np.log1p(squares / freedom)
