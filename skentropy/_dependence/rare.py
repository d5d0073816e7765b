"""A p-value for rare events, whose few rows no normal approximation suits.

Products of residuals judge an effect by its own spread, so ten rows can never give more
than about three standard errors. Here each row's event is instead redrawn at its fitted
chance, and a saddlepoint approximation gives the tail without any drawing. That is the
conditional randomization test in the form of Niu, Ray Choudhury and Katsevich (2024).
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtr

from skentropy._core.typing import Array
from skentropy._regression.bases import MAX_CONTRASTS, indicators
from skentropy._regression.design import Design
from skentropy._regression.logistic import fit_logistic
from skentropy._table.column import Columns

_RARE = 0.05  # of the rows
_STEEPEST = 30.0  # a tilt of the logits, beyond which the tail is that of the extreme


def rare_events(columns: Columns) -> Array:
    """One column for each: a rare category, or any but a number's usual value."""
    events = [
        indicators(c.codes, MAX_CONTRASTS)
        if not c.is_ordered
        else c.codes != c.counts.argmax()
        for c in columns
    ]
    table = np.vstack(events).astype(bool)
    return table[table.mean(axis=1) <= _RARE].T


def rare_pvalue(events: Array, features: Array, given: Design | None) -> float:
    """Of the event and the feature that agree most, by Bonferroni's rule.

    Without a design, an event has the same chance in every row.
    """
    features = features - features.mean(axis=0)
    scores = events.T @ features / np.sqrt(events.sum(axis=0) + 1e-9)[:, None]
    scores /= features.std(axis=0) + 1e-300
    i, j = np.unravel_index(np.argmax(np.abs(scores)), scores.shape)
    event, logits = events[:, i], np.full(len(events), logit(events[:, i].mean()))
    if np.abs(scores[i, j]) < 2:
        return 1.0
    if given is not None and (fit := fit_logistic(event.astype(int), given)).fits[-1]:
        logits = np.diff(fit.logits, axis=0)[0]
    tail = _tail(event, logits, features[:, j])
    return min(2 * scores.size * tail, 1.0)


def _tail(event: Array, logits: Array, feature: Array) -> float:
    """The chance that the feature's total over the event's rows is so extreme."""
    chances = expit(logits)
    feature = feature - np.average(feature, weights=chances * (1 - chances))
    feature *= np.sign((event - chances) @ feature) / (np.abs(feature).max() + 1e-300)
    total = feature[event].sum()

    def shortfall(tilt: float) -> float:
        return float(total - expit(logits + tilt * feature) @ feature)

    if not shortfall(0) > 1e-9:
        return 0.5
    is_inside = shortfall(_STEEPEST) < 0
    tilt = brentq(shortfall, 0, _STEEPEST) if is_inside else _STEEPEST
    tilted = logits + tilt * feature
    exponent = tilt * total - np.sum(np.logaddexp(0, tilted) - np.logaddexp(0, logits))
    if not is_inside or exponent < 1:
        return float(np.exp(-exponent))  # Chernoff's bound
    # Barndorff-Nielsen's r*.
    r = np.sqrt(2 * exponent)
    u = tilt * np.sqrt(expit(tilted) * expit(-tilted) @ feature**2)
    return float(min(ndtr(-r - np.log(u / r) / r), np.exp(-exponent)))
