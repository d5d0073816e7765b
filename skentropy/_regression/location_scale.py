"""A number's conditional density: a location, a scale, and a residual's shape."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from skentropy._core.random import own_generator
from skentropy._core.terms import is_clearly_above
from skentropy._core.typing import Array
from skentropy._regression.blocks import Block, Dense, Joint
from skentropy._regression.design import Design
from skentropy._regression.log_loss import normal_loss, sample_loss
from skentropy._regression.metric import blend_kernel
from skentropy._regression.overfit import optimism, studentized
from skentropy._regression.ridge import Ridge
from skentropy._regression.scales import response
from skentropy._regression.stepwise import MAX_FEATURES, fit_stepwise
from skentropy._table.column import Column

FREE_SHARE = 0.65  # of the rows: more slopes than that are shrunk
_MAX_ROUNDS = 9  # of location and scale in turn; bounds the time
_NOTHING = 4.0  # nats over all rows, which chance can give
_SETTLED = 0.03  # nats; the next round would gain about a fifth of that
_EVEN = 0.3  # an sd of the log scale, at which weights gain a third in efficiency
_FEW_OUTLIERS = 0.04  # in squares of _FAR, which costs as much
_MIN_GROUP = 10  # rows for a scale; in fewer, the residuals mirror one another
_FAR = 3.0  # robust sds, beyond which a row's pull on the location falls
_SOFTENING = 0.3  # keeps the log of a tiny residual from ruling the scale's fit
_MEDIAN_SQUARE = 0.455  # of a standard normal

# From a response, its weights and an earlier fit.
Smoother = Callable[[Array, Array | None, Ridge | None], Ridge]


class LocationScale(NamedTuple):
    """y = mean + exp(log_scale) * residual, with a residual that has any shape."""

    loss: Array  # -log f(y | predictors), row by row and corrected for overfit
    residual: Array
    mean: Array
    log_scale: Array  # as fitted to all rows, so a function of the predictors alone
    location: Ridge | None = None
    scale: Ridge | None = None  # None if it is constant
    weights: Array | None = None  # for the next fit of the location

    @classmethod
    def constant(cls, y: Array, loss: Array) -> "LocationScale":
        return cls(loss, y, np.zeros(len(y)), np.zeros(len(y)))

    @property
    def freedom(self) -> float:
        """The effective number of parameters."""
        return sum(fit.freedom - 1 for fit in (self.location, self.scale) if fit)

    @property
    def is_normal(self) -> bool:
        """Whether the residuals were scored as a normal sample."""
        shape = self.loss - self.log_scale
        return bool(np.corrcoef(shape, self.residual**2)[0, 1] > 0.99)

    @property
    def blocks(self) -> list[Block]:
        """Those that the location uses beyond its linear terms."""
        return list(self.location.variances) if self.location else []

    @property
    def n_learned(self) -> float:
        """Parameters of kernels' metrics, which no leverage shows."""
        return sum(b.n_learned for b in self.blocks if isinstance(b, Joint))

    @property
    def is_additive(self) -> bool:
        return not self.scale and not any(block.is_joint for block in self.blocks)


def regress(
    y: Array,
    design: Design,
    in_values: bool,
    start: LocationScale | None = None,
    offered: Sequence[Dense] = (),
) -> LocationScale:
    """On the blocks that help, and from a smaller design's fit if that is given."""
    if not design.columns:
        return LocationScale.constant(y, (sample_loss if in_values else normal_loss)(y))
    lines = design.lines(in_values)
    is_free = lines[0].size <= FREE_SHARE * len(y)
    free = lines[0] if is_free else None
    location = partial(
        fit_stepwise, design, free=free, lines=[*lines[is_free:], *offered]
    )
    scale = partial(
        fit_stepwise,
        design,
        lines=lines[:1],
        min_group=_MIN_GROUP,
        max_features=MAX_FEATURES // 2,
    )
    return fit_location_scale(y, location, scale, start)


