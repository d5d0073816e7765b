"""The weighted inner products of blocks: the only step that costs rows x features²."""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate, product
from typing import Any

import numpy as np

from skentropy._core.batches import batches
from skentropy._core.typing import Array
from skentropy._core.workers import current_workers
from skentropy._regression.blocks import Block, Groups

BATCH = 1024  # rows whose features are in memory at once
SHARE = 16 * BATCH  # rows for one worker


def stacked(blocks: Sequence[Block], rows: slice) -> Array:
    return np.concatenate([block.at(rows) for block in blocks], dtype=float)


class Gram:
    """X'WX for one set of weights. Each pair of blocks is multiplied only once."""

    def __init__(self, weights: Array | None, n_rows: int):
        self.weights, self.n_rows = weights, n_rows
        self._tiles: dict[Any, Array] = {}

    def learn_from(self, other: "Gram") -> None:
        if other.weights is self.weights and other is not self:
            self._tiles = other._tiles | self._tiles

    def matrix(self, spans: dict[Block, slice]) -> Array:
        """With each block at its span."""
        old: list[Block] = []
        for block in spans:
            if all((block, other) in self._tiles for other in [block, *old]):
                old.append(block)
        if new := [block for block in spans if block not in old]:
            self._multiply(old, new)
        matrix = np.empty((size := sum(block.size for block in spans), size))
        for (a, rows), (b, columns) in product(spans.items(), repeat=2):
            matrix[rows, columns] = self._tiles[a, b]
        return matrix

    def group_sums(self, groups: Groups, blocks: Sequence[Block]) -> Array:
        """Each feature's weighted sum in each group."""
        weights = 1.0 if self.weights is None else self.weights
        for block in blocks:
            if (key := (groups, block, "sums")) not in self._tiles:
                self._tiles[key] = np.array(
                    [groups.project(weights * f) for f in block]
                )
        return np.vstack([self._tiles[groups, block, "sums"] for block in blocks])

    def _multiply(self, old: list[Block], new: list[Block]) -> None:
        spans, n_old = spans_of(old + new), sum(block.size for block in old)
        of_share = partial(self._products, old + new, n_old)
        shares = list(batches(self.n_rows, SHARE))
        first, *others = current_workers().share(of_share, shares, "regressions")
        total = sum(others, first)
        for a, rows in spans_of(new).items():
            for b, columns in spans.items():
                self._tiles[a, b] = tile = total[rows, columns]
                self._tiles[b, a] = tile.T

    def _products(self, blocks: list[Block], n_old: int, rows: slice) -> Array:
        """Of the features after the first ``n_old`` with all."""
        size = sum(block.size for block in blocks)
        total = np.zeros((size - n_old, size))
        for start in range(*rows.indices(self.n_rows)[:2], BATCH):
            features = stacked(blocks, batch := slice(start, start + BATCH))
            if self.weights is not None:
                features *= np.sqrt(self.weights[batch])
            old, new = features[:n_old], features[n_old:]
            total[:, :n_old] += new @ old.T
            total[:, n_old:] += new @ new.T
        return total


def spans_of(blocks: Sequence[Block]) -> dict[Block, slice]:
    ends = list(accumulate((block.size for block in blocks), initial=0))
    return dict(zip(blocks, map(slice, ends, ends[1:]), strict=True))
