"""A column on the scales that a regression may use: values, or normal scores."""

import numpy as np

from skentropy._core.ranks import randomized_scores
from skentropy._core.typing import Array
from skentropy._table.column import Column

_WILD = 1e7  # sds; further out, values only grow as their logarithm
_NEARLY_NORMAL = 0.95  # the correlation of the values with their normal scores


def robust_sd(values: Array) -> float:
    """The median absolute deviation, of the values that deviate at all."""
    offsets = np.abs(values - np.median(values))
    return 1.4826 * float(np.median(offsets[offsets > 0]))


def standardized(values: Array) -> Array:
    """About the median, in a scale that a few outliers do not change."""
    with np.errstate(over="ignore"):
        ratios = (values - np.median(values)) / robust_sd(values)
    return _WILD * np.arcsinh(np.clip(ratios / _WILD, -1e300, 1e300))


def predictor(column: Column, in_values: bool) -> Array:
    is_number = in_values and column.is_ordered
    return standardized(column.values) if is_number else column.scores


def smooth_predictor(column: Column) -> Array:
    """The values if they are about normal, since ranks are rough; else the scores."""
    scores, values = column.scores, standardized(column.values)
    best = values if np.corrcoef(scores, values)[0, 1] > _NEARLY_NORMAL else scores
    return (best - best.mean()) / best.std()


def response(column: Column, in_values: bool, rng: np.random.Generator) -> Array:
    """Without ties. A tied value is spread over an interval that reaches no other's."""
    if not in_values:
        return randomized_scores(column.codes, rng)
    if column.n_levels == len(column):
        return standardized(column.values)
    gaps = np.diff(column.levels)
    room = np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]])
    widths = np.minimum(room, np.median(room[column.counts > 1]))[column.codes]
    return standardized(column.values + widths * (rng.random(len(column)) - 0.5))


def ranks_blur(correlation: Array, n_rows: int) -> bool:
    """Whether scores with this correlation agree more closely than ranks can show."""
    return bool(np.linalg.eigvalsh(correlation)[0] < min(10 / n_rows, 0.05))
