"""A pipeline's Jacobians as plain values, so that these modules can move.

The names of the classes and of their fields are the pickle format.
"""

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
_CLASSES = {cls.__name__: cls for cls in (*_CHANGES, Frame, PulledBack, Step)}


def to_plain(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(to_plain, value))
    if type(value) not in _CLASSES.values():
        return value
    state = {
        field.name: to_plain(getattr(value, field.name)) for field in fields(value)
    }
    return {"class": type(value).__name__, "fields": state}


def from_plain(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(from_plain, value))
    if not (isinstance(value, dict) and "class" in value):
        return value
    state = {name: from_plain(field) for name, field in value["fields"].items()}
    return _CLASSES[value["class"]](**state)
