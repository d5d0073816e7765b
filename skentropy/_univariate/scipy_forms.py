"""SciPy's distributions, in their classic form and in the newer one."""

from typing import Any

import numpy as np
from scipy import stats

from skentropy._core.typing import Array


def is_specified(dist: Any) -> bool:
    """Whether this is one continuous distribution, and not a family of them."""
    # The newer ones, such as stats.Normal(), have no public base class.
    bases = {base.__name__ for base in type(dist).__mro__}
    is_frozen = isinstance(getattr(dist, "dist", None), stats.rv_continuous)
    return is_frozen or bool(bases & {"ContinuousDistribution", "Mixture"})


def support_of(dist: Any, name: str) -> tuple[float, float]:
    """The ends of a specified distribution, which also show bad parameters."""
    with np.errstate(all="ignore"):
        ends = np.array(dist.support(), dtype=np.float64)
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise ValueError(
            f"{name} must have one valid value for each parameter, but its support is "
            f"{ends.tolist()}."
        )
    return float(ends[0]), float(ends[1])


def quantiles_of(dist: Any, levels: Array) -> Array:
    return np.asarray((dist.ppf if hasattr(dist, "ppf") else dist.icdf)(levels))


def repair_copy(dist: Any) -> None:
    """Undo, in place, what SciPy does to its newer distributions in a copy or a pickle.

    ``Normal(mu=1, sigma=2)`` keeps its parameters but turns into a ``StandardNormal``,
    which ignores them, also inside a ``Mixture`` or ``truncate``. And the marker of an
    unset ``tol`` is no longer recognized.
    """
    if not is_specified(dist) or hasattr(dist, "ppf"):
        return
    state = vars(dist)
    if type(dist).__name__ == "StandardNormal" and state.get("_parameters"):
        dist.__class__ = stats.Normal
        dist.reset_cache()
    if type(state.get("_tol")) is object:
        dist.tol = None
    for part in state.get("_dist"), *state.get("_components", ()):
        repair_copy(part)
