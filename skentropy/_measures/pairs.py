"""Information between continuous variables, from their normal scores."""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from skentropy._core.estimate import shrunk
from skentropy._core.table import first_move
from skentropy._core.threads import single_threaded
from skentropy._core.typing import Array
from skentropy._flow.chain import Recipe, Step
from skentropy._flow.crossfit import (
    Neighbourhood,
    cross_fit,
    dependence_terms,
    marginal_terms,
)
from skentropy._flow.fits import normal_terms
from skentropy._flow.maps.base import Settings
from skentropy._flow.maps.mixture import fit_mixture
from skentropy._flow.plan import Plan


def normal_scores(values: Array) -> Array:
    """Scores that no monotone map of a column, rising or falling, can change."""
    signs = [first_move(column) for column in values.T]
    return ndtri((rankdata(values * signs, axis=0) - 0.5) / len(values))


def distinct_ranks(values: Array, rng: np.random.Generator) -> Array:
    """Ranks from 0, with ties in random order. This adds and loses no information."""
    shuffle = rng.permuted(np.indices(values.shape)[0], axis=0)
    return np.lexsort([shuffle, values], axis=0).argsort(axis=0)


def untied_scores(values: Array, rng: np.random.Generator) -> Array:
    return ndtri((distinct_ranks(values, rng) + 0.5) / len(values))


def pair_terms(scores: Array, rng: np.random.Generator) -> Array:
    """One column against one: a small mixture, then kNN on what it leaves.

    Nothing is searched for or cross-fitted. In two dimensions the neighbours see
    well enough to undo both the mixture's misfit and its overfit.
    """
    n, rows = len(scores), rng.permutation(len(scores))
    with single_threaded():
        mixture = fit_mixture(scores[rows], Settings(n_given=1))
    z, log_det = mixture.forward(scores)
    is_linear = len(mixture.blocks[0]["means"]) == 1  # z may then be evenly spaced
    after = (normal_terms if is_linear else marginal_terms)(z[:, 1]) - log_det
    left = [dependence_terms(z, n, 1, Neighbourhood(k, "kl"), rng) for k in (4, 8, 16)]
    return normal_terms(scores[:, 1]) - after - np.mean(left, axis=0)


def flow_terms(
    x: Array, n_source: int, n_given: int, plan: Plan, neighbourhood: Neighbourhood
) -> Array:
    """H(target | given) - H(target | source, given), row by row.

    The columns of ``x`` are the source, the given and the target. Both entropies use
    the same folds and seeds, and the second search starts from the first's maps. So
    unless the source helps, the two fits are identical and their errors cancel.
    """
    n_known = n_source + n_given
    neighbourhood = neighbourhood._replace(spacings=False)
    ignoring = neighbourhood._replace(n_ignored=n_source)

    def blind(recipe: Recipe) -> Recipe:
        return tuple(Step(step.name, n_source) for step in recipe)

    # An ensemble's errors would not cancel between the two.
    without_source, fits = plan.fits(x[:, n_source:], n_given), plan.fits(x, n_known)
    start = blind(plan.choose(without_source, with_ensemble=False).recipe)
    recipe = plan.choose(fits, start, with_ensemble=False).recipe
    after = cross_fit(fits, recipe, neighbourhood)
    # What the second search learned of the target alone must not pass for information.
    baselines = [
        cross_fit(fits, rival, ignoring)
        for rival in dict.fromkeys([start, blind(recipe)])
    ]
    before = min(baselines, key=lambda terms: terms.flow.mean())
    return before.flow - after.flow + shrunk(before.correction - after.correction)
