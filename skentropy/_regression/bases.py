"""The bases of all regressions: splines, polynomials, groups, products and a kernel."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from skentropy._core.batches import batches
from skentropy._core.typing import Array
from skentropy._regression.blocks import Curves, Dense, Groups, Joint, Product
from skentropy._regression.gram import BATCH
from skentropy._regression.linalg import inverse_root, orthonormal, whitened
from skentropy._regression.scales import smooth_predictor
from skentropy._table.column import Column, renumbered

MAX_CONTRASTS = 24  # features for one column of categories
N_CURVE_FEATURES = 16  # a change would break stored additive maps
DEGREE = 4  # of the polynomials whose products are interactions
_DEGREE_DECAY = 0.25  # of the prior variance, from one degree to the next
_MAX_PRODUCTS = 60  # features for one pair of columns
_KNOT_REACH = 1.6  # normal scores; evenly spaced to there, knots thin out in the tails
KERNEL_ROWS = 2000  # that choose a kernel's centres, axes and metric


def groups(codes: Array) -> Groups:
    codes = renumbered(codes)
    return Groups(np.argsort(np.argsort(-np.bincount(codes), kind="stable"))[codes])


def indicators(codes: Array, most: int) -> Array:
    """Of the commonest groups."""
    commonest = np.argsort(-np.bincount(codes), kind="stable")[:most]
    return (codes == commonest[:, None]).astype(float)


@cache
def _cosines(size: int) -> Array:
    return np.cos(np.pi * np.outer(np.linspace(0, 1, size), np.arange(size)))


def spline(column: Column, n_knots: int) -> Curves:
    """Cubic splines in the values, from the smoothest to the roughest.

    Their knots are quantiles, so they suit any skew, yet unlike ranks they can follow
    a near copy. The prior is a smoothing spline's: it falls as the frequency to the -4.
    """
    ordinary = np.sort(column.values[column.which_mass.values == 0])
    levels = ndtr(_KNOT_REACH * np.linspace(-1, 1, min(n_knots, column.n_levels - 4)))
    levels = (levels - levels[0]) / (levels[-1] - levels[0])
    knots = np.unique(ordinary[np.rint(levels * (len(ordinary) - 1)).astype(int)])
    padded = np.concatenate([knots[[0, 0, 0]], knots, knots[[-1, -1, -1]]])
    curves = BSpline.construct_fast(padded, _cosines(len(knots) + 2), 3)
    at_levels = curves(np.clip(column.levels, knots[0], knots[-1])).T
    table = orthonormal(at_levels, column.counts)
    decay = np.minimum(2 / np.arange(1, len(table) + 1), 1) ** 4
    return Curves(table.T.copy(), column.codes, decay)


def curve_features(x: Array, frame: Array) -> Array:
    """For a map, which must take new values: a cubic, then cosines.

    ``frame`` is a centre, a scale, and the standardized training range. The cosines are
    densest at the centre, and beyond that range each feature follows its tangent.
    """
    centre, scale, low, high = frame
    y = (x - centre) / scale
    inner = np.clip(y, low, high)
    first, last = np.arctan([low / 2, high / 2])
    wave = np.cos(np.pi * (np.arctan(inner / 2) - first) / (last - first))
    features = [y, inner * (2 * y - inner), inner**2 * (3 * y - 2 * inner)]
    features += [wave, 2 * wave**2 - 1]
    while len(features) < N_CURVE_FEATURES:  # Chebyshev's recurrence
        features.append(2 * wave * features[-1] - features[-2])
    return np.array(features)


def contrasts(column: Column) -> Dense:
    n_contrasts = min(column.n_levels - 1, MAX_CONTRASTS)
    return Dense.alike(whitened(indicators(column.codes, n_contrasts)))


def factor(column: Column) -> Dense:
    """A column's few features that interactions multiply: polynomials, or contrasts."""
    if not column.is_ordered:
        return contrasts(column)
    degree = min(DEGREE, column.n_levels - 1)
    powers = np.vander(smooth_predictor(column), degree + 1, increasing=True).T
    features = orthonormal(powers, np.ones(len(column)))
    return Dense(features, _DEGREE_DECAY ** np.arange(degree))


def product(first: Dense, second: Dense) -> Product:
    decay = np.outer(first.decay, second.decay).ravel()
    kept = np.argsort(-decay, kind="stable")[:_MAX_PRODUCTS]
    return Product(first, second, np.divmod(kept, second.size), decay[kept])


def matern(distances: Array) -> Array:
    """Matérn's kernel of smoothness 3/2, less 1, which keeps its digits near 0.

    Its length scale suits points with a total variance of 1.
    """
    halves = distances / 2
    return np.expm1(-halves) * (1 + halves) + halves


class Kernel(NamedTuple):
    """A kernel's leading eigenfunctions, by Nyström's method (Williams and Seeger)."""

    centres: Array
    means: Array  # of the kernel at each centre
    axes: Array  # from the centred kernel values to orthonormal features
    eigenvalues: Array  # falling

    def features(self, points: Array, dtype: type = float) -> Array:
        result: Array = np.empty((len(self.axes), len(points)), dtype)
        for rows in batches(len(points), BATCH):
            heights = matern(cdist(self.centres, points[rows]))
            result[:, rows] = self.axes @ (heights - self.means)
        return result

    def block(self, points: Array, n_learned: float = 0.0) -> Joint:
        # Linear terms take the largest eigenvalues, so those must not count against it.
        first_curved = self.eigenvalues[: points.shape[1] + 1][-1]
        decay = np.minimum(self.eigenvalues / first_curved, 1)
        return Joint(self.features(points, np.float32), decay, n_learned)

    def slopes(self, points: Array, coefficients: Array) -> Array:
        """The gradient of a sum of the features at each point, up to a constant."""
        pulls = np.exp(-cdist(points, self.centres) / 2) * (coefficients @ self.axes)
        return pulls @ self.centres - pulls.sum(axis=1, keepdims=True) * points


def fit_kernel(points: Array, size: int) -> Kernel:
    """``points`` has one row for each point, and a total variance of 1."""
    some = points[:: len(points) // KERNEL_ROWS + 1]
    centres = some[_spread_out(some, min(size, len(some) // 2))]
    heights = matern(cdist(centres, some))
    means = heights.mean(axis=1, keepdims=True)
    root = inverse_root(1 + matern(cdist(centres, centres)), 1e-11)
    features = root.T @ (heights - means)
    eigenvalues, axes = np.linalg.eigh(features @ features.T / len(some))
    kept = np.flatnonzero(eigenvalues > 1e-12 * eigenvalues[-1])[::-1]
    axes = (root @ axes[:, kept] / np.sqrt(eigenvalues[kept])).T
    return Kernel(centres, means, axes, eigenvalues[kept])


def _spread_out(points: Array, size: int) -> Array:
    """Rows that each lie farthest from those chosen, so that the edges are covered."""
    halves = np.einsum("ij,ij->i", points, points) / 2
    chosen, nearest = [0], np.full(len(points), np.inf)
    for _ in range(size - 1):
        last = chosen[-1]
        np.minimum(nearest, halves + halves[last] - points @ points[last], out=nearest)
        chosen.append(int(np.argmax(nearest)))
    return np.unique(chosen)
