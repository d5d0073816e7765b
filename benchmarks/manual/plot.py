"""The README's figure."""

from pathlib import Path

import numpy as np
import pandas as pd


def draw_errors(tasks: pd.DataFrame, path: Path, mark: str) -> None:
    """Each task's ``error`` beside the ``least`` of a peer. The file holds the mark."""
    from matplotlib.figure import Figure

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
    figure.savefig(path, dpi=110, metadata={"Results": mark})
