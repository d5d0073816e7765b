"""Densities that are constant between order statistics."""

import numpy as np

from skentropy._core.typing import Array
from skentropy._univariate.piecewise import PiecewiseDistribution, fit_tails

_MAX_KNOTS = 2000  # bounds a saved model's size, and the time to fit it
_SHIFTS = (np.arange(8) + 0.5) / 8  # more gain under 0.001 nats on real columns
# A window j rows from an end has at most _END_WIDTH + _GROWTH * j rows. Wider ones
# would move mass outward: without this, the 99% point has 2% of a normal beyond it.
_END_WIDTH, _GROWTH = 4, 0.7
_EM_STEPS = 30  # the likelihood is flat in the weights, so rough ones do


def spacing_distribution(
    ordered: Array, m: int | None, low: float, high: float, origin: float
) -> PiecewiseDistribution:
    """Constant between every m-th value or, for ``None``, an average of such fits."""
    n = len(ordered)
    if m is None:
        knots, places = _averaged(ordered)
    else:
        places = np.round(np.linspace(0, n - 1, -(-(n - 1) // m) + 1)).astype(int)
        knots = ordered[places]
    levels = (places + 1) / (n + 1)
    if low > -np.inf:
        knots, levels = np.r_[low, knots], np.r_[0.0, levels]
    if high < np.inf:
        knots, levels = np.r_[knots, high], np.r_[levels, 1.0]
    # Where knots coincide, one stands for all, and the outermost keep their levels.
    keep = np.r_[True, (np.diff(knots) > 0) & (np.diff(levels) > 0)]
    levels = np.r_[levels[keep][:-1], levels[-1]]
    return PiecewiseDistribution(
        np.r_[knots[keep][:-1], knots[-1]], levels, *fit_tails(ordered), origin
    )


def _averaged(ordered: Array) -> tuple[Array, Array]:
    """Mix windows of many widths, by their leave-one-out likelihood.

    Returns some of the values, and the smoothed rank of each.
    """
    n = len(ordered)
    ranks = _knot_ranks(n)
    knots = ordered[ranks]
    narrowest = max(2, 2 * n / _MAX_KNOTS, np.sqrt(n) / 4)
    widths = narrowest * 2.0 ** np.arange(max(np.log2(n / narrowest), 1))
    places, left_out = zip(
        *(_shifted(knots, ranks, width) for width in widths), strict=True
    )
    likelihoods = np.array(left_out)[:, 1:-1] + 1e-300
    likelihoods /= likelihoods.max(axis=0)
    rows = (ranks[2:] - ranks[:-2]) / 2
    weights = np.ones(len(widths))
    for _ in range(_EM_STEPS):  # one row is shared out evenly, so that no weight is 0
        weights = weights * (likelihoods @ (rows / (weights @ likelihoods))) + 1 / len(
            widths
        )
    return knots, np.average(places, axis=0, weights=weights)


def _knot_ranks(n: int) -> Array:
    """All ranks or, of many, some evenly spaced and more toward the ends."""
    if n <= _MAX_KNOTS:
        return np.arange(n)
    stride = n / _MAX_KNOTS
    outer = np.geomspace(1, 8 * stride, 60) - 1
    lower = np.r_[outer, np.arange(8 * stride, n / 2 - 1, stride)].astype(int)
    return np.union1d(lower, n - 1 - lower)


def _shifted(knots: Array, ranks: Array, width: float) -> tuple[Array, Array]:
    """Average the densities of windows that start at different ranks.

    Returns each knot's rank under that average, and its density were it left out.
    """
    middles = (ranks[1:] + ranks[:-1]) / 2
    allowed = _END_WIDTH + _GROWTH * np.minimum(middles, ranks[-1] - middles)
    windows = np.r_[0, np.cumsum(np.diff(ranks) / np.minimum(width, allowed))]
    crosses = np.diff(np.floor(windows - windows[-1] / 2 + _SHIFTS[:, None])) > 0
    # Half end after each crossing and half before it, so that -x mirrors the result.
    is_edge, half = np.ones((len(_SHIFTS), len(knots)), bool), len(_SHIFTS) // 2
    is_edge[:, 1:-1] = np.vstack([crosses[:half, :-1], crosses[half:, 1:]])
    index = np.arange(len(knots))
    first = np.maximum.accumulate(index * is_edge, axis=1)
    last = np.minimum.accumulate(np.where(is_edge, index, index[-1])[:, ::-1], axis=1)[
        :, ::-1
    ]
    n_gaps = ranks[last] - ranks[first]
    lengths = np.maximum(knots[last] - knots[first], np.spacing(np.abs(knots)))
    places = ranks[first] + n_gaps * ((knots - knots[first]) / lengths)
    heights = np.maximum(n_gaps - 1, 0) / np.maximum(lengths / np.ptp(knots), 1e-280)
    return places.mean(axis=0), heights.sum(axis=0) / np.maximum(
        (~is_edge).sum(axis=0), 1
    )
