"""Paired differences between two runs of the same tasks and seeds."""

import numpy as np
import pandas as pd
from scipy import special

from benchmarks.runner import labels_of

LOWER = """error width log_width slack size spread too_wide detected copied warned
    breached gap"""
HIGHER = "covered power score auc ratio"
# 1 where a rise is a loss. Costs come last.
SIGNS = dict.fromkeys(LOWER.split(), 1) | dict.fromkeys(HIGHER.split(), -1)
SIGNS |= {"seconds": 1, "megabytes": 1}
N_WORST = 5


def paired(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """A row for each task, method, seed and metric that both runs have."""
    sides = []
    for rows in before, after:
        if "squared" in rows and "error" not in rows:
            rows = rows.assign(error=np.sqrt(rows.squared))
        shown = labels_of(rows) + ["method"] * (rows.method.nunique() > 1)
        tasks = rows[shown].astype(str).agg(", ".join, axis=1)
        metrics = [name for name in rows if name.rstrip("_123") in SIGNS]
        keys = ["task", "seed", "sample"]
        sides.append(rows.assign(task=tasks).melt(keys, metrics, "metric").dropna())
    pairs = sides[0].merge(sides[1], on=["task", "seed", "metric"])
    old, new = pairs.pop("value_x"), pairs.pop("value_y")
    change = (new - old).mask(new == old, 0)  # two infinite ends are no change
    metric = pairs.metric.str.rstrip("_123")
    return pairs.assign(metric=metric, before=old, after=new, change=change)


def summary(pairs: pd.DataFrame, by: str, sign: int) -> pd.DataFrame:
    """The mean change with its standard error, the greatest loss first."""
    groups = pairs.groupby(by, sort=False)
    table = groups[["before", "after", "change"]].mean()
    table.insert(0, "pairs", groups.size())
    table["s.e."] = groups.change.sem()
    noise = special.stdtrit(table.pairs - 1, 0.975) * table["s.e."]
    is_clear = table.change.abs() > noise
    verdicts = np.where(sign * table.change > 0, "worse", "better")
    table[""] = np.where(is_clear | np.isinf(table.change), verdicts, "")
    return table.sort_values("change", ascending=sign < 0, kind="stable")


def report(runs: dict[tuple[str, str], list[pd.DataFrame]]) -> str:
    """``runs`` has the rows before and after, for each subject and benchmark."""
    parts = []
    for (subject, name), sides in runs.items():
        if not any(rows.empty for rows in sides):
            pairs = paired(*sides).assign(benchmark=name, subject=f"all of {subject}")
            parts.append(pairs.assign(task=f"{name}: " + pairs.task))
    if not parts:
        return "No task gave a result on both sides."
    pairs, lines = pd.concat(parts, ignore_index=True), []
    for metric in [name for name in SIGNS if name in set(pairs.metric)]:
        own, sign = pairs[pairs.metric == metric], SIGNS[metric]
        if not own.change.any():
            lines.append(f"{metric}: the same in all {len(own)} pairs\n")
            continue
        is_pooled = own.groupby("subject").benchmark.transform("nunique") > 1
        tasks = summary(own, "task", sign)
        tables = [
            tasks[sign * tasks.change > 0][:N_WORST],
            summary(own[_moved(own, "benchmark")], "benchmark", sign),
            summary(own[is_pooled & _moved(own, "subject")], "subject", sign),
        ]
        same = own.benchmark[~_moved(own, "benchmark")].unique()
        heading = f"{metric} ({'lower' if sign > 0 else 'higher'} is better)"
        text = pd.concat(tables).rename_axis(index=None, columns=heading)
        lines.append(text.to_string(float_format="{:.3f}".format, na_rep=""))
        lines.append(f"the same in {', '.join(same)}\n" if len(same) else "")
    if redrawn := set(pairs.benchmark[pairs.sample_x != pairs.sample_y]):
        lines.append(f"The samples differ too, in {', '.join(sorted(redrawn))}.")
    return "\n".join(lines)


def _moved(pairs: pd.DataFrame, by: str) -> pd.Series:
    return pairs.change.ne(0).groupby(pairs[by]).transform("any")
