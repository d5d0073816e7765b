"""The ``sample_weight`` argument."""

from typing import Any

import numpy as np

from skentropy._core.typing import Array
from skentropy._core.validation import as_float_array

_MAX_TOTAL = 1e12  # ranks up to this are exact, and their products do not overflow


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
        raise ValueError("Every sample_weight is zero. At least two must be positive.")
    return weights


def are_counts(weights: Array) -> bool:
    """Whole weights count repeated rows. Of other weights, only the ratios matter."""
    return not np.any(weights % 1) and bool(weights.max() * len(weights) < _MAX_TOTAL)


def as_rows(weights: Array) -> Array:
    """Positive weights as numbers of rows: unless they are counts, the least is one."""
    if are_counts(weights):
        return weights
    relative = weights / weights.max()
    return relative / max(relative.min(), relative.sum() / _MAX_TOTAL)


def effective_rows(weights: Array) -> float:
    """The size of an equally precise unweighted sample: the count, or else Kish's."""
    if are_counts(weights):
        return float(weights.sum())
    relative = weights / weights.max()
    return float(relative.sum() ** 2 / (relative @ relative))
