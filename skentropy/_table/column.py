"""One column, and the one place that decides its kind."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from hashlib import sha256
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import ndtri

from skentropy._core.ranks import midranks
from skentropy._core.typing import Array
from skentropy._table.rounding import Resolution, parse_resolution, rounding_of
from skentropy._table.ties import may_have_masses

FEW_LEVELS = 10  # so few numbers can be ratings, and need not follow any curve
MAX_CLASSES = 30  # a model of classes takes time and rows for each
_ROWS_PER_LEVEL = 4  # with fewer, repeats are more likely due to rounding


@dataclass(frozen=True, eq=False)
class Column:
    """Numbers, or categories that are held as codes. NaN marks a missing value."""

    values: Array  # may be a view of the user's array: never write to it
    label: str  # how messages refer to it, as in "column 'flow'"
    is_categorical: bool = False
    categories: Sequence[Any] = ()  # what the codes stand for, if a user gave them
    header: Any = None
    is_time: bool = False  # dates or durations, in seconds
    origin: int = 0  # taken off integers that are too long for a float
    integers: Sequence[int] = ()  # those, as they were read: distinct and rising
    gap: float = np.nan  # the value that stands for a missing one, if those are kept
    low: float = -np.inf  # the ends of a declared support
    high: float = np.inf
    weights: Array | None = None  # all positive
    resolution: Resolution = None  # a declared step; 0 for exact, and None to detect it

    def __len__(self) -> int:
        return len(self.values)

    def take(self, index: Any) -> "Column":
        weights = None if self.weights is None else self.weights[index]
        return replace(self, values=self.values[index], weights=weights)

    def in_order(self) -> "Column":
        if self.weights is None:
            return replace(self, values=self.ordered)
        return self.take(np.argsort(self.values))

    def entry(self, row: int) -> str:
        """A row's value, for a message."""
        if self.categories:
            return repr(self.categories[int(self.values[row])])
        return f"{self.values[row] + self.origin:.12g}"

    @property
    def is_gap(self) -> Array:
        """For each row, whether it is a missing value that is kept."""
        return self.values == self.gap

    def as_categories(self) -> "Column":
        return self if self.is_categorical else replace(self, is_categorical=True)

    def recoded(self, numbers: Sequence[float]) -> Array:
        """Each row's number, from one for each category. Gaps stay as they are."""
        codes = np.nan_to_num(self.values, nan=len(numbers)).astype(int)
        return np.r_[numbers, np.nan][codes]

    def as_numbers(self) -> "Column":
        """Booleans and numbered categories as their values. Text stays as it is."""
        if not self.categories:
            return self
        is_used = np.isin(np.arange(len(self.categories)), self.values)
        entries = [
            c if used else np.nan
            for c, used in zip(self.categories, is_used, strict=True)
        ]
        if not all(isinstance(c, Real | np.bool_) for c in entries):
            return self
        numbers = Column(self.recoded(entries), self.label, header=self.header)
        return replace(numbers, resolution=self.resolution)

    @cached_property
    def ordered(self) -> Array:
        """The values, rising. Never write to them."""
        return np.sort(self.values)

    @cached_property
    def _tally(self) -> tuple[Array, Array]:
        if not self.is_categorical:
            if np.all(self.ordered[1:] > self.ordered[:-1]):
                return self.ordered, np.broadcast_to(1, len(self))
            return np.unique(self.ordered, return_counts=True)
        levels, first, counts = np.unique(self.values, True, return_counts=True)
        return levels[np.argsort(first)], counts[np.argsort(first)]

    @property
    def levels(self) -> Array:
        """The distinct values: numbers rising, and categories as they first appear."""
        return self._tally[0]

    @property
    def counts(self) -> Array:
        """The rows at each level."""
        return self._tally[1]

    @cached_property
    def codes(self) -> Array:
        """Each row's place in ``levels``, which no renaming changes."""
        codes = np.unique(self.values, return_inverse=True)[1]
        return np.argsort(self.levels)[codes] if self.is_categorical else codes

    @property
    def n_levels(self) -> int:
        return len(self.counts)

    @cached_property
    def ranks(self) -> Array:
        """The share of rows below each row, where its ties count as half."""
        return midranks(self.counts)[self.codes]

    @cached_property
    def ranking(self) -> bytes:
        """The same for columns in the same order, or in the opposite one."""
        reverse = self.n_levels - 1 - self.codes
        return sha256(min(self.codes.tobytes(), reverse.tobytes())).digest()

    @property
    def scores(self) -> Array:
        """The normal scores of those ranks."""
        return ndtri(midranks(self.counts))[self.codes]

    @property
    def is_ordered(self) -> bool:
        """Whether the order of the values says more than their being different."""
        return not self.is_categorical and self.n_levels > 2

    @cached_property
    def is_discrete(self) -> bool:
        """Categories, counts, ratings, codes, or measurements rounded as coarsely."""
        if not self.is_ordered:
            return True
        if self.n_levels <= FEW_LEVELS:
            return len(self) >= 2 * self.n_levels
        rest = np.delete(self.counts, self.masses)
        return bool(rest.sum() >= _ROWS_PER_LEVEL * len(rest))

    @property
    def is_class(self) -> bool:
        """Categories, or so few numbers that each can be modelled as a class."""
        is_few = self.n_levels <= MAX_CLASSES
        return self.is_categorical or (is_few and self.is_discrete)

    @cached_property
    def is_countable(self) -> bool:
        """Classes, counts or codes. Others measure a quantity that has a density."""
        return self.is_class or (self.is_discrete and not np.any(self.levels % 1))

    @cached_property
    def may_be_categories(self) -> bool:
        """Whether equal values may mark a group, and be more than chance or a copy."""
        are_codes = self.n_levels < 0.6 * len(self) and not np.any(self.levels % 1)
        return self.is_discrete or are_codes

    @cached_property
    def masses(self) -> Array:
        """The levels that are point masses, as dry days are in rainfall."""
        if self.is_categorical or self.n_levels <= FEW_LEVELS:
            return np.empty(0, int)
        is_mass = self.levels == self.gap
        levels, counts = self.levels[~is_mass], self.counts[~is_mass]
        if may_have_masses(counts):
            masses = rounding_of(levels, counts, None).ties.masses
            is_mass[~is_mass] = np.isin(levels, masses)
        return np.flatnonzero(is_mass)

    @cached_property
    def which_mass(self) -> "Column":
        """Categories: 0 for an ordinary value, and from 1 for the point masses."""
        numbers = np.zeros(self.n_levels)
        numbers[self.masses] = np.arange(1, len(self.masses) + 1)
        return Column(numbers[self.codes], self.label, True)


Columns = Sequence[Column]


def stack(columns: Sequence[Column]) -> Array:
    return np.column_stack([column.values for column in columns])


def labels_of(columns: Sequence[Column]) -> list[str]:
    return [column.label for column in columns]


def headers_of(columns: Sequence[Column]) -> list[Any]:
    return [column.header for column in columns]


def with_resolution(columns: Sequence[Column], resolution: Any) -> list[Column]:
    """Note a measure's ``resolution`` on the columns that it is given for."""
    steps = parse_resolution(resolution, headers_of(columns))
    return [
        column if step is None else replace(column, resolution=step)
        for column, step in zip(columns, steps, strict=True)
    ]


def varying(columns: Sequence[Column]) -> list[Column]:
    """Without the constant ones, which hold no information."""
    return [column for column in columns if column.n_levels > 1]


def take_rows(columns: Sequence[Column], index: Any) -> list[Column]:
    return [column.take(index) for column in columns]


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
