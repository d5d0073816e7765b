"""Fill the gaps of encoded rows, a column at a time, so that the rules hold."""

import numpy as np

from skentropy._compose.table.cells import N_COMPLETIONS, Cells
from skentropy._compose.table.layout import Layout
from skentropy._compose.table.rules import Order
from skentropy._core.random import open_uniform
from skentropy._core.typing import Array

_MAX_TRIES = 30  # to draw a row that breaks no rule
_TINY = 1e-100  # so that what the orders allow has some chance, and some width


def impute(cells: Cells, rows: Array, rng: np.random.Generator, *, draw: bool) -> Array:
    """Medians and modes, or draws. A row that then breaks a rule is drawn again."""
    layout = cells.layout
    known = layout.solved(layout.extended(rows))
    filled, allowed = _filled(cells, known, rng, draw), layout.n_faults(known)
    left = np.arange(len(rows))
    for _ in range(_MAX_TRIES):
        left = left[layout.n_faults(filled[left]) > allowed[left]]
        if not len(left):
            break
        filled[left] = _filled(cells, known[left], rng, True)
    return layout.shortened(filled)


def _filled(cells: Cells, known: Array, rng: np.random.Generator, draw: bool) -> Array:
    """Differences come first, and what a formula can give comes last."""
    layout, rows, scores = cells.layout, known.copy(), cells.scores(known)
    for j in sorted(
        cells.usable, key=lambda j: (j < layout.width, j in layout.formulas)
    ):
        if not len(gaps := np.flatnonzero(np.isnan(rows[:, j]))):
            continue
        chances = cells.chances(j, scores[gaps], rng, 1 if draw else N_COMPLETIONS)
        edges, marginal = cells.fit(j)[0].edges, cells.marginals[j]
        low, high = _limits(layout, j, rows[gaps])
        if cells.columns[j].is_categorical and not draw:
            levels = (edges[:-1] + edges[1:])[chances.argmax(axis=1)] / 2
        else:
            ends = np.array([marginal.cdf(low, "left"), marginal.cdf(high)])
            shares = open_uniform(rng, gaps.shape) if draw else np.full(len(gaps), 0.5)
            levels = _quantiles(chances, edges, ends, shares)
        rows[gaps, j] = np.clip(marginal.ppf(levels), low, high)
        rows[gaps] = layout.solved(rows[gaps])
        if draw:
            scores[gaps] = cells.scores(rows[gaps])
    return rows


def _limits(layout: Layout, j: int, rows: Array) -> tuple[Array, Array]:
    """What the orders allow, given the values that are known."""
    low, high = np.full((2, len(rows)), [[-np.inf], [np.inf]])
    for rule in layout.rules:
        if isinstance(rule, Order) and j == rule.columns[1]:
            low = np.fmax(low, rows[:, rule.columns[0]])
        elif isinstance(rule, Order) and j == rule.columns[0]:
            high = np.fmin(high, rows[:, rule.columns[1]])
    return low, high


def _quantiles(chances: Array, edges: Array, ends: Array, shares: Array) -> Array:
    """Of the marginal's levels: even within a class and cut off at ``ends``."""
    starts, stops = (np.clip(x, *ends[..., None]) for x in (edges[:-1], edges[1:]))
    weights = (chances / np.diff(edges) + _TINY) * (stops - starts + _TINY)
    totals = weights.cumsum(axis=1)
    wanted = totals[:, -1] * shares
    at = np.arange(len(wanted)), np.sum(totals[:, :-1] < wanted[:, None], axis=1)
    return stops[at] - (stops - starts)[at] * (totals[at] - wanted) / weights[at]
