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
from skentropy._compose.table.remoteness import log_remoteness, tails_of
from skentropy._compose.table.schema import Field
from skentropy._core.batches import batches
from skentropy._core.random import own_generator
from skentropy._core.typing import Array

_MAX_ROWS = 2000  # to which distances are measured
_NEAREST = 0.05  # of those; a cluster of anomalies is seldom larger
_WEIGHTS = 0.6, 0.3, 0.1  # of the density, the distance and the farthest cell


@dataclass
class Reference:
    """What the training rows were like."""

    codings: list[Number | Category]
    features: Array
    tails: Array  # (4, columns)

    @classmethod
    def of(cls, fields: list[Field], rows: Array) -> "Reference":
        codings = fit_codings(fields, rows)
        some = rows[own_generator().permutation(len(rows))[:_MAX_ROWS]]
        are_numbers = [field.categories is None for field in fields]
        tails = list(map(tails_of, np.where(are_numbers, rows, np.nan).T))
        return cls(codings, features_of(codings, some), np.transpose(tails))

    def signs(self, rows: Array) -> Array:
        """Each row's distance to its neighbours, and its remotest cell's, in logs."""
        k, distances = int(_NEAREST * len(self.features)) + 1, np.empty(len(rows))
        for part in batches(len(rows), _MAX_ROWS):
            to_all = cdist(features_of(self.codings, rows[part]), self.features)
            distances[part] = np.partition(to_all, k - 1)[:, :k].mean(axis=1)
        return np.c_[np.log1p(distances), log_remoteness(rows, self.tails).max(axis=1)]

    def to_plain(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_plain(cls, state: dict[str, Any]) -> "Reference":
        codings = [
            (Category if "table" in c else Number)(**c) for c in state["codings"]
        ]
        return cls(codings, state["features"], state["tails"])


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
