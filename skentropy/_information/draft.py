"""An estimate of information whose dearer steps are put off until it has won."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from skentropy._core.terms import Terms
from skentropy._core.typing import Array


@dataclass(frozen=True)
class Draft:
    """Terms of information from fitted models, and the dearer steps that remain."""

    terms: Terms
    baseline: Array  # what the given columns alone tell of the target
    steps: Sequence[Callable[[], Terms]] = ()
    is_settled: bool = False  # whether the model is so good that no other need be tried

    def __add__(self, other: "Draft") -> "Draft":
        baseline, steps = self.baseline + other.baseline, [*self.steps, *other.steps]
        return Draft(self.terms + other.terms, baseline, steps)

    @property
    def merit(self) -> Array:
        """How well both fits predict, against the target's own distribution."""
        return 2 * self.baseline + self.terms.rows

    def complete(self) -> Terms:
        return sum((step() for step in self.steps), self.terms)
