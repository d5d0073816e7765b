"""The log density ratio of two samples, at each row of both.

A normal model offers a first ratio, and a classifier of the two samples corrects it, or
replaces it if that predicts better.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import log_expit

from skentropy._core.typing import Array
from skentropy._information.binormal import latent_scale, normal_log_ratio
from skentropy._information.blocks import Block
from skentropy._information.design import Design
from skentropy._information.logistic import newton_step
from skentropy._table.column import Column, varying

_MAX_STEPS = 20  # bounds the time where the samples separate
_SETTLED = 1e-4  # nats
_CHANCE = 1e-3  # that a shared name is missing from one sample
_NEAR_GAPS = 21  # odd, so that the window is centred
_LEAST_CROWD = 10  # rows


class Ratio(NamedTuple):
    logs: Array
    fit: float  # the held-out log likelihood of which sample each row is from
    is_normal: bool  # whether the normal model needed no correction


def log_ratio(columns: Sequence[Column], is_first: Array) -> Ratio:
    columns, n = varying(columns), len(is_first)
    if not columns:
        return Ratio(np.zeros(n), 0.0, False)
    latents = {
        column: latent_scale(column, is_first)
        for column in columns
        if not column.is_class and not len(column.masses)
    }
    columns = [Column(latents[c], c.label) if c in latents else c for c in columns]
    design = Design.empty(n, len(columns)).extended(columns)
    plain = _classified(np.zeros(n), is_first, design)._replace(is_normal=False)
    ratios = normal_log_ratio(list(latents.values()), is_first) if latents else None
    if ratios is None:
        return plain
    offset, blind = ratios
    design = design.extended([Column(blind, "")] * (len(latents) > 1))
    corrected = _classified(offset, is_first, design)
    return corrected if corrected.fit > plain.fit else plain


def _classified(offset: Array, is_first: Array, design: Design) -> Ratio:
    """Add to ``offset`` what a logistic regression finds."""
    prior_odds = np.log(is_first.sum() / np.sum(~is_first))
    signs, others = np.where(is_first, 1, -1), -offset - prior_odds

    def fit_of(logit: Array) -> float:
        return float(log_expit(signs * (logit - others)).mean())

    logit: Array = np.zeros(len(offset))
    blocks: Mapping[Block, float] = {}
    best, previous = Ratio(offset, fit_of(logit), True), fit_of(logit)
    for _ in range(_MAX_STEPS):
        logit, flattery, blocks = newton_step(is_first, logit, others, design, blocks)
        fit = fit_of(logit - flattery)
        if blocks and fit > best.fit:
            best = Ratio(offset + logit - flattery / 2, fit, False)
        if abs(fit - previous) < _SETTLED:
            break
        previous = fit
    return best


def rows_beyond_second(
    columns: Sequence[Column], is_first: Array, ratio: Ratio
) -> tuple[Array, str]:
    """The first sample's rows that lie where the second has nothing, and in what."""
    logs = Column(ratio.logs, "the columns together")
    rivals = [*columns, *[logs] * (len(columns) > 1 and not ratio.is_normal)]
    # Normal tails thin out as the model expects, so there it takes more to be a void.
    beyond = [_in_voids(c, is_first, 2 if ratio.is_normal else 1) for c in rivals]
    return np.any(beyond, axis=0), rivals[np.argmax(np.sum(beyond, axis=1))].label


def _in_voids(column: Column, is_first: Array, crowding: float) -> Array:
    """A void is a gap of the second sample with more rows than all those near it."""
    values, theirs = column.values[is_first], np.unique(column.values[~is_first])
    is_new = ~np.isin(values, theirs)
    if column.is_class:  # a rare one can be missing by chance
        counts = column.counts[column.codes[is_first]]
        return is_new & (counts * np.log(is_first.mean()) < np.log(_CHANCE))
    gaps = np.searchsorted(theirs, values)
    crowds = np.bincount(gaps[is_new], minlength=len(theirs) + 1)
    nearby = (
        uniform_filter1d(crowds * 1.0, _NEAR_GAPS, mode="constant") * _NEAR_GAPS
        - crowds
    )
    return is_new & (crowds > crowding * nearby + _LEAST_CROWD)[gaps]
