"""Linear effects, which a forest flattens where they are many and weak.

A class has *traits*: its normal score and the square of that, or its indicator. Ridge
regressions predict them from the parents, each with a prior variance of its own, so
that clear effects stay whole. Held-out rows then weigh them and the forest:

    p(k | x) ~ share[k] * (forest(k | x) / share[k]) ** power * exp(traits[k] @ pull(x))
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_softmax

from skentropy._core.typing import Array
from skentropy._regression.blocks import Block, Dense
from skentropy._regression.gram import Gram
from skentropy._regression.ridge import FREE, Ridge
from skentropy._table.column import FEW_LEVELS

_MAX_FEATURES = 150  # of the most telling parents, since time grows as their cube
_MAX_CELLS = 200_000  # rows times classes, to weigh the parts
_PRECISION = 10.0  # of the weights' prior; a firmer one overstates the effects
_FLOOR = 1e-4  # of the forest's ratios, whose logs must be finite


@dataclass
class Tilt:
    shares: Array
    traits: Array  # (classes, traits)
    power: float
    slopes: Array  # (features, traits)
    intercepts: Array

    def applied(self, chances: Array, features: Array) -> Array:
        """The forest's chances, (rows, classes), with the effects."""
        return self.with_pull(chances, features @ self.slopes + self.intercepts)

    def with_pull(self, chances: Array, pull: Array) -> Array:
        logits = self.power * np.log(chances / self.shares + _FLOOR)
        logits += np.log(self.shares) + pull @ self.traits.T
        return np.exp(log_softmax(logits, axis=1))


def fit_tilt(
    parents: list[Array], classes: Array, shares: Array, scores: Array, chances: Array
) -> tuple[Tilt, Array]:
    """From each parent's features and the forest's held-out chances.

    Also return those chances with the effects, each from the other rows.
    """
    traits = _traits(shares, scores)
    slopes, centres, guesses = _regressed(parents, traits[classes], chances @ traits)
    some = slice(_MAX_CELLS // len(shares))
    power, weights, shifts = _weighed(
        Tilt(shares, traits, 1.0, slopes, centres),
        chances[some],
        guesses[some],
        classes[some],
    )
    tilt = Tilt(shares, traits, power, slopes * weights, shifts - centres * weights)
    return tilt, tilt.with_pull(chances, guesses * weights + shifts)


def _traits(shares: Array, scores: Array) -> Array:
    """Standardized. Only the commonest classes get an indicator."""
    if scores.any():
        traits = np.c_[scores, scores**2]
    else:
        common = np.argsort(-shares, kind="stable")[:FEW_LEVELS]
        traits = (
            np.arange(len(shares))[:, None] == common[: 1 if len(shares) == 2 else None]
        )
    traits = traits - shares @ traits
    return traits / np.sqrt(shares @ traits**2 + 1e-12)


def _regressed(
    parents: list[Array], responses: Array, expected: Array
) -> tuple[Array, Array, Array]:
    """Slopes beside what the forest expects, their sums' means, and held-out sums."""
    n, features = len(responses), np.hstack(parents).astype(float)
    means, sds = features.mean(axis=0), features.std(axis=0)
    sds[sds < 1e-6] = np.inf
    standard = ((features - means) / sds).T.copy()
    widths = np.array([parent.shape[1] for parent in parents])
    spans = np.split(np.arange(len(means)), widths.cumsum()[:-1])
    excess = np.sum((standard @ responses) ** 2 / n - 1, axis=1)
    order = np.argsort([-excess[span].sum() for span in spans], kind="stable")
    order = order[widths[order].cumsum() <= _MAX_FEATURES]
    blocks = {Dense.alike(standard[spans[i]]): spans[i] for i in order}

    slopes, guesses = (
        np.zeros((len(means), responses.shape[1])),
        np.zeros_like(responses),
    )
    gram, constant = Gram(None, n), Dense.alike(np.ones((1, n)))
    for t, response in enumerate(responses.T):
        forest = Dense.alike(expected[None, :, t])
        variances: dict[Block, float] = {constant: FREE, forest: 1.0}
        ridge = Ridge(response, gram, variances | dict.fromkeys(blocks, 0.01))
        for block, span in blocks.items():
            slopes[span, t] = ridge.coefficients[block]
        leverage = np.minimum(ridge.leverage, 0.99)
        own_part = (response - ridge.fitted) * leverage / (1 - leverage)
        guesses[:, t] = slopes[:, t] @ standard - own_part
    slopes /= sds[:, None]
    return slopes, means @ slopes, guesses


def _weighed(
    tilt: Tilt, chances: Array, guesses: Array, classes: Array
) -> tuple[float, Array, Array]:
    """The power, and each trait's weight and shift, by Newton's method.

    Normal priors keep them near 1, which takes both parts at their word. Held-out rows
    alone would shrink each effect for the noise of all others.
    """
    (n, k), t = chances.shape, tilt.traits.shape[1]
    design = np.empty((n, k, 1 + 2 * t))
    design[..., 0] = np.log(chances / tilt.shares + _FLOOR)
    design[..., 1 : t + 1] = guesses[:, None] * tilt.traits
    design[..., t + 1 :] = tilt.traits
    design -= design[np.arange(n), classes][:, None]
    base, start = np.log(tilt.shares), np.r_[np.ones(1 + t), np.zeros(t)]

    def loss(b: Array) -> tuple[float, Array]:
        logs = log_softmax(base + design @ b, axis=1)
        return _PRECISION * np.sum((b - start) ** 2) / 2 - logs[
            np.arange(n), classes
        ].sum(), logs

    b, (least, logs) = start, loss(start)
    for _ in range(30):
        weighted = design * np.exp(logs)[..., None]
        means = weighted.sum(axis=1)
        curvature = np.tensordot(weighted, design, ((0, 1), (0, 1))) - means.T @ means
        gradient = means.sum(axis=0) + _PRECISION * (b - start)
        step = np.linalg.solve(curvature + _PRECISION * np.eye(len(b)), gradient)
        if step @ gradient < 0.1:
            break
        while (tried := loss(b - step))[0] > least and np.abs(step).max() > 1e-9:
            step /= 2
        b, (least, logs) = b - step, tried
    return float(b[0]), b[1 : t + 1], b[t + 1 :]
