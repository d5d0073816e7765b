"""A Gaussian process on Nyström's features, whose time is linear in the rows.

scikit-learn learns the kernel on a few rows. Its own fit takes the cube of the rows,
and would be repeated for each fold.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.optimize import minimize
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from skentropy._compose.conditional.sample import Sample
from skentropy._core.exceptions import ignoring
from skentropy._core.typing import Array

_MAX_COLUMNS = 12  # each needs a length of its own
_KERNEL_ROWS = 400
_N_CENTRES = 1000  # with no more rows than this, the process is exact
_ROWS_AT_ONCE = 5000
_N_STEPS = 25
_PRIOR_SD = 2.0  # of the kernel's log parameters, which a few rows could not fix
_JITTER = 1e-8


@dataclass
class Process:
    columns: Array
    kernel: Any
    centres: Array
    coefficients: Array

    def predict(self, x: Array) -> Array:
        parts = np.array_split(x[:, self.columns], len(x) // _ROWS_AT_ONCE + 1)
        return np.hstack(
            [self.kernel(p, self.centres) @ self.coefficients for p in parts]
        )


def fit_process(sample: Sample, y: Array, importances: Array) -> tuple[Process, Array]:
    """Also its predictions for the held-out rows."""
    columns = np.sort(np.argsort(-importances, kind="stable")[:_MAX_COLUMNS])
    x, roots = sample.x[:, columns], np.sqrt(sample.weights)
    order = np.random.default_rng(sample.seed).permutation(len(x))
    kernel, noise = _learn_kernel(x[order[:_KERNEL_ROWS]], y[order[:_KERNEL_ROWS]])
    centres = np.unique(x[order[:_N_CENTRES]], axis=0)
    covariance, eye = kernel(centres), np.eye(len(centres))
    factor = cholesky(covariance + _JITTER * covariance[0, 0] * eye)
    whitening = solve_triangular(factor, eye)

    def products(rows: Array) -> Array:
        total = np.zeros((len(centres) + 1,) * 2)
        for part in np.array_split(rows, len(rows) // _ROWS_AT_ONCE + 1):
            table = np.c_[kernel(x[part], centres) @ whitening, y[part]]
            table *= roots[part, None]
            total += table.T @ table
        return total

    def solved(total: Array) -> Process:
        root = cholesky(total[:-1, :-1] + noise * eye)
        coefficients = whitening @ cho_solve((root, False), total[:-1, -1])
        return Process(columns, kernel, centres, coefficients)

    whole, everything = products(np.arange(len(x))), np.arange(len(x))
    folds = [
        solved(whole - products(np.delete(everything, a))) for a, _ in sample.folds
    ]
    return solved(whole), sample.ask(folds, Process.predict)


def _learn_kernel(x: Array, y: Array) -> tuple[Any, float]:
    """Matérn's 5/2, with a length for each column, and the variance of the noise."""

    def optimizer(loss: Any, start: Array, bounds: Array) -> tuple[Array, float]:
        def with_prior(theta: Array) -> tuple[float, Array]:
            (value, slopes), z = loss(theta), (theta - start) / _PRIOR_SD
            return value + z @ z / 2, slopes + z / _PRIOR_SD

        options = {"maxfun": _N_STEPS, "ftol": 1e-4}
        found = minimize(with_prior, start, jac=True, bounds=bounds, options=options)
        return found.x, found.fun

    lengths = np.full(x.shape[1], np.sqrt(x.shape[1]))
    kernel = ConstantKernel() * Matern(lengths, nu=2.5) + WhiteKernel(0.1)
    with ignoring("The optimal value found"):
        found = GaussianProcessRegressor(kernel, optimizer=optimizer).fit(x, y).kernel_
    return found.k1, found.k2.noise_level
