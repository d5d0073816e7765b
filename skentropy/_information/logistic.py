"""The probabilities of classes, by a softmax of ridge regressions."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_softmax

from skentropy._core.typing import Array
from skentropy._information.blocks import Block
from skentropy._information.design import Design
from skentropy._information.ridge import regress
from skentropy._table.column import MAX_CLASSES

_MIN_CLASS = 5  # rows; rarer classes share one regression
_MAX_ROUNDS = 15  # bounds the time if classes separate, and fits never settle
_SETTLED = 1e-3  # nats
_MAX_LOGIT_STEP = 8.0  # Newton's steps overshoot where a rare class is concentrated


class Odds(NamedTuple):
    """For each row's own class: the log of its probability over its frequency."""

    held_out: Array  # from a fit without the row
    fair: Array  # half way from there to the fit with it, which is free of bias


class Softmax(NamedTuple):
    odds: Odds
    logits: Array
    blocks: list[Mapping[Block, float]]


def fit_softmax(codes: Array, design: Design, start: Softmax | None = None) -> Softmax:
    """Take Newton steps, one class at a time, from a smaller design's fit if given."""
    n, counts = len(codes), np.bincount(codes)
    order = np.argsort(-counts, kind="stable")
    n_own = min(int(np.sum(counts >= _MIN_CLASS)), MAX_CLASSES)
    classes = np.minimum(np.argsort(order), n_own)[codes]
    log_prior = np.log(np.bincount(classes) / n)
    rows, size = np.arange(n), len(log_prior)
    best = start or Softmax(
        Odds(np.zeros(n), np.zeros(n)), np.tile(log_prior, (n, 1)).T, [{}] * size
    )
    if size == 1 or not design.columns:
        return best

    def odds(logits: Array) -> Array:
        return log_softmax(logits, axis=0)[classes, rows] - log_prior[classes]

    logits, blocks, flattery = (
        best.logits.copy(),
        list(best.blocks),
        np.zeros((size, n)),
    )
    previous = best.odds.fair.mean()
    for _ in range(_MAX_ROUNDS):
        for c in range(size) if size > 2 else [1]:
            others = np.logaddexp.reduce(np.delete(logits, c, axis=0))
            logits[c], flattery[c], blocks[c] = newton_step(
                classes == c, logits[c], others, design, blocks[c]
            )
        fit = Odds(odds(logits - flattery), odds(logits - flattery / 2))
        if fit.held_out.mean() > best.odds.held_out.mean():
            best = Softmax(fit, logits.copy(), list(blocks))
        if abs(fit.fair.mean() - previous) < _SETTLED:
            break
        previous = fit.fair.mean()
    return best


def newton_step(
    is_member: Array,
    logit: Array,
    others: Array,
    design: Design,
    blocks: Mapping[Block, float],
) -> tuple[Array, Array, Mapping[Block, float]]:
    """The new logit, how much each row moved its own, and the blocks in use."""
    p = expit(logit - others)
    weights = np.maximum(p * (1 - p), np.abs(is_member - p) / _MAX_LOGIT_STEP + 1e-9)
    response = logit + (is_member - p) / weights
    lines = design.lines(in_values=False)
    smooth = regress(response, weights, design, lines, blocks, noise=1.0, n_rounds=1)
    leverage = np.minimum(smooth.leverage, 0.95)
    miss = (is_member - expit(smooth.fitted - others)) / weights
    miss = np.clip(miss, -_MAX_LOGIT_STEP, _MAX_LOGIT_STEP)
    return smooth.fitted, miss * leverage / (1 - leverage), smooth.variances
