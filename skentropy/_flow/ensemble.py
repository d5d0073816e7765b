"""Averages of cross-fitted normal mixtures, at a ladder of sizes.

One mixture of many components is lumpy, but each random start is lumpy in its own way,
so their average is smooth. Each member leaves out one fold, which gives every row a
held-out density with no further fitting.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from skentropy._core.capping import cap_terms
from skentropy._core.floats import LOG_NEGLIGIBLE
from skentropy._core.typing import Array
from skentropy._core.workers import Workers
from skentropy._flow.chain import Recipe, fit_steps, stray_rows
from skentropy._flow.folds import Fold
from skentropy._flow.maps.base import Map, Settings
from skentropy._flow.maps.components import (
    fit_components,
    seed_groups,
    triangular_whitening,
)
from skentropy._flow.maps.gaussians import (
    Gaussians,
    pool,
    quadratic_features,
    symmetric_power,
)
from skentropy._flow.maps.linear import LinearMap
from skentropy._flow.maps.marginal import pareto_tails
from skentropy._flow.maps.mixture import MixtureMap, pack_block

_MAX_ROWS = 50_000  # that members are fitted to; all rows are scored
_MAX_FEATURES = 6_000_000  # over those rows, which bounds the time in many columns
_MAX_SIZE = 512  # components; the time of every later use grows with them
_ROWS_PER_COMPONENT = 4  # at the least
# Tight folds, as of a spiral, gain nothing until the components are small enough. So go
# on to the first size whatever the loss, and to the second unless it is clearly worse.
_SIZES_TO_TRY = 8, 64
_CLEARLY_WORSE = 0.2  # nats
_MIN_WEIGHT = 0.03  # of a size in the map, since each costs time at every use


class Member(NamedTuple):
    """One mixture, with its log density at the rows of the fold that it left out."""

    mixture: Gaussians
    log_densities: Array  # (2, rows): of all columns, and of the given ones


class Ensemble:
    """Mixtures of 1, 2, 4, ... components for one table, fitted as they are needed.

    ``recipe`` names the maps of single columns that come first. They have few
    parameters, and are fitted once, to all rows.
    """

    def __init__(
        self, x: Array, folds: Sequence[Fold], settings: Settings, recipe: Recipe
    ):
        self.recipe, self.folds, self.settings = recipe, folds, settings
        (n, d), g = x.shape, self.settings.n_given
        shuffled = self.settings.rng().permutation(n)
        (z, log_det), self._maps = fit_steps(recipe, x, shuffled, self.settings)
        n_rows = min(_MAX_ROWS, _MAX_FEATURES // ((d + 1) * (d + 2) // 2))
        self.rows = shuffled[:n_rows]
        self.rows = self.rows[~stray_rows(z[self.rows])]

        centre, sds = z[self.rows].mean(axis=0), z[self.rows].std(axis=0) + 1e-100
        matrix = triangular_whitening((z[self.rows] - centre) / sds)
        self.unwhitening = np.linalg.inv(matrix)
        self._maps.append(LinearMap(centre, matrix / sds[:, None]))
        self.x = self._maps[-1].forward(z)[0]
        self.log_det = log_det + np.log(np.diag(matrix) / sds)[g:].sum()

        self._training = [rows[np.isin(rows, self.rows)] for rows, _ in self.folds]
        most = min(map(len, self._training)) // _ROWS_PER_COMPONENT
        self.max_size = int(np.clip(most, 1, _MAX_SIZE))
        self.members: dict[int, list[Member]] = {}
        self.best_size = 1

    def find_size(self, workers: Workers, first: int = 1) -> Self:
        """Double the size until held-out rows stop gaining, with one member a fold."""
        size, losses = min(first, self.max_size), {}
        while size <= self.max_size:
            self._grow(workers, [size], 1)
            losses[size] = self._losses([size]).mean()
            self.best_size = min(losses, key=losses.__getitem__)
            is_worse = losses[size] > losses[self.best_size] + _CLEARLY_WORSE
            if size > self.best_size and size >= _SIZES_TO_TRY[0 if is_worse else 1]:
                break
            size *= 2
        return self

    def fill(self, workers: Workers, *sizes: int) -> None:
        """Fit enough members of these sizes for a smooth average."""
        # Fewer rows make lumpier members, and cheaper ones.
        n = len(self.rows)
        n_per_fold = 6 if n <= 2000 else 3 if n <= 20_000 else 2
        possible = [size for size in sizes if size <= self.max_size]
        self._grow(workers, possible, n_per_fold)

    def _grow(self, workers: Workers, sizes: Sequence[int], n_per_fold: int) -> None:
        tasks, added = [], []
        for size in sizes:
            thickness = self._thickness(size)
            # Seeds are placed by distance: as the columns came, or in thicknesses.
            metrics = self.unwhitening, symmetric_power(thickness, -0.5)
            n_fitted = len(self.members.get(size, []))
            for number in range(n_fitted, n_per_fold * len(self.folds)):
                turn, fold = divmod(number, len(self.folds))
                rng = np.random.default_rng([self.settings.seed, size, number])
                task = partial(
                    _fit_member,
                    self.x,
                    (self._training[fold], self.folds[fold][1]),
                    self.settings.n_given,
                    size,
                    metrics[(turn + fold) % 2],
                    thickness,
                    rng,
                )
                tasks.append(task)
                added.append(size)
        members = workers.run(tasks, "averaging mixtures")
        for size, member in zip(added, members, strict=True):
            self.members.setdefault(size, []).append(member)

    def _thickness(self, size: int) -> Array:
        """The components' shared covariance, at the nearest size that is fitted."""
        if not self.members:
            return np.eye(self.x.shape[1])
        nearest = min(self.members, key=lambda other: abs(np.log(other / size)))
        return self.average(nearest).harmonic_covariance()

    def average(self, size: int, n_members: int | None = None) -> Gaussians:
        mixtures = [member.mixture for member in self.members[size][:n_members]]
        return pool(mixtures, np.ones(len(mixtures)))

    def _held_out(self, size: int) -> Array:
        """Log densities, as in Member, of the average of those that lacked each row."""
        result = np.empty((2, len(self.x)))
        for fold, (_, held_out) in enumerate(self.folds):
            logs = [
                m.log_densities for m in self.members[size][fold :: len(self.folds)]
            ]
            result[:, held_out] = np.logaddexp.reduce(logs) - np.log(len(logs))
        return result

    def _density_sizes(self) -> list[int]:
        """Larger sizes serve the neighbour step, but are too sharp for new rows."""
        return [size for size in self.members if size <= 2 * self.best_size]

    def _blend(self, sizes: Sequence[int]) -> tuple[Array, Array]:
        """The sizes' likeliest weights, by EM, and the held-out log densities."""
        logs = np.array([self._held_out(size) for size in sizes])
        peak = logs.max(axis=0)
        heights, weights = (
            np.exp(np.maximum(logs - peak, LOG_NEGLIGIBLE)),
            np.ones(len(sizes)),
        )
        for _ in range(30 if len(sizes) > 1 else 0):
            weights *= heights[:, 0] @ (1 / (weights @ heights[:, 0])) / len(self.x)
        return weights, peak + np.log(np.tensordot(weights, heights, 1))

    def _losses(self, sizes: Sequence[int]) -> Array:
        joint, given = self._blend(sizes)[1]
        return cap_terms(given - joint - self.log_det)

    def losses(self) -> Array:
        """Each row's held-out -log f of the free columns, given the others."""
        return self._losses(self._density_sizes())

    def as_maps(self) -> list[Map]:
        """The chain that carries the blend of sizes to independent normals."""
        sizes, d = self._density_sizes(), self.x.shape[1]
        weights = self._blend(sizes)[0]
        kept = np.flatnonzero(weights >= _MIN_WEIGHT)
        averages = [self.average(sizes[i], len(self.folds)) for i in kept]
        mixture = pool(averages, weights[kept])
        block = pack_block(self.x[self.rows], list(range(d)), 0, mixture)
        # A fitted marginal map would stretch the training rows, which sit too close.
        return [*self._maps, MixtureMap([block]), pareto_tails(d)]


def _fit_member(
    x: Array,
    fold: Fold,
    n_given: int,
    size: int,
    metric: Array,
    thickness: Array,
    rng: np.random.Generator,
) -> Member:
    training, held_out = fold
    groups = seed_groups(x[training] @ metric, size, rng)
    mixture = fit_components(quadratic_features(x[training]), groups, thickness)
    log_densities = np.zeros((2, len(held_out)))
    log_densities[0] = mixture.log_density(x[held_out])
    if n_given:
        log_densities[1] = mixture.leading(n_given).log_density(x[held_out, :n_given])
    return Member(mixture, log_densities)
