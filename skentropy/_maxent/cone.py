"""Whether any positive measure has the given integrals, and a proof if none has."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import nnls

from skentropy._core.typing import Array
from skentropy._maxent.quadrature import ORDER, gauss_rule, split


def feasible_mesh(
    edges: Array, basis: Callable[[Array], Array], targets: Array, sizes: Array
) -> tuple[Array, Array | None]:
    """Refine a mesh until masses on its nodes can meet the targets.

    Returns the mesh and, if refining does not help, a witness: weights that make a
    non-negative sum of the basis functions but a negative sum of the targets.
    ``sizes`` is the typical magnitude of each constraint.
    """
    goal = targets / sizes
    least, stalls = np.inf, 0
    for _ in range(25):
        rays = basis(gauss_rule(edges)[0]) / sizes[:, None]
        rays /= np.maximum(np.abs(rays).max(axis=0), 1e-300)
        try:
            masses, distance = nnls(rays, goal)
        except RuntimeError:  # it cycles only at the very edge: let the solver decide
            return edges, None
        stalls = stalls + 1 if distance > 0.9 * least else 0
        least = min(least, distance)
        if distance < 1e-14 or stalls == 3:
            break
        used = np.flatnonzero(masses)
        beside = np.clip(np.r_[used - 1, used + 1], 0, len(masses) - 1)
        edges = split(edges, np.unique(beside // ORDER), parts=4)
    return edges, (rays @ masses - goal) / sizes if least > 1e-9 else None


def write_sum(weights: Array, names: Sequence[str], sizes: Array) -> tuple[str, float]:
    """Write a weighted sum without its idle terms. Also return the divisor used."""
    matters = np.abs(weights * sizes) > 1e-7 * np.abs(weights * sizes).max()
    unit = float(np.abs(weights[matters]).max())
    terms = [
        f"{'-' if weight < 0 else '+'} {abs(weight) / unit:.4g} {name}".rstrip()
        for weight, name, shown in zip(weights, names, matters, strict=True)
        if shown
    ]
    return " ".join(terms).removeprefix("+ "), unit
