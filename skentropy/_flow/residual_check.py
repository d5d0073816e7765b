"""A quick look for dependence that a map has left, which tells a search to go on."""

import numpy as np

from skentropy._core.ranks import normal_scores
from skentropy._core.typing import Array
from skentropy._flow.crossfit import Neighbourhood, dependence_terms
from skentropy._flow.maps.tree import pairwise_dependence

_UNSEEN = 0.05  # nats: the most that a look may be too weak to notice
_N_ERRORS = 4  # strict, since many checks are made and an alarm costs fits
_N_QUERIES = 2000  # rows, enough to see a few hundredths of a nat


def looks_independent(z: Array, n_given: int, rng: np.random.Generator) -> bool:
    """Whether the free columns seem independent of all others, on enough rows.

    Moments see broad dependence among many columns, bins see any shape of a pair, and
    neighbours see fine structure. The time grows as the cube of the columns.
    """
    n = len(z)
    t = _moment_statistics(normal_scores(z), n_given)
    # Half the sum of squares, over n, is the divergence to second order (Edgeworth).
    chance = _N_ERRORS * np.sqrt(2 * len(t))
    if chance / (2 * n) > _UNSEEN or np.sum(t**2 - 1) > chance:
        return False
    if np.abs(t).max() > np.sqrt(2 * np.log(len(t)) + _N_ERRORS**2):
        return False
    if pairwise_dependence(z)[n_given:].any():
        return False
    terms = dependence_terms(
        z, min(n, _N_QUERIES), n_given, Neighbourhood(3, "kl"), rng
    )
    return bool(-terms.mean() < 3 * terms.std() / np.sqrt(len(terms)))


def _moment_statistics(z: Array, n_given: int) -> Array:
    """t statistics of products of Hermite polynomials, each with a free column."""
    squares, statistics = z**2 - 1, []
    for j in range(max(n_given, 1), z.shape[1]):
        own, earlier = np.column_stack([z[:, j], squares[:, j]]), z[:, :j]
        others = np.hstack([earlier, squares[:, :j]])
        statistics.append(_studentized(own, others).ravel())
        triples = _studentized(earlier * z[:, [j]], earlier)
        statistics.append(triples[np.triu_indices(j, 1)])
    return np.concatenate(statistics)


def _studentized(left: Array, right: Array) -> Array:
    return left.T @ right / np.sqrt((left**2).T @ right**2 + 1e-100)
