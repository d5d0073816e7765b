"""Functions of a side's columns, from which the given columns' influence is removed."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from skentropy._core.typing import Array
from skentropy._dependence.surface import Surface, fit_surface
from skentropy._information.blocks import indicators, smooth_scores, whitened
from skentropy._information.design import Design
from skentropy._information.numbers import untied_scores, untied_values
from skentropy._information.regression import fit_regression
from skentropy._information.ridge import Smooth, regress
from skentropy._information.surprise import normal_surprise, surprise_of
from skentropy._table.column import FEW_LEVELS, Column

_MAX_NAMES = 24  # features for one column of names
_MAX_SHAPES = 30  # features for the numbers of one side, but two at least for each
_MAX_PAIRED = 5  # columns of a side, for their products to be features too
_REFITTED = 2  # the orders that get a regression; matching suffices for finer ones
_SURFACE_GAIN = 2.0  # nats for each column, which learning a metric gains by chance
_SURFACE_ROWS = 20  # for each column, to learn a metric at all


class Side(NamedTuple):
    """Features whose means are about 0 whatever is given, and how they were made."""

    features: Array
    orders: Array  # of each: 1 for a level or a class, 2 for a spread, more for shapes
    predictions: Array  # what the given columns say of this side, in its own sds
    coordinates: Array  # the directions among them that matter to it
    leverages: Array  # near 1 where a fit has few rows to go by

    def take(self, mask: Array) -> "Side":
        """Some of the rows, with the features centred on those."""
        if mask.all():
            return self
        features = self.features[mask] - self.features[mask].mean(axis=0)
        return Side(features, self.orders, *(part[mask] for part in self[2:]))


def side_of(
    columns: Sequence[Column],
    given: Design,
    rng: np.random.Generator,
    quick: bool = False,
) -> Side:
    """A ``quick`` side costs a tenth as much, and may keep some of that influence."""
    depth = int(np.clip(min(given.n_rows**0.5 / 2, _MAX_SHAPES / len(columns)), 2, 12))
    parts = []
    for column in columns:
        is_measured = column.is_ordered and column.n_levels > FEW_LEVELS
        if is_measured and given.columns and not quick and not len(column.masses):
            parts.append(_of_residuals(column, given, depth, rng))
        else:
            parts.append(_regressed(*_features(column, depth, rng), given, not quick))
    if 1 < len(parts) <= _MAX_PAIRED:
        leading = [part.features[:, 0] for part in parts]
        products = np.transpose([a * b for a, b in combinations(leading, 2)])
        paired = _regressed(products, np.full(products.shape[1], 2), given, False)
        parts.append(paired._replace(predictions=paired.predictions[:, :0]))
    return Side(*map(np.hstack, zip(*parts, strict=True)))


def _features(
    column: Column, depth: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """A column's own features, and their orders."""
    if not column.is_ordered:
        classes = _contrasts(column, rng)
        return classes, np.ones(classes.shape[1])
    shapes = _shapes(column.ranks, min(depth, column.n_levels - 1))
    masses = _contrasts(column.which_mass, rng) if len(column.masses) else shapes[:, :0]
    orders = np.r_[1 : shapes.shape[1] + 1, [2] * masses.shape[1]]
    return np.c_[shapes, masses], orders


def _shapes(ranks: Array, depth: int) -> Array:
    """The normal score, its square, and then waves in the rank, made orthonormal."""
    scores = np.clip(ndtri(ranks), -3, 3)
    waves = np.cos(np.pi * np.outer(ranks, np.arange(3, depth + 1)))
    features = np.c_[np.ones(len(ranks)), scores, scores**2, waves][:, : depth + 1]
    return np.linalg.qr(features)[0][:, 1:] * np.sqrt(len(ranks))


def _contrasts(column: Column, rng: np.random.Generator) -> Array:
    if column.n_levels <= _MAX_NAMES:
        return whitened(indicators(column.codes, column.n_levels - 1))
    # Random contrasts see every name, at a cost that does not grow with their number.
    signs = rng.choice([-1.0, 1.0], (column.n_levels, _MAX_NAMES))
    return whitened(signs[column.codes])


def _of_residuals(
    column: Column, given: Design, depth: int, rng: np.random.Generator
) -> Side:
    """Take out the mean and the spread first, or a tight curve would hide the rest."""
    scores, values = untied_scores(column, rng), untied_values(column, rng)
    of_scores = fit_regression(scores, given, in_values=False)
    of_values = fit_regression(values, given, in_values=True)
    gain = np.mean(surprise_of(values) - of_values.surprise)
    in_values = bool(gain > np.mean(normal_surprise(scores) - of_scores.surprise))
    y, fit = (values, of_values) if in_values else (scores, of_scores)
    mean = fit.mean
    if surface := _surface(y, given):
        rest = fit_regression(_studentized(y, surface), given, in_values)
        if _is_worth(surface, np.mean(fit.surprise - rest.surprise)):
            mean, fit = surface.fitted + rest.mean, rest
    features = _shapes((rankdata(fit.residual) - 0.5) / len(y), depth)
    side = _regressed(features, np.arange(1, depth + 1), given, False)
    side = side._replace(predictions=np.c_[(mean - y.mean()) / y.std(), fit.log_scale])
    if surface is None:
        return side
    coordinates = surface.coordinates * mean.std() / y.std()
    return side._replace(coordinates=coordinates, leverages=surface.leverage[:, None])


def _regressed(
    features: Array, orders: Array, given: Design, with_surface: bool
) -> Side:
    """Take out of the lower orders what the given columns predict."""
    nothing = features[:, :0]
    residuals, means, coordinates = features - features.mean(axis=0), [nothing], nothing
    for j in np.flatnonzero(orders <= _REFITTED) if given.columns else ():
        lines, y = given.lines(in_values=False), features[:, j]
        n_free = int(orders[j] == 1 and 2 * len(lines[0].decay) <= len(y))
        smooth = regress(y, None, given, lines, {}, n_free=n_free)
        mean, residuals[:, j] = smooth.fitted, _studentized(y, smooth)
        if with_surface and j < 2 and (surface := _surface(y, given)):
            rest = _studentized(y, surface)
            smooth = regress(rest, None, given, lines, {})
            rest = _studentized(rest, smooth)
            if _is_worth(
                surface, np.log((residuals[:, j].std() + 1e-12) / (rest.std() + 1e-12))
            ):
                mean, residuals[:, j] = surface.fitted + smooth.fitted, rest
            coordinates = coordinates if j else surface.coordinates * mean.std()
        means.append(mean[:, None])
    return Side(residuals, orders, np.hstack(means)[:, :4], coordinates, nothing)


def _surface(y: Array, given: Design) -> Surface | None:
    ordered = [column for column in given.columns if column.is_ordered]
    if not any(c.n_levels > FEW_LEVELS for c in ordered) and len(ordered) < 2:
        return None
    if len(y) < _SURFACE_ROWS * len(ordered):
        return None
    return fit_surface(np.column_stack(list(map(smooth_scores, ordered))), y)


def _is_worth(surface: Surface, gain: float) -> bool:
    n_rows, n_columns = surface.coordinates.shape
    return gain * n_rows > _SURFACE_GAIN * n_columns


def _studentized(y: Array, fit: Smooth | Surface) -> Array:
    return (y - fit.fitted) / np.sqrt(1.001 - np.minimum(fit.leverage, 1))
