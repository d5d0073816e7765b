"""Rényi's entropy of one column, from its spacings.

With t = 1 - order it is log(integral(Q'(u) ** t)) / t, for the quantile function Q. A
spacing of k gaps is about Q' times a gamma variable, whose powers have known means.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.special import digamma, gammaln, logsumexp

from skentropy._core.capping import cap_terms
from skentropy._core.tilting import NEAR_ZERO, Tilted, tilt
from skentropy._core.typing import Array
from skentropy._univariate.spacing.estimates import (
    default_window,
    digamma_terms,
    tarasenko_terms,
)

_FITTED_GAPS = 3.0  # at each end, times the root of the rows
_REPLACED_SHARE = 0.1  # of those; the others are steady enough to count as they are
_MAX_INDEX = 0.8  # of the estimate, which stays finite where the tail bias does not
_VOID = np.log(5)  # of 500 gaps, one exceeds all six beside it by so much by chance
MIN_ROWS = 13  # for three gaps at each end


class _Ends(NamedTuple):
    """Near each end, log Q' as a line in the log of the number of rows beyond.

    Every generalized Pareto tail gives a line, and so does a spike at a finite end.
    """

    size: int  # the gaps fitted at each
    centre: float  # their mean log rank
    levels: Array  # the two lines' heights there
    slopes: Array
    error: float  # of a slope


def spacing_tilt(ordered: Array, order: float) -> Tilted:
    """Of distinct, sorted values."""
    n, t = len(ordered), 1 - order
    # A negative power of a spacing has a variance only if it spans enough gaps.
    m = min(default_window(n) + int(2 * max(-t, 0)), (n - 1) // 2)
    tilted = tilt(cap_terms(digamma_terms(ordered, m), n_wild=2 * (m + 1)), order)
    gaps = _log_gaps(ordered)
    ends = _fit_ends(gaps)
    if t < 0:
        has_pole = ends.slopes > np.maximum(3 * ends.error, -1 / t - 2 * ends.error)
        return tilted._replace(
            shift=tilted.shift - _bias(max(2 * m, 1 - t), t),
            tail_bias=np.inf if has_pole.any() else tilted.tail_bias,
        )
    # Single gaps, since a window would fill the empty space between two clusters.
    shift, lighter, heavier = (
        _shift(gaps, ends, t, ends.slopes + n_errors * ends.error, most)
        for n_errors, most in [(0, _MAX_INDEX), (1, _MAX_INDEX), (-2, 1)]
    )
    noise = np.hypot(shift - lighter, t / np.sqrt(n))  # of the tails, and of the gaps
    at_one = _shift(gaps, ends, NEAR_ZERO, ends.slopes, 1)
    return Tilted(shift - at_one, tilted.influence, noise, heavier - shift)


def _bias(k: float, t: float) -> float:
    """log E[G ** t] / t - E log G, for a gamma variable G of shape k."""
    return float((gammaln(k + t) - gammaln(k)) / t - digamma(k))


def _log_gaps(ordered: Array) -> Array:
    """Centred, and with an empty stretch inside the data cut to what its sides show."""
    logs = cap_terms(tarasenko_terms(ordered, -np.inf, np.inf))
    beside = maximum_filter(logs, footprint=[1, 1, 1, 0, 1, 1, 1], mode="nearest")
    logs = np.minimum(logs, beside + _VOID)
    return logs - logs.mean()


def _fit_ends(gaps: Array) -> _Ends:
    size = int(min(_FITTED_GAPS * np.sqrt(len(gaps)), len(gaps) // 4))
    ranks = digamma(np.arange(1, size + 1))  # E log of n times the tail's probability
    outer = np.column_stack([gaps[:size], gaps[::-1][:size]])
    slopes, levels = np.polyfit(ranks - ranks.mean(), outer, 1)
    error = np.pi / np.sqrt(6 * size) / ranks.std()  # a log gap's variance is pi² / 6
    return _Ends(size, ranks.mean(), levels, slopes, error)


def _shift(gaps: Array, ends: _Ends, t: float, slopes: Array, most: float) -> float:
    """Sum the inner gaps' powers, and integrate the lines beyond them."""
    count = max(round(_REPLACED_SHARE * ends.size), 1)
    body = logsumexp(t * gaps[count:-count]) - t * _bias(1, t)
    log_rows = np.log(count + 0.5)
    starts = ends.levels + slopes * (log_rows - ends.centre)
    with np.errstate(divide="ignore"):
        tails = log_rows + t * starts - np.log1p(-np.minimum(-t * slopes, most))
    return float(logsumexp(np.r_[body, tails]) - np.log(len(gaps) + 1)) / t
