"""One score for all kinds of candidate: each row's probability, over its cell's volume.

A cell is the step to which a value was rounded or, for another tie, the gap to its
neighbours. No density can put more than all its mass there, however spiky, and a point
mass is a probability too. An exact value has no cell, and keeps its density.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logsumexp
from sklearn.pipeline import Pipeline

from skentropy._compose.densities import density_in, unwrapped
from skentropy._compose.frames import Frame
from skentropy._compose.table.estimator import TableDensity, scored_as_chances
from skentropy._core.typing import Array
from skentropy._table.column import Column, Columns
from skentropy._table.reading import as_measurements
from skentropy._univariate.cells import drawn_cells, log_mean_density
from skentropy._univariate.columnwise import Columnwise, distribution_of
from skentropy._univariate.distribution import Distribution

_N_POINTS = 20_000  # at which a density is averaged, over all the cells of a fold
_FEWEST, _MOST = 8, 512  # of those, in one cell
_RESOLVED = 1e-10  # a smaller difference of two CDFs has too few digits


@dataclass
class Footing:
    """Rows by columns. Text, dates and gaps are NaN."""

    values: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, columns: Columns, rng: np.random.Generator) -> "Footing":
        return cls(*np.stack([_cells(column, rng) for column in columns], axis=2))

    def take(self, rows: Array) -> "Footing":
        return Footing(self.values[rows], self.low[rows], self.high[rows])

    def scores(self, model: Any, X: Any) -> Array:
        """Of these rows, which the fitted model takes as ``X``."""
        density = density_in(model, "It")
        widths = np.nan_to_num(self.high - self.low)
        if isinstance(density, TableDensity):
            volumes = np.where(scored_as_chances(density, X) & (widths > 0), widths, 1)
            return density.score_samples(X) - np.log(volumes).sum(axis=1)
        if not widths.any():
            return np.asarray(density.score_samples(X), float)
        if not (distributions := _distributions(density, widths.shape[1])):
            return self._by_averaging(density, Frame.of(X))
        total = np.zeros(len(widths))
        columns = np.transpose([self.values, self.low, self.high])
        for distribution, cells in zip(distributions, columns, strict=True):
            rows = ~np.isnan(cells[:, 0])
            total[rows] += log_mean_density(distribution, *cells[rows].T)
        return total

    def _by_averaging(self, density: Any, frame: Frame) -> Array:
        """Over a Latin hypercube in each cell. It may miss a spike, but not gain."""
        corners, index = np.unique(np.c_[self.low, self.high], False, True, axis=0)
        low, high = np.hsplit(corners, 2)
        size = np.clip(_N_POINTS // len(corners), _FEWEST, _MOST) // 2 * 2
        shares = np.tile((np.arange(size) + 0.5) / size, (*low.shape, 1))
        shares = np.random.default_rng(0).permuted(shares, axis=2).swapaxes(1, 2)
        points = low[:, None] + (high - low)[:, None] * shares
        scores = density.score_samples(frame.around(points.reshape(-1, low.shape[1])))
        means = logsumexp(np.reshape(scores, (-1, size)), axis=1, b=1 / size)
        return means[index.ravel()]

    def conditional_scores(self, model: Any, X: Any) -> Array:
        """Of these targets, given ``X``."""
        while isinstance(model := unwrapped(model), Pipeline):
            X, model = model[:-1].transform(X) if len(model) > 1 else X, model[-1]
        y, low, high = self.values[:, 0], self.low[:, 0], self.high[:, 0]
        scores = np.array(model.score_samples(X, y), float)
        if np.any(high > low):
            chances = model.cdf(X, high) - model.cdf(X, low)
            rows = chances > _RESOLVED
            scores[rows] = np.log(chances[rows] / (high - low)[rows])
        return scores


def _distributions(density: Any, n_columns: int) -> list[Distribution]:
    """One for each column, or none if the columns are not independent."""
    if isinstance(density, Columnwise):
        with suppress(ValueError):
            return [distribution_of(density, j) for j in range(n_columns)]
    return []


def _cells(column: Column, rng: np.random.Generator) -> Array:
    """The values and their cells' ends."""
    if (column := column.as_numbers()).is_categorical or column.is_time:
        return np.full((3, len(column)), np.nan)
    x = as_measurements(column).values
    return np.vstack([x, drawn_cells(x, rng)])
