"""Text that should not be read as names: numbers, identifiers, and slips of typing."""

import re

import numpy as np

from skentropy._core.exceptions import UnusableColumnError, warn
from skentropy._table.column import Column

_NUMBER = re.compile(
    r"[<>~]?\s*[-+−]?[$€£]?\s*(\d[\d.,' ]*|[.,]\d+)([eE][-+]?\d+)?\s*[%$€£]?"
)
_WHOLE = re.compile(r"[-+]?\d+")
_NEARLY_ALL = 0.9  # leaves room for a few repeated IDs or slips of typing


def check_names(column: Column) -> None:
    """Refuse names that nearly all differ, and warn of those that may be mistakes."""
    if not column.is_named:
        return
    names = [column.names[int(i)] for i in column.levels] if column.names else []
    advice = _advice_on_numbers(names, column)
    if column.n_levels > max(_NEARLY_ALL * len(column), 1):
        is_text = any(isinstance(name, str | bytes) for name in names)
        raise UnusableColumnError(
            f"Found {'text' if is_text else 'names'} in {column.label}, with "
            f"{column.n_levels} distinct values in {len(column)} rows. Nearly every "
            "name occurs only once, as in an ID, so nothing can be learned of any. "
            + (advice or "Drop that column, or convert it to numbers or to groups.")
        )
    if advice:
        warn(f"The text in {column.label} is read as names. {advice}", UserWarning)
    _warn_of_near_twins(names, column.label)


def _advice_on_numbers(names: list[object], column: Column) -> str:
    texts = [name.strip() for name in names if isinstance(name, str)]
    if not texts or len(names) < 3:  # two names say all that two numbers do
        return ""
    is_number = np.array([bool(_NUMBER.fullmatch(str(n).strip())) for n in names])
    if min(is_number.mean() / 0.75, np.average(is_number, weights=column.counts)) < 0.6:
        return ""
    odd = [text for text in texts if not _WHOLE.fullmatch(text)]
    if not odd:  # whole numbers are a common way to write names
        return ""
    if written := [text for text in odd if _NUMBER.fullmatch(text)]:
        comma = " with a decimal or thousands comma" if "," in written[0] else ""
        return (
            f"Entries such as {written[0]!r} look like numbers{comma}. Convert them to "
            "numbers, or their order and sizes are lost."
        )
    if is_number.mean() < _NEARLY_ALL:
        return ""
    return (
        f"The entries look like numbers, apart from {odd[0]!r}. Convert them to "
        "numbers, with NaN for any that are missing."
    )


def _warn_of_near_twins(names: list[object], label: str) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if isinstance(name, str):
            twin = seen.setdefault("".join(name.casefold().split()), name)
            if twin != name:
                warn(
                    f"The names {twin!r} and {name!r} in {label} differ only in case "
                    "or spaces, and count as two. Merge them if they mean the same.",
                    UserWarning,
                )
                return
