"""One column, and the one place that decides its kind."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import bdtrc

from skentropy._core.typing import Array

FEW_LEVELS = 10  # so few numbers can be ratings, and need not follow any curve
MAX_CLASSES = 30  # a model of classes takes time and rows for each
_ROWS_PER_LEVEL = 4  # with fewer, repeats are more likely due to rounding
_MAX_MASSES = 12  # more are heaps, a form of rounding, and only the largest count
_MASS_HEIGHT = 3  # times the counts of the values beside it
_MASS_SHARE = 0.002  # a smaller one can hold only about 0.01 nats


@dataclass(frozen=True, eq=False)
class Column:
    """Numbers, or names that are held as codes. NaN marks a missing value."""

    values: Array
    label: str  # how messages refer to it
    is_named: bool = False
    names: Sequence[Any] = ()  # what the codes stand for, if a user gave them

    def __len__(self) -> int:
        return len(self.values)

    def rows(self, index: Any) -> "Column":
        return Column(self.values[index], self.label, self.is_named, self.names)

    def as_names(self) -> "Column":
        return self if self.is_named else Column(self.values, self.label, True)

    def as_numbers(self) -> "Column":
        """Booleans and numbered categories as their values. Text stays as it is."""
        names = [self.names[int(code)] for code in self.levels] if self.names else []
        if not names or not all(isinstance(name, Real) for name in names):
            return self
        return Column(np.array(names, float)[self.codes], self.label)

    @cached_property
    def _tally(self) -> tuple[Array, Array, Array]:
        if not self.is_named:
            return np.unique(self.values, return_inverse=True, return_counts=True)
        levels, first, codes, counts = np.unique(self.values, True, True, True)
        order = np.argsort(first)
        return levels[order], np.argsort(order)[codes], counts[order]

    @property
    def levels(self) -> Array:
        """The distinct values: numbers in rising order, names as they first appear."""
        return self._tally[0]

    @property
    def codes(self) -> Array:
        """Each row's place in ``levels``, which no renaming changes."""
        return self._tally[1]

    @property
    def counts(self) -> Array:
        """The rows at each level."""
        return self._tally[2]

    @property
    def n_levels(self) -> int:
        return len(self.counts)

    @cached_property
    def ranks(self) -> Array:
        """The share of rows below each row, where its ties count as half."""
        return ((np.cumsum(self.counts) - self.counts / 2) / len(self))[self.codes]

    @property
    def is_ordered(self) -> bool:
        """Whether the order of the values says more than their being different."""
        return not self.is_named and self.n_levels > 2

    @cached_property
    def is_discrete(self) -> bool:
        """Names, counts, ratings, codes, or measurements rounded as coarsely."""
        if not self.is_ordered:
            return True
        if self.n_levels <= FEW_LEVELS:
            return len(self) >= 2 * self.n_levels
        rest = np.delete(self.counts, self.masses)
        return bool(rest.sum() >= _ROWS_PER_LEVEL * len(rest))

    @property
    def is_class(self) -> bool:
        """Names, or so few numbers that each can be modelled as a class of its own."""
        return self.is_named or (self.is_discrete and self.n_levels <= MAX_CLASSES)

    @cached_property
    def is_countable(self) -> bool:
        """Classes, counts or codes. Others measure a quantity that has a density."""
        return self.is_class or (self.is_discrete and not np.any(self.levels % 1))

    @cached_property
    def may_be_names(self) -> bool:
        """Whether equal values may mark a group, and be more than chance or a copy."""
        are_codes = self.n_levels < 0.6 * len(self) and not np.any(self.levels % 1)
        return self.is_discrete or are_codes

    @cached_property
    def masses(self) -> Array:
        """The levels that tower over those beside them, as dry days do in rainfall."""
        counts, n = self.counts, len(self)
        if self.is_named or not FEW_LEVELS < len(counts) < n - 2:
            return np.empty(0, int)
        tall: Array = np.flatnonzero(counts >= max(4, _MASS_SHARE * n))
        # The second tallest of four, so that one mass does not hide another next to it.
        nearby = np.pad(counts, 2, "reflect")[tall[:, None] + [0, 1, 3, 4]]
        beside = np.sort(nearby, axis=1)[:, -2]
        share = _MASS_HEIGHT / (_MASS_HEIGHT + 1)
        is_sure = bdtrc(counts[tall] - 1, counts[tall] + beside, share) < 0.01
        # Where hardly any other value repeats, there is no rounding to blame.
        is_alone = np.count_nonzero(counts > 1) <= len(tall) + len(counts) / 50
        tall = tall[is_sure | (is_alone & (beside == 1))]
        return (
            tall if len(tall) <= _MAX_MASSES else tall[counts[tall] > n / _MAX_MASSES]
        )

    @cached_property
    def which_mass(self) -> "Column":
        """Names: 0 for an ordinary value, and from 1 for the point masses."""
        numbers = np.zeros(self.n_levels)
        numbers[self.masses] = np.arange(1, len(self.masses) + 1)
        return Column(numbers[self.codes], self.label, True)


Columns = Sequence[Column]


def stack(columns: Sequence[Column]) -> Array:
    return np.column_stack([column.values for column in columns])


def labels_of(columns: Sequence[Column]) -> list[str]:
    return [column.label for column in columns]


def varying(columns: Sequence[Column]) -> list[Column]:
    """Without the constant ones, which hold no information."""
    return [column for column in columns if column.n_levels > 1]


def take_rows(columns: Sequence[Column], index: Any) -> list[Column]:
    return [column.rows(index) for column in columns]


def renumbered(codes: Array) -> Array:
    """From 0 and in the same order, with no number unused."""
    if codes.max() > 4 * len(codes):
        return np.unique(codes, return_inverse=True)[1]
    return np.cumsum(np.bincount(codes) > 0)[codes] - 1  # the same, without a sort


def cross(first: Array, second: Array) -> Array:
    """Codes for the pairs of two codes."""
    return renumbered(first * (second.max() + 1) + second)


def joint_codes(columns: Sequence[Column]) -> Array:
    """Codes that are equal where rows agree in all the columns."""
    return reduce(cross, (column.codes for column in columns))
