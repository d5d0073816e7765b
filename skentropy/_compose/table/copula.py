"""The dependence among numbers: a joint estimator, fitted to their normal scores.

A row is a box of quantile levels, with shape (2, rows, columns). Training rows are
spread evenly over their boxes, so the copula's density varies little within one. A
gap's box has all levels, so a guide says where in it to look.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc
from sklearn.base import clone

from skentropy._base import TableEstimator
from skentropy._compose.densities import density_in
from skentropy._compose.table.guide import draw_gaps, fill_gaps, fit_guide
from skentropy._core.exceptions import StructureWarning, collected_warnings, reissue
from skentropy._core.random import noise_stream, open_uniform
from skentropy._core.typing import Array
from skentropy._flow.fits import normal_terms
from skentropy._flow.maps.gaussians import Gaussians
from skentropy._table.column import Column
from skentropy._table.joint import canonical_sign
from skentropy._table.reading import Checked

_OUTERMOST = 1e-9  # a quantile level; the marginal says how far beyond it a value lies
_N_POINTS = 16  # in a box; 256 move a table's mean score by about 0.01 nats
_NARROW = 1e-3  # a box with no longer side is scored at its centre
_GUIDES_SHARE = (
    0.1  # of a row's density if it has gaps, since few points can miss a ridge
)


def scores_at(levels: Array) -> Array:
    """The normal scores of quantile levels."""
    return ndtri(np.clip(levels, _OUTERMOST, 1 - _OUTERMOST))


def fit_copula(
    estimator: Any, boxes: Array, labels: list[str], rng: np.random.Generator
) -> tuple[Any, Gaussians | None, Callable[[], float]]:
    """The fitted clone, a guide if there are gaps, and the information that is shared.

    The last is a function, since an estimator may compute its entropy only when asked.
    """
    noise = open_uniform(noise_stream(rng), boxes[0].shape) - 0.5
    for j, middles in enumerate(boxes.mean(axis=0).T):  # so that -x gets the same noise
        noise[:, j] *= canonical_sign(middles, np.sort(middles))
    scores = scores_at(boxes.mean(axis=0) + noise * (boxes[1] - boxes[0]))
    guide, is_gap, log_fills = None, boxes[1] - boxes[0] == 1, 0.0
    if is_gap.any():
        gappy = np.where(is_gap, np.nan, scores)
        guide = fit_guide(gappy, rng, is_mixture=True)
        scores = draw_gaps(guide, gappy, rng)
        log_fills = np.mean(_log_guide(guide, scores) - _log_guide(guide, gappy))
    labelled = Checked(list(map(Column, scores.T, labels)))
    with _without_warnings_of_intervals():
        is_ours = isinstance(estimator, TableEstimator)
        fitted = clone(estimator).fit(labelled if is_ours else scores)
        density = density_in(fitted, "estimator")

    def information() -> float:
        with _without_warnings_of_intervals():
            entropy = getattr(density, "entropy_", None)
        if entropy is None:
            entropy = -np.mean(density.score_samples(scores))
        apart = np.sum(normal_terms(scores) * ~is_gap, axis=1).mean()
        return float(apart - entropy - log_fills)

    return fitted, guide, information


@contextmanager
def _without_warnings_of_intervals() -> Iterator[None]:
    with collected_warnings() as caught:
        yield
    reissue(item for item in caught if item[1] is not StructureWarning)


def _log_guide(guide: Gaussians, scores: Array) -> Array:
    return fill_gaps(guide, scores, np.zeros_like(scores), np.zeros(len(scores)))[1]


def log_copula(density: Any, guide: Gaussians | None, boxes: Array) -> Array:
    """The log of the copula's mean density in each box, at fixed Sobol points."""
    sides = boxes[1] - boxes[0]
    is_wide, d = sides.max(axis=1) > _NARROW, sides.shape[1]
    has_gaps = np.any(sides == 1, axis=1) & (guide is not None)
    points = qmc.Sobol(d, seed=0).random(_N_POINTS)
    points = (np.floor(points * _N_POINTS) + 0.5) / _N_POINTS
    result = np.empty(len(sides))
    for rows, offsets, own_guide in (
        (is_wide & ~has_gaps, points, None),
        (~is_wide, np.full((1, d), 0.5), None),
        (has_gaps, points, guide),
    ):
        if rows.any():
            levels = boxes[0, rows] + offsets[:, None] * sides[rows]
            scores = scores_at(levels.reshape(-1, d))
            if own_guide is None:
                logs = density.score_samples(scores) + normal_terms(scores).sum(axis=1)
            else:
                is_gap = np.tile(sides[rows] == 1, (len(offsets), 1))
                logs = _log_without_gaps(density, own_guide, scores, is_gap)
            logs = logs.reshape(len(offsets), -1)
            result[rows] = np.logaddexp.reduce(logs) - np.log(len(offsets))
    return result


def _log_without_gaps(
    density: Any, guide: Gaussians, scores: Array, is_gap: Array
) -> Array:
    """Importance weights, whose mean is the copula of the columns that are present."""
    picks = np.repeat(
        (np.arange(_N_POINTS) + 0.5) / _N_POINTS, len(scores) // _N_POINTS
    )
    filled, log_known = fill_gaps(
        guide, np.where(is_gap, np.nan, scores), scores, picks
    )
    ratios = density.score_samples(filled) - _log_guide(guide, filled)
    ratios = np.logaddexp(ratios + np.log1p(-_GUIDES_SHARE), np.log(_GUIDES_SHARE))
    return ratios + log_known + np.sum(normal_terms(scores) * ~is_gap, axis=1)
