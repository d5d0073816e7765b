"""The interface of a fitted one-dimensional distribution."""

from abc import ABC, abstractmethod

from skentropy._core.typing import Array


class Distribution(ABC):
    """A distribution on the line, in the units of the data.

    Subclasses are dataclasses whose fields are plain arrays and plain values. An
    estimator stores only those fields, so their names are part of the pickle format.
    All methods take and return flat float64 arrays. ``ppf`` at 0 and 1 gives the ends
    of the support.
    """

    @abstractmethod
    def logpdf(self, x: Array) -> Array:
        """Log density, which is -inf outside the support."""

    @abstractmethod
    def cdf(self, x: Array) -> Array:
        """P(X <= x)."""

    @abstractmethod
    def ppf(self, u: Array) -> Array:
        """Inverse of ``cdf``."""

    def sf(self, x: Array) -> Array:
        """P(X > x). Override it to keep the digits of the upper tail."""
        return 1 - self.cdf(x)

    def isf(self, u: Array) -> Array:
        """Inverse of ``sf``."""
        return self.ppf(1 - u)
