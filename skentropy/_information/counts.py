"""The probabilities of classes, by counting them within ever finer strata.

A stratum is the rows that agree in some other columns. Its probabilities have a
Dirichlet prior about those of the coarser model, with a strength that held-out rows
choose. The posterior mean of their logarithm gives about 0 under independence however
sparse the table, yet finds all of a strong dependence (Hernández and Samengo, 2019).
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import digamma

from skentropy._core.typing import Array
from skentropy._regression.logistic import Lift
from skentropy._table.column import Column, cross, joint_codes

_STRENGTHS = 2.0 ** np.arange(-8, 16)  # of the prior, in rows
_TUNING_ROWS = 4000  # that choose among those
_MIN_EVIDENCE = 4.0  # nats, besides the log of the number of rivals
_HARMFUL = 0.1  # nats; for each such error at stake, one more of evidence is needed
_MAX_STEPS = 6  # refinements; by then a stratum holds a row or two
_BINS = 4, 16, 64  # of a numeric column, from a trend to fine detail


def shannon_terms(column: Column) -> Array:
    """-log p for each row, with Chao, Wang and Jost's correction for unseen classes."""
    n, counts = len(column), column.counts
    terms = digamma(n) - digamma(counts)
    once, twice = np.sum(counts == 1), np.sum(counts == 2)
    if once > 1 or (once and twice):
        ratio = 2 * twice / (once * (n - 1)) if twice else 2 / ((once - 1) * (n - 1))
        # The tail of the series: the sum over j of (1 + ratio)^-j / (n - 1 + j).
        edges = np.unique(np.geomspace(1, 50 / ratio + 50, 2000).astype(int))
        middles = (edges[:-1] + edges[1:] - 1) / 2
        tail = np.exp(-middles * np.log1p(ratio)) / (n - 1 + middles)
        terms[counts == 1] += tail @ np.diff(edges)
    return terms[column.codes]


def refine_by_strata(
    target: Column, lift: Lift, columns: Sequence[Column], path: Sequence[Array] = ()
) -> tuple[Lift, list[Array]]:
    """Count within the strata of ``path``, then within any others that predict better.

    Returns the new lift, and the strata that were used.
    """
    n, counts = len(target), target.counts[target.codes]
    # The row's class without the row, and half without it.
    prior = np.array([(counts - 0.999) / (n - 1), np.exp(digamma(counts) - digamma(n))])
    beliefs = np.clip(prior * np.exp(lift), 1e-12, 1)
    used: list[Array] = []
    for strata in path:
        beliefs = _update(target.codes, beliefs, [strata], used)
    splits = [split for column in columns for split in _splits(column)]
    discrete = [column for column in columns if column.is_discrete]
    everything = [joint_codes(discrete)] if len(discrete) > 1 else []
    for _ in range(min(len(splits) + len(everything), _MAX_STEPS)):
        finer = [cross(used[-1], split) for split in splits] if used else []
        n_used = len(used)
        beliefs = _update(target.codes, beliefs, splits + finer + everything, used)
        if len(used) == n_used:
            break
    return Lift(*np.log(beliefs / prior)), used


def _splits(column: Column) -> list[Array]:
    splits = [column.codes] if column.may_be_categories else []
    if len(column.masses):
        splits.append(column.which_mass.codes)
    if column.is_ordered:
        most = min(column.n_levels / 2, len(column) / 4)
        splits += [(column.ranks * size).astype(int) for size in _BINS if size <= most]
    return splits


def _update(
    codes: Array, beliefs: Array, rivals: list[Array], used: list[Array]
) -> Array:
    """Apply the strata that predict best, if they clearly do, and note them."""
    best_gain, best, best_strata = 0.0, beliefs, None
    for strata in rivals:
        if any(np.array_equal(strata, earlier) for earlier in used):
            continue
        pairs = cross(strata, codes)
        alike, sizes = np.bincount(pairs)[pairs], np.bincount(strata)[strata]
        # In one small table, a gain that is due to chance is too slight to matter.
        is_small = len(rivals) == 1 and strata.max() * codes.max() <= len(codes) / 50
        least = 0 if is_small else _MIN_EVIDENCE + np.log(len(rivals))
        found = _posterior(alike, sizes, beliefs)
        gain, claim = np.log(found / beliefs).sum(axis=1)
        if gain > max(best_gain, _needed(gain, claim, least, len(codes))):
            best_gain, best, best_strata = gain, found, strata
    if best_strata is not None:
        used.append(best_strata)
    return best


def _needed(held_out: float, claim: float, least: float, n_rows: int) -> float:
    """The held-out gain that a claim must show. Both are in nats, over all rows.

    A claim far beyond that gain rests on a few pairs of rows. Each row of a pair
    predicts the other, so their evidence counts twice, and up to twice is needed. A
    large claim needs more still, because its error would be large.
    """
    doubled = least * (2 - held_out / max(claim, held_out, 1e-300))
    return doubled + min(claim / n_rows / _HARMFUL, least)


def _posterior(alike: Array, sizes: Array, beliefs: Array) -> Array:
    """New beliefs, from the counts of each row's stratum and of its class there."""
    held_out, corrected = beliefs
    ratios = (alike - 1) / held_out
    if np.sum((ratios - (sizes - 1)) / np.sqrt(sizes)) <= 0:
        return beliefs  # a stratum's other rows are alike no more often than believed

    some = slice(None, None, len(sizes) // _TUNING_ROWS + 1)
    grid = _STRENGTHS[:, None]
    likelihoods = np.log((ratios[some] + grid) / (sizes[some] - 1 + grid)).sum(axis=1)
    strength = _STRENGTHS[likelihoods.argmax()]
    return np.array(
        [
            (alike - 1 + strength * held_out) / (sizes - 1 + strength),
            np.exp(digamma(alike + strength * corrected) - digamma(sizes + strength)),
        ]
    )
