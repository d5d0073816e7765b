"""Forward selection of the blocks that a response calls for, by their evidence."""

from collections.abc import Mapping, Sequence

import numpy as np

from skentropy._core.typing import Array
from skentropy._regression.blocks import Block, Dense, Groups
from skentropy._regression.design import Design
from skentropy._regression.gram import Gram
from skentropy._regression.ridge import FREE, MAX_STEPS, Ridge

MIN_EVIDENCE = 2.5  # nats of log Bayes factor, beyond the log of how many are tried
MAX_FEATURES = 800  # a solve's time grows as their cube
_MAX_ROUNDS = 5  # of adding blocks; each costs a fit
_ROUGH_EVIDENCE = 1.5  # nats more for a rough block, as a false one adds much
_OF_THE_BEST = 0.15  # of a round's best evidence; that block may explain the weak away
_SIGNAL_TO_NOISE = np.exp(np.arange(-3.0, 21))[:, None]  # up to a near copy


def fit_stepwise(
    design: Design,
    response: Array,
    weights: Array | None = None,
    start: Ridge | None = None,
    *,
    free: Dense | None = None,
    lines: Sequence[Dense] = (),
    is_newton_step: bool = False,
    min_group: int = 1,
    max_features: int = MAX_FEATURES,
) -> Ridge:
    """Add to the blocks of ``start`` those of the design, and of ``lines``, that help.

    The ``free`` linear terms are always used, and are not shrunk. Groups must have
    ``min_group`` rows on average. In a step of Newton's method the weights are known
    precisions, and later steps will go on with the selection and the tuning.
    """

    unshrunk: dict[Block, float] = {
        block: FREE for block in (design.constant, free) if block and block.size
    }

    def refit(variances: Mapping[Block, float], last: Ridge | None) -> Ridge:
        every = {**variances, **unshrunk}
        if is_newton_step:
            is_tuned = last is not None and variances is last.variances
            return Ridge(response, gram, every, 1.0, True, 1 if is_tuned else MAX_STEPS)
        return Ridge(response, gram, every, last.noise if last else response.var())

    def is_open(block: Block) -> bool:
        is_fine = isinstance(block, Groups) and len(block.decay) * min_group > n
        return block.size > 0 and not is_fine and block not in fit.variances

    n = len(response)
    gram = design.gram if weights is None else Gram(weights, n)
    if start is not None:
        gram.learn_from(start.gram)
    fit = refit(start.variances if start else {}, start)
    for _ in range(1 if is_newton_step else _MAX_ROUNDS):
        pull = (response - fit.fitted) * (1 if weights is None else weights)
        products = design.products(pull, MIN_EVIDENCE, fit.variances)
        offered: list[Block] = [*lines, *design.smooth_blocks, *products]
        smooth = list(filter(is_open, offered))
        rough = list(filter(is_open, design.rough_blocks))
        least = MIN_EVIDENCE + np.log(len(design.columns))
        room, added = max_features - sum(block.size for block in fit.variances), {}
        for block, variance in _promising(smooth, rough, pull, fit, least).items():
            if (room := room - block.size) >= 0:
                added[block] = variance
        if not added:
            break
        previous, fit = fit, refit({**fit.variances, **added}, fit)
        if list(fit.variances) == list(previous.variances):
            break
    return fit


def _promising(
    smooth: list[Block], rough: list[Block], pull: Array, fit: Ridge, least: float
) -> dict[Block, float]:
    """Blocks with their prior variances: smooth ones, or else the best rough one."""
    if not (candidates := smooth + rough):
        return {}
    evidence, variances = _evidence(candidates, pull, fit.gram.weights, fit.noise)
    least, order = max(least, _OF_THE_BEST * evidence.max()), np.argsort(-evidence)
    found = [i for i in order if evidence[i] > least and i < len(smooth)]
    if not found and evidence.max() > least + _ROUGH_EVIDENCE:
        found = [order[0]]
    return {candidates[i]: variances[i] for i in found}


def _evidence(
    candidates: Sequence[Block], pull: Array, weights: Array | None, noise: float
) -> tuple[Array, Array]:
    """Each block's log Bayes factor at its best prior variance, and that variance.

    They are computed as if all features were uncorrelated.
    """
    products = np.concatenate([block.project(pull) for block in candidates])
    squares = np.concatenate([block.squares(weights) for block in candidates])
    ratios = _SIGNAL_TO_NOISE / (len(pull) if weights is None else weights.sum())
    priors = ratios * np.concatenate([block.decay for block in candidates])
    shares = priors * squares
    gains = products**2 / noise * priors / (1 + shares) - np.log1p(shares)
    starts = np.cumsum([0, *(len(block.decay) for block in candidates[:-1])])
    evidence = np.add.reduceat(gains, starts, axis=1) / 2
    return evidence.max(axis=0), noise * ratios[evidence.argmax(axis=0), 0]
