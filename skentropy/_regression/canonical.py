"""The directions in which two wide sides agree, learned on other rows than they serve.

This is canonical correlation analysis with a ridge (Vinod, 1976). So that it also finds
dependence with no linear trace, each side is offered in three bases: its columns, their
squares, and a kernel of its leading principal components.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from skentropy._core.random import own_generator
from skentropy._core.rows import Rows
from skentropy._core.typing import Array
from skentropy._regression.bases import factor, fit_kernel, indicators
from skentropy._regression.design import MAX_KERNEL_COLUMNS, Design
from skentropy._regression.linalg import whitened
from skentropy._table.column import Column, Columns

N_FOLDS = 3  # each direction is learned on two of them, and its ridge on one
CLEAR = 3.5  # standard errors of a correlation; one in 4,000 is that high by chance
_N_JUDGED = 12  # leading pairs, by which a way to find directions is judged
_MAX_COMPONENTS = 512  # of a basis; the time grows as their cube
CENTRES = 200
_RIDGES = 1e-4, 0.02, 4.0  # in variances of one feature


class Components(NamedTuple):
    """Principal components, with one row for each, the largest first."""

    scores: Array
    variances: Array


class Pairs(NamedTuple):
    """Variates of the two sides at one fold's rows, with one row for each pair."""

    first: Array
    second: Array
    seen: Array  # their correlations in the rows that they were learned from


class WideSide:
    """A side's features, less what is linear in the ``given`` design's."""

    def __init__(self, columns: Columns, given: Design):
        self.columns, n = columns, given.n_rows
        known = [
            factor(c).features[:2] if c.is_ordered else indicators(c.codes, n // 8)
            for c in given.columns
        ]
        known = [whitened(np.vstack(known))] if 0 < len(known) < n / 8 else []

        def residual(features: Array) -> Array:
            features = features - features.mean(axis=1, keepdims=True)
            return features - sum(features @ k.T @ k / n for k in known)

        scores = [c.scores / c.scores.std() for c in columns if c.is_ordered]
        contrasts = [factor(c).features for c in columns if not c.is_ordered]
        linear = np.vstack([*scores, *contrasts])
        squares = [(row**2 - 1) / np.sqrt(2) for row in scores]
        parts = [residual(linear), *([residual(np.vstack(squares))] if squares else [])]
        self.features, self.bases = np.vstack(parts), list(map(_components, parts))
        self.rank = len(self.bases[0].scores)
        # For each feature, the linear one that it is a function of.
        self.sources = np.r_[: len(linear), : len(squares)]
        points = self.bases[0].scores[:MAX_KERNEL_COLUMNS].T
        if points.size and np.ptp(points) > 0:
            points = points / np.sqrt(points.var(axis=0).sum())
            block = fit_kernel(points, CENTRES).block(points)
            scaled = block.features * np.sqrt(block.decay)[:, None]
            self.bases.append(_components(residual(scaled)))

    def projected(self, variates: Array, rows: Array | slice) -> list[Column]:
        """The variates as columns, unless the side is so narrow as to need none."""
        if len(self.columns) <= MAX_KERNEL_COLUMNS:
            return [column.take(rows) for column in self.columns]
        return [Column(values, self.columns[0].label) for values in variates]


def _components(features: Array) -> Components:
    d, n = features.shape
    gram = features @ features.T if d <= n else features.T @ features
    sizes, axes = np.linalg.eigh(gram)
    kept = np.flatnonzero(sizes > _RIDGES[0] * n)[::-1][:_MAX_COMPONENTS]
    sizes, axes = sizes[kept], axes[:, kept]
    scores = axes.T @ features if d <= n else (axes * np.sqrt(sizes)).T
    return Components(scores, sizes / n)


def folds_of(rows: Rows, n_rows: int) -> list[Array]:
    """Groups stay whole, and a series stays in stretches."""
    if rows.groups is not None and len(rows.sizes) >= N_FOLDS and rows.are_clustered:
        places = own_generator().permutation(len(rows.sizes))[rows.groups] % N_FOLDS
    elif rows.are_independent:
        places = own_generator().permutation(n_rows) % N_FOLDS
    else:
        places = np.arange(n_rows) * N_FOLDS // n_rows
    return [np.flatnonzero(places == fold) for fold in range(N_FOLDS)]


def agreement(first: Array, second: Array) -> Array:
    """For each pair of variates, the t statistic of their covariance."""
    a, b = (v - v.mean(axis=-1, keepdims=True) for v in (first, second))
    return np.sum(a * b, axis=-1) / np.sqrt(np.sum((a * b) ** 2, axis=-1) + 1e-300)


def canonical_pairs(
    x: WideSide, y: WideSide, folds: list[Array], f: int
) -> list[Pairs]:
    """For each way to find directions, its pairs at fold ``f``. The best way is first.

    That fold's rows have no part in how the two sides are paired.
    """
    inner, validation = (fold for i, fold in enumerate(folds) if i != f)
    training = np.r_[inner, validation]
    ranked: list[tuple[float, Pairs]] = []
    for a, b in product(x.bases, y.bases):
        merits = list(map(_merit, _by_ridges(a, b, _RIDGES, inner, validation)))
        ridge = _RIDGES[int(np.argmax(merits))]
        (pairs,) = _by_ridges(a, b, [ridge], training, folds[f])
        ranked.append((max(merits), pairs))
    single = _single_features(x, y, inner, validation)
    ranked.append((_merit(single), _single_features(x, y, training, folds[f])))
    return [pairs for _, pairs in sorted(ranked, key=lambda entry: -entry[0])]


def _merit(pairs: Pairs) -> float:
    """A high power, so that precise pairs beat their many squares and products."""
    correlations = _correlations(pairs.first[:_N_JUDGED], pairs.second[:_N_JUDGED])
    return float(np.sum(np.log1p(1e-9 - np.maximum(correlations, 0) ** 2) ** 4))


def _by_ridges(
    a: Components, b: Components, ridges: Sequence[float], training: Array, rows: Array
) -> Iterator[Pairs]:
    first, second = a.scores[:, training], b.scores[:, training]
    cross = first @ second.T / len(training)
    for ridge in ridges:
        left, right = (1 / np.sqrt(c.variances + ridge)[:, None] for c in (a, b))
        u, _, v = np.linalg.svd(left * cross * right.T, full_matrices=False)
        u, v = (left * u).T, (right * v.T).T
        seen = _correlations(u @ first, v @ second)
        yield Pairs(u @ a.scores[:, rows], v @ b.scores[:, rows], seen)


def _single_features(x: WideSide, y: WideSide, training: Array, rows: Array) -> Pairs:
    """Each column once, with its best partner, which suits a sparse dependence."""
    first, second = x.features, y.features
    cross = first[:, training] @ second[:, training].T
    partners = np.abs(cross).argmax(axis=1)
    covariances = cross[np.arange(len(cross)), partners]
    order = np.argsort(-np.abs(covariances))
    for sources in x.sources, y.sources[partners]:
        order = order[np.sort(np.unique(sources[order], return_index=True)[1])]
    a, b = first[order] * np.sign(covariances[order, None]), second[partners[order]]
    return Pairs(a[:, rows], b[:, rows], _correlations(a[:, training], b[:, training]))


def _correlations(first: Array, second: Array) -> Array:
    sizes = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    return np.einsum("ij,ij->i", first, second) / (sizes + 1e-300)
