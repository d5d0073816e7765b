"""The features that a set of columns offers, and which of them a residual calls for."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from skentropy._core.typing import Array
from skentropy._information import blocks
from skentropy._information.blocks import Block, Dense
from skentropy._table.column import FEW_LEVELS, Column, joint_codes, varying

Built = TypeVar("Built")

UNUSED = 4  # parameters of a column that a fit weighs, even if it then leaves them out
_MIN_EVIDENCE = 2.5  # nats, besides the log of the number of rivals
_ROUGH_EVIDENCE = 1.5  # nats more for a rough block, as a false one adds much
_SIGNAL_TO_NOISE = np.exp(np.arange(-3.0, 21))[:, None]  # up to a near copy
_MAX_PAIRS = 4  # to add at a time
_MAX_KERNEL_COLUMNS = 8  # in more, all rows are about equally far apart
_MIN_GROUP = 5  # rows; a rarer side of a binary column needs a prior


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
    ):
        self.columns = varying(columns)
        self.n_rows, self.n_knots, self._built = n_rows, n_knots, built
        self._lines: dict[bool, list[Dense]] = {}

    @classmethod
    def empty(cls, n_rows: int, width: int) -> "Design":
        """The start of designs of up to ``width`` columns. Wide ones are coarser."""
        n_knots = min(1.6 * n_rows**0.4, 30, max(400 / width, 6))
        return cls([], n_rows, max(int(n_knots), 4), {})

    def extended(self, columns: Sequence[Column]) -> "Design":
        both = [*self.columns, *columns]
        return Design(both, self.n_rows, self.n_knots, self._built)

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
            store[key] = build(*arguments)
        return store[key]

    def _coordinates(self, in_values: bool) -> Array:
        straight = [
            self._once(_coordinate, column, in_values and column.is_ordered)
            for column in self.columns
            if column.is_ordered
            or (column.n_levels == 2 and column.counts.min() >= _MIN_GROUP)
        ]
        return np.reshape(straight, (len(straight), self.n_rows)).T

    def lines(self, in_values: bool) -> list[Dense]:
        """Linear terms in the scores or the values, then what the other kind adds.

        The latter sees a difference of two near copies, which their ranks blur.
        """
        if in_values not in self._lines:
            spans = [blocks.whitened(self._coordinates(in_values))]
            if spans[0].shape[1] > 1:
                spans.append(
                    blocks.whitened(self._coordinates(not in_values), spans[0])
                )
            self._lines[in_values] = [Dense(s, np.ones(s.shape[1])) for s in spans]
        return self._lines[in_values]

    @cached_property
    def _smooth_blocks(self) -> list[Block]:
        found: list[Block] = []
        for column in self.columns:
            if not column.is_ordered:
                found.append(self._once(_group_effects, column))
            elif column.n_levels > FEW_LEVELS:
                found.append(self._once(blocks.curve, column, self.n_knots))
            else:
                found.append(self._once(blocks.factor, column))
            if len(column.masses):
                found.append(self._once(_group_effects, column.which_mass))
        ordered = [column for column in self.columns if column.is_ordered]
        if 1 < len(ordered) <= _MAX_KERNEL_COLUMNS:
            found.append(self._once(_kernel, *ordered))
        return found

    @cached_property
    def _rough_blocks(self) -> list[Block]:
        """Numbers read as names or in narrow bins, and all discrete columns crossed."""
        found: list[Block] = []
        for column in self.columns:
            if column.is_ordered and column.may_be_categories:
                found.append(self._once(_group_effects, column))
            if (
                column.is_ordered
                and self.is_narrow
                and column.n_levels > 2 * self.n_rows**0.7
            ):
                found.append(self._once(_narrow_bins, column))
        discrete = [column for column in self.columns if column.is_discrete]
        if len(discrete) > 1:
            found.append(self._once(_group_effects, *discrete))
        return found

    def promising_blocks(
        self,
        residual: Array,
        weights: Array | None,
        noise: float,
        others: Sequence[Dense],
        barred: Callable[[Block], bool],
    ) -> dict[Block, float]:
        """The blocks that would explain the residual, each with its prior variance."""
        pull = residual if weights is None else weights * residual
        smooth = [*others, *self._smooth_blocks, *self._pairs(pull)]
        rivals = [
            b for b in (*smooth, *self._rough_blocks) if len(b.decay) and not barred(b)
        ]
        if not rivals:
            return {}
        evidence, variances = _evidence(rivals, pull, weights, noise)
        # The strong go first, since they may explain away the weak; so do the smooth.
        least = max(_MIN_EVIDENCE + np.log(len(self.columns)), 0.15 * evidence.max())
        order = np.argsort(-evidence)
        found = {rivals[i]: variances[i] for i in order if evidence[i] > least}
        if found and not any(block in smooth for block in found):
            is_sure = evidence.max() > least + _ROUGH_EVIDENCE
            return {rivals[order[0]]: variances[order[0]]} if is_sure else {}
        return {block: found[block] for block in found if block in smooth}

    @cached_property
    def _factors(self) -> tuple[list[Dense], Array, Array]:
        """Each column's factor, the leading features of all, and where each starts."""
        masses = [column.which_mass for column in self.columns if len(column.masses)]
        factors = [self._once(blocks.factor, c) for c in self.columns + masses]
        depth = 2 if len(factors) <= 30 else 1
        leading = [f.features[:, f.decay > 0.2 ** (depth - 1) - 1e-9] for f in factors]
        starts = np.cumsum([0, *(part.shape[1] for part in leading[:-1])])
        return factors, np.hstack(leading), starts

    def _pairs(self, pull: Array) -> list[Dense]:
        """Products of two columns that pass a quick look at all pairs."""
        if len(self.columns) < 2:
            return []
        factors, leading, starts = self._factors
        pulled = leading * pull[:, None]
        squares = (pulled.T @ leading) ** 2 / ((pulled**2).T @ leading**2 + 1e-300)
        totals = np.add.reduceat(np.add.reduceat(squares, starts), starts, axis=1)
        sizes = np.diff(starts, append=leading.shape[1])
        counts = np.outer(sizes, sizes)
        ratios = np.maximum(totals / counts, 1)
        evidence = np.triu(counts * (ratios - 1 - np.log(ratios)) / 2, 1).ravel()
        passed = np.flatnonzero(evidence > _MIN_EVIDENCE + 2 * np.log(len(factors)))
        best = passed[np.argsort(-evidence[passed])[:_MAX_PAIRS]]
        pairs = zip(*np.divmod(best, len(factors)), strict=True)
        return [self._once(blocks.product, factors[i], factors[j]) for i, j in pairs]


