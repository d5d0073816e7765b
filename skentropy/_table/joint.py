"""Make a table fit for a joint density: ties and collinear columns."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skentropy._core.exceptions import CollinearityWarning, warn
from skentropy._core.typing import Array
from skentropy._table.cells import orientation, origin_of, spread
from skentropy._table.column import Columns, stack
from skentropy._table.rounding import find_rounding
from skentropy._table.support import parse_support
from skentropy._table.ties import warn_of_ties


class Untied(NamedTuple):
    """Rows without ties: ``values`` stands for ``signs * (X - origins)``.

    The signs are chosen so that ``X`` and ``-X`` give the same values.
    """

    values: Array
    origins: Array
    signs: Array
    bounds: Array  # the support of ``values``, one row per column
    steps: Array


def untie(columns: Columns, rng: np.random.Generator, support: Any = None) -> Untied:
    """Spread each rounded or tied value over the interval that it stands for."""
    X, d = stack(columns), len(columns)
    bounds = parse_support(support, [None] * d)
    values, (origins, signs, steps) = np.empty(X.shape), np.empty((3, d))
    for j, own in enumerate(columns):
        ordered = np.sort(X[:, j])
        rounding = find_rounding(ordered, own.resolution)
        warn_of_ties(rounding.ties, own.label)
        origins[j], steps[j] = origin_of(ordered), rounding.step
        signs[j] = canonical_sign(X[:, j], ordered)
        values[:, j] = column = signs[j] * (X[:, j] - origins[j])
        bounds[j] = np.sort(signs[j] * (bounds[j] - origins[j]))
        if (cells := rounding.cells) is not None:
            order = np.argsort(column, kind="stable")
            cells = cells if signs[j] > 0 else cells.mirrored()
            values[order, j] = spread(column[order], cells, rng, *bounds[j])
    return Untied(values, origins, signs, bounds, steps)


def canonical_sign(column: Array, ordered: Array) -> float:
    """A sign that flips with the column, even if its values are symmetric."""
    return orientation(ordered) or first_move(column)


def first_move(column: Array) -> float:
    """1 if the first value unlike the first row's is above it, else -1."""
    return float(np.sign(column[np.argmax(column != column[0])] - column[0]))


def collinear_columns(X: Array) -> Array:
    """Indices of the columns that take part in an exact linear relation."""
    few = X[:: max(len(X) // (10 * X.shape[1] + 500), 1)]
    is_quick = len(few) < len(X) and np.ptp(few, axis=0).all()
    if is_quick and len(collinear_columns(few)) == 0:
        return np.empty(0, int)  # a relation of all rows would hold in these too
    centre = np.median(X, axis=0)
    offsets = X - centre
    scale = np.array([np.median(np.abs(x[x != 0])) for x in offsets.T])
    with np.errstate(over="ignore"):
        rows = np.column_stack(
            [np.clip(offsets / scale, -1e300, 1e300), np.ones(len(X))]
        )
        epsilon = 1e-7 if np.array_equal(X, X.astype(np.float32)) else 1e-15
    rows /= np.abs(rows).max(axis=1, keepdims=True)  # or one outlier would look linear
    _, singular, axes = np.linalg.svd(rows, full_matrices=False)
    noise = min(epsilon * (2 + np.max(np.abs(centre) / scale)), 1e-6)
    null_space = axes[singular < max(noise, 1e-13) * singular[0], :-1]
    return np.flatnonzero(np.linalg.norm(null_space, axis=0) > 1e-4)


def warn_of_collinearity(
    columns: Array, labels: Sequence[str], outcome: str = "the entropy is -inf"
) -> None:
    names = ", ".join(labels[j] for j in columns)
    warn(
        f"These are exactly collinear, so {outcome}: {names}. Drop the redundant "
        "columns for a finite answer.",
        CollinearityWarning,
    )


def check_rows_exceed_columns(X: Array, spare: int = 2) -> None:
    """So few rows always lie in a plane, whatever the true distribution."""
    n, d = X.shape
    if n < d + spare:
        raise ValueError(
            f"Too few rows: {n} sample(s) cannot show the joint density of {d} "
            f"columns, which takes at least {d + spare} and in practice many more. "
            "Use fewer columns, and check that each row is one observation."
        )
