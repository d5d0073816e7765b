"""Warnings that users may want to filter."""

import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from types import FrameType
from typing import Any

Caught = list[tuple[str, type[Warning]]]
_WITHIN = "skentropy.", "contextlib"  # our context managers run through the latter
_collector: ContextVar[Caught | None] = ContextVar("collector", default=None)


class TiesWarning(UserWarning):
    """Values or rows repeat more often than rounding explains.

    See Also
    --------
    PointMassMixture : Adds point masses, such as dry days, to a density.
    SpacingEntropy : The entropy and density of single columns.
    """


class CollinearityWarning(UserWarning):
    """Some columns determine another, so the answer is infinite or one is left out.

    See Also
    --------
    entropy : Shannon's entropy of a sample.
    mutual_information : What one variable tells of another.
    """


class UnusableColumnError(ValueError):
    """One column cannot be measured, which need not stop the scoring of others."""


class StructureWarning(UserWarning):
    """The map left much structure behind, so the interval may miss the entropy.

    See Also
    --------
    Estimate : A value with its standard error and interval.
    UniformizedKNNEntropy : The joint entropy and density of several columns.
    """


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning that points at the nearest line outside this package."""
    if (caught := _collector.get()) is not None:
        caught.append((message, category))
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(_WITHIN):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def reissue(caught: Iterable[tuple[str, type[Warning]]]) -> None:
    """Issue collected warnings, each distinct one once."""
    for message, category in dict.fromkeys(caught):
        warn(message, category)


@contextmanager
def collected_warnings() -> Iterator[Caught]:
    """Hold our warnings back, so that a worker can hand them to its caller.

    Unlike ``warnings.catch_warnings``, this is safe among threads.
    """
    caught: Caught = []
    token = _collector.set(caught)
    try:
        yield caught
    finally:
        _collector.reset(token)


@contextmanager
def ignoring(message: str) -> Iterator[None]:
    """Ignore another library's warning that starts so, and touch no other filter.

    ``warnings.catch_warnings`` would undo what other threads do in the meantime.
    """
    entry = "ignore", re.compile(re.escape(message)), Warning, None, 0
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):  # another thread has reset the filters
            filters.remove(entry)
