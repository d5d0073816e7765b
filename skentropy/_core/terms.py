"""An estimate in the making: one term for each row, and what their spread omits."""

from dataclasses import dataclass, replace

import numpy as np

from skentropy._core.estimate import Estimate, mean_of
from skentropy._core.typing import Array


@dataclass(frozen=True)
class Terms:
    """The estimate is the mean of ``rows``, in nats."""

    rows: Array
    noise: float = 0.0  # a standard error that remains where all terms are near zero
    too_high: float = 0.0  # allowances for bias, as in Estimate
    too_low: float = 0.0

    @property
    def value(self) -> float:
        return float(self.rows.mean())

    def __add__(self, other: "Terms") -> "Terms":
        return Terms(
            self.rows + other.rows,
            float(np.hypot(self.noise, other.noise)),
            self.too_high + other.too_high,
            self.too_low + other.too_low,
        )

    def __sub__(self, other: "Terms") -> "Terms":
        return self + Terms(-other.rows, other.noise, other.too_low, other.too_high)

    def among(self, mask: Array) -> "Terms":
        """These are the terms of the masked rows; those of all others are zero."""
        rows, share = np.zeros(len(mask)), float(mask.mean())
        rows[mask] = self.rows
        return Terms(
            rows, share * self.noise, share * self.too_high, share * self.too_low
        )

    def at_most(self, ceiling: "Terms") -> "Terms":
        if self.value <= ceiling.value:
            return self
        return replace(self, rows=ceiling.rows)

    def estimate(self, unit: float = 1.0, serial: bool = False) -> Estimate:
        if np.isinf(self.value):
            return Estimate(self.value, 0.0)
        bias = self.too_high, self.too_low
        return mean_of(self.rows, unit, serial=serial, noise=self.noise, bias=bias)


def standard_error(rows: Array) -> float:
    return float(rows.std() / np.sqrt(len(rows)))


def is_clearly_above(rival: Array, holder: Array, n_errors: float = 0.5) -> bool:
    """By a margin, so that noise seldom changes a choice between two estimates."""
    return bool(np.mean(rival - holder) > n_errors * standard_error(rival - holder))


def trust(signal: float, threshold: float) -> float:
    """A smooth step from 0 to 1, which is a half where the signal meets the threshold.

    It keeps noise out of a small estimate, and takes nothing from a large one.
    """
    if signal <= 0:
        return 0.0
    return 1 / (1 + min(threshold / signal, 1e6) ** 6)
