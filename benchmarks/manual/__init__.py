"""Write the figures of the manual and the README from the results, or check them.

A table is declared by the comment above it, whose lines are its columns::

    .. from BENCHMARKS by LABELS [across LABEL] [where QUERY] [with all]
       Heading = {ours.error:.2f}

``across`` repeats the columns for each value of a label, and ``with all`` adds a row
for all tasks. ``sentences.toml`` has the figures that stand in running text, and
``view`` says what a field may hold.
"""

import difflib
import re
import tomllib
from functools import cache
from string import Formatter

import pandas as pd

from benchmarks.manual import plot
from benchmarks.manual.view import View
from benchmarks.snapshot import ROOT, digest

TABLE = re.compile(
    r"^\.\. from (?P<names>.+?) by (?P<by>.+?)(?: across (?P<across>\w+))?"
    r"(?: where (?P<where>.+?))?(?P<total> with all)?\n(?P<columns>(?:   .+\n)+)"
    r"\n\.\. table:: .*\n(?P<body>(?:\n(?:   .+\n)+)?)",
    re.MULTILINE,
)
ANY_TABLE = re.compile(r"^\.\. (csv-|list-)?table::|^ *(=+ +=|\+-+\+-)", re.MULTILINE)
FIGURE = re.compile(r"\d+\.\d+|\d+%")
SENTENCES = ROOT / "benchmarks" / "manual" / "sentences.toml"
view_of = cache(View.of)


def _label(value: object) -> str:
    return f"{value:,.10g}" if isinstance(value, int | float) else str(value)


def _table(spec: re.Match) -> str:
    view, by = view_of(spec["names"])[spec["where"] or "all"], spec["by"].split(", ")
    columns = [line.strip().split(" = ", 1) for line in spec["columns"].splitlines()]
    groups = [
        ([_label(value) for value in key], rows)
        for key, rows in view.frame.groupby(by, sort=False)
    ] + [(["All", *[""] * len(by[1:])], view.frame)] * bool(spec["total"])
    cells = [[name.capitalize() for name in by], *(key for key, _ in groups)]
    for value in (
        view.frame[spec["across"]].unique().tolist() if spec["across"] else [""]
    ):
        for heading, template in columns:
            cells[0].append(heading.format(_label(value)))
            for line, (_, rows) in zip(cells[1:], groups, strict=True):
                own = rows[rows[spec["across"]] == value] if spec["across"] else rows
                line.append(template.format_map(view.within(own)))
    widths = pd.DataFrame(cells).map(len).max().tolist()
    rule = ["=" * width for width in widths]
    lines = (
        "  ".join(map(str.ljust, r, widths))
        for r in (rule, cells[0], rule, *cells[1:], rule)
    )
    start = spec.string[spec.start() : spec.start("body")]
    return start + "\n" + "".join(f"   {line.rstrip()}\n" for line in lines)


def _sentence(text: str, template: str, view: View) -> tuple[str, str]:
    """The text with that sentence renewed, and the sentence. Lines may wrap."""
    parts = list(Formatter().parse(template))
    words = (r"\s+".join(map(re.escape, re.split(r"\s+", part[0]))) for part in parts)
    pattern = r"[^|\n]{1,200}?".join(f"({literal})" for literal in words)
    if parts[-1][1] is not None or len(found := list(re.finditer(pattern, text))) != 1:
        raise ValueError(f"it must hold this once, with text at both ends: {template}")
    fields = (f"{{{name}:{spec}}}" if name else "" for _, name, spec, _ in parts)
    new = "".join(
        literal + field.format_map(view)
        for literal, field in zip(found[0].groups(), fields, strict=True)
    )
    return text[: found[0].start()] + new + text[found[0].end() :], new


def _renewed(page: str, text: str, sentences: dict[str, list[str]]) -> str:
    rest = re.sub(r"(?s)```.*?```", "", TABLE.sub("", text))
    text = TABLE.sub(_table, text)
    for key, templates in sentences.items():
        names, _, where = key.partition(": ")
        view = view_of(names)[where or "all"]
        for template in templates:
            text = _sentence(text, template, view)[0]
            rest, sentence = _sentence(rest, template, view)
            rest = rest.replace(sentence, "")
    if page.startswith("doc/benchmarks/") and ANY_TABLE.search(rest):
        raise ValueError("a table has no `.. from` comment that declares it")
    if page == "README.md" and (loose := FIGURE.findall(rest)):
        raise ValueError(f"{', '.join(loose)} must be in {SENTENCES.name}")
    return text


def _picture(write: bool) -> list[str]:
    """Pixels differ between machines, so a digest of the numbers is compared."""
    tasks = view_of("kept_aside").tasks["ours"].frame[["family", "error", "least"]]
    mark = digest(tasks.to_csv(float_format="%.3f").split())
    path = ROOT / "doc" / "benchmarks" / "kept_aside.png"
    if not path.exists() or mark.encode() not in path.read_bytes():
        if not write:
            return [f"{path.name} does not show the results."]
        plot.draw_errors(tasks, path, mark)
    return []


def synchronize(*, write: bool) -> list[str]:
    """The faults. Without ``write``, each difference from the results is one."""
    sentences, problems = tomllib.loads(SENTENCES.read_text("utf-8")), []
    pages = [p.relative_to(ROOT).as_posix() for p in ROOT.glob("doc/benchmarks/*.rst")]
    for page in sorted({*pages, *sentences}):
        try:
            old = (ROOT / page).read_text("utf-8")
            new = _renewed(page, old, sentences.get(page, {}))
        except (OSError, ValueError, LookupError, NameError, AttributeError) as error:
            problems.append(f"{page}: {error}")
            continue
        if new != old and write:
            (ROOT / page).write_text(new, "utf-8")
        elif new != old:
            texts = old.splitlines(), new.splitlines()
            problems += difflib.unified_diff(
                *texts, page, "the results", lineterm="", n=0
            )
    return problems + _picture(write)
