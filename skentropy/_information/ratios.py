"""The log density ratio of two samples, at each row of both.

A normal model offers a first ratio, and a classifier of the two samples corrects it, or
replaces it if that predicts better.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from skentropy._core.typing import Array
from skentropy._information.binormal import latent_scale, normal_log_ratio
from skentropy._regression.design import Design
from skentropy._regression.logistic import fit_logistic
from skentropy._table.column import Column, varying

_CHANCE = 1e-3  # that a shared category is missing from one sample
_NEAR_GAPS = 21  # odd, so that the window is centred
_LEAST_EXCESS = 10  # rows


class Ratio(NamedTuple):
    logs: Array  # corrected for overfit, which takes each row's own sample into account
    blind: Array  # without that, and so a function of the columns alone
    fit: float  # the held-out log likelihood of which sample each row is from
    is_normal: bool  # whether the normal model needed no correction

    @property
    def model(self) -> str:
        return "two normals" if self.is_normal else "classifier of the two samples"


def log_ratio(columns: Sequence[Column], is_first: Array) -> Ratio:
    columns, n = varying(columns), len(is_first)
    if not columns:
        return Ratio(np.zeros(n), np.zeros(n), 0.0, False)
    latents = {
        column: latent_scale(column, is_first)
        for column in columns
        if not column.is_class and not len(column.masses)
    }
    columns = [Column(latents[c], c.label) if c in latents else c for c in columns]
    design = Design.of(columns, n)
    plain = _classified(np.zeros((2, n)), is_first, design)._replace(is_normal=False)
    ratios = normal_log_ratio(list(latents.values()), is_first) if latents else None
    if ratios is None:
        return plain
    design = design.extended([Column(ratios[1], "")] * (len(latents) > 1))
    corrected = _classified(ratios, is_first, design)
    return corrected if corrected.fit > plain.fit else plain


def _classified(ratios: Array, is_first: Array, design: Design) -> Ratio:
    """Add to the unbiased and the blind ``ratios`` what a logistic regression finds."""
    fit = fit_logistic(is_first.astype(int), design, offset=ratios[0])
    logs = fit.logits[1] - fit.logits[0] - np.log(is_first.sum() / np.sum(~is_first))
    blind, is_normal = logs - ratios[0] + ratios[1], not any(fit.fits)
    return Ratio(
        logs - fit.optimism[1] / 2,
        blind if fit.fits[1] else ratios[1],
        fit.lift.held_out.mean(),
        is_normal,
    )


def rows_beyond_second(
    columns: Sequence[Column], is_first: Array, ratio: Ratio
) -> tuple[Array, str]:
    """The first sample's rows that lie where the second has nothing, and in what."""
    logs = Column(ratio.blind, "the columns together")
    candidates = [*columns, *[logs] * (len(columns) > 1 and not ratio.is_normal)]
    # Normal tails thin out as the model expects, so there it takes more to be a void.
    beyond = [_in_voids(c, is_first, 2 if ratio.is_normal else 1) for c in candidates]
    return np.any(beyond, axis=0), candidates[np.argmax(np.sum(beyond, axis=1))].label


def _in_voids(column: Column, is_first: Array, factor: float) -> Array:
    """A void is a gap of the second sample with more rows than all those near it."""
    values, theirs = column.values[is_first], np.unique(column.values[~is_first])
    is_new = ~np.isin(values, theirs)
    if column.is_class:  # a rare one can be missing by chance
        counts = column.counts[column.codes[is_first]]
        return is_new & (counts * np.log(is_first.mean()) < np.log(_CHANCE))
    gaps = np.searchsorted(theirs, values)
    in_gaps = np.bincount(gaps[is_new], minlength=len(theirs) + 1)
    nearby = (
        uniform_filter1d(in_gaps * 1.0, _NEAR_GAPS, mode="constant") * _NEAR_GAPS
        - in_gaps
    )
    return is_new & (in_gaps > factor * nearby + _LEAST_EXCESS)[gaps]
