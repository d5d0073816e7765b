"""Classical estimates of a joint entropy."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.mixture import GaussianMixture

from skentropy import knn_entropy


def standardized(estimate: Callable[..., float]) -> Callable[..., float]:
    """Give a peer standardized columns, as a careful user would."""

    def wrapped(X: np.ndarray, **options: Any) -> float:
        scale = X.std(axis=0)
        return estimate((X - X.mean(axis=0)) / scale, **options) + np.log(scale).sum()

    return wrapped


@standardized
def gaussian_mixture(X: np.ndarray) -> float:
    """Held-out loss of a mixture that is sized by BIC on four fifths of the rows."""
    held_out, training = np.split(X, [len(X) // 5])
    sizes = [size for size in (1, 2, 4, 8, 16, 32) if 10 * size <= len(training)]
    models = [GaussianMixture(size, random_state=0).fit(training) for size in sizes]
    return -min(models, key=lambda model: model.bic(training)).score(held_out)


def classical(*ks: int) -> dict[str, Callable[..., float]]:
    """KL and KSG with each number of neighbours, and the mixture."""
    return {
        f"{method.upper()}, k={k}": partial(
            standardized(knn_entropy), k=k, method=method
        )
        for method in ("kl", "ksg")
        for k in ks
    } | {"mixture": gaussian_mixture}
