"""Compile a loop. Importing this module imports numba, so do it late."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    try:
        return numba.njit(nogil=True, cache=True, **options)(function)
    except RuntimeError:  # no folder that the cache could be written to
        return numba.njit(nogil=True, **options)(function)
