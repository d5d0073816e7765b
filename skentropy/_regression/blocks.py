"""Blocks of features, whose coefficients share one prior variance.

Arrays of features have one row for each feature, so that each is contiguous. A block's
``decay`` holds the relative prior variances of its features.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from skentropy._core.typing import Array

_MAX_INDICATORS = 200  # of groups, unless a ridge absorbs them


class _Features:
    decay: Any
    is_joint = False  # whether it holds interactions

    @property
    def size(self) -> int:
        return len(self.decay)


@dataclass(eq=False)
class Dense(_Features):
    """Stored features, with a mean square of about 1."""

    features: Array
    decay: Array

    @classmethod
    def alike(cls, features: Array) -> "Dense":
        return cls(features, np.ones(len(features)))

    def at(self, rows: slice) -> Array:
        return self.features[:, rows]

    def __iter__(self) -> Iterator[Array]:
        return iter(self.features)

    def project(self, values: Array) -> Array:
        """Each feature's inner product with the values."""
        return self.features @ values

    def squares(self, weights: Array | None) -> Array:
        """Each feature's weighted sum of squares."""
        if weights is None:
            return np.full(self.size, float(self.features.shape[1]))
        return np.einsum("ij,ij,j->i", self.features, self.features, weights)

    def combine(self, coefficients: Array) -> Array:
        return coefficients @ self.features


@dataclass(eq=False)
class Joint(Dense):
    """A kernel's features. There are many, so they are stored in single precision."""

    n_learned: float = 0.0  # parameters of its metric that were fitted to the response
    is_joint = True

    def project(self, values: Array) -> Array:
        return np.einsum("ij,j->i", self.features, values)  # @ would copy to doubles

    def combine(self, coefficients: Array) -> Array:
        return np.einsum("i,ij->j", coefficients, self.features)


@dataclass(eq=False)
class Curves(_Features):
    """Functions of one column, stored once for each of its levels."""

    table: Array  # one row for each level
    codes: Array
    decay: Array

    def at(self, rows: slice) -> Array:
        return self.table.take(self.codes[rows], axis=0).T

    def __iter__(self) -> Iterator[Array]:
        return (curve[self.codes] for curve in self.table.T)

    def project(self, values: Array) -> Array:
        return np.bincount(self.codes, values) @ self.table

    def squares(self, weights: Array | None) -> Array:
        if weights is None:
            return np.full(self.size, float(len(self.codes)))
        return np.bincount(self.codes, weights) @ self.table**2

    def combine(self, coefficients: Array) -> Array:
        return (self.table @ coefficients)[self.codes]


@dataclass(eq=False)
class Product(_Features):
    """Products of two blocks' features. There are many, so they are never stored."""

    first: Dense
    second: Dense
    pairs: tuple[Array, Array]  # which feature of each
    decay: Array
    is_joint = True

    def at(self, rows: slice) -> Array:
        return self.first.at(rows)[self.pairs[0]] * self.second.at(rows)[self.pairs[1]]

    def __iter__(self) -> Iterator[Array]:
        for i, j in zip(*self.pairs, strict=True):
            yield self.first.features[i] * self.second.features[j]

    def project(self, values: Array) -> Array:
        return (self.first.features * values @ self.second.features.T)[self.pairs]

    def squares(self, weights: Array | None) -> Array:
        first, second = self.first.features**2, self.second.features**2
        return ((first if weights is None else first * weights) @ second.T)[self.pairs]

    def combine(self, coefficients: Array) -> Array:
        matrix = np.zeros((self.first.size, self.second.size))
        matrix[self.pairs] = coefficients
        return np.einsum("ij,ij->j", self.first.features, matrix @ self.second.features)


@dataclass(eq=False)
class Groups(_Features):
    """One effect for each group. They are stored as codes, the commonest first."""

    codes: Array

    @cached_property
    def decay(self) -> Array:
        return np.ones(self.codes.max() + 1)

    @property
    def size(self) -> int:
        return min(len(self.decay), _MAX_INDICATORS)

    def at(self, rows: slice) -> Array:
        return self.codes[rows] == np.arange(self.size)[:, None]

    def __iter__(self) -> Iterator[Array]:
        return (self.codes == code for code in range(self.size))

    def project(self, values: Array) -> Array:
        return np.bincount(self.codes, values)

    def squares(self, weights: Array | None) -> Array:
        return np.bincount(self.codes, weights)

    def combine(self, coefficients: Array) -> Array:
        effects = np.zeros(len(self.decay))
        effects[: len(coefficients)] = coefficients
        return effects[self.codes]


Block = Dense | Curves | Product | Groups
