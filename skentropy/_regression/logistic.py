"""The probabilities of classes, by a multinomial logistic regression."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_softmax

from skentropy._core.floats import LOG_HUGE
from skentropy._core.typing import Array
from skentropy._regression.design import MIN_CLASS, Design
from skentropy._regression.overfit import optimism
from skentropy._regression.ridge import Ridge
from skentropy._regression.stepwise import fit_stepwise
from skentropy._table.column import MAX_CLASSES

_MAX_SWEEPS = 15  # bounds the time if classes separate, and fits never settle
_SETTLED = 1e-3  # nats
_MAX_LOGIT_STEP = 8.0  # Newton's steps overshoot where a rare class is concentrated


class Lift(NamedTuple):
    """For each row's own class: the log of its probability over its frequency."""

    held_out: Array  # from a fit without the row
    corrected: Array  # half way from there to the fit with it, which is free of bias


class Logistic(NamedTuple):
    """Its arrays have one row for each class that has a regression."""

    lift: Lift
    logits: Array
    optimism: Array  # how far each row moved its own logits
    fits: list[Ridge | None]


def fit_logistic(
    codes: Array,
    design: Design,
    start: Logistic | None = None,
    offset: Array | float = 0.0,
) -> Logistic:
    """Take Newton steps, one class at a time, from a smaller design's fit if given.

    Of two classes, the second has a regression, and ``offset`` is added to its logit.
    """
    n, classes = len(codes), _pooled(codes)
    log_prior = np.log(np.bincount(classes) / n)
    rows, size = np.arange(n), len(log_prior)

    def lift(logits: Array) -> Array:
        return log_softmax(logits, axis=0)[classes, rows] - log_prior[classes]

    if start is None:
        logits = np.tile(log_prior[:, None], n)
        logits[-1] += offset
        start = Logistic(Lift(*[lift(logits)] * 2), logits, 0 * logits, [None] * size)
    if size == 1 or not design.columns:
        return start
    best, logits, fits = start, start.logits.copy(), list(start.fits)
    drawn, heights = start.optimism.copy(), _heights(logits)
    waiting, previous = list(range(size == 2, size)), start.lift.corrected.mean()
    for _ in range(_MAX_SWEEPS):
        moves = {}
        for c in waiting:
            rest = np.log((np.arange(size) != c) @ heights) - offset
            fit = _newton_step(classes == c, logits[c] - offset, rest, design, fits[c])
            moves[c] = (
                fit.gram.weights @ (fit.fitted + offset - logits[c]) ** 2 / (2 * n)
            )
            logits[c], fits[c] = fit.fitted + offset, fit
            heights[c] = _heights(logits[c])
            miss = ((classes == c) - expit(fit.fitted - rest)) / fit.gram.weights
            miss = np.clip(miss, -_MAX_LOGIT_STEP, _MAX_LOGIT_STEP)
            drawn[c] = optimism(miss, fit.leverage)
        now = Lift(lift(logits - drawn), lift(logits - drawn / 2))
        has_terms = any(fit and fit.variances for fit in fits)
        if has_terms and now.held_out.mean() > best.lift.held_out.mean():
            best = Logistic(now, logits.copy(), drawn.copy(), list(fits))
        if abs(now.corrected.mean() - previous) < _SETTLED:
            break
        previous = now.corrected.mean()
        waiting = [c for c in moves if moves[c] > _SETTLED / size]
    return best


def _pooled(codes: Array) -> Array:
    """The same order of classes, but with the rare ones as one, which comes last."""
    counts = np.bincount(codes)
    places = np.argsort(np.argsort(-counts, kind="stable"))
    is_own = (counts >= MIN_CLASS) & (places < MAX_CLASSES)
    return np.where(is_own, np.cumsum(is_own) - 1, is_own.sum())[codes]


def _heights(logits: Array) -> Array:
    return np.exp(np.clip(logits, -LOG_HUGE, LOG_HUGE))


def _newton_step(
    is_member: Array, logit: Array, rest: Array, design: Design, last: Ridge | None
) -> Ridge:
    """One class against the ``rest``, by reweighted least squares."""
    p = expit(logit - rest)
    weights = np.maximum(p * (1 - p), np.abs(is_member - p) / _MAX_LOGIT_STEP + 1e-9)
    response, lines = logit + (is_member - p) / weights, design.lines(in_values=False)
    return fit_stepwise(
        design, response, weights, last, lines=lines, is_newton_step=True
    )
