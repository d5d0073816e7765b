"""Dataclasses, such as a pipeline's Jacobians, as plain values, so that they can move.

The names of the classes and of their fields are the pickle format.
"""

from collections.abc import Collection
from dataclasses import fields
from typing import Any

from skentropy._compose.affine import Affine
from skentropy._compose.change import Step
from skentropy._compose.composite import Series, SideBySide
from skentropy._compose.curves import Declared, Power, Quantile
from skentropy._compose.density import PulledBack
from skentropy._compose.frames import Frame
from skentropy._compose.numerical import Numerical

_CHANGES = Affine, Declared, Numerical, Power, Quantile, Series, SideBySide
_OF_PIPELINES = (*_CHANGES, Frame, PulledBack, Step)


def to_plain(value: Any, classes: Collection[type] = _OF_PIPELINES) -> Any:
    if isinstance(value, list):
        return [to_plain(entry, classes) for entry in value]
    if type(value) not in classes:
        return value
    state = {f.name: to_plain(getattr(value, f.name), classes) for f in fields(value)}
    return {"class": type(value).__name__, "fields": state}


def from_plain(value: Any, classes: Collection[type] = _OF_PIPELINES) -> Any:
    if isinstance(value, list):
        return [from_plain(entry, classes) for entry in value]
    if not (isinstance(value, dict) and "class" in value):
        return value
    state = {name: from_plain(f, classes) for name, f in value["fields"].items()}
    return next(cls for cls in classes if cls.__name__ == value["class"])(**state)
