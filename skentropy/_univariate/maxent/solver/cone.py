"""Whether any positive measure has the given integrals, and a proof if none has."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import nnls

from skentropy._core.typing import Array
from skentropy._univariate.maxent.solver.quadrature import ORDER, gauss_rule, split


def feasible_mesh(
    edges: Array,
    basis: Callable[[Array], Array],
    targets: Array,
    sizes: Array,
    slacks: Array | None = None,
) -> tuple[Array, Array | None]:
    """Refine a mesh until masses on its nodes can meet the targets.

    Returns the mesh and, if refining does not help, a certificate: weights that make a
    non-negative sum of the basis functions but a negative sum of the targets.
    ``sizes`` is the typical magnitude of each constraint. Any positive multiple of a
    column of ``slacks`` may be added, which makes a constraint an inequality.
    """
    goal = targets / sizes
    certificate, distance, confirmations = np.zeros(len(goal)), 0.0, 0
    for _ in range(25):
        columns = basis(gauss_rule(edges)[0]) / sizes[:, None]
        # A certificate is believed once it has twice held on nodes it had not seen.
        holds = (certificate @ columns).min() > -0.01 * distance**2
        confirmations = confirmations + 1 if holds else 0
        if confirmations == 2:
            break
        rays = columns / np.maximum(np.abs(columns).max(axis=0), 1e-300)
        if slacks is not None:
            rays = np.hstack([rays, slacks])
        try:
            masses, _ = nnls(rays, goal, maxiter=50 * len(goal))
        except RuntimeError:  # it cycles only at the very edge: let the solver decide
            return edges, None
        certificate = rays @ masses - goal
        previous, distance = distance, float(np.linalg.norm(certificate))
        if (
            distance < 1e-14 or 0 < previous / 2 < distance < 1e-11
        ):  # only rounding left
            break
        used = np.r_[np.flatnonzero(masses), np.argmin(certificate @ columns)]
        used = used[used < columns.shape[1]]
        beside = np.clip(np.r_[used - 1, used + 1], 0, columns.shape[1] - 1)
        edges = split(edges, np.unique(beside // ORDER), parts=4)
    return edges, certificate / sizes if distance > 1e-9 else None


def write_sum(weights: Array, names: Sequence[str], sizes: Array) -> tuple[str, float]:
    """Write a weighted sum without its idle terms. Also return the divisor used."""
    matters = np.abs(weights * sizes) > 1e-7 * np.abs(weights * sizes).max()
    unit = float(np.abs(weights[matters]).max())
    terms = [
        f"{'-' if weight < 0 else '+'} {abs(weight) / unit:.4g} {name}"
        for weight, name, shown in zip(weights, names, matters, strict=True)
        if shown
    ]
    return " ".join(terms).replace(" 1 ", " ").removeprefix("+ "), unit
