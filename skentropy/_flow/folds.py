"""From any ``cv`` that scikit-learn takes, folds that hold each row out once."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from sklearn.model_selection import GroupKFold, KFold, check_cv

from skentropy._core.typing import Array
from skentropy._core.validation import check_integer
from skentropy._table.table import read_groups

Fold = tuple[Array, Array]  # training rows, held-out rows
_DEFAULT_FOLDS = 5  # scikit-learn's, for cv=None


class Passed(NamedTuple):
    """The rows that a user passed, as a splitter sees them."""

    n: int
    kept: Array | None = None  # those that count, if there are copies
    y: Any = None
    groups: Any = None
    X: Any = None


def make_folds(cv: Any, rows: Passed, rng: np.random.Generator) -> list[Fold]:
    """Folds of the kept rows, each in random order."""
    seed, groups = int(rng.integers(2**31)), read_groups(rows.groups, rows.n).groups
    groups = np.arange(rows.n) if groups is None else groups
    kept = np.arange(rows.n) if rows.kept is None else rows.kept
    if isinstance(cv, str) or not (hasattr(cv, "split") or isinstance(cv, Iterable)):
        n_folds = check_integer("cv", _DEFAULT_FOLDS if cv is None else cv, 2)
        if rows.groups is None:
            splits = KFold(n_folds, shuffle=True, random_state=seed).split(kept)
        else:
            splits = GroupKFold(n_folds).split(kept, groups=groups[kept])
        folds = list(splits)
    else:
        X = np.zeros((rows.n, 1)) if rows.X is None else rows.X
        splits = check_cv(cv).split(X, rows.y, rows.groups)
        folds = among(_as_partition(splits, groups), kept)
    if min(len(training) for training, _ in folds) < 2:
        raise ValueError(
            "cv must leave at least 2 rows to train on in each fold. Use an integer or "
            "a KFold."
        )
    # Maps that need only some of the rows take the first.
    return [(rng.permutation(first), rng.permutation(last)) for first, last in folds]


def among(folds: Iterable[Fold], rows: Array) -> list[Fold]:
    """The same folds, as places in the sorted ``rows``. Empty ones are left out."""

    def places(part: Array) -> Array:
        return np.searchsorted(rows, part[np.isin(part, rows)])

    folds = [(places(training), places(held_out)) for training, held_out in folds]
    return [fold for fold in folds if len(fold[1])]


def _as_partition(splits: Iterable[Any], groups: Array) -> list[Fold]:
    """Hold a row out in the first split that does, and add folds for the other rows."""
    n = len(groups)
    is_waiting, folds = np.ones(n, bool), []
    for split in splits:
        training, held_out = _checked(split, n)
        folds.append((training, held_out[is_waiting[held_out]]))
        is_waiting[held_out] = False
    if not folds:
        raise ValueError(
            "cv gave no splits. A generator is used up by one fit, so pass a list."
        )
    if is_waiting.any():
        n_more = int(np.ceil(_DEFAULT_FOLDS * is_waiting.mean()))
        for part in np.array_split(np.unique(groups[is_waiting]), n_more):
            is_inside = np.isin(groups, part)
            folds.append(
                (np.flatnonzero(~is_inside), np.flatnonzero(is_inside & is_waiting))
            )
    return folds


def _checked(split: Any, n: int) -> Fold:
    try:
        training, held_out = (np.unique(np.arange(n)[np.asarray(p)]) for p in split)
    except (IndexError, TypeError, ValueError) as error:
        raise ValueError(
            "Each split in cv must be a pair of training and held-out indices, or of "
            f"masks, for the {n} rows: {error}."
        ) from error
    if np.isin(held_out, training).any():
        raise ValueError(
            "A split in cv trains on rows that it holds out, which would make the "
            "entropy too low. Use an integer or a KFold."
        )
    return training, held_out
