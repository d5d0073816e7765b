"""Columns that fix one another, so that information is infinite or redundant."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from skentropy._core.exceptions import CollinearityWarning, warn
from skentropy._core.typing import Array
from skentropy._knn.search import nearest_neighbors
from skentropy._regression.scales import standardized
from skentropy._table.column import Column, Columns, labels_of, stack
from skentropy._table.joint import collinear_columns, warn_of_collinearity
from skentropy._table.lattice import find_step

_MIN_COPIES = 10  # rows; fewer can be equal by chance
_N_WINDOWS = 40  # places to look at, whatever the number of rows
_MAX_FIXING = 5  # given columns; a quartic in more has too many terms
_ORDERS = 6, 8  # of divided differences; a smooth function's fall from one to the next


def without_redundant(
    columns: Sequence[Column], known: Sequence[Column]
) -> list[Column]:
    """Leave out, with a warning, measurements that earlier or known ones determine."""
    kept: list[Column] = []
    for column in columns:
        fixing = (other for other in [*known, *kept] if _fixes(other, column, kept))
        if (other := next(fixing, None)) is None:
            kept.append(column)
        else:
            _warn_of_redundancy([other, column])
    while related := _collinear([*known, *kept]):
        if related[-1] not in kept:
            break
        _warn_of_redundancy(related)
        kept.remove(related[-1])
    return kept


def _warn_of_redundancy(related: Sequence[Column]) -> None:
    warn(
        f"These are exactly collinear, or the last is a function of the first: "
        f"{', '.join(labels_of(related))}. The last tells nothing more, so it is left "
        "out. Drop it to silence this.",
        CollinearityWarning,
    )


def is_infinite(
    first: Sequence[Column],
    second: Sequence[Column],
    given: Sequence[Column],
    are_wide: bool,
) -> bool:
    """Whether a measurement is on both sides, which is then warned of.

    Of wide sides, only each column's closest partner in rank is looked at.
    """
    pairs = [(a, b) for a in first for b in second if not are_wide]
    if are_wide:
        x, y = (np.array([c.scores for c in side]) for side in (first, second))
        partners = np.abs(x @ y.T).argmax(axis=1)
        pairs = [(a, second[j]) for a, j in zip(first, partners, strict=True)]
    related = next(([a, b] for a, b in pairs if _are_linked(a, b)), None)
    if not related and not are_wide:
        related = _linear_link(first, second, given)
    if related:
        outcome = "the same variable is on both sides and the information is inf"
        warn_of_collinearity(np.arange(len(related)), labels_of(related), outcome)
        return True
    for a, b in pairs:
        if _are_the_same_classes(a, b):
            warn(
                f"The same variable is on both sides: {a.label} and {b.label}. It is "
                "discrete, so it adds its entropy to the information, and not inf.",
                CollinearityWarning,
            )
    return False


def _are_linked(a: Column, b: Column) -> bool:
    return _fixes(a, b) or _fixes(b, a) or _share_values(a, b)


def _share_values(a: Column, b: Column) -> bool:
    """Whether some rows copy one column into the other, as an imputation does."""
    if a.is_discrete or b.is_discrete:
        return False
    is_copied = (a.values == b.values) & (a.counts[a.codes] == 1)
    if is_copied.sum() < max(_MIN_COPIES, len(a) / 100):
        return False
    # Rounding makes near values equal too, but then it leaves others almost equal.
    differences = np.abs(a.values - b.values)
    typical_gap = np.median(np.diff(a.levels))
    n_near = np.count_nonzero((differences > 0) & (differences < 2 * typical_gap))
    return bool(n_near < is_copied.sum() / 4) and not find_step(a.levels)


def _linear_link(
    first: Sequence[Column], second: Sequence[Column], given: Sequence[Column]
) -> list[Column]:
    """Numbers of both sides, not all of them countable, that sum to a constant."""
    numbers = [
        column for column in (*given, *first, *second) if not column.is_categorical
    ]
    numbers.sort(key=lambda column: not column.is_countable)
    while 2 < len(numbers) < len(first[0]) - 1 and not numbers[-1].is_countable:
        related = [numbers[j] for j in collinear_columns(stack(numbers))]
        if not related:
            break
        # Drop first what the countable columns repeat among themselves.
        counted = [column for column in related if column.is_countable]
        if len(counted) > 1 and len(own := collinear_columns(stack(counted))):
            numbers.remove(counted[own[-1]])
        elif all(any(c in side for c in related) for side in (first, second)):
            return related
        else:
            numbers.remove(related[-1])
    return []


def _collinear(columns: Sequence[Column]) -> list[Column]:
    measured = [column for column in columns if not column.is_countable]
    if len(measured) < 3:  # two would have the same ranks
        return []
    return [measured[j] for j in collinear_columns(stack(measured))]


def _are_the_same_classes(a: Column, b: Column) -> bool:
    kinds = [(c.is_categorical, list(c.categories)) for c in (a, b)]
    return a.is_countable and a.ranking == b.ranking and kinds[0] == kinds[1]


def _fixes(x: Column, y: Column, siblings: Sequence[Column] = ()) -> bool:
    """Whether y is a function of x, as far as the rows can show.

    Among ``siblings`` only monotone ones count: a square is there to help a model.
    """
    if x.is_countable or y.is_countable:
        return False
    is_monotone, n = x.ranking == y.ranking, len(x)
    if min(x.n_levels, y.n_levels) < max(0.95 * n, 2 * _ORDERS[-1]):
        return is_monotone
    if x in siblings and not is_monotone:
        return False
    starts = np.linspace(0, x.n_levels - _ORDERS[-1] - 1, _N_WINDOWS).astype(int)
    values = np.empty(x.n_levels)
    values[x.codes] = y.values
    windows = starts[:, None] + np.arange(_ORDERS[-1] + 1)
    xs, ys = x.levels[windows], values[windows]
    # Most pairs are nothing like smooth, and these turns show that at once.
    if np.mean(np.diff(np.diff(ys) > 0)) > 0.25:
        return False
    coarse, fine = (_roughness(xs[:, : k + 1], ys[:, : k + 1]) for k in _ORDERS)
    rises, runs = np.ptp(ys, axis=1), np.ptp(xs, axis=1)
    precision = _precision(ys) / rises + _precision(xs) / runs
    if np.median(fine / precision) < 2 or np.median(fine) < np.median(coarse) / 10:
        return True
    # Noise of this size would have swapped many neighbours, so it is no noise.
    return is_monotone and np.median(fine) * _ORDERS[-1] * n > 5


def _roughness(xs: Array, ys: Array) -> Array:
    """The noise that each window's divided difference shows, relative to its range."""
    xs = (xs - xs[:, :1]) / np.ptp(xs, axis=1, keepdims=True)
    ys = (ys - ys[:, :1]) / np.ptp(ys, axis=1, keepdims=True)
    gaps = xs[:, :, None] - xs[:, None] + np.eye(xs.shape[1])
    weights = 1 / np.prod(np.copysign(np.maximum(np.abs(gaps), 1e-15), gaps), axis=2)
    return np.abs(np.sum(weights * ys, axis=1)) / np.linalg.norm(weights, axis=1)


