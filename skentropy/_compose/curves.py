"""Changes whose Jacobian has a formula: powers, quantiles, or a step's own."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from skentropy._compose.change import Change, Step, shared_out
from skentropy._core.exceptions import collected_warnings
from skentropy._core.typing import Array
from skentropy._univariate.spacing import SpacingEntropy
from skentropy._univariate.spacing.estimates import default_window

_SAME_QUANTILE = 1e-9  # of the range: closer quantiles are one value, but for rounding
_SAME_IMAGE = 1e-3  # a smaller miss moves no fit
_LAST_LEVEL = 1e-7  # where scikit-learn clips the normal scores


@dataclass
class Power(Change):
    """z = offsets + gains * curve(x), with Box and Cox's curve or Yeo and Johnson's."""

    step: Step
    gains: Array
    offsets: Array

    is_onto = False

    @property
    def sources(self) -> Array:
        return np.arange(len(self.gains))

    def forward(self, x: Array) -> tuple[Array, Array]:
        powers = self.step.transformer.lambdas_
        if self.step.transformer.method == "box-cox":
            x = np.where(x > 0, x, np.nan)
            logs = np.log(x)
        else:
            logs = np.sign(x) * np.log1p(np.abs(x))
        # scikit-learn refuses a row whose power overflows.
        x = np.where(np.isfinite(_curve(self.step.transformer, x)), x, np.nan)
        return self.step.transform(x), np.log(self.gains) + (powers - 1) * logs

    def inverse(self, z: Array, rng: np.random.Generator) -> Array:
        y, powers = (z - self.offsets) / self.gains, self.step.transformer.lambdas_
        if self.step.transformer.method == "box-cox":
            return special.inv_boxcox(y, powers)
        powers = np.where(y < 0, 2 - powers, powers)
        return np.sign(y) * special.inv_boxcox1p(np.abs(y), powers)


def _curve(transformer: Any, x: Array) -> Array:
    powers = transformer.lambdas_
    if transformer.method == "box-cox":
        return special.boxcox(x, powers)
    return np.sign(x) * special.boxcox1p(np.abs(x), np.where(x < 0, 2 - powers, powers))


def as_power(step: Step, x: Array, z: Array) -> Power:
    curved = _curve(step.transformer, x)
    gains = np.ptp(z, axis=0) / np.ptp(curved, axis=0)
    return Power(step, gains, z.min(axis=0) - gains * curved.min(axis=0))


@dataclass
class Quantile(Change):
    """Straight lines through each column's quantiles, then perhaps normal scores.

    scikit-learn's map jumps at tied quantiles and is flat beyond the data. This one
    agrees with it at every quantile, but is a bijection: it passes through the middle
    of each jump, and goes on past the ends at its mean slope.
    """

    knots: list[Array]
    levels: list[Array]
    is_normal: bool
    overfit: float = 0.0

    @property
    def sources(self) -> Array:
        return np.arange(len(self.knots))

    def _ends(self) -> tuple[Array, Array]:
        """The least and greatest quantiles, and the slopes beyond them."""
        ends = np.array([knots[[0, -1]] for knots in self.knots]).T
        rise = -2 * special.ndtri(_LAST_LEVEL) if self.is_normal else 1
        return ends, rise / (ends[1] - ends[0])

    def forward(self, x: Array) -> tuple[Array, Array]:
        z, log_slopes = np.empty((2, *x.shape))
        for j, (knots, levels) in enumerate(zip(self.knots, self.levels, strict=True)):
            z[:, j] = np.interp(x[:, j], knots, levels)
            piece = np.searchsorted(knots[1:-1], x[:, j])
            log_slopes[:, j] = np.log(np.diff(levels) / np.diff(knots))[piece]
        if self.is_normal:
            z = special.ndtri(z)
            log_slopes -= stats.norm.logpdf(z)
        ends, slopes = self._ends()
        # A value on an end takes the outer slope, since the inner one can be 1e6.
        is_inside = (x > ends[0]) & (x < ends[1])
        z += slopes * (x - np.clip(x, *ends))
        return z, np.where(is_inside, log_slopes, np.log(slopes))

    def inverse(self, z: Array, rng: np.random.Generator) -> Array:
        ends, slopes = self._ends()
        inner = np.clip(z, *self.forward(ends)[0])
        u = special.ndtr(inner) if self.is_normal else inner
        x = np.column_stack(list(map(np.interp, u.T, self.levels, self.knots)))
        return x + (z - inner) / slopes


def as_quantile(step: Step, x: Array, z: Array) -> Quantile:
    transformer = step.transformer
    change = Quantile([], [], transformer.output_distribution == "normal")
    for quantiles in transformer.quantiles_.T:
        is_new = np.diff(quantiles, prepend=-np.inf) > _SAME_QUANTILE * np.ptp(
            quantiles
        )
        which = np.cumsum(is_new) - 1
        levels = np.bincount(which, transformer.references_) / np.bincount(which)
        levels[[0, -1]] = (_LAST_LEVEL, 1 - _LAST_LEVEL) if change.is_normal else (0, 1)
        change.knots.append(quantiles[is_new])
        change.levels.append(levels)
    # scikit-learn sends all values within 1e-7 of an end to that end, in any unit.
    images, log_slopes = change.forward(x)
    change.is_faithful = np.allclose(images, z, atol=_SAME_IMAGE)
    # The training rows set the knots, so their slopes are too steep. The columns' own
    # entropies, before and after, show the true mean.
    with collected_warnings():
        before, after = (
            SpacingEntropy(m=default_window(len(x))).fit(rows).entropy_
            for rows in (x, images)
        )
    change.overfit = log_slopes.sum(axis=1).mean() - (after - before)
    return change


@dataclass
class Declared(Change):
    """A step with ``log_det_jacobian``. Ours map onto the unit cube."""

    step: Step
    undoing: Change | None  # finds the inverse, and the image, of any other

    def __post_init__(self) -> None:
        self.is_onto = self.undoing is not None and self.undoing.is_onto

    def forward(self, x: Array) -> tuple[Array, Array]:
        z = self.step.transform(x)
        log_det = self.step.call("log_det_jacobian", self.step.inputs, x, 1)[:, 0]
        return z, shared_out(log_det, z)

    def reaches(self, z: Array, rng: np.random.Generator) -> Array:
        if self.undoing is not None:
            return self.undoing.reaches(z, rng)
        return np.all((z > 0) & (z < 1), axis=1)

    def inverse(self, z: Array, rng: np.random.Generator) -> Array:
        if self.undoing is not None:
            return self.undoing.inverse(z, rng)
        inside = np.where(self.reaches(z, rng)[:, None], z, np.nan)
        return self.step.inverse_transform(inside)
