"""Functions of a side's columns, from which the given columns' influence is removed."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from skentropy._core.random import own_generator
from skentropy._core.typing import Array
from skentropy._dependence.rare import rare_events
from skentropy._regression.bases import MAX_CONTRASTS, factor
from skentropy._regression.design import Design
from skentropy._regression.linalg import whitened
from skentropy._regression.location_scale import regress, regress_column
from skentropy._regression.log_loss import normal_loss, sample_loss
from skentropy._regression.metric import Surface, fit_surface
from skentropy._regression.overfit import studentized
from skentropy._regression.ridge import Ridge
from skentropy._regression.stepwise import fit_stepwise
from skentropy._table.column import FEW_LEVELS, Column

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
    events: Array  # which rows have each of its rare values


def side_of(
    columns: Sequence[Column], given: Design, seed: int, with_surface: bool = True
) -> Side:
    """Without a surface it is quicker, but may keep the influence of a blend."""
    build = partial(_side_of, columns, given, seed, with_surface)
    return given.remembered((*columns, seed, with_surface), build)


def _side_of(
    columns: Sequence[Column], given: Design, seed: int, with_surface: bool
) -> Side:
    depth = int(np.clip(min(given.n_rows**0.5 / 2, _MAX_SHAPES / len(columns)), 2, 12))
    parts = []
    for column in columns:
        is_measured = column.is_ordered and column.n_levels > FEW_LEVELS
        if is_measured and given.columns and not len(column.masses):
            parts.append(_of_residuals(column, given, depth, seed, with_surface))
        else:
            parts.append(
                _regressed(*features_of(column, depth, seed), given, with_surface)
            )
    if 1 < len(parts) <= _MAX_PAIRED:
        leading = [part.features[:, 0] for part in parts]
        products = np.transpose([a * b for a, b in combinations(leading, 2)])
        paired = _regressed(products, np.full(products.shape[1], 2), given, False)
        parts.append(paired._replace(predictions=paired.predictions[:, :0]))
    return Side(*map(np.hstack, zip(*parts, strict=True)))._replace(
        events=rare_events(columns)
    )


def features_of(column: Column, depth: int, seed: int) -> tuple[Array, Array]:
    """A column's own features, and their orders."""
    if not column.is_ordered:
        classes = _contrasts(column, seed)
        return classes, np.ones(classes.shape[1])
    shapes = _shapes(column, min(depth, column.n_levels - 1))
    masses = (
        _contrasts(column.which_mass, seed) if len(column.masses) else shapes[:, :0]
    )
    orders = np.r_[1 : shapes.shape[1] + 1, [2] * masses.shape[1]]
    return np.c_[shapes, masses], orders


def _shapes(column: Column, depth: int) -> Array:
    """The normal score, its square, and then waves in the rank, made orthonormal."""
    ranks, scores = column.ranks, np.clip(column.scores, -3, 3)
    waves = np.cos(np.pi * np.outer(ranks, np.arange(3, depth + 1)))
    features = np.c_[np.ones(len(ranks)), scores, scores**2, waves][:, : depth + 1]
    return np.linalg.qr(features)[0][:, 1:] * np.sqrt(len(ranks))


def _contrasts(column: Column, seed: int) -> Array:
    if column.n_levels <= MAX_CONTRASTS:
        return factor(column).features.T
    # Random contrasts see every category, at a cost that is fixed.
    signs = own_generator(seed).choice([-1.0, 1.0], (column.n_levels, MAX_CONTRASTS))
    return whitened(signs[column.codes].T).T


def _of_residuals(
    column: Column, given: Design, depth: int, seed: int, with_surface: bool
) -> Side:
    """Take out the mean and the spread first, or a tight curve would hide the rest."""
    scores, of_scores = regress_column(column, given, False, seed)
    values, of_values = regress_column(column, given, True, seed)
    gain = np.mean(sample_loss(values) - of_values.loss)
    in_values = bool(gain > np.mean(normal_loss(scores) - of_scores.loss))
    y, fit = (values, of_values) if in_values else (scores, of_scores)
    mean = fit.mean
    if surface := _surface(y, given) if with_surface else None:
        rest = regress(_studentized(y, surface.fit), given, in_values)
        if _is_worth(surface, np.mean(fit.loss - rest.loss)):
            mean, fit = surface.fit.fitted + rest.mean, rest
    features = _shapes(Column(fit.residual, ""), depth)
    side = _regressed(features, np.arange(1, depth + 1), given, False)
    side = side._replace(predictions=np.c_[(mean - y.mean()) / y.std(), fit.log_scale])
    if surface is None:
        return side
    coordinates = surface.coordinates * mean.std() / y.std()
    return side._replace(
        coordinates=coordinates, leverages=surface.fit.leverage[:, None]
    )


def _regressed(
    features: Array, orders: Array, given: Design, with_surface: bool
) -> Side:
    """Take out of the lower orders what the given columns predict."""
    nothing = features[:, :0]
    residuals, means, coordinates = features - features.mean(axis=0), [nothing], nothing
    for j in np.flatnonzero(orders <= _REFITTED) if given.columns else ():
        lines, y = given.lines(in_values=False), features[:, j]
        is_free = orders[j] == 1 and 2 * lines[0].size <= len(y)
        free = given.linear_effects if is_free else None
        smooth = fit_stepwise(given, y, free=free, lines=lines[int(is_free) :])
        mean, residuals[:, j] = smooth.fitted, _studentized(y, smooth)
        if with_surface and j < 2 and (surface := _surface(y, given)):
            rest = _studentized(y, surface.fit)
            smooth = fit_stepwise(given, rest, lines=lines)
            rest = _studentized(rest, smooth)
            if _is_worth(
                surface, np.log((residuals[:, j].std() + 1e-12) / (rest.std() + 1e-12))
            ):
                mean, residuals[:, j] = surface.fit.fitted + smooth.fitted, rest
            coordinates = coordinates if j else surface.coordinates * mean.std()
        means.append(mean[:, None])
    return Side(
        residuals, orders, np.hstack(means)[:, :4], coordinates, nothing, nothing
    )


def _surface(y: Array, given: Design) -> Surface | None:
    ordered = [column for column in given.columns if column.is_ordered]
    if not any(c.n_levels > FEW_LEVELS for c in ordered) and len(ordered) < 2:
        return None
    if len(y) < _SURFACE_ROWS * len(ordered):
        return None
    return fit_surface(given.points(), y)


def _is_worth(surface: Surface, gain: float) -> bool:
    n_rows, n_columns = surface.coordinates.shape
    return gain * n_rows > _SURFACE_GAIN * n_columns


def _studentized(y: Array, fit: Ridge) -> Array:
    return studentized(y - fit.fitted, fit.leverage)
