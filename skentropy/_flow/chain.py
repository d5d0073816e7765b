"""Recipes, which name maps in order, and the chains that result from fitting them."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from skentropy._core.typing import Array
from skentropy._flow.maps import KINDS, revive
from skentropy._flow.maps.base import Map, Settings

Step = str  # the name of a map to fit
Recipe = tuple[Step, ...]
MARGINAL, SOFT = "marginal", "soft"


def recipe_name(recipe: Recipe) -> str:
    """Name a recipe for users, as in ``"marginal+linear"``."""
    names = [step for step in recipe if step != SOFT]
    return "+".join(names) or "marginal"


class Mapped(NamedTuple):
    """All rows, part way along a chain."""

    z: Array
    log_det: Array

    def advance(
        self, step: Step, training: Array, settings: Settings
    ) -> tuple["Mapped", Map]:
        """Fit one more map on the ``training`` rows, and apply it to all."""
        rows = self.z[training]
        fitted = KINDS[step].fit(rows[~stray_rows(rows)], settings)
        z, log_det = fitted.forward(self.z)
        return Mapped(z, self.log_det + log_det), fitted


def stray_rows(x: Array) -> Array:
    """Flag the few rows that lie far beyond all others, so as not to steer a fit.

    They still pass through the map, and count in the estimate.
    """
    none = np.zeros(len(x), bool)
    if len(x) < 20:
        return none
    rank = max(2, len(x) // 500)
    low, high = np.partition(x, [rank, -rank - 1], axis=0)[[rank, -rank - 1]]
    is_stray = np.any(np.abs(x - (low + high) / 2) > 5 * (high - low), axis=1)
    return is_stray if is_stray.mean() <= 0.2 else none


def fit_steps(
    recipe: Recipe, x: Array, training: Array, settings: Settings
) -> tuple[Mapped, list[Map]]:
    """Fit each map in turn to the ``training`` rows, and apply it to all."""
    mapped, maps = Mapped(x, np.zeros(len(x))), []
    for step in recipe:
        mapped, fitted = mapped.advance(step, training, settings)
        maps.append(fitted)
    return mapped, maps


Chain = list[tuple[str, dict[str, Any]]]  # what is pickled: class names and fields


def to_chain(maps: Sequence[Any]) -> Chain:
    return [(type(fitted).__name__, asdict(fitted)) for fitted in maps]


def chain_forward(chain: Chain, x: Array) -> Mapped:
    total = np.zeros(len(x))
    for link in chain:
        x, log_det = revive(*link).forward(x)
        total += log_det
    return Mapped(x, total)


def chain_inverse(chain: Chain, z: Array) -> Array:
    for link in reversed(chain):
        z = revive(*link).inverse(z)
    return z
