"""From Shannon's entropy to Rényi's, by tilting the rows' log losses.

With L = -log f(X), Rényi's entropy is log E exp(t L) / t for t = 1 - order, and
Shannon's is E L. So Rényi's rests on one tail of L: below order 1 on the rarest rows,
and above it on the densest. What lies beyond the sample there must be extrapolated.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaincc, logsumexp

from skentropy._core.typing import Array

_TAIL_ROWS = 1.4  # times the root of the rows: 100 of 5,000
_FITTED_PER_TAIL_ROW = (
    5  # the shape of a light tail is steady, so more rows can tell it
)
# A tail's model moves even Shannon's entropy a little. Its shift at this t is taken
# off, so that the estimate is continuous at order 1.
NEAR_ZERO = 1e-6
_MAX_DEPTH = 600.0  # nats; the gamma tail's mass underflows not far beyond


class Tilted(NamedTuple):
    """How Rényi's entropy differs from the mean loss."""

    shift: float
    influence: Array  # of each row on the entropy, with a mean of 0
    noise: float  # a standard error, of the extrapolation
    tail_bias: float  # how much farther a heavy tail would take it; up to infinity


def tilt(losses: Array, order: float) -> Tilted:
    """The estimate takes the tail as light, and the tail bias as heavy as it looks."""
    tilted = _tilt(losses, 1 - order)
    at_one = _tilt(losses, NEAR_ZERO).shift if order < 1 else 0.0
    return tilted._replace(shift=tilted.shift - at_one)


def _tilt(losses: Array, t: float) -> Tilted:
    n = len(losses)
    exponents = t * (losses - losses.mean())
    rising = np.sort(exponents)
    size = int(np.clip(_TAIL_ROWS * np.sqrt(n), 1, max(n // 4, 1)))
    body, edge = logsumexp(rising[:-size]), rising[-size - 1]

    def log_mean(log_gain: float) -> float:
        """If each tail row counts ``exp(log_gain)`` times the row at the edge."""
        return float(np.logaddexp(body, np.log(size) + edge + log_gain) - np.log(n))

    seen = float(logsumexp(rising[-size:] - edge) - np.log(size))
    # Hill's index of exp(t L): that of a Pareto tail, whose mean is infinite from 1.
    index = np.mean(rising[-size:] - edge)
    heavy = _pareto_gain(index * (1 + 1 / np.sqrt(size)))
    if t > 0:
        gain, lower = _light_gains(np.sort(losses), size, t)
    else:  # one row on a spike of the fitted density must not decide
        gain = lower = min(seen, _pareto_gain(index))

    estimate = log_mean(gain)
    weights = np.exp(np.minimum(exponents, edge + gain + 1) - estimate)
    tail_bias = (log_mean(max(heavy, seen, gain)) - estimate) / abs(t)
    influence = (1 - t) / t * (weights - weights.mean())
    return Tilted(estimate / t, influence, (estimate - log_mean(lower)) / t, tail_bias)


def _pareto_gain(index: float) -> float:
    return float(-np.log1p(-index)) if index < 1 else np.inf


def _light_gains(ordered: Array, size: int, t: float) -> list[float]:
    """The log gain of a light tail: as fitted, and with one standard error less."""
    n = len(ordered)
    n_fitted = max(min(_FITTED_PER_TAIL_ROW * size, n // 3), size)
    excess = np.mean(ordered[-n_fitted:] - ordered[-n_fitted - 1])
    depths = ordered[[-n_fitted - 1, -size - 1]] - ordered[n // 200]
    start, edge = np.minimum(depths, _MAX_DEPTH)
    return [_gamma_gain(excess * f, start, edge, t) for f in (1, 1 - n_fitted**-0.5)]


def _gamma_gain(excess: float, start: float, edge: float, t: float) -> float:
    """log E exp(t (L - edge)) beyond ``edge``, from the mean excess beyond ``start``.

    If the volume in which L < l grows as a power of l, as it does for normal and
    exponential tails in any dimension, then L less its minimum is gamma with a scale
    of 1. A mean excess under 1 shows a still lighter tail, for which an exponential
    distribution serves.
    """
    if excess <= 1 + 1e-9:
        return _pareto_gain(t * excess)

    def surplus(shape: float) -> float:
        mean = shape * gammaincc(shape + 1, start) / gammaincc(shape, start)
        return mean - start - excess

    shape = brentq(surplus, 1, start + excess + 1)
    beyond = gammaincc(shape, (1 - t) * edge) / gammaincc(shape, edge)
    return float(np.log(beyond) - shape * np.log1p(-t) - t * edge)