def _precision(windows: Array) -> Array:
    with np.errstate(over="ignore"):
        is_single = np.array_equal(windows, windows.astype(np.float32))
    return (6e-8 if is_single else 1e-15) * np.abs(windows).max(axis=1)


def warn_if_both_fixed(first: Columns, second: Columns, given: Columns) -> None:
    """If given columns together fix both sides, only the fits' errors are left.

    Among near rows, a quartic fits a smooth function far better than a cubic does, but
    fits noise no better.
    """
    measured = [column for column in given if not column.is_countable]
    if not 1 < (d := len(measured)) <= _MAX_FIXING:
        return
    powers = np.array([p for p in product(range(5), repeat=d) if sum(p) <= 4])
    if (size := 2 * len(powers)) > len(given[0]):
        return
    points = np.column_stack([standardized(column.values) for column in measured])
    windows = nearest_neighbors(points, size - 1, _N_WINDOWS // d)
    offsets = points[windows] - points[: len(windows), None]
    offsets /= np.abs(offsets).max(axis=1, keepdims=True) + 1e-300
    terms = np.prod(offsets[:, :, None] ** powers, axis=3)
    bases = [np.linalg.qr(t)[0] for t in (terms[..., powers.sum(axis=1) < 4], terms)]

    def is_fixed(column: Column) -> bool:
        y = standardized(column.values)[windows, None]
        cubic, quartic = (
            np.sum((y - q @ (q.swapaxes(1, 2) @ y)) ** 2, axis=1) / (size - q.shape[2])
            for q in bases
        )
        return (
            not column.is_countable
            and np.median(quartic) < np.median(cubic) / 10 + 1e-24
        )

    a = next(filter(is_fixed, first), None)
    if a is not None and (b := next(filter(is_fixed, second), None)) is not None:
        warn(
            f"What is given fixes both {a.label} and {b.label}, or leaves them less "
            "noise than a regression can resolve. Such columns share no information, "
            "and this result may only show that both fits err alike. Leave out a "
            "derived column, or one that it was computed from.",
            CollinearityWarning,
        )
