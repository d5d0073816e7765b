"""The entropy that a chosen map gives, and how far it can be trusted.

The allowances for bias are empirical. Each grows with a measured sign of trouble, at
the rate that errors did on the tuning families of ``benchmarks/``.
"""

from typing import NamedTuple

import numpy as np

from skentropy._core.exceptions import StructureWarning, warn
from skentropy._core.terms import Terms, standard_error
from skentropy._core.workers import Workers
from skentropy._flow.calibration import calibrate
from skentropy._flow.chain import Recipe
from skentropy._flow.crossfit import Neighbourhood, cross_fit
from skentropy._flow.ensemble import Ensemble
from skentropy._flow.fits import Fits
from skentropy._flow.search import Choice

_LEAST_BIAS = 0.02  # nats
_PER_SHIFT = 0.19, 0.13  # too high and too low, per nat that calibration takes off
_PER_EDGE = 0.8  # per column, over the root of the rows, where the density has edges
_TOO_MUCH_FOUND = 0.15  # nats; the cube then misses several times as much
_TOO_MUCH_SHIFT = 5.0  # nats; the rates were not measured beyond this
_TOO_HIGH = (
    ", so the entropy is probably too high, perhaps by more than its interval allows. "
    "More rows or fewer columns would help."
)
_TOO_FINE = (
    "The rows lie closer together than any map could learn, so the entropy may be off "
    "by more than its interval allows. If the rows are independent, it is probably too "
    "high: use more rows or fewer columns. If they follow each other, as in a series "
    "or in repeated measurements, it is too low: keep one row of each run."
)


class Entropy(NamedTuple):
    """A joint entropy, with the part of it that the map alone gives."""

    terms: Terms
    flow: float
    doubt: str | None  # why the bias cannot be judged


def joint_entropy(fits: Fits, choice: Choice, neighbourhood: Neighbourhood) -> Entropy:
    """Estimate the entropy of the free columns, given the leading ones."""
    if choice.ensemble is None:
        result = _by_recipe(fits, choice.recipe, neighbourhood)
    else:
        result = _by_ensemble(choice.ensemble, neighbourhood, fits.workers)
        if not choice.ensemble_won:
            result = _blended_estimate(
                _by_recipe(fits, choice.recipe, neighbourhood), result
            )
    if result.doubt:
        advice = " So may flow='auto' or a larger flow." if choice.is_imposed else ""
        warn(result.doubt + advice, StructureWarning)
    return result


def bias_after_cube(correction: float, other: float = 0.0) -> tuple[float, float]:
    """Neighbours in the cube find a part of what a map left, so allow as much again."""
    return _LEAST_BIAS + max(-correction, 0) + other, _LEAST_BIAS / 2


def _by_recipe(fits: Fits, recipe: Recipe, neighbourhood: Neighbourhood) -> Entropy:
    flow, correction = cross_fit(fits, recipe, neighbourhood)
    (n, d), found, doubt = fits.x.shape, -correction.value, None
    if d > 1 and n < 3 * d:
        doubt = f"{n} rows are too few to learn how {d} columns depend{_TOO_HIGH}"
    elif d > 2 and found > max(_TOO_MUCH_FOUND, 3 * standard_error(correction.rows)):
        doubt = (
            f"The kNN step found {found:.2f} nats of dependence that the map left"
            f"{_TOO_HIGH}"
        )
    # A normal's -log f has a variance of 1/2 a column. Less means a flat top and sharp
    # edges, which a fitted map's small errors blur at first order.
    flatness = max(1 - 2 * flow.rows.var() / (d - fits.settings.n_given), 0)
    blur = _PER_EDGE * flatness * (d - 1) / np.sqrt(n)
    correction = Terms(correction.rows, 0.0, *bias_after_cube(-found, blur))
    return Entropy(flow + correction, flow.value, doubt)


def _by_ensemble(
    ensemble: Ensemble, neighbourhood: Neighbourhood, workers: Workers
) -> Entropy:
    flow, shift, noise, drift, is_matched = calibrate(ensemble, neighbourhood, workers)
    too_high, too_low = (_LEAST_BIAS + rate * abs(shift) for rate in _PER_SHIFT)
    # An estimate that was still falling may have as far again to go.
    too_high = max(too_high, drift)
    # Neighbours cannot see the overfit of one covariance matrix, of d² / 2 parameters.
    n, d = ensemble.x.shape
    too_low = np.hypot(too_low, d**2 / (4 * n))
    is_judged = is_matched and shift > -_TOO_MUCH_SHIFT
    doubt = None if is_judged else _TOO_FINE
    return Entropy(Terms(flow + shift, noise, too_high, too_low), flow.mean(), doubt)


def _blended_estimate(own: Entropy, calibrated: Entropy) -> Entropy:
    """What a recipe misses only raises its estimate, so move towards a lower one.

    The weight is the share of their squared difference that the recipe's bias explains.
    """
    high, low = own.terms, calibrated.terms
    if (excess := high.value - low.value) <= 0:
        return own
    variance = low.noise**2 + low.too_low**2
    squared_bias = max(excess**2 - variance, high.too_high**2)
    weight = squared_bias / (squared_bias + variance)
    terms = Terms(
        high.rows - weight * excess,
        weight * low.noise,
        weight * low.too_high + (1 - weight) * high.too_high,
        weight * low.too_low + (1 - weight) * high.too_low,
    )
    return Entropy(terms, own.flow, calibrated.doubt if weight > 0.5 else own.doubt)
