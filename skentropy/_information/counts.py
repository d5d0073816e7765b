"""The probabilities of classes, by counting them within ever finer strata.

A stratum is the rows that agree in some other columns. Its probabilities have a
Dirichlet prior about those of the coarser model, with a strength that held-out rows
choose. The posterior mean of their logarithm gives about 0 under independence however
sparse the table, yet finds all of a strong dependence (Hernández and Samengo, 2019).
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import digamma, gamma, poch

from skentropy._core.margins import of_unseen
from skentropy._core.terms import Terms
from skentropy._core.typing import Array
from skentropy._regression.logistic import Lift
from skentropy._table.column import Column, cross, joint_codes

_STRENGTHS = 2.0 ** np.arange(-8, 16)  # of the prior, in rows
_TUNING_ROWS = 4000  # that choose among those
_MIN_EVIDENCE = 4.0  # nats, besides the log of the number of candidates
_HARMFUL = 0.1  # nats; for each such error at stake, one more of evidence is needed
_MOST_CLAIM = 3  # times the held-out gain; a larger one rests on a few equal rows
_MAX_STEPS = 6  # refinements; by then a stratum holds a row or two
_BINS = 4, 16, 64  # of a numeric column, from a trend to fine detail


def counted_entropy(column: Column) -> Terms:
    """Shannon's, with Chao, Wang and Jost's correction for unseen classes."""
    n, counts = len(column), column.counts
    unseen = (counts == 1) * unseen_series(counts, 1)
    terms = (digamma(n) - digamma(counts) + unseen)[column.codes]
    # If all classes are equally likely, the terms are alike and this is all the noise.
    noise = np.sqrt((len(counts) - 1) / 2) / n
    return Terms(terms, noise, model="counts").widened(of_unseen(unseen.sum() / n))


def within_entropy(information: Terms, side: Sequence[Column]) -> Terms:
    """At most a discrete side's entropy, unless that is as hard to tell."""
    if all(column.is_discrete for column in side):
        strata = Column(joint_codes(side), "")
        if strata.n_levels < len(strata) / 2:
            return information.at_most(counted_entropy(strata))
    return information


def unseen_series(counts: Array, order: float) -> float:
    """For an order below 2: what each class that occurs once stands for besides.

    An entropy is a series in the powers of 1 - p, of which n rows can estimate n. The
    rest takes the p of unseen classes from those that occur once and twice.
    """
    n, once, twice = counts.sum(), np.sum(counts == 1), np.sum(counts == 2)
    if not (once > 1 or (once and twice)):
        return 0.0
    ratio = 2 * twice / (once * (n - 1)) if twice else 2 / ((once - 1) * (n - 1))
    edges = np.unique(np.geomspace(1, 50 / ratio + 50, 2000).astype(int))
    middles = (edges[:-1] + edges[1:] - 1) / 2
    sizes = poch(n + middles, -order) / gamma(2 - order)
    return float(np.exp(-middles * np.log1p(ratio)) * sizes @ np.diff(edges))


def lost_to_groups(codes: Array, groups: Array) -> float:
    """What equal classes within groups take off a counted entropy, to second order."""
    n, pairs = len(codes), cross(groups, codes)
    alike = (np.bincount(pairs)[pairs] - 1) * n / np.bincount(codes)[codes]
    return max(float(np.mean(alike - (np.bincount(groups)[groups] - 1))) / (2 * n), 0)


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
    codes: Array, beliefs: Array, candidates: list[Array], used: list[Array]
) -> Array:
    """Apply the strata that predict best, if they clearly do, and note them."""
    best_gain, best, best_strata, n_tried = 0.0, beliefs, None, len(candidates)
    for strata in candidates:
        if any(np.array_equal(strata, earlier) for earlier in used):
            continue
        pairs = cross(strata, codes)
        alike, sizes = np.bincount(pairs)[pairs], np.bincount(strata)[strata]
        # In one small table, a gain that is due to chance is too slight to matter.
        is_small = n_tried == 1 and strata.max() * codes.max() <= len(codes) / 50
        least = 0 if is_small else _MIN_EVIDENCE + np.log(n_tried)
        found = _posterior(alike, sizes, beliefs)
        gain, claim = np.log(found / beliefs).sum(axis=1)
        shown = gain / max(claim, gain, 1e-300)
        # Each of two equal rows predicts the other, so their evidence counts twice. A
        # large claim needs more still, because its error would be large.
        needed = least * (2 - shown) + min(claim / len(codes) / _HARMFUL, least)
        if gain > max(best_gain, needed):
            share = min(_MOST_CLAIM * shown, 1) if least else 1
            found[1] = beliefs[1] * (found[1] / beliefs[1]) ** share
            best_gain, best, best_strata = gain, found, strata
    if best_strata is not None:
        used.append(best_strata)
    return best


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
