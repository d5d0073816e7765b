"""Each cell's distribution given the rest of its row, to fill gaps and find odd cells.

A column is predicted from all others by the table's kind of classifier, with numbers
in classes. Gaps among those others are averaged over, by draws from a normal guide.
"""

from functools import cached_property

import numpy as np
from scipy.special import ndtr

from skentropy._compose.table.classifier import (
    NOTHING,
    Classifier,
    classes_at,
    edges_between,
    features_of,
    fit_classifier,
)
from skentropy._compose.table.guide import draw_gaps, fit_guide
from skentropy._compose.table.layout import Layout
from skentropy._compose.table.margin import Margin
from skentropy._compose.table.margin_fit import fit_margin, present
from skentropy._compose.table.rules import Order
from skentropy._core.random import open_uniform
from skentropy._core.typing import Array
from skentropy._flow.maps.gaussians import Gaussians
from skentropy._flow.uniformizer import MIN_ROWS
from skentropy._table.column import Column

CELL_ROWS_AT_ONCE = 5000  # bounds the memory
_CLASSES = ndtr(np.linspace(-3, 3, 61))  # the edges that a column of many numbers gets
_N_COMPLETIONS = 8  # of a row's other gaps
_MAX_TRIES = 30  # to draw a row that breaks no rule
_SURPRISE = 1e-9  # the share of a column's cells that may ignore their rows


