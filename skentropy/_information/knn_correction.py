"""The information that two regressions leave in their residuals."""

from collections.abc import Sequence

import numpy as np

from skentropy._core.random import noise_stream, own_generator
from skentropy._core.terms import Terms, is_clearly_above, standard_error, trust
from skentropy._core.typing import Array
from skentropy._information.neighbours import (
    dependence,
    group_information,
    is_patterned,
    places,
    uniform_ranks,
)
from skentropy._regression.design import MAX_KERNEL_COLUMNS
from skentropy._regression.location_scale import LocationScale
from skentropy._table.column import Column

_SHARING = 1.3  # neighbours share terms, so their noise is this many standard errors
_CLEAR = 2.7  # times that noise
_THIN = 1.25  # nats


def knn_correction(
    before: LocationScale,
    after: LocationScale,
    source: Sequence[Column],
    given: Sequence[Column],
) -> Terms:
    """What to add to the fall in log loss, from ``before`` to ``after``."""
    n, width = len(after.residual), len(source) + len(given)
    fall, is_one = before.loss - after.loss, width == 1
    is_groups = is_one and source[0].is_discrete
    # The misfit of a thin curve could slip through the grids of a quick look.
    is_plain = is_one and not is_groups and not (after.blocks and fall.mean() > _THIN)
    is_plain = is_plain and not is_patterned(after.residual, source[0])
    if is_plain or width > MAX_KERNEL_COLUMNS:  # where neighbours are too far to see
        return Terms(np.zeros(n))
    jitter = (rng := noise_stream(own_generator(width))).random(n)
    old, new = (
        uniform_ranks(residual, jitter)
        for residual in (before.residual, after.residual)
    )
    if is_groups:
        return Terms(_within_groups(old, new, fall, source[0]))

    x, z = places(source, n, rng), places(given, n, rng)
    left, seen = dependence(old, z), dependence(new, z) + dependence(new, x, z)
    change, error = np.mean(seen - left), standard_error(seen - left)
    # Where the old residual hides nothing, a fall could only be noise.
    signal = abs(change) if left.mean() > error else change
    weight = trust(signal, _CLEAR * _SHARING * error)
    if change < 0:  # to no less than nothing
        weight = min(weight, max(fall.mean(), 0) / -change)
    return Terms(weight * (seen - left), weight * error * np.sqrt(_SHARING**2 - 1))


def _within_groups(old: Array, new: Array, fall: Array, column: Column) -> Array:
    """What groups tell of the new residual, or of the old if that gives more."""
    best = group_information(new, column.codes)
    best *= trust(best.mean(), _CLEAR * standard_error(best))
    # Spacings miss the tails of each group, which is worth about a nat apiece.
    fall = fall + (column.n_levels - 1) / len(column)
    wide = group_information(old, column.codes) - fall
    narrow = group_information(old, column.codes, widest=1) - fall  # sees short runs
    if is_clearly_above(wide, best) and is_clearly_above(
        wide, -fall, _CLEAR * _SHARING
    ):
        best = wide
    return narrow if is_clearly_above(narrow, best, _CLEAR) else best
