"""Take the smoothest functions of the given columns out of both sides' features.

No regression is exact, and an error that two sides share passes for dependence. Such
errors lie mostly in the leading eigenvectors of a kernel, its *modes*, while a true
dependence is spread evenly over all of them. So dropping modes costs only their share
of the rows.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from skentropy._core.rows import Rows, group_means
from skentropy._core.typing import Array
from skentropy._dependence.matching import like_rows
from skentropy._dependence.residuals import Side
from skentropy._regression.bases import matern
from skentropy._regression.design import Design
from skentropy._table.serial import excess_variance

_GROUP = 256  # rows at least, for one kernel; the time a row grows as its square
_LEAST_SHARE, _LARGEST_SHARE = 0.05, 0.85  # of the modes, to drop
_ERROR_SCALE = 0.2  # the share of the modes over which a shared error falls by 1 / e
_PER_EVIDENCE = 0.25  # by trial: more costs power, and less lets such errors pass
_PER_PAIR = 4  # modes for each pair of given columns, whose interplay a fit may miss
_MAX_DIRECTIONS = 6  # few functions bend in more, and each costs power
_UNCOUNTED = 3  # makes up for a fit, as of classes, whose parameters are not counted
_PER_PARAMETER = 1.5  # modes; a fit that needs many parameters errs at fine scales too


class Modes(NamedTuple):
    """Those of one group of rows, beyond its mean."""

    rows: Array
    sizes: Array
    vectors: Array


def without_smooth_modes(
    given: Design, x: Side, y: Side, dependence: Rows
) -> tuple[Array, Array, Array]:
    """Both sides' features, and the share of each row's variance that they keep."""
    codes, points = like_rows(given, x, y, _GROUP)
    a, b = (side.features - group_means(side.features, codes) for side in (x, y))
    kept = 1 - 1 / np.bincount(codes)[codes]
    if not (groups := list(_modes(codes, points))):
        return a, b, kept
    n_free = len(codes) - codes.max() - 1
    sizes = np.concatenate([group.sizes for group in groups])
    places = np.argsort(np.argsort(-sizes, kind="stable")) / n_free
    trends = a[:, x.orders == 1], b[:, y.orders == 1]
    evidence = _shared_error(groups, np.exp(-places / _ERROR_SCALE), *trends)
    if not dependence.are_independent:
        evidence /= 1 + excess_variance(a[:, :1], b[:, :1])[0, 0]
    decay = _PER_EVIDENCE * evidence + _expected_modes(given, x, y) / n_free
    share = np.clip(-np.expm1(-decay), _LEAST_SHARE, _LARGEST_SHARE)
    least = sizes[places <= share].min()
    for rows, sizes, vectors in groups:
        dropped = vectors[:, sizes >= least]
        kept[rows] -= np.sum(dropped**2, axis=1)
        for features in a, b:
            features[rows] -= dropped @ (dropped.T @ features[rows])
    return a, b, kept


def _modes(codes: Array, points: Array) -> Iterator[Modes]:
    ends = np.cumsum(np.bincount(codes))
    for rows in np.split(np.argsort(codes, kind="stable"), ends[:-1]):
        if np.ptp(points[rows], axis=0).max() < 1e-9:
            continue
        distances = cdist(points[rows], points[rows])
        kernel = matern(distances)
        kernel -= kernel.mean(axis=0)
        sizes, vectors = np.linalg.eigh(kernel - kernel.mean(axis=1, keepdims=True))
        is_real = sizes > 1e-11 * sizes[-1] + 1e-14 * distances.max() / 2
        if is_real.any():
            yield Modes(rows, sizes[is_real], vectors[:, is_real])


def _expected_modes(given: Design, x: Side, y: Side) -> float:
    """How many modes a shared error may fill, where few rows would not reveal it."""
    parameters = min(x.leverages.sum(), y.leverages.sum())
    explained = min(_explained(x), _explained(y))
    n_columns = min(sum(column.is_ordered for column in given.columns), _MAX_DIRECTIONS)
    return _PER_PARAMETER * parameters + _PER_PAIR * explained * n_columns**2


def _explained(side: Side) -> float:
    share = side.predictions[:, 0].var()
    return share if side.leverages.size else min(_UNCOUNTED * share, 1.0)


def _shared_error(groups: list[Modes], weights: Array, a: Array, b: Array) -> float:
    """By how many standard errors the sides agree between different, like rows.

    A true dependence ties a row only to itself, so it adds nothing to this.
    """
    totals, variances = np.zeros((2, a.shape[1], b.shape[1]))
    ends = np.cumsum([len(group.sizes) for group in groups])
    for (rows, _, vectors), own in zip(
        groups, np.split(weights, ends[:-1]), strict=True
    ):
        likeness = (vectors * own) @ vectors.T
        likeness -= np.diag(likeness.diagonal() * len(rows) / (len(rows) - 1))
        totals += a[rows].T @ likeness @ b[rows]
        variances += a[rows].T ** 2 @ likeness**2 @ b[rows] ** 2
    squares = totals**2 / (variances + 1e-30)
    # By chance, the largest of m squared normal scores reaches about 2 log 2m.
    return float(np.sqrt(max(squares.max() - 2 * np.log(2 * squares.size), 0)))
