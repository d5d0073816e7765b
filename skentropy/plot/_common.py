"""What the displays share."""

from typing import Any

import numpy as np

from skentropy._core.typing import Array


def get_axes(ax: Any, n_panels: int = 1) -> Any:
    """Return ``ax``, or that many new panels if it is None."""
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "skentropy.plot needs matplotlib. Install it with: pip install matplotlib"
        ) from error
    size = None if n_panels == 1 else (4.2 * n_panels, 4.2)
    return pyplot.subplots(1, n_panels, figsize=size, layout="constrained")[1]


def indices_to_draw(n: int, limit: int = 2000) -> Array:
    """Indices of at most ``limit`` of n sorted values, densest towards both ends."""
    if n <= limit:
        return np.arange(n)
    places = (n - 1) * np.sin(np.linspace(0, np.pi / 2, limit)) ** 2
    return np.unique(places.round().astype(int))


def show_names_as_text(*axes: Any) -> None:
    """matplotlib would read what lies between two $ in a column's name as a formula."""
    for ax in axes:
        ax.xaxis.label.set_parse_math(False)
        ax.yaxis.label.set_parse_math(False)
