"""The entropy that a chosen map gives, and how far it can be trusted."""

from typing import NamedTuple

from skentropy._core import margins
from skentropy._core.exceptions import StructureWarning, warn
from skentropy._core.terms import Terms, pooled, standard_error, trust
from skentropy._core.workers import Workers
from skentropy._flow.calibration import calibrate
from skentropy._flow.chain import Recipe
from skentropy._flow.crossfit import Neighbourhood, cross_fit
from skentropy._flow.ensemble import Ensemble
from skentropy._flow.fits import Fits
from skentropy._flow.search import Choice

_TOO_MUCH_FOUND = 0.15  # nats; the cube then misses several times as much
_TOO_MUCH_SHIFT = 5.0  # nats; the rates were not measured beyond this
_TOO_HIGH = (
    ", so the entropy is probably too high, perhaps by more than its interval allows. "
    "More rows or fewer columns would help."
)
_STEPS = f"The density has steps that no map could follow{_TOO_HIGH}"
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
    warning: str | None  # why the bias cannot be judged


def joint_entropy(fits: Fits, choice: Choice, neighbourhood: Neighbourhood) -> Entropy:
    """Estimate the entropy of the free columns, given the leading ones."""
    if choice.ensemble is None:
        result = _by_recipe(fits, choice.recipe, neighbourhood)
    else:
        result = _by_ensemble(choice.ensemble, neighbourhood, fits.workers)
        if not choice.ensemble_won:
            result = _lower(_by_recipe(fits, choice.recipe, neighbourhood), result)
    if result.warning:
        advice = " So may flow='auto' or a larger flow." if choice.is_imposed else ""
        warn(result.warning + advice, StructureWarning)
    return result


def _by_recipe(fits: Fits, recipe: Recipe, neighbourhood: Neighbourhood) -> Entropy:
    flow, correction = cross_fit(fits, recipe, neighbourhood)
    (n, d), found, warning = fits.x.shape, -correction.value, None
    if d > 1 and n < 3 * d:
        warning = f"{n} rows are too few to learn how {d} columns depend{_TOO_HIGH}"
    elif d > 2 and found > max(_TOO_MUCH_FOUND, 3 * standard_error(correction.rows)):
        warning = (
            f"The kNN step found {found:.2f} nats of dependence that the map left"
            f"{_TOO_HIGH}"
        )
    return Entropy(
        (flow + correction).widened(margins.of_map(found)), flow.value, warning
    )


def _by_ensemble(
    ensemble: Ensemble, neighbourhood: Neighbourhood, workers: Workers
) -> Entropy:
    flow, shift, noise, drift, is_matched, has_steps = calibrate(
        ensemble, neighbourhood, workers
    )
    n, d = ensemble.x.shape
    variance = flow.var() / (d - ensemble.settings.n_given)
    margin = margins.of_ensemble(shift, drift, variance, d, n)
    warning = _STEPS if has_steps else None
    if not is_matched or shift <= -_TOO_MUCH_SHIFT:
        warning = _TOO_FINE
    return Entropy(Terms(flow + shift, noise, *margin), flow.mean(), warning)


def _lower(own: Entropy, calibrated: Entropy) -> Entropy:
    """What a recipe misses only raises its estimate, so a clearly lower one counts."""
    ours, theirs = own.terms, calibrated.terms
    weight = trust(ours.value - theirs.value, 2 * theirs.noise)
    rows = ours.rows + weight * (theirs.rows - ours.rows)
    terms = pooled(rows, [ours, theirs], [1 - weight, weight])
    return Entropy(terms, own.flow, (calibrated if weight > 0.5 else own).warning)
