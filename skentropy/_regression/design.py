"""The blocks of features that a set of columns offers to a regression."""

import threading
from collections.abc import Callable, Container, Sequence
from functools import cached_property
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from skentropy._core.batches import batches
from skentropy._core.typing import Array
from skentropy._regression import bases
from skentropy._regression.blocks import Block, Dense, Product
from skentropy._regression.gram import SHARE, Gram
from skentropy._regression.linalg import whitened
from skentropy._regression.scales import predictor, smooth_predictor
from skentropy._table.column import FEW_LEVELS, Column, joint_codes, take_rows, varying

Built = TypeVar("Built")

_MAX_KNOTS = 30  # for one column; short of that they grow as rows ** 0.4
_ALL_KNOTS, _FEW_KNOTS = 400, 6  # for all columns together, but so many for each
_MAX_PAIRS = 4  # to add at a time
_MAX_CURVED_PAIRS = 30  # columns; among more, only their linear products are screened
MAX_KERNEL_COLUMNS = 8  # in more, all rows are about equally far apart
_CENTRES_PER_COLUMN = 35
MIN_CLASS = 5  # rows; a rarer class needs a prior, and gets no regression of its own

# What is built from one column lasts as long as it does, and so serves many calls.
_own_features: WeakKeyDictionary[Column, dict[Any, Any]] = WeakKeyDictionary()


