"""The entropy that a chosen map gives, and how far it can be trusted."""

from typing import NamedTuple

import numpy as np

from skentropy._core.estimate import Bias
from skentropy._core.exceptions import StructureWarning, warn
from skentropy._core.typing import Array
from skentropy._flow.calibration import calibrate
from skentropy._flow.crossfit import Neighbourhood, cross_fit
from skentropy._flow.ensemble import Ensemble
from skentropy._flow.fits import Fits
from skentropy._flow.search import Choice
from skentropy._flow.work import Workers

DEBUG: dict = {}


class Entropy(NamedTuple):
    """The estimate is the mean of ``flow + correction``, one value per row."""

    flow: Array
    correction: Array
    noise: float  # the standard error of what all rows' corrections share
    bias: Bias
    doubt: str | None  # why the bias cannot be judged

    @property
    def value(self) -> float:
        return float(self.flow.mean() + self.correction.mean())


def joint_entropy(fits: Fits, choice: Choice, neighbourhood: Neighbourhood) -> Entropy:
    """Estimate the entropy of the free columns, given the leading ones."""
    DEBUG.clear()
    if choice.ensemble is None:
        result = _by_recipe(fits, choice, neighbourhood)
    else:
        result = _by_ensemble(choice.ensemble, neighbourhood, fits.workers)
        if not choice.ensemble_won:
            result = _weighed(_by_recipe(fits, choice, neighbourhood), result)
    if result.doubt:
        warn(
            f"{result.doubt}, so the entropy is probably too high, by more than its "
            "interval allows. More rows or fewer columns would help, as may "
            "flow='auto' or a larger flow.",
            StructureWarning,
        )
    return result


def _by_recipe(fits: Fits, choice: Choice, neighbourhood: Neighbourhood) -> Entropy:
    flow, correction, overfit = cross_fit(fits, choice.recipe, neighbourhood)
    (n, d), found = fits.x.shape, -correction.mean()
    chance, doubt = correction.std() / np.sqrt(n), None
    if d > 1 and n < 3 * d:
        doubt = f"{n} rows are too few to learn how {d} columns depend"
    elif d > 2 and found > max(0.15, 3 * chance):
        doubt = f"The kNN step found {found:.2f} nats of dependence that the map left"
    DEBUG.update(R=flow.mean() - found, found=found, chance=chance, overfit=overfit)
    return Entropy(flow, correction, 0.0, Bias(0.02 + max(found, 0), 0.02), doubt)


def _by_ensemble(
    ensemble: Ensemble, neighbourhood: Neighbourhood, workers: Workers
) -> Entropy:
    shift, noise, is_matched = calibrate(ensemble, neighbourhood, workers)
    flow = ensemble.losses()
    bias = Bias(0.02 + 0.17 * abs(shift), 0.02 + 0.12 * abs(shift))
    doubt = None if is_matched else "The rows have finer structure than the map learned"
    DEBUG.update(
        C=flow.mean() + shift,
        shift=shift,
        noise=noise,
        K=ensemble.best_size,
        top=max(ensemble.members),
    )
    return Entropy(flow, np.full(len(flow), shift), noise, bias, doubt)


def _weighed(own: Entropy, other: Entropy) -> Entropy:
    """What a recipe misses only raises its estimate, so trust a clearly lower one."""
    excess = own.value - other.value
    weight = np.clip((excess / np.hypot(other.noise, other.bias.too_low) - 1) / 2, 0, 1)
    if weight == 0:
        return own
    return Entropy(
        own.flow,
        own.correction - weight * excess,
        weight * other.noise,
        Bias(*np.maximum(own.bias, other.bias)),
        own.doubt if weight < 1 else other.doubt,
    )
