"""Information under Student's copula, where all columns share one random scale.

A chain of regressions finds only a part of that dependence, a little in each link.
"""

import numpy as np
from scipy.special import digamma, stdtrit

from skentropy._core import margins
from skentropy._core.terms import Terms
from skentropy._core.typing import Array
from skentropy._information.candidate import Candidate
from skentropy._regression.linalg import inverse_root
from skentropy._regression.scales import ranks_blur
from skentropy._regression.student import Student, fit_student, log_student
from skentropy._table.column import Columns

_MIN_GAIN = 5.0  # nats over a nearly normal copula, which the regressions fit as well


def student_information(
    target: Columns, source: Columns, given: Columns
) -> Candidate | None:
    """None if the copula is about normal, or ranks cannot show it."""
    columns, n = [*target, *source, *given], len(target[0])
    halves = np.rint(2 * n * np.column_stack([c.ranks for c in columns])).astype(int)
    used, places = np.unique(halves, return_inverse=True)

    def points_at(freedom: float) -> tuple[Array, float]:
        quantiles = stdtrit(freedom, (used + 1) / (2 * n + 2))
        return quantiles[places], -log_student(quantiles**2, 1, freedom)[places].sum()

    student, gain = fit_student(points_at, n)
    root = np.linalg.pinv(student.matrix)
    root /= np.linalg.norm(root, axis=0)
    correlation, freedom = root.T @ root, student.freedom
    if not gain > _MIN_GAIN or ranks_blur(correlation, n):
        return None
    points = points_at(freedom)[0]

    def log_copula(*parts: Array) -> Array:
        """Of these columns, less the overfit that a normal's correlations have."""
        d, own = len(j := np.concatenate(parts)), points[:, np.concatenate(parts)]
        if d < 2:
            return np.zeros(n)
        joint = Student(np.zeros(d), inverse_root(correlation[j][:, j]), freedom)
        singly = log_student(own**2, 1, freedom).sum(axis=1)
        shrinkage = digamma((n - 1 - np.arange(d)) / 2) - digamma((n - 1) / 2)
        return joint.log_density(own) - singly + shrinkage.sum() / 2

    y, x, z = np.split(np.arange(len(columns)), np.cumsum([len(target), len(source)]))
    before = log_copula(y, z) - log_copula(z)
    fall = log_copula(y, x, z) - log_copula(x, z) - before
    terms = Terms(fall, np.sqrt(len(x) * len(y) / 2) / n, model="Student's copula")
    return Candidate(terms.widened(margins.of_curves(fall.mean())), before)
