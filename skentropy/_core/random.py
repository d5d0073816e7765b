"""Random streams that leave NumPy's global state alone."""

from numbers import Integral

import numpy as np

from skentropy._core.typing import Array, Seed

_SALT = int.from_bytes(b"skentropy")


def as_generator(random_state: Seed) -> np.random.Generator:
    """Return a generator that never touches NumPy's global state."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    is_seed = isinstance(random_state, Integral) and random_state >= 0
    if not (is_seed or isinstance(random_state, np.random.Generator | None)):
        raise ValueError(
            "random_state must be a non-negative integer, a RandomState, a Generator "
            f"or None; got {random_state!r}."
        )
    return np.random.default_rng(random_state)


def noise_stream(rng: np.random.Generator) -> np.random.Generator:
    """A stream for noise that is added to data, which the same seed may have made."""
    return np.random.default_rng([_SALT, *rng.integers(2**32, size=2).tolist()])


def own_generator(stream: int = 0) -> np.random.Generator:
    """The same at every call, for measures whose result it moves only by noise."""
    return noise_stream(np.random.default_rng(stream))


def open_uniform(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Uniform draws that are never 0 or 1, where quantiles are infinite."""
    return (rng.integers(2**52, size=shape) + 0.5) / 2**52
