"""Pickle public objects by their public names, so that private modules can move.

Setting a class's ``__module__`` would do the same, but hides its source from
``inspect``. Pickles call ``skentropy._rebuild``, so that name must stay.
"""

import copyreg
from importlib import import_module
from typing import Any

# Raise this when fitted state changes, and migrate older state in __setstate__.
FORMAT_VERSION = 6


def pickle_by_public_name(public: Any) -> None:
    if not isinstance(public, type):
        public.__module__ = "skentropy"  # a function's code knows its own file
    elif not issubclass(public, Warning):
        copyreg.pickle(public, _reduce)


def _reduce(instance: Any) -> tuple[Any, ...]:
    _, (cls, *arguments), *state = instance.__reduce_ex__(2)
    return _rebuild, (cls.__name__, *arguments), *state


def _rebuild(name: str, *arguments: Any) -> Any:
    """An instance of ``skentropy.<name>``, to which pickle then gives its state."""
    cls = getattr(import_module("skentropy"), name)
    return cls.__new__(cls, *arguments)


pickle_by_public_name(_rebuild)
