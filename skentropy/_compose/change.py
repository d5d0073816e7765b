"""The interface of a change of variables: a fitted transformer with its Jacobian."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from skentropy._compose.frames import Frame, as_values
from skentropy._core.typing import Array


class Change(ABC):
    """A bijection from part of the space of rows onto part of another.

    A row that has no image, or is the image of none, gives NaN.
    """

    is_onto = True  # whether every point is some row's image
    is_faithful = True  # whether the transformer gave the training rows these images
    overfit = 0.0  # by how much the training rows' mean log Jacobian is too high

    @property
    def sources(self) -> Array | None:
        """The one input that each output depends on, or None if columns are mixed."""
        return None

    @abstractmethod
    def forward(self, x: Array) -> tuple[Array, Array]:
        """The images, and terms of their shape whose row sums are log|det J|.

        Where there are ``sources``, each term is its own column's log slope.
        """

    @abstractmethod
    def inverse(self, z: Array, rng: np.random.Generator) -> Array:
        """Undo ``forward``. What it drops is drawn anew."""

    def reaches(self, z: Array, rng: np.random.Generator) -> Array:
        """Which points are some row's image."""
        if self.is_onto:
            return np.ones(len(z), bool)
        return np.asarray(np.isfinite(self.inverse(z, rng)).all(axis=1))


def shared_out(log_det: Array, z: Array) -> Array:
    """The terms of a change that mixes its columns."""
    return np.broadcast_to(log_det[:, None] / z.shape[1], z.shape)


def on_finite_rows(function: Callable[[Array], Array], x: Array, width: int) -> Array:
    """Estimators refuse NaN, so pass such rows around them."""
    result, is_finite = np.full((len(x), width), np.nan), np.isfinite(x).all(axis=1)
    if is_finite.any():
        with np.errstate(all="ignore"):
            result[is_finite] = function(x[is_finite])
    return result


@dataclass
class Step:
    """A fitted transformer, as functions of arrays."""

    transformer: Any
    inputs: Frame
    outputs: Frame
    shape: tuple[int, int]  # the numbers of columns that go in and come out

    def transform(self, x: Array) -> Array:
        return self.call("transform", self.inputs, x, self.shape[1])

    def inverse_transform(self, z: Array) -> Array:
        return self.call("inverse_transform", self.outputs, z, self.shape[0])

    def call(self, name: str, frame: Frame, rows: Array, width: int) -> Array:
        method = getattr(self.transformer, name)
        return on_finite_rows(lambda v: as_values(method(frame.around(v))), rows, width)


def loses_information(transformer: Any, reason: str) -> ValueError:
    return ValueError(
        f"{type(transformer).__name__} loses information, since {reason}, so no "
        "density of X follows from that of its output. Leave it out, or apply it to X "
        "before the DensityPipeline."
    )
