"""A location and a scale for each row, from regressors that held-out rows weigh."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import minimize, nnls
from scipy.special import exprel
from scipy.stats import skew
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import RidgeCV
from sklearn.neural_network import MLPRegressor

from skentropy._compose.conditional.features import fenced, standard_of
from skentropy._compose.conditional.process import fit_process
from skentropy._compose.conditional.sample import Sample, on_average, steady
from skentropy._core.typing import Array

_N_TREES = 30, 20  # in each fold, for the location and for the scale
_RIDGE = RidgeCV(np.geomspace(1e-6, 1e4, 11))
_FREEDOM = 5  # of the Student errors by which parts are weighed, so outliers count less
_MAX_LOG = 10.0  # of a guess that extrapolates
_FLOOR = 0.02  # of its mean, added to each sign of spread before its log is taken


@dataclass
class LocationScale:
    """Models come one for each fold. They work in ``unit``, from ``centre``."""

    centre: float
    unit: float
    trees: list[Any]
    regressors: list[list[Any]]
    rates: Array  # of the logarithm on whose scale each of those works
    blend: Array  # a constant, then the weights of the trees and the regressors
    error_trees: list[Any]
    sign_ranges: Array  # of the signs of spread: their floors, least and greatest logs
    exponents: Array  # of those in the scale, after a constant

    def standard(self, location: Array) -> Array:
        return (location - self.centre) / self.unit

    def predict(self, x: Array) -> Array:
        """Rows of the location and the scale, in the units of y."""
        mean, spread = on_average(x, self.trees, _mean_and_spread).T
        others = [on_average(x, models, _prediction) for models in self.regressors]
        location = self.blend @ [
            np.ones(len(x)),
            mean,
            *map(_unbent, others, self.rates),
        ]
        errors = on_average(np.c_[x, location], self.error_trees, _prediction)
        floors, *ends = self.sign_ranges
        logs = np.clip(np.log(np.c_[errors, spread] + floors), *ends)
        scale = np.exp(self.exponents[0] + logs @ self.exponents[1:])
        return np.array([self.centre + self.unit * location, self.unit * scale])


def fit_location_scale(
    regressor: Any, sample: Sample, y: Array, spread_y: Array
) -> tuple[LocationScale, Array]:
    """Also the held-out rows' own. ``spread_y`` has each y spread over its step."""
    centre, unit = standard_of(y)
    target = steady((fenced(y) - centre) / unit)
    trees = sample.fit(sample.forest(_N_TREES[0], 1), target)
    mean, spread = sample.ask(trees, _mean_and_spread).T
    if regressor is None:
        rate = _rate_of(target)
        bent = steady(np.log1p(rate * target) / rate)
        regressors = [sample.fit(_RIDGE, target), *_fit_defaults(sample, bent)]
        others = [sample.ask(models, _prediction) for models in regressors]
        process, own = fit_process(sample, bent, trees[0].feature_importances_)
        regressors, others = [*regressors, [process]], [*others, own]
        rates = np.r_[0, [rate] * len(others[1:])]
    else:  # which may need y as it is, as a Poisson regression does
        regressors, rates = [sample.fit(regressor, y)], np.zeros(1)
        others = [sample.ask(regressors[0], _prediction)]
    guesses = np.array([mean * (regressor is None), *map(_unbent, others, rates)])
    blend = _blend(guesses, target, sample.weights)
    location, used = blend[0] + blend[1:] @ guesses, np.flatnonzero(blend[2:])
    regressors, blend = [regressors[k] for k in used], blend[[0, 1, *used + 2]]

    residuals = (spread_y - centre) / unit - location
    sample, forest = sample.beside(location), partial(sample.forest, _N_TREES[1])
    error_trees = sample.fit(forest(len(y) ** (1 / 3)), steady(fenced(abs(residuals))))
    signs = np.c_[sample.ask(error_trees, _prediction), spread]
    floors = _FLOOR * signs.mean(axis=0) + 1e-12
    logs = np.log(signs + floors)
    exponents = _exponents(logs, residuals, sample.weights)
    scale = np.exp(exponents[0] + logs @ exponents[1:])
    ranges = np.array([floors, logs.min(axis=0), logs.max(axis=0)])
    model = LocationScale(
        centre,
        unit,
        trees,
        regressors,
        rates[used],
        blend,
        error_trees,
        ranges,
        exponents,
    )
    return model, np.array([centre + unit * location, unit * scale])


