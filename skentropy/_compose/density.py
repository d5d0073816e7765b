"""A density of rows, from a density of their images under a change of variables."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from skentropy._base import cut_entropy
from skentropy._compose.change import on_finite_rows
from skentropy._compose.columns import Curve, PulledDistribution
from skentropy._compose.composite import Series, series_of
from skentropy._compose.densities import check_per_unit, density_in, draws_from
from skentropy._compose.frames import Frame
from skentropy._core.exceptions import warn
from skentropy._core.typing import Array
from skentropy._table.column import Columns
from skentropy._table.weights import check_weights
from skentropy._univariate.columnwise import distribution_of
from skentropy._univariate.point_masses.distribution import which_mass

_N_DRAWS = 20_000  # a share of 90% or more then has a standard error under 0.0022
_LEAST_SHARE = 0.01  # below it, that share has no two digits
_N_SCORED = 1000  # rows; they tell a standard error to a few percent
_TIE = re.compile(r"The value (\S+) occurs (\d+) times in .*?(?=, which rounding)")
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

    @property
    def sources(self) -> Array | None:
        """The input of each output, unless the steps mix the columns."""
        return np.zeros(1, int) if self.change.width == 1 else self.change.sources

    @cached_property
    def columns(self) -> list[PulledDistribution] | None:
        """Each input's own distribution, if the steps and the model leave it one."""
        if self.sources is None or not hasattr(self.model, "ppf"):
            return None
        columns = []
        for source, output in enumerate(np.argsort(self.sources).tolist()):
            curve = Curve(self.change, self.extremes, source, output)
            if not curve.is_monotone:
                return None
            masses = self.masses[output] if self.masses else {}
            last = distribution_of(self.model, output)
            columns.append(PulledDistribution(curve, last, masses))
        return columns

    def log_terms(self, x: Array) -> tuple[Array, Array]:
        """The images, and their log slopes. A point mass has no volume to change."""
        is_gap = np.isnan(x)
        with np.errstate(all="ignore"):
            z, terms = self.change.forward(np.where(is_gap, self.extremes[1], x))
        for j, masses in enumerate(self.masses):
            if masses:
                images, values = np.transpose(list(masses.items()))
                index = which_mass(x[:, self._source(j)], values)
                z[index >= 0, j], terms[index >= 0, j] = images[index[index >= 0]], 0
        return z, terms

    def log_density(self, x: Array) -> Array:
        z, terms = self.log_terms(x)
        log_det = terms.sum(axis=1) - np.log(self.share)
        scores = on_finite_rows(self._scores, z, 1)[:, 0] + log_det
        if (has_gap := np.isnan(x).any(axis=1)).any():
            scores[has_gap] = 0
            for values, column in zip(x.T, self.columns or [], strict=True):
                if (rows := has_gap & ~np.isnan(values)).any():
                    scores[rows] += column.logpdf(values[rows])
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
        assert self.sources is not None  # or point masses are refused
        return int(self.sources[output])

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

    def reworded(self, message: str, columns: Columns) -> str:
        """A step's warning. Its tie is named as the user knows it, if that is clear."""
        if not self.change.parts or not (tie := _TIE.match(message)):
            return message
        found = [(c, v) for c in columns for v in c.levels[c.counts == int(tie[2])]]
        if self.sources is None or not found:
            return f"{message} That value is what the earlier steps made of X."
        rows = np.tile(self.extremes[1], (len(found), 1))
        places = np.array([columns.index(column) for column, _ in found])
        rows[np.arange(len(found)), places] = [value for _, value in found]
        images = self.log_terms(rows)[0][:, np.argsort(self.sources)]
        misses = np.abs(images[np.arange(len(found)), places] - float(tie[1]))
        column, value = found[np.argmin(misses)]
        return (
            f"The value {value:.12g} occurs {tie[2]} times in {column.label}"
            + message[tie.end() :]
        )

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


