"""The ``sample_weight`` argument."""

from typing import Any

import numpy as np

from skentropy._core.typing import Array
from skentropy._table.reading import as_float_array

_MAX_TOTAL = 1e12  # ranks up to this are exact, and their products do not overflow
_NEGLIGIBLE = 0.01  # of a row, or of the total weight


def check_weights(sample_weight: Any, n_rows: int) -> Array:
    """Return one finite, non-negative weight for each row."""
    weights = as_float_array(sample_weight, "sample_weight")
    if weights.ndim == 0:
        weights = np.full(n_rows, weights)
    if weights.shape != (n_rows,):
        raise ValueError(
            f"sample_weight must hold one number for each of the {n_rows} rows; got "
            f"shape {weights.shape}."
        )
    if len(bad := np.flatnonzero(~np.isfinite(weights) | (weights < 0))):
        raise ValueError(
            f"sample_weight must be finite and not negative; got {weights[bad[0]]} in "
            f"row {bad[0]}. Give such rows a weight of 0 to leave them out."
        )
    if not weights.any():
        raise ValueError("Every sample_weight is zero. Some must be positive.")
    return weights


def weighted_mean(values: Array, sample_weight: Any) -> float:
    """Rows of weight 0 do not count, even if their value is infinite."""
    if sample_weight is None:
        return float(np.mean(values))
    weights = check_weights(sample_weight, len(values))
    counts = weights > 0
    return float(np.average(values[counts], weights=weights[counts] / weights.max()))


def are_counts(weights: Array) -> bool:
    """Whole weights count repeated rows. Of other weights, only the ratios matter."""
    whole = np.round(weights)
    is_whole = np.abs(weights - whole).sum() < _NEGLIGIBLE
    return bool(is_whole and 0 < whole.max() < _MAX_TOTAL / len(weights))


def as_rows(weights: Array) -> Array:
    """Positive weights as numbers of rows. Unless they are counts, the least is one.

    The least is the mean over the lightest share of the total, which a weight that
    tends to 0 ceases to move.
    """
    if are_counts(weights):
        return weights
    relative = weights / weights.max()
    rising = np.sort(relative)
    lightest = np.minimum(np.cumsum(rising), _NEGLIGIBLE * rising.sum())
    return relative / np.average(rising, weights=np.diff(lightest, prepend=0))


def kish_rows(weights: Array) -> float:
    """The size of an equally precise unweighted sample, if only the ratios matter."""
    relative = weights / weights.max()
    return float(relative.sum() ** 2 / (relative @ relative))


def effective_rows(weights: Array) -> float:
    """The total of counts, or else Kish's effective size."""
    return float(weights.sum()) if are_counts(weights) else kish_rows(weights)
