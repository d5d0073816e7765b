"""One column's classes, given the columns before it.

Each training value is a class, which owns a range of the marginal's quantile levels.
The forest chooses the class, and the marginal the value within it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from skentropy._compose.table.copula import scores_at
from skentropy._compose.table.forest import Forest, fit_forest
from skentropy._compose.table.marginal import Marginal
from skentropy._compose.table.precision import Precision
from skentropy._compose.table.tilt import Tilt, fit_tilt
from skentropy._core.random import open_uniform
from skentropy._core.ranks import midranks
from skentropy._core.typing import Array
from skentropy._table.column import Column

_MAX_INDICATORS = 16  # for the commonest categories; trees split others by their codes
_MAX_TILTED = 100  # classes; a tilt takes time for each at every row

Features = Mapping[int, Array]  # by column
NOTHING = -1  # the parent of a column that has no other; its one feature is 0


def features_of(levels: Array, marginal: Marginal, is_categorical: bool) -> Array:
    """How forests see a column, from its values' intervals of quantile levels."""
    middles = levels.mean(axis=0)
    features = [scores_at(middles)]
    if is_categorical and len(marginal.atoms) > 2:
        classes = np.searchsorted(np.cumsum(marginal.chances), middles)
        features += [
            classes == k for k in range(min(len(marginal.atoms), _MAX_INDICATORS))
        ]
    return np.array(features, np.float32).T


@dataclass
class Classifier:
    column: int
    parents: list[int]
    edges: Array  # of the classes' ranges, from 0 to 1
    forest: dict[str, Any]
    unexplained: float  # the share of rows that ignore the parents, so none has p = 0
    tilt: dict[str, Any] | None = None

    def chances(self, features: Features) -> Array:
        """Of all classes, (rows, classes), but for the share that is unexplained."""
        inputs = self._inputs(features)
        chances = Forest(**self.forest).distributions(inputs, len(self.edges) - 1)
        return Tilt(**self.tilt).applied(chances, inputs) if self.tilt else chances

    def log_ratios(self, levels: Array, features: Features) -> Array:
        """The log of how much likelier the parents make each value."""
        classes = classes_at(self.edges, levels)
        if self.tilt:
            chances = self.chances(features)[np.arange(len(classes)), classes]
        else:
            inputs = self._inputs(features)
            chances = Forest(**self.forest).probabilities(inputs, classes)
        return self.log_ratios_from(chances, levels)

    def log_ratios_from(self, chances: Array, levels: Array) -> Array:
        """The same, from the chance of each value's class."""
        ratios = chances / np.diff(self.edges)[classes_at(self.edges, levels)]
        ratios[levels[1] - levels[0] == 1] = 1  # for a value that is never drawn
        return np.log((1 - self.unexplained) * ratios + self.unexplained)

    def draw(self, features: Features, rng: np.random.Generator) -> Array:
        """Quantile levels."""
        if self.tilt:
            totals = self.chances(features).cumsum(axis=1)
            classes = np.sum(totals[:, :-1] < rng.random((len(totals), 1)), axis=1)
        else:
            classes = Forest(**self.forest).draw(self._inputs(features), rng)
        noise = open_uniform(rng, classes.shape)
        inside = self.edges[classes] + noise * np.diff(self.edges)[classes]
        return np.where(rng.random(len(noise)) < self.unexplained, noise, inside)

    def _inputs(self, features: Features) -> Array:
        return np.hstack([features[j] for j in self.parents])


def fit_classifier(
    place: int,
    choices: list[list[int]],
    edges: Array,
    levels: Array,
    features: Features,
    rng: np.random.Generator,
    *,
    is_ordered: bool,
    are_labels: bool,
    unexplained: float,
) -> tuple[Classifier, Array]:
    """With the best of some ``choices`` of parents. Each class must have a row.

    Also return the held-out ``log_ratios``, or NaN for rows that were not judged.
    """
    classes = classes_at(edges, levels)
    counts = np.bincount(classes)
    scores = ndtri(midranks(counts)) * is_ordered
    fits = []
    for parents in choices:
        inputs = np.hstack([features[j] for j in parents])
        fit = fit_forest(inputs, classes, scores, are_labels, rng)
        fits.append((*fit, inputs, parents))
    forest, left_out, held_out, inputs, parents = min(fits, key=lambda f: f[0].log_loss)
    classifier = Classifier(place, parents, edges, vars(forest), unexplained)
    if len(counts) <= _MAX_TILTED:
        rows = rng.permutation(np.flatnonzero(~np.isnan(held_out)))
        tilt, chances = fit_tilt(
            [features[j][rows] for j in parents],
            classes[rows],
            counts / len(classes),
            scores,
            forest.distributions(inputs, len(counts), left_out)[rows],
        )
        classifier.tilt = vars(tilt)
        held_out[rows] = chances[np.arange(len(rows)), classes[rows]]
    return classifier, classifier.log_ratios_from(held_out, levels)


def edges_between(column: Column, marginal: Marginal) -> Array:
    """Half way between the training values, at the end of a rounding step."""
    precision = Precision(*marginal.precision)
    values = np.unique(precision.site(np.nan_to_num(column.levels, nan=-np.inf)))
    middles = values[:-1] / 2 + values[1:] / 2 - precision.step / 4
    return np.r_[0, marginal.cdf(precision.site(middles) + precision.step / 2), 1]


def classes_at(edges: Array, levels: Array) -> Array:
    return np.searchsorted(edges[1:-1], levels.mean(axis=0))
