"""Random streams that leave NumPy's global state alone."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral

import numpy as np

from skentropy._core.typing import Array, Seed

_SALT = int.from_bytes(b"skentropy")
_call_seed: ContextVar[int] = ContextVar("call_seed", default=0)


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
    """A stream that the call's seed fixes, whichever worker asks for it, and when."""
    return noise_stream(np.random.default_rng([stream, call_seed()]))


def call_seed() -> int:
    """From the ``random_state`` of the measure that is being computed, or else 0."""
    return _call_seed.get()


@contextmanager
def seeded(random_state: Seed) -> Iterator[None]:
    """Set the call's seed. An integer is its own, as it is for an estimator."""
    rng = as_generator(random_state)
    seed = random_state if isinstance(random_state, Integral) else rng.integers(2**32)
    token = _call_seed.set(int(seed))
    try:
        yield
    finally:
        _call_seed.reset(token)


def open_uniform(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Uniform draws that are never 0 or 1, where quantiles are infinite."""
    return (rng.integers(2**52, size=shape) + 0.5) / 2**52
