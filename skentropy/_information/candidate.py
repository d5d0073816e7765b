"""One model's estimate of information, whose dearer steps wait until it is chosen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from skentropy._core.terms import Terms
from skentropy._core.typing import Array


@dataclass(frozen=True)
class Candidate:
    """Terms of information from fitted models, and the steps that remain."""

    terms: Terms
    baseline: Array  # what the given columns alone tell of the target
    steps: Sequence[Callable[[], Terms]] = ()
    beyond_linear: float = 0.0  # nats that took interactions or a changing scale

    def __add__(self, other: "Candidate") -> "Candidate":
        return Candidate(
            self.terms + other.terms,
            self.baseline + other.baseline,
            [*self.steps, *other.steps],
            self.beyond_linear + other.beyond_linear,
        )

    @property
    def merit(self) -> Array:
        """The log likelihood of both fits, against the target's own distribution."""
        return 2 * self.baseline + self.terms.rows

    def complete(self) -> Terms:
        return sum((step() for step in self.steps), self.terms)
