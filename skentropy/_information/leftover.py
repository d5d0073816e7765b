"""The information that two regressions leave in their residuals."""

from collections.abc import Sequence

import numpy as np

from skentropy._core.terms import Terms, is_clearly_above, standard_error, trust
from skentropy._core.typing import Array
from skentropy._information.neighbours import (
    crowding,
    dependence,
    is_patterned,
    places,
    uniform_ranks,
)
from skentropy._information.regression import Regression
from skentropy._table.column import Column

_MAX_COLUMNS = 8  # in more, neighbours are too far away to see anything
_SHARING = 1.3  # neighbours share terms, so their noise is this many standard errors
_CLEAR = 2.7  # times that noise
_THIN = 1.25  # nats
_UNSEEN = 0.25  # of what neighbours found, which they may have missed again


def leftover(
    before: Regression,
    after: Regression,
    source: Sequence[Column],
    given: Sequence[Column],
    rng: np.random.Generator,
) -> Terms:
    """What to add to the fall in surprise, from ``before`` to ``after``."""
    n, width = len(after.residual), len(source) + len(given)
    is_groups = width == 1 and source[0].is_discrete
    fall = before.surprise - after.surprise
    needs_look = width > 1 or is_groups or is_too_fine(after, fall)
    if not needs_look and not is_patterned(after.residual, source[0]):
        return Terms(np.zeros(n))
    jitter = rng.random(n)
    old, new = (uniform_ranks(fit.residual, jitter) for fit in (before, after))
    if is_groups:
        return Terms(_within_groups(old, new, fall, source[0]))

    views = []  # what each finds in the old residual, and in the new
    if width <= _MAX_COLUMNS:
        x, z = places(source, n, rng), places(given, n, rng)
        views.append((dependence(old, z), dependence(new, z) + dependence(new, x, z)))
    if width > 1:  # the residual's shape may change with the mean or the spread
        for was, now in (before.mean, after.mean), (before.log_scale, after.log_scale):
            views.append((_along(was, old, rng), _along(now, new, rng)))
    left, seen = max(views, key=lambda view: np.mean(view[0] + view[1]))
    change, error = np.mean(seen - left), standard_error(seen - left)
    # Where the old residual hides nothing, a fall could only be noise.
    signal = abs(change) if left.mean() > error else change
    weight = trust(signal, _CLEAR * _SHARING * error)
    rows = weight * (seen - left)
    if width <= _MAX_COLUMNS and (
        weight > 0.5 or (width == 1 and is_too_fine(after, fall))
    ):
        # A smooth fit to steps or branches can leave more than it removed.
        unfitted = dependence(old, x, z, n_ks=2 if width == 1 else 4) - fall
        if is_clearly_above(unfitted, rows, 1):
            rows = unfitted
    return Terms(
        rows,
        noise=weight * error * np.sqrt(_SHARING**2 - 1),
        too_high=_UNSEEN * max(left.mean() - standard_error(left), 0),
        too_low=(1 - weight + _UNSEEN) * max(change - error, 0) / 2,
    )


def is_too_fine(fit: Regression, fall: Array) -> bool:
    """Whether a curve is so thin that its misfit could slip through a grid."""
    return bool(fit.mean_blocks) and fall.mean() > _THIN


def _along(index: Array, u: Array, rng: np.random.Generator) -> Array:
    column = Column(index, "")
    if column.n_levels == 1:
        return np.zeros(len(u))
    return dependence(u, places([column], len(u), rng))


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
