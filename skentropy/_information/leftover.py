"""The information that two regressions leave in their residuals."""

from collections.abc import Sequence

import numpy as np

from skentropy._core.random import noise_stream, own_generator
from skentropy._core.terms import Terms, is_clearly_above, standard_error, trust
from skentropy._core.typing import Array
from skentropy._information.neighbours import (
    crowding,
    dependence,
    is_patterned,
    places,
    uniform_ranks,
)
from skentropy._regression.location_scale import LocationScale
from skentropy._table.column import Column

_MAX_COLUMNS = 8  # in more, neighbours are too far away to see anything
_SHARING = 1.3  # neighbours share terms, so their noise is this many standard errors
_CLEAR = 2.7  # times that noise
_THIN = 1.25  # nats


def leftover(
    before: LocationScale,
    after: LocationScale,
    source: Sequence[Column],
    given: Sequence[Column],
) -> Terms:
    """What to add to the fall in log loss, from ``before`` to ``after``."""
    n, width = len(after.residual), len(source) + len(given)
    fall, is_one = before.loss - after.loss, width == 1
    is_groups, is_fine = is_one and source[0].is_discrete, is_too_fine(after, fall)
    is_plain = is_one and not (
        is_groups or is_fine or is_patterned(after.residual, source[0])
    )
    if is_plain:
        return Terms(np.zeros(n))
    jitter = (rng := noise_stream(own_generator(width))).random(n)
    old, new = (
        uniform_ranks(residual, jitter)
        for residual in (before.residual, after.residual)
    )
    if is_groups:
        return Terms(_within_groups(old, new, fall, source[0]))

    views = []  # what each finds in the old residual, and in the new
    if width <= _MAX_COLUMNS:
        x, z = places(source, n, rng), places(given, n, rng)
        views.append((dependence(old, z), dependence(new, z) + dependence(new, x, z)))
    if not is_one:  # the residual's shape may change with the location or the scale
        for was, now in (before.mean, after.mean), (before.log_scale, after.log_scale):
            views.append((_along(was, old, rng), _along(now, new, rng)))
    left, seen = max(views, key=lambda view: np.mean(view[0] + view[1]))
    change, error = np.mean(seen - left), standard_error(seen - left)
    # Where the old residual hides nothing, a fall could only be noise.
    signal = abs(change) if left.mean() > error else change
    weight = trust(signal, _CLEAR * _SHARING * error)
    rows = weight * (seen - left)
    if is_one and (weight > 0.5 or is_fine):
        # A smooth fit to steps or branches can leave more than it removed.
        unfitted = dependence(old, x, n_ks=2) - fall
        rows = unfitted if is_clearly_above(unfitted, rows, 1) else rows
    return Terms(rows, weight * error * np.sqrt(_SHARING**2 - 1))


def is_too_fine(fit: LocationScale, fall: Array) -> bool:
    """Whether a curve is so thin that its misfit could slip through a grid."""
    return bool(fit.blocks) and fall.mean() > _THIN


def _along(index: Array, u: Array, rng: np.random.Generator) -> Array:
    if np.ptp(index) == 0:
        return np.zeros(len(u))
    return dependence(u, places([Column(index, "")], len(u), rng))


def _within_groups(old: Array, new: Array, fall: Array, column: Column) -> Array:
    """What groups tell of the new residual, or of the old if that gives more."""
    best = crowding(new, column.codes)
    best *= trust(best.mean(), _CLEAR * standard_error(best))
    # Spacings miss the tails of each group, which is worth about a nat apiece.
    fall = fall + (column.n_levels - 1) / len(column)
    wide = crowding(old, column.codes) - fall
    narrow = crowding(old, column.codes, widest=1) - fall  # noisy, but sees short runs
    if is_clearly_above(wide, best) and is_clearly_above(
        wide, -fall, _CLEAR * _SHARING
    ):
        best = wide
    return narrow if is_clearly_above(narrow, best, _CLEAR) else best