class Design:
    """Columns that predict. Designs that extend one another share their features."""

    def __init__(
        self,
        columns: Sequence[Column],
        n_rows: int,
        n_knots: int,
        built: dict[Any, Any],
        is_quick: bool = False,
    ):
        self.columns = varying(columns)
        self.n_rows, self.n_knots, self._built = n_rows, n_knots, built
        self.is_quick = is_quick  # then no metric is learned, which is dear
        self.gram = Gram(None, n_rows)  # for all its fits that have no weights
        self._lines: dict[bool, list[Dense]] = {}
        self._fits: dict[Any, Any] = {}
        self._lock = threading.RLock()

    @classmethod
    def of(cls, columns: Sequence[Column], n_rows: int, n_later: int = 0) -> "Design":
        """A design that ``n_later`` more columns may extend. Wide ones are coarser."""
        share = max(_ALL_KNOTS / max(len(columns) + n_later, 1), _FEW_KNOTS)
        n_knots = min(1.6 * n_rows**0.4, _MAX_KNOTS, share)
        return cls(columns, n_rows, int(n_knots), {})

    def extended(self, columns: Sequence[Column]) -> "Design":
        both = [*self.columns, *columns]
        return Design(both, self.n_rows, self.n_knots, self._built, self.is_quick)

    def take(self, index: Array) -> "Design":
        columns = take_rows(self.columns, index)
        return Design(columns, len(index), self.n_knots, {}, self.is_quick)

    @property
    def is_narrow(self) -> bool:
        """Whether there are so few columns that fine detail in each can be sought."""
        return len(self.columns) <= 3 and any(
            c.n_levels > FEW_LEVELS and c.is_ordered for c in self.columns
        )

    def finer(self) -> "Design":
        """With splines that can turn more often."""
        n_knots = max(min(4 * self.n_knots, self.n_rows // 6), self.n_knots)
        return Design(self.columns, self.n_rows, n_knots, self._built)

    def _once(self, build: Callable[..., Built], *arguments: Any) -> Built:
        first, *rest = arguments
        is_own = isinstance(first, Column) and all(isinstance(a, int) for a in rest)
        store = _own_features.setdefault(first, {}) if is_own else self._built
        key = build, *(rest if is_own else arguments)
        if key not in store:
            store.setdefault(key, build(*arguments))
        return store[key]

    def remembered(self, key: Any, fit: Callable[[], Built]) -> Built:
        """A fit to this design, which many of its extensions may start from."""
        with self._lock:
            if key not in self._fits:
                self._fits[key] = fit()
            return self._fits[key]

    def factors(self) -> list[Dense]:
        return [self._once(bases.factor, column) for column in self.columns]

    @cached_property
    def linear_effects(self) -> Dense:
        """Linear terms, and the contrasts of categories that have few levels."""
        few = [
            c for c in self.columns if c.is_categorical and 2 < c.n_levels <= FEW_LEVELS
        ]
        parts = [
            self.lines(in_values=False)[0],
            *(self._once(bases.factor, c) for c in few),
        ]
        if not few or sum(part.size for part in parts) > self.n_rows / 4:
            return parts[0]
        return Dense.alike(whitened(np.vstack([part.features for part in parts])))

    def _with_masses(self) -> list[Dense]:
        masses = [column.which_mass for column in self.columns if len(column.masses)]
        return [self._once(bases.factor, c) for c in (*self.columns, *masses)]

    def main_effects(self) -> Array:
        """Orthonormal features of each column alone, as many as the rows can bear."""
        if not (parts := self._with_masses()):
            return np.empty((0, self.n_rows))
        order = np.argsort(-np.hstack([part.decay for part in parts]), kind="stable")
        features = np.vstack([part.features for part in parts])
        return whitened(features[order[: self.n_rows // 4]])

    @property
    def constant(self) -> Dense:
        return self._once(_constant, self.n_rows)

    def lines(self, in_values: bool) -> list[Dense]:
        """Linear terms in the scores or the values, then what the other kind adds.

        The latter sees a difference of two near copies, which their ranks blur.
        """
        if in_values not in self._lines:
            spans = [whitened(self._coordinates(in_values))]
            if len(spans[0]) > 1:
                spans.append(whitened(self._coordinates(not in_values), spans[0]))
            self._lines[in_values] = list(map(Dense.alike, spans))
        return self._lines[in_values]

    def _coordinates(self, in_values: bool) -> Array:
        straight = [
            self._once(predictor, column, in_values)
            for column in self.columns
            if column.is_ordered
            or (column.n_levels == 2 and column.counts.min() >= MIN_CLASS)
        ]
        return np.reshape(straight, (len(straight), self.n_rows))

    def points(self) -> Array:
        """The ordered columns, one row for each point, with a total variance of 1."""
        own = [self._once(smooth_predictor, c) for c in self.columns if c.is_ordered]
        return np.reshape(own, (len(own), self.n_rows)).T / np.sqrt(max(len(own), 1))

    def _main_effect(self, column: Column) -> Block:
        if not column.is_ordered:
            return self._once(_group_effects, column)
        if column.n_levels > FEW_LEVELS:
            return self._once(bases.spline, column, self.n_knots)
        return self._once(bases.factor, column)

    @cached_property
    def smooth_blocks(self) -> list[Block]:
        """Each column's main effect, and a kernel for interactions of any order."""
        found: list[Block] = []
        for column in self.columns:
            found.append(self._main_effect(column))
            if len(column.masses):
                found.append(self._once(_group_effects, column.which_mass))
        width = sum(column.is_ordered for column in self.columns)
        if 1 < width <= MAX_KERNEL_COLUMNS:
            size = min(_CENTRES_PER_COLUMN * width, 5 * np.sqrt(self.n_rows))
            points = self.points()
            found.append(bases.fit_kernel(points, int(size)).block(points))
        return found

    @cached_property
    def rough_blocks(self) -> list[Block]:
        """Numbers as categories or in narrow bins, and all discrete columns crossed."""
        found: list[Block] = []
        for column in (column for column in self.columns if column.is_ordered):
            if column.may_be_categories:
                found.append(self._once(_group_effects, column))
            if self.is_narrow and column.n_levels > 2 * _n_bins(self.n_rows):
                found.append(self._once(_narrow_bins, column))
        discrete = [column for column in self.columns if column.is_discrete]
        if len(discrete) > 1:
            found.append(self._once(_group_effects, *discrete))
        return found

    def _may_be_codes(self, column: Column, in_use: Container[Block]) -> bool:
        """A few numbers whose effect is no line may interact as categories do."""
        if not (
            column.is_ordered and column.is_class and column.n_levels > bases.DEGREE + 1
        ):
            return False
        effects = self._main_effect(column), self._once(_group_effects, column)
        return any(block in in_use for block in effects)

    def products(
        self, pull: Array, least_evidence: float, in_use: Container[Block]
    ) -> list[Product]:
        """Products of two columns that pass a score test, of all pairs at once."""
        if len(self.columns) < 2:
            return []
        codes = [c for c in self.columns if self._may_be_codes(c, in_use)]
        factors = self._with_masses() + [self._once(bases.contrasts, c) for c in codes]
        last = 1 if len(factors) <= _MAX_CURVED_PAIRS else 0
        sizes = [np.sum(f.decay >= f.decay[: last + 1][-1]) for f in factors]
        pull, starts = pull / (np.abs(pull).max() + 1e-300), np.cumsum([0, *sizes[:-1]])
        sums, variances = np.zeros((2, sum(sizes), sum(sizes)))
        for rows in batches(self.n_rows, SHARE):
            parts = [f.features[:k, rows] for f, k in zip(factors, sizes, strict=True)]
            leading = np.concatenate(parts, dtype=np.float32)
            pulled = leading * pull[rows].astype(np.float32)
            sums += pulled @ leading.T
            pulled *= leading
            variances += pulled @ pulled.T
        squares = sums**2 / (variances + 1e-30)
        totals = np.add.reduceat(np.add.reduceat(squares, starts), starts, axis=1)
        counts = np.outer(sizes, sizes)
        ratios = np.maximum(totals / counts, 1)
        evidence = np.triu(counts * (ratios - 1 - np.log(ratios)) / 2, 1).ravel()
        passed = np.flatnonzero(evidence > least_evidence + 2 * np.log(len(factors)))
        best = passed[np.argsort(-evidence[passed])[:_MAX_PAIRS]]
        pairs = zip(*np.divmod(best, len(factors)), strict=True)
        return [self._once(bases.product, factors[i], factors[j]) for i, j in pairs]


def _constant(n_rows: int) -> Dense:
    return Dense.alike(np.ones((1, n_rows)))


def _group_effects(*columns: Column) -> Block:
    return bases.groups(joint_codes(columns))


def _n_bins(n_rows: int) -> float:
    return n_rows**0.7


def _narrow_bins(column: Column) -> Block:
    """For a curve that turns more often than a spline can."""
    return bases.groups((column.ranks * _n_bins(len(column))).astype(int))
