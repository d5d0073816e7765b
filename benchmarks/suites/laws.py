"""Laws of information, by which real tables can judge it with no known truth."""

from itertools import combinations

import numpy as np
import pandas as pd

import skentropy as sk
from benchmarks.declaration import Benchmark, Case, Metrics, grid
from benchmarks.tasks import rdata

SIZES = "300 <= Rows <= 50000 and 4 <= Cols <= 90"
MOST_ROWS, FEWEST_ROWS = 1200, 250
# Two sides breach a law if they differ by more than all of these.
NATS, SHARE, ERRORS = 0.1, 0.1, 4


def three_columns(seed: int, tables: str) -> Case:
    """Two numbers and a category, from the first table in a random order with such."""
    rng = np.random.default_rng(seed)
    for _, frame in rdata.tables(SIZES, seed):
        frame = frame.iloc[rng.permutation(len(frame))[:MOST_ROWS]]
        frame = frame.loc[:, frame.isna().mean() < 0.2].dropna(ignore_index=True)
        sizes = frame.nunique()
        numbers = [c for c in frame.select_dtypes("number") if sizes[c] > 10]
        classes = [c for c in frame if c not in numbers and 3 <= sizes[c] <= 30]
        pairs = list(combinations(numbers, 2))
        if len(frame) >= FEWEST_ROWS and pairs and classes:
            x, y = rng.permutation(pairs[rng.integers(len(pairs))])
            z = frame[rng.choice(classes)].astype(str)
            if np.isfinite(frame[[x, y]]).all(axis=None):
                idle, is_kept = rng.normal(size=len(z)), rng.random(len(z)) > 0.02
                return Case((frame[x], frame[y], z, idle, is_kept))
    raise LookupError("No table has two numbers and a category.")


def both_sides(
    x: pd.Series, y: pd.Series, z: pd.Series, idle: np.ndarray, is_kept: np.ndarray
) -> dict[str, tuple[list, list]]:
    """For each law, the estimates whose sums it makes equal."""
    mi = sk.mutual_information
    given, whole = [mi(x, y, z)], [mi(pd.concat([x, z], axis=1), y)]
    return {
        "fewer_rows": (given, [mi(x[is_kept], y[is_kept], z[is_kept])]),
        "idle_column": (given, [mi(np.c_[x, idle], y, z)]),
        "indicators": (given, [mi(x, y, pd.get_dummies(z))]),
        "chain_rule": (whole, [mi(z, y), *given]),
        "chain_rule_reversed": (whole, [mi(x, y), mi(z, y, x)]),
    }


def breaches(sides: dict[str, tuple[list, list]], _: None) -> Metrics:
    """The errors are kept too, since larger ones would hide a breach."""
    metrics, gaps = {}, [0.0]
    for law, (left, right) in sides.items():
        totals = np.array([sum(left), sum(right)])
        noise = np.linalg.norm([estimate.standard_error for estimate in left + right])
        gaps.append(np.ptp(totals) if np.isfinite(totals).all() else 0.0)
        metrics[law] = gaps[-1] > max(NATS, SHARE * totals.max(), ERRORS * noise)
    (given,), _ = sides["fewer_rows"]
    return metrics | {
        "breached": any(metrics.values()),
        "gap": max(gaps),
        "width": np.ptp(given.confidence_interval()) if np.isfinite(given) else 0.0,
    }


LAWS = Benchmark(
    "Whether information obeys the chain rule on real tables, and small changes.",
    grid([*range(200), *range(1000, 1200)], quick=20, tables="tuning")
    + grid(range(2000, 2400), kept_aside=True, tables="kept aside"),
    three_columns,
    {"ours": both_sides},
    breaches,
)