def _evidence(
    rivals: Sequence[Block], pull: Array, weights: Array | None, noise: float
) -> tuple[Array, Array]:
    """Each block's log Bayes factor at its best prior variance, and that variance.

    They are computed as if all features were uncorrelated.
    """
    projections = [block.project(pull, weights) for block in rivals]
    products, squares = map(np.concatenate, zip(*projections, strict=True))
    ratios = _SIGNAL_TO_NOISE / (len(pull) if weights is None else weights.sum())
    priors = ratios * np.concatenate([block.decay for block in rivals])
    shares = priors * squares
    gains = products**2 / noise * priors / (1 + shares) - np.log1p(shares)
    starts = np.cumsum([0, *(len(block.decay) for block in rivals[:-1])])
    evidence = np.add.reduceat(gains, starts, axis=1) / 2
    return evidence.max(axis=0), noise * ratios[evidence.argmax(axis=0), 0]


def _coordinate(column: Column, in_values: bool) -> Array:
    return (
        blocks.standardized(column.values)
        if in_values
        else blocks.normal_scores(column)
    )


def _group_effects(*columns: Column) -> Block:
    return blocks.groups(joint_codes(columns))


def _narrow_bins(column: Column) -> Block:
    """For a curve that turns more often than a spline can."""
    bins = (column.ranks * len(column) ** 0.7).astype(int)
    return blocks.groups(bins)


def _kernel(*columns: Column) -> Block:
    points = np.column_stack([blocks.smooth_scores(column) for column in columns])
    size = min(40 * len(columns) - 20, 5 * np.sqrt(len(points)), len(points) / 2)
    return blocks.kernel(points, int(size))
