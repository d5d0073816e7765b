"""An estimate in the making: one term for each row, and what their spread omits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri, stdtrit

from skentropy._core.estimate import Estimate, in_unit
from skentropy._core.margins import Margin
from skentropy._core.rows import INDEPENDENT, Rows
from skentropy._core.typing import Array

_UPPER = 0.975  # the end of the usual interval


@dataclass(frozen=True)
class Terms:
    """The estimate is the mean of ``rows``, in nats."""

    rows: Array
    noise: float = 0.0  # a standard error that remains where all terms are near zero
    too_high: float = 0.0  # margins for bias, as in Estimate
    too_low: float = 0.0
    chance: float = 0.0  # what rows that depend on each other add to it, by chance
    maximum: float = np.inf  # of the true value; sums and differences have none
    model: str = ""  # as in Estimate

    @property
    def value(self) -> float:
        first = self.rows[0]
        if first == self.rows[-1] and np.all(self.rows == first):
            return float(first)  # a mean could lose the last bit of a fitted entropy
        return float(self.rows.mean())

    def __add__(self, other: "Terms") -> "Terms":
        return Terms(
            self.rows + other.rows,
            float(np.hypot(self.noise, other.noise)),
            self.too_high + other.too_high,
            self.too_low + other.too_low,
            self.chance + other.chance,
            model=_names_of([self, other]),
        )

    def __neg__(self) -> "Terms":
        margins = self.noise, self.too_low, self.too_high, -self.chance
        return Terms(-self.rows, *margins, model=self.model)

    def __sub__(self, other: "Terms") -> "Terms":
        return self + -other

    def by(self, model: str) -> "Terms":
        return replace(self, model=model)

    def widened(self, *margins: Margin) -> "Terms":
        too_high, too_low = np.sum([(self.too_high, self.too_low), *margins], axis=0)
        return replace(self, too_high=float(too_high), too_low=float(too_low))

    def among(self, mask: Array) -> "Terms":
        """These are the terms of the masked rows; those of all others are zero."""
        rows, share = np.zeros(len(mask)), float(mask.mean())
        rows[mask] = self.rows
        margins = np.array([self.noise, self.too_high, self.too_low, self.chance])
        return Terms(rows, *(share * margins).tolist()).by(self.model)

    def at_most(self, ceiling: "Terms") -> "Terms":
        if self.value <= ceiling.value:
            return self
        return replace(self, rows=ceiling.rows)

    def estimate(self, unit: float = 1.0, rows: Rows = INDEPENDENT) -> Estimate:
        if np.isinf(self.value):
            return Estimate(self.value, 0.0, model="exact")
        variance, freedom = rows.variance_of_mean(self.rows)
        unsure = 0.0
        if freedom < np.inf:  # the error is itself unsure, so the interval is Student's
            widening = stdtrit(freedom, _UPPER) / ndtri(_UPPER)
            unsure = np.sqrt(max(widening**2 - 1, 0) * variance)
        too_high = np.hypot(self.too_high + max(self.chance, 0), unsure)
        too_low = np.hypot(self.too_low + max(-self.chance, 0), unsure)
        error = np.sqrt(variance + self.noise**2)
        bias, model = (too_high, too_low), self.model or "exact"
        return in_unit(
            Estimate(self.value, error, bias=bias, maximum=self.maximum, model=model),
            unit,
        )

    def beyond_chance(self, rows: Rows) -> Estimate:
        """For a result that has no interval, which could allow for chance's part."""
        own = self.estimate(rows=rows)
        return Estimate(own - self.chance, own.standard_error, model=own.model)


def pooled(
    rows: Array, parts: Sequence[Terms], weights: Sequence[float] | None = None
) -> Terms:
    """These rows, with the mean noise and margins of the parts that they came from."""
    margins = np.average([(p.noise, p.too_high, p.too_low) for p in parts], 0, weights)
    return Terms(rows, *margins).by(_names_of(parts))


def _names_of(parts: Sequence[Terms]) -> str:
    names = {name for part in parts for name in part.model.split("; ") if name}
    return "; ".join(sorted(names))


def standard_error(rows: Array) -> float:
    return float(rows.std() / np.sqrt(len(rows)))


def is_clearly_above(
    candidate: Array, best_so_far: Array, n_errors: float = 0.5
) -> bool:
    """By a margin, so that noise seldom changes a choice between two estimates."""
    return bool(
        np.mean(candidate - best_so_far)
        > n_errors * standard_error(candidate - best_so_far)
    )


def trust(signal: float, threshold: float) -> float:
    """A smooth step from 0 to 1, which is a half where the signal meets the threshold.

    It keeps noise out of a small estimate, and takes nothing from a large one.
    """
    if signal <= 0:
        return 0.0
    return 1 / (1 + min(threshold / signal, 1e6) ** 6)
