"""A number with its standard error and its interval."""

from typing import Self

import numpy as np
from scipy.special import ndtri

from skentropy._core.validation import check_between


class Estimate(float):
    """A float that knows its standard error. Arithmetic on it gives plain floats.

    Parameters
    ----------
    value : float
        The estimate.
    standard_error : float
        Its sampling noise. This excludes bias: see :doc:`/results`.
    bias : (float, float), default=(0, 0)
        By how much the value may be too high, and too low, for other reasons than
        noise. Each is on the scale of a standard error, and widens one side of the
        interval.
    maximum : float, default=inf
        What the true value cannot exceed. The interval stops there.
    model : str, default=""
        Which models gave the value, in words. Quote it when you report a surprise. The
        wording may change between releases.

    See Also
    --------
    entropy : Shannon's entropy of a sample.
    mutual_information : What one variable tells of another.

    Examples
    --------
    >>> from skentropy import Estimate
    >>> low, high = Estimate(1.5, 0.1).confidence_interval()
    >>> round(low, 3), round(high, 3)
    (1.304, 1.696)
    """

    standard_error: float
    bias: tuple[float, float] = (0.0, 0.0)  # also for those pickled without one
    maximum: float = np.inf
    model: str = ""

    def __new__(
        cls,
        value: float,
        standard_error: float = float("nan"),
        *,
        bias: tuple[float, float] = (0.0, 0.0),
        maximum: float = np.inf,
        model: str = "",
    ) -> Self:
        self = super().__new__(cls, value)
        self.standard_error = float(standard_error)
        self.bias = float(bias[0]), float(bias[1])
        self.maximum, self.model = float(maximum), model
        return self

    def confidence_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Return an interval that allows for the standard error and for ``bias``.

        Parameters
        ----------
        level : float, default=0.95
            The coverage wanted, between 0 and 1. ``return_level`` calls it
            ``confidence``, and :class:`StringTighteningBound` calls it ``alpha``.

        Returns
        -------
        tuple of float
            The lower and the upper end.
        """
        tail = (1 - check_between("level", level, 0, 1)) / 2
        below, above = -ndtri(tail) * np.hypot(self.standard_error, self.bias)
        return self - float(below), min(self + float(above), self.maximum)

    def __repr__(self) -> str:
        return f"Estimate({self:.6g}, standard_error={self.standard_error:.2g})"

    def __str__(self) -> str:
        return str(float(self))


def nats_per_unit(base: float | None) -> float:
    return (
        1.0 if base is None else float(np.log(check_between("base", base, 1, np.inf)))
    )


def in_unit(estimate: Estimate, unit: float) -> Estimate:
    """Convert from nats."""
    bias = estimate.bias[0] / unit, estimate.bias[1] / unit
    error, maximum = estimate.standard_error / unit, estimate.maximum / unit
    return Estimate(
        estimate / unit, error, bias=bias, maximum=maximum, model=estimate.model
    )
