"""Blocks of features that a regression may use: curves, groups, products, kernels."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri

from skentropy._core.typing import Array
from skentropy._table.column import Column, renumbered

_DEGREE = 4  # of the polynomials whose products are interactions
_MAX_ALONE = 0.1  # of the rows; beyond it, names seen once share one effect
_WILD = 1e7  # sds; further out, values only grow as their logarithm


@dataclass(eq=False)
class Dense:
    """Features with a mean square of about 1, and their relative prior variances."""

    features: Array
    decay: Array
    is_joint: bool = False  # whether it holds interactions

    def project(self, values: Array, weights: Array | None) -> tuple[Array, Array]:
        """Each feature's product with the values, and its weighted sum of squares."""
        if weights is None:
            return values @ self.features, np.full(len(self.decay), float(len(values)))
        return values @ self.features, weights @ np.square(self.features)


@dataclass(eq=False)
class Groups:
    """One effect for each group. Its indicators are stored as their codes."""

    codes: Array
    decay: Array
    is_joint: bool = False

    def project(self, values: Array, weights: Array | None) -> tuple[Array, Array]:
        return np.bincount(self.codes, values), np.bincount(self.codes, weights)


Block = Dense | Groups


def groups(codes: Array) -> Groups:
    """Where many rows are alone, they share one group.

    An effect of its own would explain such a row away, on the word of other groups.
    """
    is_alone = np.bincount(codes)[codes] == 1
    if is_alone.mean() > _MAX_ALONE:
        codes = np.where(is_alone, codes.max() + 1, codes)
    codes = renumbered(codes)
    return Groups(codes, np.ones(codes.max() + 1))


def indicators(codes: Array, most: int) -> Array:
    """Of the commonest groups."""
    commonest = np.argsort(-np.bincount(codes), kind="stable")[:most]
    return (codes[:, None] == commonest).astype(float)


def normal_scores(column: Column) -> Array:
    return ndtri(column.ranks)


def ranks_blur(correlation: Array, n_rows: int) -> bool:
    """Whether scores with this correlation agree more closely than ranks can show."""
    return bool(np.linalg.eigvalsh(correlation)[0] < min(10 / n_rows, 0.05))


def robust_sd(values: Array) -> float:
    """The median absolute deviation, of the values that deviate at all."""
    offsets = np.abs(values - np.median(values))
    return 1.4826 * float(np.median(offsets[offsets > 0]))


def standardized(values: Array) -> Array:
    """About the median, in a scale that a few outliers do not change."""
    with np.errstate(over="ignore"):
        ratios = (values - np.median(values)) / robust_sd(values)
    return _WILD * np.arcsinh(np.clip(ratios / _WILD, -1e300, 1e300))


def smooth_scores(column: Column) -> Array:
    """The values if they are about normal, since ranks are rough; else the scores."""
    scores, values = normal_scores(column), standardized(column.values)
    best = values if np.corrcoef(scores, values)[0, 1] > 0.95 else scores
    return (best - best.mean()) / best.std()


def whitened(features: Array, beside: Array | None = None) -> Array:
    """Uncorrelated features that span the same space, less the span of ``beside``."""
    n = len(features)
    features = features - features.mean(axis=0)
    features /= features.std(axis=0) + 1e-12
    if beside is not None:
        features -= beside @ (beside.T @ features / n)
    variances, axes = np.linalg.eigh(features.T @ features / n)
    kept = variances > 1e-14 * max(len(variances), 10)
    return features @ (axes[:, kept] / np.sqrt(variances[kept]))


def _orthonormal(features: Array) -> Array:
    """Gram and Schmidt's basis, without the first feature, which is constant."""
    return features @ inverse_root(features.T @ features / len(features), 1e-10)[:, 1:]


def inverse_root(gram: Array, ridge: float = 0.0) -> Array:
    """The upper triangular R with R R' = inverse of gram.

    SciPy's wrappers would take longer to check these small matrices than to solve.
    """
    root, failed = dpotrf(gram + np.diag(ridge * gram.diagonal()) if ridge else gram)
    if not failed:
        return dtrtri(root)[0]
    if ridge > 1:
        raise FloatingPointError("A regression overflowed. Rescale the columns.")
    return inverse_root(gram + 1e-300 * np.eye(len(gram)), max(100 * ridge, 1e-12))


@cache
def _cosines(size: int) -> Array:
    return np.cos(np.pi * np.outer(np.linspace(0, 1, size), np.arange(size)))


def curve(column: Column, n_knots: int) -> Dense:
    """Cubic splines in the values, from the smoothest to the roughest.

    Their knots are quantiles, so they suit any skew, yet unlike ranks they can follow
    a near copy. The prior is a smoothing spline's.
    """
    ordinary = np.sort(column.values[column.which_mass.values == 0])
    levels = ndtr(np.linspace(-1.6, 1.6, min(n_knots, column.n_levels - 4)))
    levels = (levels - levels[0]) / (levels[-1] - levels[0])
    knots = np.unique(ordinary[np.rint(levels * (len(ordinary) - 1)).astype(int)])
    padded = np.concatenate([knots[[0, 0, 0]], knots, knots[[-1, -1, -1]]])
    spline = BSpline.construct_fast(padded, _cosines(len(knots) + 2), 3)
    features = _orthonormal(spline(np.clip(column.values, knots[0], knots[-1])))
    return Dense(features, _falling(features.shape[1]))


def _falling(size: int) -> Array:
    return np.minimum(2 / np.arange(1, size + 1), 1) ** 4


def factor(column: Column) -> Dense:
    """A column's few features that interactions multiply."""
    if column.is_ordered:
        degree = min(_DEGREE, column.n_levels - 1)
        powers = np.vander(smooth_scores(column), degree + 1, increasing=True)
        return Dense(_orthonormal(powers), 0.25 ** np.arange(degree))
    features = whitened(indicators(column.codes, min(column.n_levels - 1, 24)))
    return Dense(features, np.ones(features.shape[1]))


def product(first: Dense, second: Dense) -> Dense:
    decay = np.outer(first.decay, second.decay).ravel()
    kept = np.argsort(-decay, kind="stable")[:60]
    i, j = np.divmod(kept, len(second.decay))
    return Dense(first.features[:, i] * second.features[:, j], decay[kept], True)


def kernel(points: Array, size: int) -> Dense:
    """The leading eigenfunctions of a normal kernel, for interactions of any order."""
    n, d = points.shape
    centres = points[np.linspace(0, n - 1, size).astype(int)]
    heights = np.exp(cdist(points, centres, "sqeuclidean") / (-1.5 * d))
    heights -= heights.mean(axis=0)
    variances, axes = np.linalg.eigh(heights.T @ heights / n)
    kept = variances > 1e-11 * variances[-1]
    features = heights @ (axes[:, kept] / np.sqrt(variances[kept]))
    # These variances are the squares of the kernel's eigenvalues. The linear terms
    # take the largest, so they must not count against the block.
    decay = np.sqrt(variances[kept])
    decay = np.minimum(decay / decay[max(len(decay) - d - 1, 0)], 1)
    return Dense(features, decay, True)
