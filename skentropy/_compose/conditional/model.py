"""The parts of a conditional density, and how they are fitted.

Beside its point masses, y is a mixture of two parts. One is a shape at each row's
location and scale, and the other is y's own distribution. Each is cut into equally
likely bins, whose chances then depend on X. The first suits a y that X mostly explains,
and the second one that keeps to its modes or its bounds.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skentropy._compose.conditional import shares
from skentropy._compose.conditional.distribution import Placed, Predictive, Reweighted
from skentropy._compose.conditional.location import LocationScale, fit_location_scale
from skentropy._compose.conditional.sample import Sample
from skentropy._compose.densities import density_in, seeded_clone
from skentropy._core.exceptions import collected_warnings
from skentropy._core.typing import Array
from skentropy._table.checks import check_enough_rows
from skentropy._table.column import Column
from skentropy._table.rounding import find_rounding
from skentropy._table.weights import kish_rows
from skentropy._univariate.cells import drawn_cells
from skentropy._univariate.columnwise import distribution_of
from skentropy._univariate.point_masses.distribution import which_mass
from skentropy._univariate.spacing import SpacingEntropy

_FEWEST_TRAINING = 5  # rows off the masses, in each fold


@dataclass
class ConditionalModel:
    masses: Array
    ends: Array  # the support, closed on any mass that no y passes
    mass_shares: shares.Shares | None
    location_scale: LocationScale
    shapes: list[Any]  # of the residuals, and of y
    bin_shares: list[shares.Shares]

    def at(self, x: Array) -> Predictive:
        frame = self.location_scale.predict(x)
        beside = np.c_[x, self.location_scale.standard(frame[0])]
        parts = [
            Reweighted(_placed(shape, own, self.ends), bins.predict(beside))
            for shape, own, bins in zip(
                self.shapes, _frames(frame, self.ends), self.bin_shares, strict=True
            )
        ]
        chances = (
            self.mass_shares.predict(x) if self.mass_shares else np.ones((len(x), 1))
        )
        return Predictive(self.masses, chances, parts)


def fit_conditional(
    regressor: Any, density: Any, sample: Sample, target: Column, support: Array
) -> ConditionalModel:
    y, masses = target.values, np.sort(find_rounding(target.ordered, None).ties.masses)
    if target.n_levels - len(masses) < 2:  # the rest would have no spread
        masses = masses[:0]
    classes, extremes = which_mass(y, masses) + 1, target.levels[[0, -1]]
    ends = np.where(np.isinf(support) & np.isin(extremes, masses), extremes, support)
    mass_shares = None
    if len(masses):
        n_others = min(np.sum(classes[rows] == 0) for rows, _ in sample.folds)
        label = f"y other than {masses[0]:g} to fit a fold"
        check_enough_rows(n_others, label, _FEWEST_TRAINING)
        candidates = shares.of_classes(sample, classes)
        weights = shares.likeliest_weights(candidates.chances, sample.weights)
        mass_shares = candidates.weighed(weights)
        sample, y = sample.take(np.flatnonzero(classes == 0)), y[classes == 0]

    rng = np.random.default_rng([sample.seed, 1])
    low, high = np.clip(drawn_cells(y, rng), *ends)
    spread = low + (high - low) * rng.random(len(y))
    location_scale, frame = fit_location_scale(regressor, sample, y, spread)
    sample = sample.beside(location_scale.standard(frame[0]))
    templates = density, SpacingEntropy(support=tuple(ends))
    shapes, candidates_of, logs = zip(
        *(
            _fit_part(template, own, ends, sample, spread)
            for template, own in zip(templates, _frames(frame, ends), strict=True)
        ),
        strict=True,
    )
    heights = np.exp(logs - np.max(logs, axis=0))
    likelihoods = np.vstack(
        [c.chances * h for c, h in zip(candidates_of, heights, strict=True)]
    )
    halves = np.split(shares.likeliest_weights(likelihoods, sample.weights), 2)
    bin_shares = list(map(shares.Candidates.weighed, candidates_of, halves))
    return ConditionalModel(
        masses, ends, mass_shares, location_scale, list(shapes), bin_shares
    )


def _frames(frame: Array, ends: Array) -> list[Array]:
    """The locations and scales of the two parts."""
    moved = np.array([np.clip(frame[0], *ends), frame[1]])
    return [moved, np.array([[0.0], [1.0]]).repeat(frame.shape[1], axis=1)]


def _placed(shape: Any, frame: Array, ends: Array) -> Placed:
    distribution = distribution_of(density_in(shape, "density"), 0)
    return Placed(distribution, frame[0], frame[1], ends)


def _fit_part(
    template: Any, frame: Array, ends: Array, sample: Sample, y: Array
) -> tuple[Any, shares.Candidates, Array]:
    """A shape, the candidates for its bins, and its held-out log densities."""
    z, rng = (y - frame[0]) / frame[1], np.random.default_rng(sample.seed)

    def fitted(rows: Array) -> Any:
        values = _evenly_weighted(z[rows], sample.weights[rows])
        return seeded_clone(template, sample.seed).fit(rng.permutation(values)[:, None])

    answers = []
    with collected_warnings():  # they would speak of values that the user never saw
        for training, rows in sample.folds:
            own = _placed(fitted(training), frame[:, rows], ends)
            places = np.arange(len(rows))
            answers.append(np.c_[own.cdf(y[rows], places), own.logpdf(y[rows], places)])
        shape = fitted(np.arange(len(y)))
    levels, logs = sample.held_out(answers).T
    return shape, shares.of_bins(sample, levels), logs


def _evenly_weighted(values: Array, weights: Array) -> Array:
    """As many quantiles as the weights are worth rows, which any shape can take."""
    order, n = np.argsort(values), max(round(kish_rows(weights)), _FEWEST_TRAINING)
    levels = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    return np.interp((np.arange(n) + 0.5) / n, levels, values[order])
