"""Rényi's entropy of typed columns."""

from dataclasses import replace

import numpy as np
from scipy.special import gammaln, logsumexp

from skentropy._core.exceptions import (
    StructureWarning,
    collected_warnings,
    reissue,
    warn,
)
from skentropy._core.margins import Margin, at_order, of_unseen
from skentropy._core.random import own_generator
from skentropy._core.terms import Terms
from skentropy._core.tilting import tilt
from skentropy._core.typing import Array
from skentropy._information.counts import unseen_series
from skentropy._information.entropy import class_step, fitted_entropy
from skentropy._table.checks import check_enough_rows
from skentropy._table.column import Column, Columns, joint_codes, labels_of, take_rows
from skentropy._table.joint import untie
from skentropy._table.reading import as_measurements
from skentropy._univariate.spacing.renyi import MIN_ROWS, spacing_tilt

_MAX_TAIL_BIAS = np.log(1.5)  # in the log of the integral, or of the sum
_N_ERRORS = 2  # a tail bias is the end of an interval, and a margin a standard error


def renyi_terms(columns: Columns, order: float) -> Terms:
    """Categories and gaps split the rows into cells, in which numbers are measured."""
    numbers = [as_measurements(c) for c in columns if not c.is_categorical]
    keys = [column for column in columns if column.is_categorical]
    keys += [Column(c.is_gap * 1.0, c.label) for c in numbers if c.is_gap.any()]
    steps = list(map(class_step, numbers))
    if all(steps) and Column(joint_codes(columns) * 1.0, "").is_discrete:
        # Spread over its steps, such a density is flat in each cell, and has no tail.
        counted = _over_cells(columns, [], order)
        return replace(counted, rows=counted.rows + np.log(steps).sum())
    return _over_cells(keys, numbers, order) if keys else _of_numbers(numbers, order)


def _over_cells(keys: Columns, numbers: Columns, order: float) -> Terms:
    """A cell of probability p and entropy h adds ``p**order * exp((1 - order) h)``."""
    cells = joint_codes(keys)
    counts = np.bincount(cells)
    entropies, margins = np.zeros(len(counts)), np.zeros((len(counts), 3))
    within = np.zeros(len(cells))
    with collected_warnings() as caught:
        for cell in np.argsort(counts, kind="stable") if numbers else ():
            is_in = cells == cell
            if present := [c for c in take_rows(numbers, is_in) if not c.is_gap.any()]:
                part = _of_cell(present, order, keys)
                entropies[cell] = part.value
                if np.isinf(part.value):
                    break
                within[is_in] = part.rows - part.value
                margins[cell] = part.noise, part.too_high, part.too_low
    # One warning of each kind, from the largest cell that gave one.
    reissue({kind: (message, kind) for message, kind in caught}.values())
    if np.isinf(entropies).any():
        return Terms(np.full(len(cells), entropies.sum()))

    logs = _log_powers(counts, order, keys) + (1 - order) * entropies
    seen, is_once = logsumexp(logs), counts == 1
    if order < 2:  # from there on, unseen cells add nothing that matters
        more = (1 - order) * (unseen_series(counts, order) / len(cells))
        logs[is_once] += np.log1p(
            more / np.exp(_log_powers(counts, order, keys)[is_once])
        )
    shares = np.exp(logs - logsumexp(logs))
    weights = (shares * len(cells) / counts)[cells]
    rows = (logsumexp(logs) + order * (weights - 1)) / (1 - order) + weights * within
    noise, too_high, too_low = shares[shares > 0] @ margins[shares > 0]
    # If all cells are equally likely, the rows' terms are alike and this is the noise.
    noise = np.hypot(noise, order * np.sqrt((len(counts) - 1) / 2) / len(cells))
    added = (logsumexp(logs) - seen) / (1 - order) / min(order, 1)
    noise = np.hypot(noise, added / np.sqrt(np.sum(counts == 2) + 1))
    unseen = of_unseen(added).too_low
    cause = f"In {_named(keys)}, {is_once.sum()} categories occur once, so unseen ones"
    too_low += _margin(_N_ERRORS * unseen, min(order, 1), f"{cause} could raise")
    model = "counts, and numbers within each cell" if numbers else "counts"
    return Terms(rows, noise, too_high, too_low, model=model)


def _of_cell(columns: Columns, order: float, keys: Columns) -> Terms:
    try:
        return _of_numbers(columns, order)
    except ValueError as error:
        raise ValueError(
            "Rényi's entropy measures the numbers apart for each combination of the "
            f"categories or gaps in {_named(keys)}, and failed on one with "
            f"{len(columns[0])} row(s). Drop some of those columns, merge rare "
            f"categories, or use order 1. The cause: {error}"
        ) from error


def _log_powers(counts: Array, order: float, keys: Columns) -> Array:
    """Estimates of log ``p**order``. For a whole order, the powers are unbiased."""
    n, is_enough = counts.sum(), counts + 1 > order
    if not is_enough.any():
        raise ValueError(
            f"Order {order:g} rests on categories that occur over {order - 1:g} "
            f"time(s), and none does in {_named(keys)}. Use more rows or fewer "
            "categories."
        )
    falling = gammaln(counts + 1) - gammaln(np.where(is_enough, counts + 1 - order, 1))
    return np.where(
        is_enough, falling - gammaln(n + 1) + gammaln(n + 1 - order), -np.inf
    )


def _of_numbers(columns: Columns, order: float) -> Terms:
    check_enough_rows(len(columns[0]), columns[0].label, MIN_ROWS)
    shannon = fitted_entropy(columns, None, by_row=len(columns) > 1)
    if np.isinf(shannon.value):
        return shannon
    if len(columns) > 1:
        shift, influence, noise, tail_bias = tilt(shannon.rows, order)
        noise = np.hypot(noise, shannon.noise)
    else:
        with collected_warnings():  # Shannon's estimate has told of the ties
            x = untie(columns, own_generator()).values
        shift, influence, noise, tail_bias = spacing_tilt(np.sort(x[:, 0]), order)
        influence = influence[x[:, 0].argsort().argsort()]
    cause = "a heavy tail or an outlier could raise"
    if order > 1:
        cause = "a spike in the density could lower"
    margin = _margin(tail_bias, order, f"In {_named(columns)}, {cause}")
    shift = max(shift, 0) if order < 1 else min(shift, 0)  # it falls with the order
    return Terms(shannon.value + shift + influence, noise, model=shannon.model).widened(
        at_order(Margin(shannon.too_high, shannon.too_low), order),
        Margin(too_low=margin) if order < 1 else Margin(too_high=margin),
    )


def _margin(bias: float, order: float, cause: str) -> float:
    """The margin for a tail's bias, with a warning if that is large."""
    if bias * abs(1 - order) > _MAX_TAIL_BIAS:
        extent = "without limit" if np.isinf(bias) else f"by {bias:.2g} nats or more"
        warn(
            f"{cause} the entropy of order {order:g} {extent}. These rows cannot tell "
            "whether it is finite. Use an order nearer 1.",
            StructureWarning,
        )
    return float(bias / _N_ERRORS)


def _named(columns: Columns) -> str:
    return " and ".join(labels_of(columns))
