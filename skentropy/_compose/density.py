"""A density of rows, from a density of their images under a change of variables."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skentropy._compose.change import on_finite_rows
from skentropy._compose.composite import Series, series_of
from skentropy._compose.densities import check_per_unit, density_in, draws_from
from skentropy._compose.frames import Frame
from skentropy._core.exceptions import warn
from skentropy._core.typing import Array
from skentropy._table.weights import weighted_mean
from skentropy._univariate.point_masses.distribution import which_mass

_N_DRAWS = 20_000  # a share of 90% or more then has a standard error under 0.0022
_LEAST_SHARE = 0.01  # below it, that share has no two digits
_FAR = 10  # ranges of the data; one such draw in 4,000 can rule their variance


@dataclass
class PulledBack:
    """p(x) = q(f(x)) |det f'(x)| / share, where f's image has that share of q."""

    change: Series
    model: Any  # q
    frame: Frame  # of its input
    share: float
    masses: list[dict[float, float]]  # each output's point masses, and their inputs
    extremes: Array  # of the training rows

    def log_terms(self, x: Array) -> tuple[Array, Array]:
        """The images, and the log Jacobians. A point mass has no volume to change."""
        with np.errstate(all="ignore"):
            z, terms = self.change.forward(x)
        for j, masses in enumerate(self.masses):
            if masses:
                images, values = np.transpose(list(masses.items()))
                index = which_mass(x[:, self._source(j)], values)
                z[index >= 0, j], terms[index >= 0, j] = images[index[index >= 0]], 0
        return z, terms.sum(axis=1)

    def log_density(self, x: Array) -> Array:
        z, log_det = self.log_terms(x)
        scores = on_finite_rows(self._scores, z, 1)[:, 0] + log_det - np.log(self.share)
        return np.where(np.isnan(scores), -np.inf, scores)

    def _scores(self, z: Array) -> Array:
        return np.reshape(self.model.score_samples(self.frame.around(z)), (-1, 1))

    def masses_of_inputs(self) -> list[dict[float, float]]:
        result: list[dict[float, float]] = [{} for _ in range(self.change.width)]
        for j, masses in enumerate(self.masses):
            for image, value in masses.items():
                chance = self.model.masses_[j][image] / self.share
                result[self._source(j)][value] = chance
        return result

    def _source(self, output: int) -> int:
        assert self.change.sources is not None  # or point masses are refused
        return int(self.change.sources[output])

    def draw(self, n_rows: int, rng: np.random.Generator) -> Array:
        """Draws of q that are no row's image are drawn again."""
        kept: list[Array] = []
        while (n_missing := n_rows - sum(map(len, kept))) > 0:
            z = draws_from(self.model, int(np.ceil(n_missing / self.share)), rng)
            with np.errstate(all="ignore"):
                x = self.change.inverse(z, rng)
            for j, masses in enumerate(self.masses):
                # Exactly, and not to within rounding.
                for image, value in masses.items():
                    x[z[:, j] == image, self._source(j)] = value
            kept.append(x[np.isfinite(x).all(axis=1)])
        return np.vstack(kept)[:n_rows]

    def warn_of_far_draws(self, draws: Array) -> None:
        low, high = self.extremes
        excess = np.abs(draws - np.clip(draws, low, high))
        if len(far := np.argwhere(excess > _FAR * (high - low))):
            row, j = far[0]
            warn(
                f"Some draws lie far beyond the data, such as {draws[row, j]:.3g} in "
                f"column {j}, which runs from {low[j]:.3g} to {high[j]:.3g}. Undoing a "
                "step such as a logarithm stretches the last step's tails. Give that "
                "step a support, or use a lighter-tailed one, such as MomentMaxEnt.",
                UserWarning,
            )


def pull_back(steps: list[Any], x: Array, frame: Frame) -> PulledBack:
    """The density of fitted steps, of which ``x`` are the training rows."""
    model = density_in(steps[-1], "The last step")
    check_per_unit(model, "The last step")
    with np.errstate(all="ignore"):
        change, z, frame = series_of(steps[:-1], x, frame)
        share, rng = 1.0, np.random.default_rng(0)
        if not change.is_onto:
            share = float(change.reaches(draws_from(model, _N_DRAWS, rng), rng).mean())
    if share < _LEAST_SHARE:
        raise ValueError(
            f"Only {share:.2%} of the last step's density lies where the earlier steps "
            "can reach. Give it a support, such as (0, 1) behind a FlowUniformizer."
        )
    masses = _traced(getattr(model, "masses_", []), change, x, z)
    extremes = np.array([x.min(axis=0), x.max(axis=0)])
    return PulledBack(change, model, frame, share, masses, extremes)


def _traced(masses: list[dict], change: Series, x: Array, z: Array) -> list[dict]:
    """Find the value in ``x`` behind each point mass of ``z``."""
    if not any(masses):
        return []
    if change.sources is None:
        raise ValueError(
            "The last step found point masses, but an earlier one mixes the columns, "
            "so they are none of X. Transform each column alone, or omit that step."
        )
    return [
        {mass: float(inputs[np.argmin(np.abs(images - mass))]) for mass in own}
        for own, inputs, images in zip(masses, x.T[change.sources], z.T, strict=True)
    ]


def entropy_shift(density: PulledBack, x: Array, sample_weight: Any) -> float:
    """H(X) - H(f(X)), which is minus the mean log Jacobian."""
    log_det = density.log_terms(x)[1]
    if len(bad := np.flatnonzero(~np.isfinite(log_det))):
        raise ValueError(
            f"A step's slope is 0 or infinite at {len(bad)} row(s), first in row "
            f"{bad[0]}, as a square root's is at 0. No density follows there. Shift "
            "those values, or use a step such as np.log1p."
        )
    return density.change.overfit - weighted_mean(log_det, sample_weight)
