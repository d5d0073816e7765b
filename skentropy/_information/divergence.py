"""Divergences between two samples, as the terms of their pooled rows."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.special import log_expit

from skentropy._core.exceptions import warn
from skentropy._core.margins import of_divergence
from skentropy._core.random import own_generator
from skentropy._core.rows import Rows
from skentropy._core.terms import Terms
from skentropy._core.threads import single_threaded
from skentropy._core.typing import Array
from skentropy._information.dependent import SHIFTS, allowing_for, found_by_chance
from skentropy._information.ratios import Ratio, log_ratio, rows_beyond_second
from skentropy._information.row_warnings import warn_for_information
from skentropy._table.column import Column, Columns
from skentropy._table.serial import FOR_AN_INTERVAL, is_sorted
from skentropy._table.table import Table

_UNREACHED = 0.02  # of P's rows; fewer move the estimate by under 0.2 nats


def divergence(kind: Callable[[Columns, Array], Terms], table: Table) -> Terms:
    """Of pooled samples, by ``kullback_leibler`` or by ``jensen_shannon``."""
    (columns, (sample,)), rows = table.sides, table.rows
    measure, is_first = partial(_measure, kind), sample.values == 1
    with single_threaded():
        if rows.are_independent:
            terms = kind(columns, is_first)
            ordering = [c for c in columns if _sorts_a_sample(c, is_first)]
            rest = [column for column in columns if column not in ordering]
            warn_for_information(rest, [sample], ordering, terms.value, FOR_AN_INTERVAL)
            return terms
        blends = (
            [columns, [Column(b * 1.0, "", True)]] for b in _blends(is_first, rows)
        )
        chance, noise = found_by_chance(measure, blends)
        n_groups = min(len(rows.take(part).sizes) for part in (is_first, ~is_first))
        return allowing_for(chance, noise, measure, table.sides, rows, n_groups)


def _measure(
    kind: Callable[[Columns, Array], Terms], columns: Columns, sample: Columns
) -> Terms:
    return kind(columns, sample[0].values == 1)


def _sorts_a_sample(column: Column, is_first: Array) -> bool:
    parts = (column.take(part) for part in (is_first, ~is_first))
    return any(part.n_levels > 1 and is_sorted(part) for part in parts)


def _blends(is_first: Array, rows: Rows) -> Iterator[Array]:
    """Splits into two samples that each take the same mix of P and Q, and so are equal.

    They keep groups whole, and a series in long stretches.
    """
    units = (
        np.arange(len(is_first))
        if rows.groups is None or not rows.are_clustered
        else rows.groups
    )
    rng = own_generator()
    for shift in SHIFTS:
        lots = rng.permutation(units.max() + 1)[units] if rows.are_clustered else units
        places = np.empty(len(units))
        for part in is_first, ~is_first:
            ranks = np.unique(lots[part], return_inverse=True)[1]
            places[part] = (ranks + 0.5) / (ranks.max() + 1)
        blend = (places + shift) % 1 < is_first.mean()
        yield blend if 0 < blend.mean() < 1 else is_first


def kullback_leibler(columns: Columns, is_first: Array) -> Terms:
    ratio = log_ratio(columns, is_first)
    ours, theirs = ratio.logs[is_first], ratio.logs[~is_first]
    n_p, n_q = len(ours), len(theirs)
    is_beyond, label = rows_beyond_second(columns, is_first, ratio)
    is_bound = is_beyond.sum() > max(_UNREACHED * n_p, 4 * n_p / n_q, 4)
    if is_bound:
        warn(
            f"{is_beyond.mean():.0%} of P's rows lie where Q's sample never reaches, "
            f"in {label}. So the estimate is only a lower bound: the divergence may be "
            "infinite. Use js_divergence, or give Q more rows or as a distribution.",
            UserWarning,
        )
        if not ratio.is_normal:  # Q could have a row's worth there, and show none
            ours = np.minimum(ours, np.log(n_q))
    # Q's rows count through the normalization of the ratio, whose mean under Q is 1.
    weights = np.exp(np.minimum(theirs, np.log(n_q)))
    rows = _pooled(ours, weights.mean() - weights, is_first)
    floor = _floor(columns, is_first)
    missed = np.inf if is_bound else _missed(ours.mean(), ratio, floor)
    return Terms(rows, floor, too_low=missed, model=ratio.model)


def jensen_shannon(columns: Columns, is_first: Array) -> Terms:
    ratio = log_ratio(columns, is_first)
    halves = (np.log(2) + log_expit(np.where(is_first, ratio.logs, -ratio.logs))) / 2
    rows = _pooled(halves[is_first], halves[~is_first], is_first)
    floor = _floor(columns, is_first) / 4
    missed = _missed(rows.mean(), ratio, floor)
    return Terms(rows, floor, too_low=missed, model=ratio.model)


def _pooled(ours: Array, theirs: Array, is_first: Array) -> Array:
    """Terms whose mean is the sum of the two samples' means, and has its error."""
    rows = np.full(len(is_first), ours.mean() + theirs.mean())
    for terms, part in (ours, is_first), (theirs, ~is_first):
        rows[part] += (terms - terms.mean()) / part.mean()
    return rows


def _missed(value: float, ratio: Ratio, floor: float) -> float:
    return of_divergence(0.0 if ratio.is_normal else abs(value), floor).too_low


def _floor(columns: Columns, is_first: Array) -> float:
    """The noise that is left between equal distributions: a chi-square's, scaled."""
    freedom = sum(
        c.n_levels - 1 if c.is_class else len(columns) / 2 + 2 for c in columns
    )
    return float(np.sqrt(freedom / 2) * (1 / is_first.sum() + 1 / np.sum(~is_first)))
