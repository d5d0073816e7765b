"""Warnings that users may want to filter."""

import sys
import warnings
from types import FrameType


class TiesWarning(UserWarning):
    """Values or rows repeat more often than rounding explains."""


class CollinearityWarning(UserWarning):
    """Some columns determine another, so the true answer is infinite."""


class StructureWarning(UserWarning):
    """The map left much structure behind, so the interval may miss the entropy."""


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning that points at the nearest line outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("skentropy."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