class Cells:
    """Fitted to training rows, a column at a time as it is needed.

    ``margins`` are those that are known already, by extended column.
    """

    def __init__(
        self,
        rows: Array,
        are_categories: list[bool],
        layout: Layout,
        margins: list[Margin] | None = None,
    ):
        self.layout, self.rows = layout.without_gap_rules(), layout.extended(rows)
        kinds = [*are_categories, *[False] * len(layout.differences)]
        self.columns = [
            Column(x, "", kind) for x, kind in zip(self.rows.T, kinds, strict=True)
        ]
        self.usable = [j for j, c in enumerate(self.columns) if len(present(c))]
        self.margins = {
            j: margins[j]
            if margins and -np.inf not in margins[j].atoms
            else fit_margin(present(self.columns[j]), -np.inf, np.inf)
            for j in self.usable
        }
        features = [self._features_of(j, self.rows[:, j]) for j in self.usable]
        ends = np.cumsum([part.shape[1] for part in features])
        self._spans = dict(
            zip(self.usable, np.split(np.arange(ends[-1]), ends[:-1]), strict=True)
        )
        known = np.ma.masked_invalid(np.hstack(features))
        self._means = known.mean(axis=0).filled(0)
        self._sds = np.maximum(known.std(axis=0).filled(1), 1e-3)
        self._fits: dict[int, tuple[Classifier, Array]] = {}

    def _features_of(self, j: int, values: Array) -> Array:
        """NaN for a gap, and for a value that is never drawn, which says nothing."""
        levels = self.margins[j].locate(values)[0]
        features = features_of(levels, self.margins[j], self.columns[j].is_categorical)
        return np.where((levels[1] - levels[0] == 1)[:, None], np.nan, features)

    def _scores(self, rows: Array) -> Array:
        features = np.hstack([self._features_of(j, rows[:, j]) for j in self.usable])
        return (features - self._means) / self._sds

    @cached_property
    def _guide(self) -> Gaussians:
        rng = np.random.default_rng(0)
        return fit_guide(self._scores(self.rows), rng, is_mixture=False)

    @cached_property
    def _training(self) -> dict[int, Array]:
        return self._completed(self._scores(self.rows), np.random.default_rng(1))

    def _completed(self, scores: Array, rng: np.random.Generator) -> dict[int, Array]:
        if np.isnan(scores).any():
            scores = draw_gaps(self._guide, scores, rng)
        features = (scores * self._sds + self._means).astype(np.float32)
        by_column = {j: features[:, span] for j, span in self._spans.items()}
        return by_column | {NOTHING: np.zeros((len(scores), 1), np.float32)}

    def _fit(self, j: int) -> tuple[Classifier, Array]:
        """The classifier, and the training rows' held-out log ratios, or NaN."""
        if j not in self._fits:
            column, margin = present(self.columns[j]), self.margins[j]
            edges = edges_between(column, margin)
            if len(edges) > len(_CLASSES) and not column.is_categorical:
                edges = np.unique(np.r_[0, edges[np.searchsorted(edges, _CLASSES)], 1])
            rows = np.flatnonzero(~np.isnan(self.rows[:, j]))
            ratios = np.full(len(self.rows), np.nan)
            parents = [k for k in self.usable if k != j and len(rows) >= MIN_ROWS]
            some = np.resize(rows, max(len(rows), MIN_ROWS))
            classifier, ratios[some] = fit_classifier(
                j,
                [parents or [NOTHING]],
                edges,
                margin.locate(self.rows[some, j])[0],
                {k: features[some] for k, features in self._training.items()},
                np.random.default_rng(j),
                is_ordered=column.is_ordered,
                are_labels=not column.is_ordered or column.is_class,
                unexplained=_SURPRISE,
            )
            self._fits[j] = classifier, ratios
        return self._fits[j]

    def _chances(
        self, j: int, scores: Array, rng: np.random.Generator, n_completions: int
    ) -> Array:
        """Of the classes of column j, whatever its own value."""
        scores = scores.copy()
        scores[:, self._spans[j]] = np.nan
        has_others = np.isnan(scores).sum(axis=1) > len(self._spans[j])
        counts = np.where(has_others, n_completions, 1)
        scores[np.ix_(~has_others, self._spans[j])] = 0
        features = self._completed(scores.repeat(counts, axis=0), rng)
        chances = self._fit(j)[0].chances(features)
        return np.add.reduceat(chances, counts.cumsum() - counts) / counts[:, None]

    def impute(self, rows: Array, rng: np.random.Generator, *, draw: bool) -> Array:
        """Medians and modes, or draws. A row that then breaks a rule is drawn again."""
        known = self.layout.solved(self.layout.extended(rows))
        filled, allowed = self._filled(known, rng, draw), self.layout.n_faults(known)
        left = np.arange(len(rows))
        for _ in range(_MAX_TRIES):
            left = left[self.layout.n_faults(filled[left]) > allowed[left]]
            if len(left):
                filled[left] = self._filled(known[left], rng, True)
        return self.layout.shortened(filled)

    def _filled(self, known: Array, rng: np.random.Generator, draw: bool) -> Array:
        """Differences come first, and what a formula can give comes last."""
        rows, scores = known.copy(), self._scores(known)
        order = sorted(
            self.usable,
            key=lambda j: (j < self.layout.width, j in self.layout.formulas),
        )
        for j in order:
            if not len(gaps := np.flatnonzero(np.isnan(rows[:, j]))):
                continue
            chances = self._chances(j, scores[gaps], rng, 1 if draw else _N_COMPLETIONS)
            levels = self._levels(j, chances, rows[gaps], rng if draw else None)
            rows[gaps, j] = self.margins[j].ppf(levels)
            rows[gaps, j] = np.clip(rows[gaps, j], *self._limits(j, rows[gaps]))
            rows[gaps] = self.layout.solved(rows[gaps])
            if draw:
                scores[gaps] = self._scores(rows[gaps])
        return rows

    def _limits(self, j: int, rows: Array) -> Array:
        """What the orders allow, given the values that are known."""
        low, high = np.full((2, len(rows)), [[-np.inf], [np.inf]])
        for rule in self.layout.rules:
            if isinstance(rule, Order) and j == rule.columns[1]:
                low = np.fmax(low, rows[:, rule.columns[0]])
            elif isinstance(rule, Order) and j == rule.columns[0]:
                high = np.fmin(high, rows[:, rule.columns[1]])
        return np.array([low, high])

    def _levels(
        self, j: int, chances: Array, rows: Array, rng: np.random.Generator | None
    ) -> Array:
        """Quantile levels of the margin: draws, or else the medians or the modes."""
        edges, each = self._fit(j)[0].edges, np.arange(len(chances))
        if rng is None and self.columns[j].is_categorical:
            return ((edges[:-1] + edges[1:]) / 2)[chances.argmax(axis=1)]
        low, high = self._limits(j, rows)
        ends = np.array([self.margins[j].cdf(low, "left"), self.margins[j].cdf(high)])
        starts, stops = (np.clip(e, *ends[..., None]) for e in (edges[:-1], edges[1:]))
        shares = (chances / np.diff(edges) + _SURPRISE) * np.maximum(
            stops - starts, 1e-300
        )
        totals = shares.cumsum(axis=1)
        wanted = totals[:, -1] * (open_uniform(rng, each.shape) if rng else 0.5)
        picks = each, np.sum(totals[:, :-1] < wanted[:, None], axis=1)
        return (
            stops[picks]
            - (stops - starts)[picks] * (totals[picks] - wanted) / shares[picks]
        )

    def surprises(self, rows: Array, places: Array) -> Array:
        """How much less likely each cell is than is usual in its column, in nats.

        ``places`` are among the training rows, or -1. A forest would know those.
        """
        extended, rng = self.layout.extended(rows), np.random.default_rng(0)
        scores, result = self._scores(extended), np.zeros(extended.shape)
        for j in self.usable:
            (classifier, held_out), margin = self._fit(j), self.margins[j]
            levels, each = margin.locate(extended[:, j])[0], np.arange(len(rows))
            chances = self._chances(j, scores, rng, _N_COMPLETIONS)
            own = chances[each, classes_at(classifier.edges, levels)]
            ratios = np.r_[held_out, np.nan][places]
            ratios = np.where(
                np.isnan(ratios), classifier.log_ratios_from(own, levels), ratios
            )
            usual = held_out + self._log_shares(j, self.rows[:, j])
            result[:, j] = (
                np.nanmean(usual) - ratios - self._log_shares(j, extended[:, j])
            )
        gaps = (np.isnan(self.rows).sum(axis=0) + 0.5) / (len(self.rows) + 1)
        result = np.where(np.isnan(extended), -np.log(gaps), result)
        for j in range(self.layout.width, extended.shape[1]):
            sources, is_known = self.layout.sources(j), ~np.isnan(extended[:, [j]])
            result[:, sources] += is_known * np.maximum(result[:, [j]], 0)
        for columns, is_broken in self.layout.faults(extended):
            result[:, columns] += is_broken[:, None] * np.log(2 * len(self.rows))
        return result[:, : self.layout.width]

    def _log_shares(self, j: int, values: Array) -> Array:
        """Of each value's class, or far less for a value that is never drawn."""
        margin, edges = self.margins[j], self._fit(j)[0].edges
        shares = np.diff(edges)[classes_at(edges, margin.locate(values)[0])]
        return np.where(
            margin.is_unseen(values), np.log(_SURPRISE * margin.unseen), np.log(shares)
        )
