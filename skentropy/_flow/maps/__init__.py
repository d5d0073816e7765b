"""The registry of maps: how each is fitted, and how a stored one is revived."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from skentropy._core.typing import Array
from skentropy._flow.maps import additive
from skentropy._flow.maps.base import MAX_COLUMNS, Map, Settings
from skentropy._flow.maps.ica import fit_ica
from skentropy._flow.maps.linear import fit_linear
from skentropy._flow.maps.marginal import fit_marginal
from skentropy._flow.maps.mixture import fit_mixture
from skentropy._flow.maps.radial import fit_radial
from skentropy._flow.maps.soft import fit_soft
from skentropy._flow.maps.tree import fit_tree
from skentropy._flow.maps.warp import fit_warp


class Kind(NamedTuple):
    """One entry of the registry."""

    fit: Callable[[Array, Settings], Map]
    max_columns: int = MAX_COLUMNS  # the most that it is worth its time for


def _fit_neural(x: Array, settings: Settings, kind: str | None) -> Map:
    from skentropy._flow.maps.neural import fit_neural

    if kind is None:  # a user's flow may rely on the columns' places
        return fit_neural(x, settings, settings.build, np.arange(x.shape[1]))
    return fit_neural(x, settings, kind, additive.causal_order(x, settings))


def _fit_preview(x: Array, settings: Settings) -> Map:
    """A brief run of a small MAF, which shows whether any network has a chance."""
    brief = replace(settings, n_layers=2, max_epochs=min(settings.max_epochs, 25))
    return _fit_neural(x, brief, "maf")


_MANY_COLUMNS = 60  # for a map whose time grows as their cube
KINDS = {
    "marginal": Kind(fit_marginal),
    "soft": Kind(fit_soft),
    "linear": Kind(fit_linear),
    "additive": Kind(additive.fit_additive, additive.MAX_COLUMNS),
    "spread": Kind(additive.fit_spread, additive.MAX_COLUMNS),
    "radial": Kind(fit_radial),
    "ica": Kind(fit_ica, _MANY_COLUMNS),
    "mixture": Kind(fit_mixture, _MANY_COLUMNS),
    "pairs": Kind(partial(fit_tree, max_parents=1), _MANY_COLUMNS),
    "tree": Kind(fit_tree, _MANY_COLUMNS),
    "warp": Kind(fit_warp, 40),
    "preview": Kind(_fit_preview),
    "maf": Kind(partial(_fit_neural, kind="maf")),
    "nsf": Kind(partial(_fit_neural, kind="nsf")),
    "custom": Kind(partial(_fit_neural, kind=None)),
}


def revive(class_name: str, fields: dict[str, Any]) -> Map:
    """Rebuild a stored map. ``SomeMap`` lives in ``some.py``, imported only now."""
    module = import_module(f"{__name__}.{class_name.removesuffix('Map').lower()}")
    return getattr(module, class_name)(**fields)
