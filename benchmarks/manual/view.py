"""What a field such as ``{ours.error:.2f}`` stands for in a table or a sentence."""

import re
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import runner


class Values:
    """One column. It prints as its mean, or as its distinct texts."""

    def __init__(self, values: Any):
        self.values = pd.Series(values).dropna()

    def __getattr__(self, statistic: str) -> "Values":
        """``median``, ``min``, ``max``, ``sum``, or ``exp`` of the mean."""
        if self.values.empty:
            return self
        if statistic == "exp":
            return Values(np.exp(self.values.mean()))
        return Values(getattr(self.values, statistic)())

    def __format__(self, spec: str) -> str:
        if self.values.empty:
            return "not run"
        if not spec:
            return ", ".join(self.values.astype(str).unique())
        return format(self.values.mean(), re.sub(r"^\+?", r"\g<0>z", spec))


class View:
    """Some rows of results. Items select rows, and attributes give columns.

    An item is ``all``; a method or a label; ``best``, the peer with the least error;
    ``A vs B``, which is A with each metric's paired difference as its ``_gap``; or
    a pandas query.
    """

    def __init__(
        self, rows: pd.DataFrame, keys: list[str], parent: "View | None" = None
    ):
        self.frame, self.keys, self.parent = rows, keys, parent or self
        self.whole: pd.DataFrame = parent.whole if parent else rows

    @classmethod
    def of(cls, pattern: str) -> "View":
        """Of the benchmarks with that name, in which a star is any text."""
        found = sorted(runner.RESULTS.glob(f"{pattern}.csv"))
        # A missing file is then named by the error of reading it.
        paths = found or [runner.result_file(pattern)]
        parts = [runner.read(path).assign(benchmark=path.stem) for path in paths]
        rows = pd.concat(parts, ignore_index=True)
        labels = ["benchmark", *(n for part in parts for n in runner.labels_of(part))]
        return cls(rows, [*dict.fromkeys(labels), "method"])

    def within(self, rows: pd.DataFrame) -> "View":
        return View(rows, self.keys, self)

    def _column_with(self, value: str) -> str | None:
        return next((key for key in self.keys if self.whole[key].eq(value).any()), None)

    def __getitem__(self, key: str) -> "View":
        rows, (first, _, second) = self.frame, key.partition(" vs ")
        if second:
            own, column = self[first].frame, self._column_with(second)
            on = [*(name for name in self.keys if name != column), "seed"]
            others = self.whole[self.whole[column] == second]
            other = own[on].merge(others, "left", on).set_index(own.index)
            a, b = own.select_dtypes("number"), other.select_dtypes("number")
            return self.within(own.join((a - b).add_suffix("_gap")))
        if key == "all":
            return self
        if key == "best":
            return self[rows[rows.peer].groupby("method").error.mean().idxmin()]
        column = self._column_with(key)
        return self.within(rows[rows[column] == key] if column else rows.query(key))

    def __getattr__(self, metric: str) -> Values:
        """A metric's numbered columns, such as ``ratio_1``, are pooled."""
        columns = self.frame.filter(regex=rf"^{metric}(_\d)?$")
        if columns.shape[1] == 0:
            raise AttributeError(f"the results have no column {metric!r}")
        return Values(columns.to_numpy().ravel())

    @property
    def runs(self) -> int:
        return len(self.frame)

    @property
    def share(self) -> float:
        """Of the rows from which the last item selected."""
        return self.runs / self.parent.runs

    @property
    def rmse(self) -> Values:
        return Values(np.sqrt(self.frame.squared.mean()))

    @property
    def tasks(self) -> "View":
        """The means over seeds, and with ``least`` error of any peer on each task."""
        keys = self.keys
        groups = self.frame.groupby([*keys, "peer"], dropna=False, sort=False)
        means = groups.mean(numeric_only=True).reset_index()
        if "error" in means:
            of_peers = means.assign(error=means.error.where(means.peer))
            means["least"] = of_peers.groupby(keys[:-1], dropna=False).error.transform(
                "min"
            )
        return self.within(means)

    @property
    def over_least(self) -> Values:
        """Among ``tasks``: the error as a multiple of the best peer's."""
        return Values(self.frame.error / self.frame.least)

    @property
    def fair_power(self) -> Values:
        """With the threshold moved, task by task, to where the true size is 5%."""
        null, dependent = (
            self.frame[self.frame.null == kind] for kind in (True, False)
        )
        limits = null.groupby("task").pvalue.quantile(0.05)
        return Values(dependent.pvalue < dependent.task.map(limits))