def _rate_of(y: Array) -> float:
    """That of the log(1 + rate * y) which is least skewed. The median of y is 0.

    Where the spread grows with the level, large values would otherwise rule a fit.
    """
    steps = np.linspace(0.01, 0.95, 20)
    rates = np.r_[steps / max(-y.min(), _FLOOR), -steps / max(y.max(), _FLOOR)]
    return float(min(rates, key=lambda rate: abs(skew(np.log1p(rate * y)))))


def _unbent(guess: Array, rate: float) -> Array:
    return guess * exprel(np.minimum(rate * guess, _MAX_LOG))


def _fit_defaults(sample: Sample, y: Array) -> list[list[Any]]:
    """Their work grows with the rows, as what they can learn does."""
    n = len(sample.x)
    boosting = HistGradientBoostingRegressor(
        max_iter=min(n // 4 + 1, 300),
        learning_rate=0.15,
        max_leaf_nodes=round(2 * n**0.25),
        min_samples_leaf=5,
        max_features=0.5,
        categorical_features=list(sample.ranked) or None,
        early_stopping=False,
    )
    network = MLPRegressor(
        hidden_layer_sizes=(64, 64),
        learning_rate_init=0.003,
        max_iter=int(np.clip(min(n / 20, 1e6 / n), 1, 60)),
    )
    single = sample._replace(x=sample.x.astype(np.float32))  # which halves its time
    return [
        sample.fit(_RIDGE, y),
        sample.fit(boosting, y),
        single.fit(network, y.astype(np.float32)),
    ]


def _prediction(model: Any, x: Array) -> Array:
    return np.ravel(model.predict(x))


def _mean_and_spread(forest: Any, x: Array) -> Array:
    x = x.astype(np.float32)
    guesses = np.array([tree.predict(x, check_input=False) for tree in forest])
    return np.c_[guesses.mean(axis=0), guesses.std(axis=0)]


def _blend(guesses: Array, y: Array, weights: Array) -> Array:
    """A constant and non-negative weights, by reweighted least squares."""
    own = weights
    for _ in range(_FREEDOM):
        middles, middle = guesses @ own / own.sum(), y @ own / own.sum()
        centred = guesses.T - middles
        blend = nnls(centred * np.sqrt(own)[:, None], (y - middle) * np.sqrt(own))[0]
        squares = (y - middle - centred @ blend) ** 2
        own = weights / (_FREEDOM + squares / (squares @ own / own.sum() + 1e-30))
    return np.r_[middle - middles @ blend, blend]


def _exponents(logs: Array, residuals: Array, weights: Array) -> Array:
    """By Student's likelihood, with a standard normal prior on each but the first."""
    middles, size = logs.mean(axis=0), np.median(np.abs(residuals)) + 1e-12
    design, squares = np.c_[np.ones(len(logs)), logs - middles], (residuals / size) ** 2

    def loss(b: Array) -> tuple[float, Array]:
        log_scale = design @ b
        ratios = squares * np.exp(-2 * log_scale) / _FREEDOM
        terms = log_scale + (_FREEDOM + 1) / 2 * np.log1p(ratios)
        slopes = 1 - (_FREEDOM + 1) * ratios / (1 + ratios)
        prior = np.r_[0, b[1:]]
        return weights @ terms + prior @ prior / 2, (weights * slopes) @ design + prior

    bounds = [(-30, 30)] + [(0, 2)] * len(middles)
    b = minimize(loss, np.zeros(len(bounds)), jac=True, bounds=bounds).x
    return np.r_[b[0] + np.log(size) - middles @ b[1:], b[1:]]
