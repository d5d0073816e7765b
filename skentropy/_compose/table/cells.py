"""Each cell's distribution given the rest of its row.

A column is predicted from all others by the table's kind of classifier, with numbers
in classes. Gaps among those others are averaged over, by draws from a normal guide.
"""

from functools import cached_property

import numpy as np
from scipy.special import ndtr

from skentropy._compose.table.classifier import (
    NOTHING,
    Classifier,
    edges_between,
    features_of,
    fit_classifier,
)
from skentropy._compose.table.guide import draw_gaps, fit_guide
from skentropy._compose.table.layout import Layout
from skentropy._compose.table.marginal import Marginal
from skentropy._compose.table.marginal_fit import fit_marginal, present
from skentropy._core.typing import Array
from skentropy._flow.maps.gaussians import Gaussians
from skentropy._flow.uniformizer import MIN_ROWS
from skentropy._table.column import Column

CELL_ROWS_AT_ONCE = 5000  # bounds the memory
_CLASSES = ndtr(np.linspace(-3, 3, 61))  # the edges that a column of many numbers gets
N_COMPLETIONS = 8  # of a row's other gaps
UNEXPLAINED = 1e-3  # the share of a column's cells that may ignore their rows


class Cells:
    """Fitted to training rows, a column at a time as it is needed.

    ``marginals`` are those that are known already, by extended column.
    """

    def __init__(
        self,
        rows: Array,
        are_categories: list[bool],
        layout: Layout,
        marginals: list[Marginal] | None = None,
    ):
        self.layout, self.rows = layout.without_gap_rules(), layout.extended(rows)
        kinds = [*are_categories, *[False] * len(layout.differences)]
        self.columns = [
            Column(x, "", kind) for x, kind in zip(self.rows.T, kinds, strict=True)
        ]
        self.usable = [j for j, c in enumerate(self.columns) if len(present(c))]
        self.marginals = {
            j: marginals[j]
            if marginals and -np.inf not in marginals[j].atoms
            else fit_marginal(present(self.columns[j]), -np.inf, np.inf)
            for j in self.usable
        }
        features = [self._features_of(j, self.rows[:, j]) for j in self.usable]
        ends = np.cumsum([part.shape[1] for part in features])
        self.spans = dict(
            zip(self.usable, np.split(np.arange(ends[-1]), ends[:-1]), strict=True)
        )
        known = np.ma.masked_invalid(np.hstack(features))
        self._means = known.mean(axis=0).filled(0)
        self._sds = np.maximum(known.std(axis=0).filled(1), 1e-3)
        self._fits: dict[int, tuple[Classifier, Array]] = {}

    def _features_of(self, j: int, values: Array) -> Array:
        """NaN for a gap, and for a value that is never drawn, which says nothing."""
        levels = self.marginals[j].locate(values)[0]
        features = features_of(
            levels, self.marginals[j], self.columns[j].is_categorical
        )
        return np.where((levels[1] - levels[0] == 1)[:, None], np.nan, features)

    def scores(self, rows: Array) -> Array:
        features = np.hstack([self._features_of(j, rows[:, j]) for j in self.usable])
        return (features - self._means) / self._sds

    @cached_property
    def guide(self) -> Gaussians:
        rng = np.random.default_rng(0)
        return fit_guide(self.scores(self.rows), rng, is_mixture=False)

    @cached_property
    def _training(self) -> dict[int, Array]:
        return self._completed(self.scores(self.rows), np.random.default_rng(1))

    def _completed(self, scores: Array, rng: np.random.Generator) -> dict[int, Array]:
        if np.isnan(scores).any():
            scores = draw_gaps(self.guide, scores, rng)
        features = (scores * self._sds + self._means).astype(np.float32)
        by_column = {j: features[:, span] for j, span in self.spans.items()}
        return by_column | {NOTHING: np.zeros((len(scores), 1), np.float32)}

    def _parents(self, j: int) -> list[int]:
        """All other columns, but for a difference that would give this one away."""
        width, own = self.layout.width, self.layout.sources(j)
        others = [k for k in self.usable if k != own[0]]
        return [
            k for k in others if k < width or not {*own} & {*self.layout.sources(k)}
        ]

    def fit(self, j: int) -> tuple[Classifier, Array]:
        """The classifier, and the training rows' held-out log ratios, or NaN."""
        if j not in self._fits:
            column, marginal = present(self.columns[j]), self.marginals[j]
            edges = edges_between(column, marginal)
            if len(edges) > len(_CLASSES) and not column.is_categorical:
                edges = np.unique(np.r_[0, edges[np.searchsorted(edges, _CLASSES)], 1])
            rows = np.flatnonzero(~np.isnan(self.rows[:, j]))
            ratios = np.full(len(self.rows), np.nan)
            parents = self._parents(j) if len(rows) >= MIN_ROWS else []
            some = np.resize(rows, max(len(rows), MIN_ROWS))
            classifier, ratios[some] = fit_classifier(
                j,
                [parents or [NOTHING]],
                edges,
                marginal.locate(self.rows[some, j])[0],
                {k: features[some] for k, features in self._training.items()},
                np.random.default_rng(j),
                is_ordered=column.is_ordered,
                are_labels=not column.is_ordered or column.is_class,
                unexplained=UNEXPLAINED,
            )
            self._fits[j] = classifier, ratios
        return self._fits[j]

    def chances(
        self, j: int, scores: Array, rng: np.random.Generator, n_completions: int
    ) -> Array:
        """Of the classes of column j, whatever its own value."""
        scores = scores.copy()
        scores[:, self.spans[j]] = np.nan
        has_others = np.isnan(scores).sum(axis=1) > len(self.spans[j])
        counts = np.where(has_others, n_completions, 1)
        scores[np.ix_(~has_others, self.spans[j])] = 0
        features = self._completed(scores.repeat(counts, axis=0), rng)
        chances = self.fit(j)[0].chances(features)
        return np.add.reduceat(chances, counts.cumsum() - counts) / counts[:, None]
