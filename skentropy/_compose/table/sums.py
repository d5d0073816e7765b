"""Columns that are exactly a sum or a difference of others, and how to find them."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import comb, log

import numpy as np
from scipy import stats
from scipy.special import gammaln

from skentropy._core.random import own_generator
from skentropy._core.typing import Array
from skentropy._flow.uniformizer import MIN_ROWS
from skentropy._table.column import Column, Columns, stack

_UNITS = {1: "seconds", 60: "minutes", 3600: "hours", 86_400: "days", 604_800: "weeks"}
_SINGLE, _DOUBLE = 2.0**-22, 1e-13  # relative errors of storage and a little arithmetic
_DEPENDENT = 1e-4  # of its spread is left of a column that is worth an exact look
_MAX_ROWS = 5000  # for that first look
_SPARE_ROWS = 5  # complete ones, beyond the number of columns
_RELATIVES = 5  # that are tried with each column, if gaps leave too few whole rows


@dataclass
class Sum:
    """``rows[:, columns] @ weights == constant``. The first column is *derived*."""

    columns: list[int]
    weights: Array
    constant: float
    error: float  # relative
    decimals: int | None  # which all its columns have

    def tolerance(self, rows: Array) -> Array:
        return self.error * np.abs(
            np.nan_to_num(rows[:, self.columns]) * self.weights
        ).sum(1)

    def is_broken(self, rows: Array) -> Array:
        residuals = rows[:, self.columns] @ self.weights - self.constant
        return np.abs(residuals) > self.tolerance(rows)

    def solve(self, rows: Array) -> bool:
        """Fill each gap that is the only one among its terms. Say if there was any."""
        terms = rows[:, self.columns]
        which, places = np.nonzero(
            np.isnan(terms) & (np.isnan(terms).sum(1) == 1)[:, None]
        )
        rest = self.constant - np.nan_to_num(terms[which]) @ self.weights
        values = rest / self.weights[places]
        if self.decimals is not None:
            rounded = np.round(values, self.decimals)
            is_near = np.abs(rounded - values) <= self.tolerance(rows[which])
            values = np.where(is_near, rounded, values)
        rows[which, np.take(self.columns, places)] = values + 0.0
        return len(which) > 0

    def words(self, names: list[str], are_times: list[bool]) -> str:
        has_times = any(are_times[j] for j in self.columns)
        sides: dict[bool, list[str]] = {True: [], False: []}
        for j, weight in sorted(zip(self.columns, self.weights, strict=True)):
            has_unit = has_times and not are_times[j]
            unit = f" in {_UNITS[abs(weight)]}" if has_unit else ""
            sides[weight > 0].append(names[j] + unit)
        is_left = 0 < len(sides[True]) <= len(sides[False]) or not sides[False]
        constant = self.constant if is_left else -self.constant
        right = " + ".join(sides[not is_left])
        if constant or not right:
            sign = (" - " if constant < 0 else " + ") if right else "-" * (constant < 0)
            right += f"{sign}{abs(constant):.12g}{' seconds' * has_times}"
        return f"{' + '.join(sides[is_left])} = {right}"


def sum_of(columns: list[int], weights: Array, values: Array) -> Sum:
    """With no constant, and with the precision of its terms' ``values``."""
    error = _DOUBLE
    for x in values.T:
        with np.errstate(over="ignore"):
            is_single = np.array_equal(x.astype(np.float32), x, equal_nan=True)
        if is_single and np.any(x * 1024 % 1 > 0):  # halves and quarters are exact
            error = _SINGLE
    for decimals in range(10):
        if not np.any(
            np.abs(np.round(values, decimals) - values) > error * np.abs(values)
        ):
            return Sum(columns, weights, 0.0, error, decimals)
    return Sum(columns, weights, 0.0, error, None)


def find_sums(columns: Columns, numbers: list[int], level: float) -> list[Sum]:
    """Among ``numbers``. Chance gives any with a probability of at most ``level``."""
    sums: list[Sum] = []
    table = stack(columns)
    some = table[own_generator().permutation(len(table))]
    for places in _candidates(some, numbers):
        places = [j for j in places if all(j != rule.columns[0] for rule in sums)]
        x = some[~np.isnan(some[:, places]).any(axis=1)][:_MAX_ROWS]
        places = [j for j in places if len(x) and np.ptp(x[:, j])]
        while len(places) > 1 and (weights := _relation(x[:, places])) is not None:
            terms = [places[i] for i in np.flatnonzero(weights)]
            rule = _exact(columns, table, terms, weights[weights != 0])
            n_tried = comb(len(numbers), len(terms)) * 2 ** len(terms) * len(terms) ** 2
            if rule and _log_chance(rule, table) < log(level) - log(n_tried):
                sums.append(rule)
            places.remove(rule.columns[0] if rule else terms[-1])
    return sums


