"""The README's figure."""

import io

import numpy as np
from matplotlib.figure import Figure

from benchmarks.manual.view import View
from benchmarks.snapshot import digest


def kept_aside() -> tuple[bytes, bytes]:
    """A PNG file, and the digest of its numbers, which it holds as text."""
    tasks = View.of("kept_aside").tasks["ours"].frame
    families = dict(list(tasks.groupby("family", sort=False)))
    figure = Figure(figsize=(7.5, 3.1), layout="constrained")
    ax = figure.subplots()
    for row, rows in enumerate(families.values()):
        heights = row + np.linspace(-0.3, 0.3, len(rows))
        ax.hlines(heights, rows.error, rows.least, color="0.8", linewidth=1)
        peer = ax.scatter(rows.least, heights, 18, "tab:orange", marker="s", zorder=2)
        own = ax.scatter(rows.error, heights, 22, "tab:blue", zorder=3)
    ax.set_yticks(range(len(families)), families)
    ax.set(xscale="log", xlabel="Error of the joint entropy on each task, in nats")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.invert_yaxis()
    ax.spines[["top", "right"]].set_visible(False)
    labels = "skentropy, with its defaults", "the best of nine peers on that task"
    ax.legend([own, peer], labels, loc=(-0.1, 1), ncols=2, frameon=False)
    numbers = tasks[["family", "error", "least"]].to_csv(float_format="%.3f")
    mark, file = digest(numbers.split()), io.BytesIO()
    figure.savefig(file, format="png", dpi=110, metadata={"Results": mark})
    return file.getvalue(), mark.encode()