def with_blends(
    y: Array,
    in_values: bool,
    design: Design,
    fit: LocationScale,
    start: LocationScale | None = None,
) -> LocationScale:
    """If a fit needed interactions, refit with a kernel along their directions."""
    is_plain = design.is_quick or not any(block.is_joint for block in fit.blocks)
    if is_plain or (points := design.points()).shape[1] <= 2:
        return fit
    candidate = regress(y, design, in_values, start, [blend_kernel(points, y)])
    return candidate if is_clearly_above(fit.loss, candidate.loss, 2) else fit


def regress_column(
    column: Column, design: Design, in_values: bool, seed: int
) -> tuple[Array, LocationScale]:
    """The response and its fit, which the design keeps. ``seed`` orders any ties."""

    def fit() -> tuple[Array, LocationScale]:
        y = response(column, in_values, own_generator(seed))
        return y, regress(y, design, in_values)

    return design.remembered((column, in_values, seed), fit)


def fit_location_scale(
    y: Array, location: Smoother, scale: Smoother, start: LocationScale | None = None
) -> LocationScale:
    """Fit each in turn, by reweighted least squares and by Fisher scoring."""
    start = start or LocationScale.constant(y, y)
    best = _fit_once(y, location, scale, start)
    # Further rounds would only be more chances, if new columns gave nothing.
    if start.location and np.sum(start.loss - best.loss) < _NOTHING:
        return best
    if best.weights is None and start.weights is None:
        return best
    for _ in range(_MAX_ROUNDS):
        fit = _fit_once(y, location, scale, best)
        gain = np.mean(best.loss - fit.loss)
        best = fit if gain > 0 else best
        if gain < _SETTLED:
            break
    return best


def _fit_once(
    y: Array, fit_location: Smoother, fit_scale: Smoother, last: LocationScale
) -> LocationScale:
    location = fit_location(y, last.weights, last.location)
    residual = studentized(y - location.fitted, location.leverage)
    logs = _scale_response(residual, last.log_scale)
    scale = fit_scale(logs, None, last.scale)
    room = 2 * (len(y) - location.freedom) / _MIN_GROUP
    varies = 0.25 < scale.freedom - 1 < room
    fitted = corrected = np.zeros(len(y))
    if varies:
        fitted = scale.fitted - scale.fitted.mean()
        corrected = fitted - optimism(logs - scale.fitted, scale.leverage) / 2
        corrected -= corrected.mean()
    residual /= np.exp(corrected)
    fit = LocationScale(
        sample_loss(residual) + corrected,
        residual,
        location.fitted,
        fitted,
        location,
        scale if varies else None,
        _weights(residual, corrected),
    )
    return fit._replace(loss=fit.loss + fit.n_learned / (2 * len(y)))


def _relative_squares(residual: Array) -> Array:
    squares = residual**2
    middle = np.partition(squares, len(squares) // 2)[len(squares) // 2]
    return squares * _MEDIAN_SQUARE / (middle + 1e-200)


def _scale_response(residual: Array, log_scale: Array) -> Array:
    """One step of Fisher scoring for the log scale, with a bounded influence."""
    squares = _relative_squares(residual / np.exp(log_scale))
    logs = np.log(np.minimum(squares, 1e6) + _SOFTENING) / 2
    slope = np.mean(squares / (squares + _SOFTENING))
    return log_scale + (logs - logs.mean()) / max(slope, 0.4)


def _weights(residual: Array, log_scale: Array) -> Array | None:
    """For the next fit of the location; None if equal ones do as well."""
    excess = np.maximum(_relative_squares(residual) / _FAR**2, 1)
    if log_scale.std() < _EVEN and np.mean(excess - 1) < _FEW_OUTLIERS:
        return None
    weights = np.exp(-2 * np.clip(log_scale, -9, 9)) / np.minimum(excess, 1e30)
    return weights / weights.mean()