def _candidates(table: Array, numbers: list[int]) -> Iterator[list[int]]:
    """Sets of columns that have enough complete rows, from those with fewest gaps."""
    is_gap = np.isnan(table)
    order = sorted(numbers, key=lambda j: is_gap[:, j].sum())
    n_complete = np.sum(~np.logical_or.accumulate(is_gap[:, order], axis=1), axis=0)
    n_usable = int(np.sum(n_complete >= np.arange(1, len(order) + 1) + _SPARE_ROWS))
    for i in range(1, n_usable):
        if i + 1 == n_usable or n_complete[i + 1] < n_complete[i]:
            yield order[: i + 1]
    if n_usable < len(order):
        centred = np.nan_to_num(table[:, order] - np.nanmean(table[:, order], axis=0))
        centred /= np.abs(centred).max(axis=0)
        closeness = np.abs(
            np.corrcoef(centred[:_MAX_ROWS].T) if len(order) > 1 else [[1]]
        )
        for row in closeness:
            yield [order[i] for i in np.argsort(-row)[: _RELATIVES + 1]]


def _relation(x: Array) -> Array | None:
    """The weights of the first combination of columns that is nearly constant."""
    if len(x) < x.shape[1] + _SPARE_ROWS:
        return None
    centred = (x - x.mean(axis=0)) / np.ptp(x, axis=0)
    norms = np.linalg.norm(centred, axis=0)
    r = np.asarray(np.linalg.qr(centred / norms, mode="r"))
    for j in np.flatnonzero(np.abs(r.diagonal()) < _DEPENDENT):
        slopes = np.linalg.solve(r[:j, :j], r[:j, j])
        # Terms are what is many standard errors from 0.
        errors = abs(r[j, j]) * np.linalg.norm(np.linalg.inv(r[:j, :j]), axis=1)
        slopes[np.abs(slopes) < 10 * errors / np.sqrt(len(x) - j) + _DOUBLE * 1e3] = 0
        weights = np.r_[-slopes, 1, np.zeros(len(r) - j - 1)]
        return weights / norms / np.ptp(x, axis=0)
    return None


def _exact(
    columns: Columns, table: Array, terms: list[int], weights: Array
) -> Sum | None:
    """If whole weights make it hold in every row. Numbers may count units of time."""
    weights = weights / np.abs(weights).min()
    are_times = np.array([columns[j].is_time for j in terms])
    units = np.array(list(_UNITS))
    nearest = units[np.abs(np.log(np.abs(weights)[:, None] / units)).argmin(axis=1)]
    weights = np.sign(weights) * np.where(are_times.any() & ~are_times, nearest, 1)
    # The column with least shape of its own is derived, since that shape is lost.
    order = sorted(
        range(len(terms)), key=lambda i: _vagueness(columns[terms[i]], weights[i])
    )[::-1]
    terms, weights = [terms[i] for i in order], weights[order]
    rule = sum_of(terms, weights, values := table[:, terms])
    totals = values @ weights
    if len(terms) < 2 or np.sum(totals == totals) < MIN_ROWS:
        return None
    if rule.is_broken(table).any():
        median = float(np.nanmedian(totals))
        rule.constant = (
            median if rule.decimals is None else round(median, rule.decimals)
        )
    return None if rule.is_broken(table).any() else rule


def _vagueness(column: Column, weight: float) -> tuple[float, float]:
    counts = column.counts[~np.isnan(column.levels)]
    return round(stats.entropy(counts), 1), abs(weight) * float(
        np.nanstd(column.values)
    )


def _log_chance(rule: Sum, table: Array) -> float:
    """That the derived column, shuffled, would still obey."""
    values = table[:, rule.columns]
    counts = np.unique(values[~np.isnan(values).any(axis=1), 0], return_counts=True)[1]
    return float(gammaln(counts + 1).sum() - gammaln(counts.sum() + 1))
