"""A SciPy family with unknown parameters, fitted to a sample and to its resamples."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import minimize
from scipy.special import expit, log_expit
from sklearn.exceptions import ConvergenceWarning

from skentropy._core.exceptions import warn
from skentropy._core.typing import Array
from skentropy._core.validation import check_between
from skentropy._univariate.goodness_of_fit.logits import (
    Intervals,
    log_mass,
    spread_logits,
    statistic_of_logits,
    to_logits,
)


class Family:
    """``dist`` with its ``known`` parameters fixed, in units that suit a sample.

    SciPy's optimizers expect values near 1, so all methods work on
    ``(x - origin) / unit``. Parameters are arrays in SciPy's order.
    """

    def __init__(self, dist: Any, known: Mapping[str, float], ordered: Array):
        self.dist = dist
        self.names = [
            *(dist.shapes or "").replace(",", " ").split(),
            "loc",
            "scale",
        ]
        self._check(known, len(np.unique(ordered)))
        self.origin = float(known.get("loc", np.median(ordered)))
        distances = np.abs(ordered - self.origin)
        self.unit = float(known.get("scale", np.median(distances[distances > 0])))
        standard = {"loc": 0.0, "scale": 1.0}
        self.known = {name: standard.get(name, known[name]) for name in known}

    def _check(self, known: Mapping[str, float], n_distinct: int) -> None:
        for name, value in known.items():
            if name not in self.names:
                raise ValueError(
                    f"known_params has {name!r}, but the parameters of "
                    f"{self.dist.name} are {', '.join(self.names)}."
                )
            floor = 0 if name == "scale" else -np.inf
            check_between(f"known_params[{name!r}]", value, floor, np.inf)
        n_free = len(self.names) - len(known)
        if n_free == 0:
            raise ValueError(
                "known_params leaves nothing to fit. Pass a frozen distribution."
            )
        if n_distinct <= n_free:
            raise ValueError(
                f"Too few distinct values: {n_distinct} cannot test a family with "
                f"{n_free} fitted parameter(s). Pass more data, or fix parameters "
                "with known_params."
            )

    def in_data_units(self, params: Array) -> dict[str, float]:
        """Name the parameters, and undo the change of units."""
        *shapes, loc, scale = params.tolist()
        values = [*shapes, self.origin + self.unit * loc, self.unit * scale]
        return dict(zip(self.names, values, strict=True))

    def fit(self, sample: Array) -> Array:
        """Fit exact values by maximum likelihood."""
        fixed = {f"f{name}": value for name, value in self.known.items()}
        try:
            with np.errstate(all="ignore"):
                params = np.array(self.dist.fit(sample, **fixed), dtype=np.float64)
        except (ValueError, stats.FitError) as error:
            raise self._failure() from error
        if not np.isfinite(params).all() or np.isnan(self.dist.support(*params)).any():
            raise self._failure()
        return params

    def _failure(self) -> ValueError:
        return ValueError(
            f"SciPy could not fit {self.dist.name} to x, or to a sample simulated from "
            "that fit. Check that x lies in the family's support and has no wild "
            "outlier, and that known_params are valid."
        )

    def _standardized(self, cells: Intervals) -> Intervals:
        with np.errstate(over="ignore"):
            left, right = ((edge - self.origin) / self.unit for edge in cells)
        if np.array_equal(left, right):
            return Intervals(left, right)
        # A cell may overhang an end of the support that no fit can move.
        low = 0 if "loc" in self.known and self.dist.a >= 0 else -np.inf
        high = self.dist.b if {"loc", "scale"} <= self.known.keys() else np.inf
        if right.min() < low or left.max() > high:
            raise self._failure()
        return Intervals(np.maximum(left, low), np.minimum(right, high))

    def fit_rounded(self, cells: Intervals) -> Any:
        """The member that fits these cells best, frozen in the data's own units."""
        return self.dist(
            **self.in_data_units(self._fit_cells(self._standardized(cells)))
        )

    def exact_sample(self, cells: Intervals, rng: np.random.Generator) -> Array:
        """Return sorted standardized values, drawing the rounded ones within cells."""
        cells = self._standardized(cells)
        if np.array_equal(*cells):
            return cells.left
        fitted = self.dist(*self._fit_cells(cells))
        logits = spread_logits(fitted, cells, rng)
        with np.errstate(all="ignore"):
            tail = expit(-np.abs(logits))
            drawn = np.where(logits < 0, fitted.ppf(tail), fitted.isf(tail))
        return np.sort(np.clip(drawn, *cells))

    def _fit_cells(self, cells: Intervals) -> Array:
        """Maximize the likelihood of the cells; their centres alone would bias it."""
        edges, counts = np.unique(cells, axis=1, return_counts=True)
        exact = edges[0] == edges[1]
        params = self.fit((cells.left + cells.right) / 2)
        free = np.array([name not in self.known for name in self.names])
        start = params[free]

        def loss(guess: Array) -> float:
            params[free] = guess
            with np.errstate(all="ignore"):
                masses = log_mass(*to_logits(self.dist, edges, *params))
                masses[exact] = self.dist.logpdf(edges[0, exact], *params)
                total = float(counts @ masses)
            return -total if np.isfinite(total) else 1e300

        # The default simplex barely moves a parameter that starts near zero.
        steps = 0.1 * np.where(np.equal(self.names, "loc"), params[-1], params)[free]
        simplex = np.vstack([start, start + np.diag(np.where(steps, steps, 0.1))])
        options = {"initial_simplex": simplex, "xatol": np.inf, "fatol": 1e-3}
        result = minimize(loss, start, method="Nelder-Mead", options=options)
        if not result.success:
            warn(
                f"The fit of {self.dist.name} to rounded values stopped with the log "
                f"likelihood still moving by {np.ptp(result.final_simplex[1]):.2g}, so "
                "the p-value may be too small. Fix parameters with known_params.",
                ConvergenceWarning,
            )
        params[free] = result.x
        return params

    def statistic(self, samples: Array, params: Array, m: int) -> Array:
        """The statistic of each sorted sample under its own row of ``params``."""
        columns = params.T[..., None]
        logits = to_logits(self.dist, samples, *columns)
        is_defined = ~np.isnan(logits).any(axis=1)
        logits[~is_defined] = 0
        # A fitted end lands on the outermost value. Give it back an average spacing.
        below, above = (
            np.where(np.isfinite(end), -np.log(samples.shape[1]), -np.inf)
            for end in self.dist.support(*columns)
        )
        logits = np.logaddexp(log_expit(logits), below) - np.logaddexp(
            log_expit(-logits), above
        )
        return np.where(is_defined, statistic_of_logits(logits, m), np.nan)

    def simulate(
        self, params: Array, n: int, m: int, size: int, rng: np.random.Generator
    ) -> Array:
        """The statistic of ``size`` samples drawn under ``params``, each refitted."""
        with np.errstate(all="ignore"):
            samples = np.sort(self.dist.rvs(*params, size=(size, n), random_state=rng))
        return self.statistic(samples, np.array([self.fit(x) for x in samples]), m)
