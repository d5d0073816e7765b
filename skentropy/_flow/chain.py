"""Recipes, which name maps in order, and the chains that result from fitting them."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from skentropy._core.typing import Array
from skentropy._flow.additive import AdditiveMap, causal_order, fit_additive, fit_spread
from skentropy._flow.base import Map, Settings
from skentropy._flow.columnwise import MarginalMap, SoftMap, fit_marginal, fit_soft
from skentropy._flow.linear import LinearMap, fit_ica, fit_linear
from skentropy._flow.mixture import MixtureMap, fit_mixture, fit_tree
from skentropy._flow.radial import RadialMap, fit_radial


def _fit_neural(x: Array, settings: Settings, kind: str | None) -> Map:
    from skentropy._flow.neural import fit_neural

    if kind is None:  # a user's flow may rely on the columns' places
        return fit_neural(x, settings, settings.build, np.arange(x.shape[1]))
    return fit_neural(x, settings, kind, causal_order(x, settings))


def _fit_made(x: Array, settings: Settings) -> Map:
    """One MAF layer with a deeper network: best when the column order is right."""
    deeper = settings.hidden_features * 2
    return _fit_neural(x, replace(settings, n_layers=1, hidden_features=deeper), "maf")


def _fit_splines(x: Array, settings: Settings) -> Map:
    """Two NSF layers, which cost as much as a whole MAF and can split a mode."""
    return _fit_neural(x, replace(settings, n_layers=2), "nsf")


FITTERS: dict[str, Callable[[Array, Settings], Map]] = {
    "marginal": fit_marginal,
    "soft": fit_soft,
    "linear": fit_linear,
    "ica": fit_ica,
    "radial": fit_radial,
    "additive": fit_additive,
    "spread": fit_spread,
    "mixture": fit_mixture,
    "tree": fit_tree,
    "made": _fit_made,
    "splines": _fit_splines,
    "maf": partial(_fit_neural, kind="maf"),
    "nsf": partial(_fit_neural, kind="nsf"),
    "custom": partial(_fit_neural, kind=None),
}


class Step(NamedTuple):
    """A map to fit, and how many leading given columns to hide from it."""

    name: str
    n_hidden: int = 0


Recipe = tuple[Step, ...]
MARGINAL, SOFT = Step("marginal"), Step("soft")


class Mapped(NamedTuple):
    """All rows, part way along a chain."""

    z: Array
    log_det: Array

    def advance(
        self, step: Step, training: Array, settings: Settings
    ) -> tuple["Mapped", Map]:
        """Fit one more map on the ``training`` rows, and apply it to all."""
        hidden, visible = np.hsplit(self.z, [step.n_hidden])
        settings = replace(settings, n_given=settings.n_given - step.n_hidden)
        fitted = FITTERS[step.name](_without_strays(visible[training]), settings)
        z, log_det = fitted.forward(visible)
        return Mapped(np.hstack([hidden, z]), self.log_det + log_det), fitted


def _without_strays(x: Array) -> Array:
    """Keep the few rows that lie far beyond all others from steering a fit.

    They still pass through the map, and count in the estimate.
    """
    if len(x) < 20:
        return x
    rank = max(2, len(x) // 500)
    low, high = np.partition(x, [rank, -rank - 1], axis=0)[[rank, -rank - 1]]
    kept = np.all(np.abs(x - (low + high) / 2) <= 5 * (high - low), axis=1)
    return x[kept] if kept.mean() >= 0.8 else x


def fit_recipe(
    recipe: Recipe, x: Array, training: Array, settings: Settings
) -> tuple[Mapped, list[Map]]:
    """Fit a recipe, and the marginal map that ends every chain."""
    mapped, maps = Mapped(x, np.zeros(len(x))), []
    for step in (*recipe, MARGINAL):
        mapped, fitted = mapped.advance(step, training, settings)
        maps.append(fitted)
    return mapped, maps


Chain = list[tuple[str, dict[str, Any]]]  # what is pickled: class names and fields


def to_chain(maps: Sequence[Any]) -> Chain:
    return [(type(fitted).__name__, asdict(fitted)) for fitted in maps]


def _revive(name: str, fields: dict[str, Any]) -> Map:
    if name == "NeuralMap":
        from skentropy._flow.neural import NeuralMap

        return NeuralMap(**fields)
    classes = (AdditiveMap, LinearMap, MarginalMap, MixtureMap, RadialMap, SoftMap)
    return {cls.__name__: cls for cls in classes}[name](**fields)


def chain_forward(chain: Chain, x: Array) -> Mapped:
    total = np.zeros(len(x))
    for link in chain:
        x, log_det = _revive(*link).forward(x)
        total += log_det
    return Mapped(x, total)


def chain_inverse(chain: Chain, z: Array) -> Array:
    for link in reversed(chain):
        z = _revive(*link).inverse(z)
    return z
