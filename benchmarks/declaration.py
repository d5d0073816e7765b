"""What a benchmark is made of. The modules of ``suites`` hold the declarations."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

Metrics = dict[str, Any]


class Case(NamedTuple):
    """A method is called with ``args`` and ``options``. Its judge gets ``truth``."""

    args: tuple
    truth: Any = None
    options: Mapping[str, Any] = {}


class Task(NamedTuple):
    labels: dict[str, Any]  # the arguments of ``sample``, and columns of the results
    seeds: Sequence[int]
    quick: int  # how many of the seeds are in the quick tier
    kept_aside: bool
    without: Collection[str]  # methods that are not run on it


class Foreign(NamedTuple):
    """A peer in an environment of its own. ``call`` first takes that one's Python."""

    package: str
    call: Callable[..., Any]


@dataclass
class Benchmark:
    """Its name is that of the variable that holds it, in lower case."""

    shows: str
    tasks: list[Task] | Callable[..., list[Task]]  # a function, if slow to find
    sample: Callable[..., Case]  # of a seed and a task's labels
    methods: dict[str, Callable[..., Any]]
    judge: Callable[[Any, Any], Metrics]  # of a method's answer and the truth
    peers: dict[str, Callable[..., Any] | Foreign] = field(default_factory=dict)
    repeats: int = 1  # samples that a seed stands for; its row holds their means
    warning: str = "Warning"  # the pattern in "Class: message" that counts as warned
    memory: bool = False  # whether to measure it
    data: str = ""  # a folder under --data, for ``tasks`` and ``sample`` as ``folder``


def grid(
    seeds: int | Sequence[int] = 1,
    *,
    quick: int = 0,
    kept_aside: bool = False,
    without: Collection[str] = (),
    **labels: Any,
) -> list[Task]:
    """A task for each combination of the labels, each one value or several."""
    if quick and kept_aside:
        raise ValueError("A task that is kept aside must stay out of the quick tier.")
    seeds = range(seeds) if isinstance(seeds, int) else seeds
    choices = [
        value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        for value in labels.values()
    ]
    return [
        Task(dict(zip(labels, values, strict=True)), seeds, quick, kept_aside, without)
        for values in product(*choices)
    ]
