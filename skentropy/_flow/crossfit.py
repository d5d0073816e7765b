"""Per-row estimates of -log f, from maps that were fitted on the other folds."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from skentropy._core import margins
from skentropy._core.capping import cap_terms
from skentropy._core.terms import Terms
from skentropy._core.typing import Array
from skentropy._flow.chain import Mapped, Recipe
from skentropy._flow.fits import Fits, normal_terms
from skentropy._flow.folds import Fold
from skentropy._flow.maps.base import Settings
from skentropy._knn.boxes import rank_terms
from skentropy._univariate.spacing.estimates import digamma_terms

_MAX_BLOCK = 25_000  # rows searched together, which keeps the time linear in n


class Neighbourhood(NamedTuple):
    """How to measure what a map left undone."""

    k: int
    method: str


def cross_fit(
    fits: Fits, recipe: Recipe, neighbourhood: Neighbourhood
) -> tuple[Terms, Terms]:
    """The entropy of the free columns, given the leading ones, in two parts that add.

    They are the map's own estimate, and the neighbours' correction of it.
    """
    fits.fit([recipe], range(len(fits.folds)))
    tasks = [
        partial(
            _fold_terms, fits.mapped(recipe, i), fold, fits.settings, neighbourhood, i
        )
        for i, fold in enumerate(fits.folds)
    ]
    results = fits.workers.run(tasks, "cross-fitting", "threads")
    unseen, seen, times_seen, correction = np.zeros((4, len(fits.x)))
    for (flow, corrections), (training, held_out) in zip(
        results, fits.folds, strict=True
    ):
        unseen[held_out], correction[held_out] = flow[held_out], corrections
        seen[training] += flow[training]
        times_seen[training] += 1
    seen = np.divide(seen, times_seen, out=unseen.copy(), where=times_seen > 0)
    rows, (n, d) = (unseen + seen) / 2, fits.x.shape  # as in _regression.overfit
    variance = rows.var() / (d - fits.settings.n_given)
    margin = margins.of_map_fit(variance, d, n, float(np.mean(unseen - rows)))
    return Terms(rows, 0.0, *margin), Terms(correction)


def _fold_terms(
    mapped: Mapped,
    fold: Fold,
    settings: Settings,
    neighbourhood: Neighbourhood,
    number: int,
) -> tuple[Array, Array]:
    (z, log_det), (training, held_out) = mapped, fold
    if not np.isfinite(z).all() or not np.isfinite(log_det).all():
        raise FloatingPointError(
            "The fitted map overflowed. Lower learning_rate, or use flow='linear'."
        )
    flow = sum(map(marginal_terms, z.T[settings.n_given :])) - log_det
    rng = np.random.default_rng([settings.seed, number])
    corrections = [
        dependence_terms(
            z[np.r_[block, training[: _MAX_BLOCK - len(block)]]],
            len(block),
            settings.n_given,
            neighbourhood,
            rng,
        )
        for block in np.array_split(held_out, -(-len(held_out) // _MAX_BLOCK))
    ]
    return cap_terms(flow), np.concatenate(corrections)


def marginal_terms(z: Array) -> Array:
    """-log f of a nearly normal column: the normal's, corrected by spacings.

    Spacings of the normal CDF's values are unbiased if the column is normal.
    """
    order = np.argsort(z)
    terms = normal_terms(z)
    terms[order] += digamma_terms(
        ndtr(z[order]), max(int(len(z) ** (1 / 3)) - 1, 1), 0, 1
    )
    return terms


def dependence_terms(
    z: Array,
    n_queries: int,
    n_given: int,
    neighbourhood: Neighbourhood,
    rng: np.random.Generator,
) -> Array:
    """Truncated kNN terms of the leading rows' ranks, less those of shuffled ranks.

    Ranks are immune to outliers. Shuffling the free columns leaves no dependence, so
    the difference has mean zero under a perfect map, whatever the estimator's bias.
    """
    (n, d), (k, method) = z.shape, neighbourhood
    if d == 1:
        return np.zeros(n_queries)
    ranks = z.argsort(axis=0).argsort(axis=0)
    k = min(k, n - 1)
    terms = rank_terms(ranks, n_given, k, method, n_queries)
    n_shuffles = int(np.clip(10_000 // n, 1, 4))
    for _ in range(n_shuffles):
        ranks[:, n_given:] = rng.permuted(ranks[:, n_given:], axis=0)
        terms -= rank_terms(ranks, n_given, k, method, n_queries) / n_shuffles
    return terms
