"""The dependence among numbers: a joint estimator, fitted to their normal scores.

A row is a box of quantile levels, with shape (2, rows, columns). Training rows are
spread evenly over their boxes, so the copula's density varies little within one.
"""

from typing import Any

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc
from sklearn.base import clone

from skentropy._base import TableEstimator
from skentropy._compose.densities import density_in
from skentropy._core.exceptions import StructureWarning, collected_warnings, reissue
from skentropy._core.random import noise_stream, open_uniform
from skentropy._core.typing import Array
from skentropy._flow.fits import normal_terms
from skentropy._table.column import Column
from skentropy._table.joint import canonical_sign
from skentropy._table.reading import Checked

_OUTERMOST = 1e-9  # a quantile level; how far beyond it a value lies is for its margin
_N_POINTS = 16  # in a box; 256 move a table's mean score by about 0.01 nats
_NARROW = 1e-3  # a box with no longer side is scored at its centre


def scores_at(levels: Array) -> Array:
    """The normal scores of quantile levels."""
    return ndtri(np.clip(levels, _OUTERMOST, 1 - _OUTERMOST))


def fit_copula(
    estimator: Any, boxes: Array, labels: list[str], rng: np.random.Generator
) -> tuple[Any, float]:
    """The fitted clone, and the information that the columns share."""
    noise = open_uniform(noise_stream(rng), boxes[0].shape) - 0.5
    for j, middles in enumerate(boxes.mean(axis=0).T):  # so that -x gets the same noise
        noise[:, j] *= canonical_sign(middles, np.sort(middles))
    scores = scores_at(boxes.mean(axis=0) + noise * (boxes[1] - boxes[0]))
    labelled = Checked(list(map(Column, scores.T, labels)))
    with collected_warnings() as said:
        is_ours = isinstance(estimator, TableEstimator)
        fitted = clone(estimator).fit(labelled if is_ours else scores)
        density = density_in(fitted, "estimator")
        entropy = getattr(density, "entropy_", None)
    reissue(item for item in said if item[1] is not StructureWarning)  # of an interval
    if entropy is None:
        entropy = -np.mean(density.score_samples(scores))
    return fitted, float(normal_terms(scores).sum(axis=1).mean() - entropy)


def log_copula(density: Any, boxes: Array) -> Array:
    """The log of the copula's mean density in each box, at fixed Sobol points."""
    sides = boxes[1] - boxes[0]
    is_wide, d = sides.max(axis=1) > _NARROW, sides.shape[1]
    points = qmc.Sobol(d, seed=0).random(_N_POINTS)
    points = (np.floor(points * _N_POINTS) + 0.5) / _N_POINTS
    result = np.empty(len(sides))
    for rows, offsets in (is_wide, points), (~is_wide, np.full((1, d), 0.5)):
        if rows.any():
            levels = boxes[0, rows] + offsets[:, None] * sides[rows]
            scores = scores_at(levels.reshape(-1, d))
            logs = density.score_samples(scores) + normal_terms(scores).sum(axis=1)
            logs = logs.reshape(len(offsets), -1)
            result[rows] = np.logaddexp.reduce(logs) - np.log(len(offsets))
    return result
