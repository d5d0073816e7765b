"""Pieces that several generators share."""

import numpy as np
from scipy import integrate

from skentropy._core.random import as_generator
from skentropy._core.typing import Array, Seed
from skentropy._core.validation import check_integer

Sample = tuple[Array, float]


def checked_generator(
    n_samples: int, n_features: int, random_state: Seed, *, least: int = 1, by: int = 1
) -> np.random.Generator:
    """Check the shape, whose width must be ``least`` plus a multiple of ``by``."""
    check_integer("n_samples", n_samples)
    if (check_integer("n_features", n_features, least) - least) % by:
        raise ValueError(
            f"n_features must be one of {least}, {least + by}, {least + 2 * by}, ...; "
            f"got {n_features}."
        )
    return as_generator(random_state)


def normal_entropy(sd: float = 1.0) -> float:
    return float(np.log(2 * np.pi * np.e) / 2 + np.log(sd))


def class_uncertainty(gap: float) -> float:
    """H(class | value) for two equally likely unit normals ``gap`` apart."""

    def integrand(x: float) -> float:
        return np.exp(-x * x / 2) * np.logaddexp(0, gap * (x - gap / 2))

    return integrate.quad(integrand, -12, 12, epsabs=1e-13)[0] / np.sqrt(2 * np.pi)