def pull_back(
    steps: list[Any], x: Array, frame: Frame, refit: Callable[[Any], Any]
) -> PulledBack:
    """The density of fitted steps, of which ``x`` are the training rows.

    ``refit`` fits the last step again, if a step's own output was not its map's.
    """
    is_gap, x = np.isnan(x), _filled(x)
    with np.errstate(all="ignore"):
        change, z, frame = series_of(steps[:-1], x, frame)
    extremes = np.array([x.min(axis=0), x.max(axis=0)])
    density = PulledBack(change, None, frame, 1.0, [], extremes)
    if is_gap.any() and density.sources is None:
        raise ValueError(
            "X has gaps, which a step that mixes the columns would spread to the whole "
            "row. Drop or impute them, or transform each column alone."
        )
    if not change.is_faithful:
        gaps = is_gap[:, density.sources] if is_gap.any() else False
        refit(frame.around(np.where(gaps, np.nan, z)))
    density.model = density_in(steps[-1], "The last step")
    check_per_unit(density.model, "The last step")
    density.masses = _traced(getattr(density.model, "masses_", []), density, x, z)
    density.share = _share_reached(density)
    return density


def _filled(x: Array) -> Array:
    """With each column's gaps spread over its values, since a slope needs a value."""
    filled = x.copy()
    for values in filled.T:
        if n_gaps := (is_gap := np.isnan(values)).sum():
            levels = (np.arange(n_gaps) + 0.5) / n_gaps
            values[is_gap] = np.quantile(values[~is_gap], levels)
    return filled


def _share_reached(density: PulledBack) -> float:
    if density.change.is_onto:
        return 1.0
    if density.columns is not None:
        share = float(np.prod([column.cut.share for column in density.columns]))
    else:
        draws = draws_from(density.model, _N_DRAWS, rng := np.random.default_rng(0))
        with np.errstate(all="ignore"):
            share = float(density.change.reaches(draws, rng).mean())
    if share < _LEAST_SHARE:
        raise ValueError(
            f"Only {share:.2%} of the last step's density lies where the earlier steps "
            "can reach. Give it a support, such as (0, 1) behind a FlowUniformizer."
        )
    return share


def _traced(masses: list[dict], density: PulledBack, x: Array, z: Array) -> list[dict]:
    """Find the value in ``x`` behind each point mass of ``z``."""
    if not any(masses):
        return []
    if density.sources is None:
        raise ValueError(
            "The last step found point masses, but an earlier one mixes the columns, "
            "so they are none of X. Transform each column alone, or omit that step."
        )
    return [
        {mass: float(inputs[np.argmin(np.abs(images - mass))]) for mass in own}
        for own, inputs, images in zip(masses, x.T[density.sources], z.T, strict=True)
    ]


def entropy_shift(
    density: PulledBack, x: Array, sample_weight: Any
) -> tuple[float, float]:
    """H(X) - H(f(X)), which is minus the mean log Jacobian, and the noise it adds."""
    terms, is_gap = density.log_terms(x)[1], np.isnan(x)
    if len(bad := np.flatnonzero(~np.isfinite(terms.sum(axis=1)))):
        raise ValueError(
            f"A step's slope is 0 or infinite at {len(bad)} row(s), first in row "
            f"{bad[0]}, as a square root's is at 0. No density follows there. Shift "
            "those values, or use a step such as np.log1p."
        )
    weights = np.ones(len(x))
    weights = weights if sample_weight is None else check_weights(sample_weight, len(x))
    present = ~is_gap[:, density.sources] if is_gap.any() else np.ones(terms.shape)
    means = np.average(
        terms, axis=0, weights=present * weights[:, None] / weights.max()
    )
    shift = density.change.overfit - means.sum()
    shift += cut_entropy(density.model, density.share)
    log_det = np.sum((terms - means) * present / present.mean(axis=0), axis=1)
    if not hasattr(density.model, "confidence_interval") or np.ptp(log_det) < 1e-9:
        return float(shift), 0.0
    # The last step's error covers its own terms, so only the difference is new.
    some = slice(None, None, len(x) // _N_SCORED + 1)
    whole = density.log_density(x[some])
    whole, log_det = whole[np.isfinite(whole)], log_det[some][np.isfinite(whole)]
    added = max(whole.var() - np.var(whole - log_det), 0)
    return float(shift), float(np.sqrt(added / len(x)))
