"""Whether the data has steps that a smooth fitted density blurs.

Boosted trees predict each column from the others, in the data and in draws from the
density. If they do clearly better in the data, it is sharper along some cut.
"""

import numpy as np

from skentropy._core.typing import Array

_MAX_ROWS = 5000  # more would find steps too small to matter, and take longer
_CLEAR = 3.5  # standard errors, for the best of up to 40 columns
_N_BINS, _N_TREES, _DEPTH, _LEARNING_RATE = 32, 40, 4, 0.5
_PRIOR_ROWS = 5  # with a residual of 0, in each leaf


def has_steps(x: Array, draws: Array, n_given: int) -> bool:
    """Rows must be in random order. The given columns are not predicted."""
    if x.shape[1] == 1:
        return False
    # The same cuts for both, or one alone might be cut in a gap between clusters.
    samples = x[:_MAX_ROWS], draws[:_MAX_ROWS]
    cuts = np.quantile(np.vstack(samples), np.arange(1, _N_BINS) / _N_BINS, axis=0).T
    (ours, our_variances), (theirs, their_variances) = (
        _log_errors(rows, cuts, n_given) for rows in samples
    )
    gains, variances = theirs - ours, our_variances + their_variances
    in_one = np.any(gains > _CLEAR * np.sqrt(variances))
    return bool(in_one or gains.sum() > _CLEAR * np.sqrt(variances.sum()))


def _log_errors(x: Array, cuts: Array, n_given: int) -> tuple[Array, Array]:
    """The log of each column's typical held-out error, and its sampling variance."""
    n, d = x.shape
    bins = np.column_stack(list(map(np.searchsorted, cuts, x.T)))
    residuals = (x - x.mean(axis=0))[:, n_given:].T
    is_even = np.arange(n) % 2 == 0
    for j, column in zip(range(n_given, d), residuals, strict=True):
        others = np.delete(bins, j, axis=1)
        fits = [_boosted(others, column, half) for half in (is_even, ~is_even)]
        column -= np.where(is_even, fits[1], fits[0])
    roots = np.sqrt(np.abs(residuals))  # so that a few wild rows count for little
    means = roots.mean(axis=1)
    return np.log(means), roots.var(axis=1) / (n * means**2)


def _boosted(bins: Array, target: Array, is_training: Array) -> Array:
    """Predict all rows by oblivious trees, which make one cut for a whole level.

    On real tables of 1,000 to 3,000 rows, scikit-learn's histogram boosting has the
    same held-out error and takes 1.5 to 2.7 times as long.
    """
    n, d = bins.shape
    cells, fit = bins[is_training] + _N_BINS * np.arange(d), np.zeros(n)
    for _ in range(_N_TREES):
        residual, leaf = (target - fit)[is_training], np.zeros(n, int)
        for level in range(_DEPTH):
            index = (cells + d * _N_BINS * leaf[is_training, None]).ravel()
            histograms = [
                np.bincount(index, weights, 2**level * d * _N_BINS)
                for weights in (np.repeat(residual, d), None)
            ]
            left = np.reshape(histograms, (2, -1, d, _N_BINS)).cumsum(axis=3)
            sums, counts = np.stack([left, left[..., -1:] - left], axis=1)
            gains = np.sum(sums**2 / (counts + _PRIOR_ROWS), axis=(0, 1))
            column, cut = divmod(gains.argmax(), _N_BINS)
            leaf = 2 * leaf + (bins[:, column] > cut)
        sums, counts = (
            np.bincount(leaf[is_training], weights, 2**_DEPTH)
            for weights in (residual, None)
        )
        fit += _LEARNING_RATE * (sums / (counts + _PRIOR_ROWS))[leaf]
    return fit
