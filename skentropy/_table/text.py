"""Text that should not be read as categories: numbers, dates, IDs, slips of typing."""

import re
import unicodedata

import numpy as np

from skentropy._core.exceptions import UnusableColumnError, warn
from skentropy._core.typing import Array
from skentropy._table.column import FEW_LEVELS, Column

_CURRENCY = r"(?:[$€£¥₹]|(?:US|R|A|C)\$|USD|EUR|GBP|CHF|Rs\.?)"
_NUMBER = re.compile(
    rf"[<>~≤≥(]?\s*[-+−]?{_CURRENCY}?\s*-?(?:\d[\d.,'’\s]*|[.,]\d+)(?:[eE][-+]?\d+)?"
    rf"\s*(?:%|{_CURRENCY})?[)*]*"
)
_UNIT = re.compile(r"(?<=[\d\s])(?:[^\W\d]|[°\"′″])[^\d\s]{0,11}[23]?$")
_WHOLE = re.compile(r"[-+]?\d+")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    rf"(?:\d{{4}}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2\d\d(?:\d\d)?|(?:19|20)\d\d-[01]\d"
    rf"|(?:\d\d?[- ]?)?{_MONTH}[- ]?(?:\d\d?,? )?\d\d(?:\d\d)?|\d\d?:\d\d(?::[\d.]+)?)"
    r"(?:[ T,]+\d\d?:\d\d.*| ?[ap]m)?",
    re.IGNORECASE,
)
_GAP = re.compile(r"[-–—?.*_\s]*|#?n[./] ?a\.?|nan|null", re.IGNORECASE)
_GAP_AMONG_NUMBERS = re.compile(r"n\.?[ad]\.?|none|nil|missing|unknown", re.IGNORECASE)
_SEPARATORS = {";": "';'", "\t": r"'\t'", "|": "'|'"}
_NEARLY_ALL = 0.9  # leaves room for a few repeated IDs or slips of typing
_MAX_UNITS = 3  # more endings are codes, such as seats 12A to 12F


def check_categories(column: Column) -> None:
    """Refuse categories that nearly all differ, and warn of likely mistakes."""
    if not column.is_categorical:
        return
    column = _without_gaps(column)
    texts = [entry for entry in _entries(column) if isinstance(entry, str)]
    advice = advice_on_text(column) if texts else ""
    if column.n_levels > max(_NEARLY_ALL * len(column), 1):
        raise UnusableColumnError(
            f"Found {'text' if texts else 'categories'} in {column.label}, with "
            f"{column.n_levels} distinct values in {len(column)} rows. Nearly every "
            "value occurs only once, as in an ID, so nothing can be learned of any. "
            + (advice or "Drop that column, or convert it to numbers or to groups.")
        )
    if advice:
        warn(f"The text in {column.label} is read as categories. {advice}", UserWarning)
    else:
        _warn_of_near_twins(texts, column.label)


def _entries(column: Column) -> list[object]:
    """What each level stands for. Numbers that are read as categories have nothing."""
    return (
        [column.categories[int(i)] for i in column.levels] if column.categories else []
    )


def _without_gaps(column: Column) -> Column:
    is_gap = np.isnan(column.values) | column.is_gap
    return column.take(~is_gap) if is_gap.any() else column


def advice_on_text(column: Column) -> str:
    """What may have made text of this column, or nothing."""
    column = _without_gaps(column)
    entries = _entries(column)
    texts = np.array([str(entry).strip() for entry in entries], dtype=object)
    if advice := advice_on_separator(column.header, list(texts)):
        return advice
    is_gap = _matches(_GAP, texts) & ("+" not in texts)
    gaps = [entry for entry, marks in zip(entries, is_gap, strict=True) if marks]
    is_word = _matches(_GAP_AMONG_NUMBERS, texts)
    is_value = ~is_gap & ~is_word
    if advice := _advice_on_values(
        texts[is_value], column.counts[is_value], [*gaps, *texts[is_word]]
    ):
        return advice
    if gaps and len(entries) > 2:
        return (
            f"The entry {gaps[0]!r} looks like a mark for a gap, but counts as a "
            "category. If it is a gap, pass it to read_csv as na_values."
        )
    return ""


def advice_on_separator(header: object, texts: list[str]) -> str:
    """Unsplit fields show in the header, or as the same separators in each entry."""
    for separator, shown in _SEPARATORS.items():
        counts = {text.count(separator) for text in texts}
        in_header = header.count(separator) if isinstance(header, str) else None
        is_even = len(counts) == 1 and len(texts) > 1 and 0 not in counts
        if (is_even and in_header is None) or (in_header and 0 not in counts):
            return (
                "It looks like several fields that are joined by the separator "
                f"{shown}. Read the file with sep={shown}."
            )
    return ""


def _advice_on_values(texts: Array, counts: Array, gaps: list[object]) -> str:
    """For numbers or dates. ``gaps`` are the entries that seem to stand for none."""
    if len(texts) + bool(gaps) < 3:  # two categories say all that two numbers do
        return ""

    def are_most(is_such: Array) -> bool:
        return bool(
            min(is_such.mean() / 0.75, np.average(is_such, weights=counts)) >= 0.6
        )

    # A few dates or doses lose little as categories, and are often meant as such.
    are_many = len(texts) > FEW_LEVELS
    if are_many and are_most(is_date := _matches(_DATE, texts)):
        return (
            f"Entries such as {texts[is_date][0]!r} look like dates or times. Parse "
            "them, as with pandas.to_datetime, or their order is lost."
        )
    bare = np.array([_UNIT.sub("", text).strip() for text in texts], dtype=object)
    has_unit = (bare != texts) & _matches(_NUMBER, bare)
    units = {
        text[len(b) :].strip()
        for text, b in zip(texts[has_unit], bare[has_unit], strict=True)
    }
    has_unit &= are_many and len(units) <= _MAX_UNITS and has_unit.mean() > 0.5
    is_number = _matches(_NUMBER, texts) | has_unit
    # Among a few, one such as "1-2" shows that "<1" is a band too.
    if not (are_most(is_number) if are_many else is_number.all()):
        return ""
    # Whole numbers are a common way to write categories, so others must show a mistake.
    is_written = is_number & ~_matches(_WHOLE, texts)
    odd = [*gaps, *texts[~is_number & (is_number.mean() >= _NEARLY_ALL)]]
    apart = f", apart from {odd[0]!r}" if odd else ""
    remedy = "Convert them to numbers, with NaN for any that are missing"
    if is_written.any():
        first = np.argmax(is_written)
        comma = " with a decimal or thousands comma" if "," in texts[first] else ""
        how = " with a unit" if has_unit[first] else comma
        return (
            f"Entries such as {texts[first]!r} look like numbers{how}{apart}. "
            f"{remedy}, or their order and sizes are lost."
        )
    return f"The entries look like numbers{apart}. {remedy}." if odd else ""


def _matches(pattern: re.Pattern[str], texts: Array) -> Array:
    return np.array([bool(pattern.fullmatch(text)) for text in texts], dtype=bool)


def _warn_of_near_twins(texts: list[str], label: str) -> None:
    seen: dict[str, str] = {}
    for text in texts:
        plain = unicodedata.normalize("NFKC", text).casefold()
        twin = seen.setdefault("".join(plain.split()), text)
        if twin != text:
            how = (
                "case or spaces"
                if (twin + text).isascii()
                else "case, spaces or Unicode form"
            )
            warn(
                f"The categories {twin!a} and {text!a} in {label} differ only in "
                f"{how}, and count as two. Merge them if they mean the same.",
                UserWarning,
            )
            return
