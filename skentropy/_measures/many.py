"""What the measures share that ask one question of each feature or pair."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from skentropy._core.estimate import Estimate
from skentropy._core.exceptions import collected_warnings, reissue
from skentropy._information.mutual import information
from skentropy._information.row_warnings import warn_for_information
from skentropy._table.artefacts import TOTAL
from skentropy._table.gaps import OMITTED
from skentropy._table.serial import SERIAL
from skentropy._table.table import Table
from skentropy._table.undeclared_groups import CLUSTERED

_ABOUT_ROWS = SERIAL, CLUSTERED, OMITTED, TOTAL


def score(table: Table, estimator: Any, tolerated: float, n_questions: int) -> Estimate:
    """The information of two sides, less what chance adds in dependent rows."""
    first, second = table.sides
    terms = information(first, second, [], estimator, table.rows)
    if table.rows.are_independent:
        warn_for_information(first, second, [], terms.value, tolerated, n_questions)
    return terms.beyond_chance(table.rows)


@contextmanager
def summarized_warnings(noun: str) -> Iterator[None]:
    """Say each thing about the rows once, however many questions it holds for."""
    with collected_warnings() as caught:
        yield
    by_topic: dict[str, list[tuple[str, type[Warning]]]] = {}
    for message, category in dict.fromkeys(caught):
        topic = next((t for t in _ABOUT_ROWS if message.startswith(t)), message)
        by_topic.setdefault(topic, []).append((message, category))
    reissue(
        (
            f"{message} The same holds for {len(more)} more {noun}."
            if more
            else message,
            category,
        )
        for (message, category), *more in by_topic.values()
    )
