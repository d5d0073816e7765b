"""Signs of an odd row that a density misses, and how they are weighed with its score.

A sharp density learns a small cluster of anomalies, which stays far from most rows. And
one absurd cell is lost in the noise of many columns' scores. Rows are encoded.
"""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

from skentropy._compose.conditional.features import (
    Category,
    Number,
    features_of,
    fit_codings,
)
from skentropy._compose.table.schema import Field
from skentropy._core.batches import batches
from skentropy._core.random import own_generator
from skentropy._core.typing import Array

_MAX_ROWS = 2000  # to which distances are measured
_NEAREST = 0.05  # of those; a cluster of anomalies is seldom larger
_TAIL = 0.01, 0.1, 0.9, 0.99  # quantile levels, which give each tail a scale
_WEIGHTS = 0.6, 0.3, 0.1  # of the density, the distance and the farthest cell


@dataclass
class Reference:
    """What the training rows were like."""

    codings: list[Number | Category]
    features: Array
    tails: Array  # (4, columns): where each tail starts and how long it is, or NaN

    @classmethod
    def of(cls, fields: list[Field], rows: Array) -> "Reference":
        codings = fit_codings(fields, rows)
        some = rows[own_generator().permutation(len(rows))[:_MAX_ROWS]]
        tails = [_tails(f, x) for f, x in zip(fields, rows.T, strict=True)]
        return cls(codings, features_of(codings, some), np.transpose(tails))

    def signs(self, rows: Array) -> Array:
        """Each row's mean distance to its neighbours, and its farthest cell's, in logs."""
        k, distances = int(_NEAREST * len(self.features)) + 1, np.empty(len(rows))
        for part in batches(len(rows), _MAX_ROWS):
            to_all = cdist(features_of(self.codings, rows[part]), self.features)
            distances[part] = np.partition(to_all, k - 1)[:, :k].mean(axis=1)
        return np.log1p([distances, self.remoteness(rows).max(axis=1)]).T

    def remoteness(self, rows: Array) -> Array:
        """How far each cell lies in its column's tail, in lengths of that tail."""
        low, below, high, above = self.tails
        with np.errstate(over="ignore"):
            lengths = np.fmax((low - rows) / below, (rows - high) / above)
        return np.nan_to_num(np.fmax(lengths, 0))

    def to_plain(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_plain(cls, state: dict[str, Any]) -> "Reference":
        codings = [
            (Category if "table" in c else Number)(**c) for c in state["codings"]
        ]
        return cls(codings, state["features"], state["tails"])


def _tails(field: Field, values: Array) -> Array:
    """From the distinct values, so that a point mass leaves no tail without length."""
    levels = np.unique(values[~np.isnan(values)])
    if field.categories is not None or len(levels) < 2:
        return np.full(4, np.nan)
    least, low, high, most = np.quantile(levels, _TAIL)
    return np.array([low, low - least, high, most - high]) + np.array([0, 1e-300] * 2)


def combined(signs: Array, held_out: Array) -> Array:
    """The log of the harmonic mean of each row's tail probabilities (Wilson, 2019).

    Those are among the ``held_out`` rows' signs, of which each column is sorted.
    """
    logs = np.transpose(list(map(_log_tail, signs.T, held_out.T)))
    return -logsumexp(-logs, axis=1, b=np.array(_WEIGHTS))


def _log_tail(x: Array, ordered: Array) -> Array:
    """Beyond the largest, it goes on falling as it did over the last tenth."""
    levels, firsts = np.unique(ordered, return_index=True)
    logs = np.log((len(ordered) - firsts) / (len(ordered) + 1))
    last = ordered[-(len(ordered) // 10 + 2) :]
    scale = np.mean(last - last[0]) or 1
    return np.interp(x, levels, logs) - np.maximum(x - levels[-1], 0) / scale
