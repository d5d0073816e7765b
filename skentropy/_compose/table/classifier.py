"""One column's classes, given the columns before it.

Each training value is a class, which owns a range of the margin's quantile levels. The
forest chooses the class, and the margin the value within it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from skentropy._compose.table.copula import scores_at
from skentropy._compose.table.forest import Forest, fit_forest
from skentropy._compose.table.margin import Margin
from skentropy._compose.table.precision import Precision
from skentropy._compose.table.roles import determining
from skentropy._core.random import open_uniform
from skentropy._core.typing import Array
from skentropy._table.column import Column

_MAX_INDICATORS = 16  # for the commonest categories; trees split others by their codes

Features = Mapping[int, Array]  # by column


def features_of(levels: Array, margin: Margin, is_categorical: bool) -> Array:
    """How forests see a column, from its values' intervals of quantile levels."""
    middles = levels.mean(axis=0)
    features = [scores_at(middles)]
    if is_categorical and len(margin.atoms) > 2:
        classes = np.searchsorted(np.cumsum(margin.chances), middles)
        features += [
            classes == k for k in range(min(len(margin.atoms), _MAX_INDICATORS))
        ]
    return np.array(features, np.float32).T


@dataclass
class Classifier:
    column: int
    parents: list[int]
    edges: Array  # of the classes' ranges, from 0 to 1
    forest: dict[str, Any]
    unexplained: float  # the share of rows that ignore the parents, so none has p = 0

    def log_ratios(self, levels: Array, features: Features) -> Array:
        """The log of how much likelier the parents make each value."""
        classes = _classes(self.edges, levels)
        chances = Forest(**self.forest).probabilities(self._inputs(features), classes)
        ratios = chances / np.diff(self.edges)[classes]
        ratios[levels[1] - levels[0] == 1] = 1  # for a value that is never drawn
        return np.log((1 - self.unexplained) * ratios + self.unexplained)

    def draw(self, features: Features, rng: np.random.Generator) -> Array:
        """Quantile levels."""
        classes = Forest(**self.forest).draw(self._inputs(features), rng)
        noise = open_uniform(rng, classes.shape)
        inside = self.edges[classes] + noise * np.diff(self.edges)[classes]
        return np.where(rng.random(len(noise)) < self.unexplained, noise, inside)

    def _inputs(self, features: Features) -> Array:
        return np.hstack([features[j] for j in self.parents])


def fit_classifier(
    place: int,
    parents: list[int],
    columns: list[Column],
    margin: Margin,
    levels: Array,
    features: Features,
    rng: np.random.Generator,
) -> tuple[Classifier, float]:
    """Also return the mean of ``log_ratios``, out of bag."""
    column, edges = columns[place], _edges(columns[place], margin)
    classes = _classes(edges, levels)
    # Among many classes, trees would lose a strict rule to the noise of other parents.
    fits = []
    for some in [parents, *([j] for j in determining(column, columns, parents)[:1])]:
        inputs = np.hstack([features[j] for j in some])
        fits.append((fit_forest(inputs, classes, column.is_ordered, rng), some))
    forest, parents = min(fits, key=lambda fit: fit[0].log_loss)
    gain = -np.log(np.diff(edges)[classes]).mean() - forest.log_loss
    return Classifier(place, parents, edges, vars(forest), margin.unseen), gain


def _edges(column: Column, margin: Margin) -> Array:
    """Half way between the training values, at the end of a rounding step."""
    precision = Precision(*margin.precision)
    values = np.unique(precision.site(np.nan_to_num(column.levels, nan=-np.inf)))
    middles = values[:-1] / 2 + values[1:] / 2 - precision.step / 4
    return np.r_[0, margin.cdf(precision.site(middles) + precision.step / 2), 1]


def _classes(edges: Array, levels: Array) -> Array:
    return np.searchsorted(edges[1:-1], levels.mean(axis=0))
