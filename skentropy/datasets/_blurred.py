"""Samples with the shape of any real table, and a density that is known exactly."""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import gammaln
from sklearn.utils import gen_batches

from skentropy._core.typing import Array, Seed
from skentropy._core.validation import check_choice
from skentropy._table.checks import check_finite, check_fittable
from skentropy._table.column import stack
from skentropy._table.reading import read_numbers
from skentropy.datasets._common import Sample, checked_generator

_KINDS = ("normal", "student", "laplace", "uniform")
_DF = 5  # of the Student noise: the least with a finite kurtosis
_PAIRS_AT_ONCE = 500_000  # stays in the cache


def make_blurred(
    table: Any,
    n_samples: int = 1000,
    *,
    noise: Any = 0.1,
    kind: str = "normal",
    random_state: Seed = 0,
) -> Sample:
    """Random rows of a table, plus noise: real shape with a known density.

    The entropy returned is the mean of the true ``-log f`` over the rows drawn. It is
    unbiased, and shares the sample's luck. The time grows as the product of the two
    numbers of rows.

    Parameters
    ----------
    table : array-like of shape (n_rows, n_features)
        Many rows, with the columns on one scale.
    n_samples : int, default=1000
        Number of rows to draw.
    noise : float or array-like of shape (n_rows,), default=0.1
        The scale of the noise, for all rows or for each. Make it wide enough that no
        single row of ``table`` shows in the density.
    kind : {"normal", "student", "laplace", "uniform"}, default="normal"
        The noise: independent in each column, with ``noise`` as its standard
        deviation, scale or half-width, or a multivariate t with 5 degrees of freedom.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the draws.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The sample.
    entropy : float
        Its entropy, in nats.

    See Also
    --------
    skentropy.entropy : Shannon's entropy of a sample.

    Examples
    --------
    Two far rows add a bit, 0.69 nats, to the noise's 1.42:

    >>> from skentropy.datasets import make_blurred
    >>> X, truth = make_blurred([[0], [100]], 20_000, noise=1)
    >>> round(truth, 1)
    2.1
    """
    columns = read_numbers(table, "table", flat=True)
    check_finite(columns)
    check_fittable(columns, min_rows=2)
    rows = stack(columns)
    check_choice("kind", kind, _KINDS)
    scales = np.asarray(noise, float)
    if scales.shape not in ((), (len(rows),)) or not np.all(
        (scales > 0) & (scales < np.inf)
    ):
        raise ValueError(
            f"noise must be one positive number, or one for each of the {len(rows)} "
            "rows of the table."
        )
    scales = np.broadcast_to(scales, len(rows))
    rng = checked_generator(n_samples, rows.shape[1], random_state)
    chosen = rng.integers(len(rows), size=n_samples)
    errors = _draw_noise(kind, (n_samples, rows.shape[1]), rng)
    X = rows[chosen] + scales[chosen, None] * errors
    return X, -float(log_density(X, rows, scales, kind).mean())


def _draw_noise(kind: str, shape: tuple[int, int], rng: np.random.Generator) -> Array:
    if kind == "laplace":
        return rng.laplace(size=shape)
    if kind == "uniform":
        return rng.uniform(-1, 1, shape)
    errors = rng.normal(size=shape)
    if kind == "student":
        errors /= np.sqrt(rng.chisquare(_DF, (shape[0], 1)) / _DF)
    return errors


def log_density(X: Array, rows: Array, scales: Array, kind: str) -> Array:
    """The exact density of a random row plus noise, at each row of ``X``."""
    d, centre = X.shape[1], rows.mean(axis=0)
    X, rows = X - centre, rows - centre
    # |x - row|² / scale² is linear in (x, |x|², 1).
    left = np.column_stack([X, np.sum(X**2, axis=1), np.ones(len(X))])
    right = np.vstack([-2 * rows.T, np.ones(len(rows)), np.sum(rows**2, axis=1)])
    right /= scales**2
    log_heights, result = -d * np.log(scales), np.empty(len(X))
    for batch in gen_batches(len(X), max(_PAIRS_AT_ONCE // len(rows), 1)):
        if kind == "normal":
            logs = left[batch] @ right / -2
        elif kind == "student":
            logs = -(_DF + d) / 2 * np.log1p(left[batch] @ right / _DF)
        elif kind == "laplace":
            logs = -cdist(X[batch], rows, "cityblock") / scales
        else:
            logs = np.where(cdist(X[batch], rows, "chebyshev") <= scales, 0, -np.inf)
        logs += log_heights
        peak = logs.max(axis=1, keepdims=True)
        logs -= peak
        shares = np.exp(np.maximum(logs, -50, out=logs), dtype=np.float32)
        result[batch] = peak[:, 0] + np.log(shares.mean(axis=1, dtype=float))
    student = gammaln((_DF + d) / 2) - gammaln(_DF / 2) - d / 2 * np.log(_DF * np.pi)
    constants = {"normal": -d / 2 * np.log(2 * np.pi), "student": student}
    return result + constants.get(kind, -d * np.log(2))
