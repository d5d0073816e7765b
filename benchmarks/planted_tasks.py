"""Real tables with a planted truth, so that their information is known exactly.

A teacher is fitted to a real table, and new targets are drawn from it at real rows. The
features and the shape of the relation are then real, and each row's density is known.
Truths are means over the drawn rows, and so share the sample's luck.
"""

import warnings
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import real_table
from scipy import stats
from scipy.special import logsumexp
from sklearn.datasets import load_digits
from sklearn.ensemble import (
    HistGradientBoostingClassifier,
    HistGradientBoostingRegressor,
)
from sklearn.neural_network import MLPClassifier, MLPRegressor

MAX_ROWS = 20_000
NOISES = {
    "normal": stats.norm(),
    "skewed": stats.gamma(3, loc=-np.sqrt(3), scale=1 / np.sqrt(3)),
    "heavy": stats.t(3, scale=0.6),
    "flat": stats.uniform(-np.sqrt(3), np.sqrt(12)),
    "peaked": stats.laplace(scale=np.sqrt(0.5)),
}
# The package, the item, and the columns with the target last.
TABLES = {
    "gem-price": "ggplot2 diamonds carat cut color clarity depth table x y z price",
    "gem-cut": "ggplot2 diamonds carat color clarity depth table x y z price cut",
    "flight-delay": "nycflights13 flights month day sched_dep_time dep_delay carrier "
    "origin distance arr_delay",
    "flight-origin": "nycflights13 flights month sched_dep_time dep_delay air_time "
    "distance origin",
    "temperature": "nycflights13 weather month hour dewp humid wind_dir wind_speed "
    "pressure temp",
    "schooling": "carData GSSvocab year age gender nativeBorn vocab educGroup",
    "wage": "AER CPS1988 education experience ethnicity smsa region parttime wage",
    "storm-wind": "dplyr storms month hour lat long pressure wind",
    "storm-status": "dplyr storms month lat long pressure wind status",
    "home-runs": "plyr baseball year lg g ab r h X2b bb hr",
    "house-price": "modeldata ames Lot_Area Year_Built Gr_Liv_Area Garage_Area "
    "Neighborhood Bldg_Type Longitude Latitude Sale_Price",
    "rodent": "ratdat surveys month year plot_id sex hindfoot_length weight species_id",
    "film-rating": "ggplot2movies movies year length votes r1 r10 Comedy Drama rating",
    "concrete": "modeldata concrete cement blast_furnace_slag fly_ash water "
    "superplasticizer fine_aggregate age compressive_strength",
    "churn": "modeldata mlc_churn international_plan voice_mail_plan total_day_minutes "
    "total_eve_minutes total_intl_calls number_customer_service_calls churn",
    "visits": "AER NMES1988 health chronic age gender school income insurance visits",
    "computers": "Ecdat Computers speed hd ram screen cd premium ads trend price",
    "earthquake": "datasets quakes lat long mag stations depth",
    "segment": "modeldata cells area_ch_1 avg_inten_ch_1 avg_inten_ch_2 "
    "fiber_width_ch_1 convex_hull_area_ratio_ch_1 entropy_inten_ch_1 class",
    "job": "AER CPS1985 wage education experience gender union sector occupation",
    "credit": "modeldata credit_data Seniority Age Expenses Income Amount Price",
    "college": "ISLR College Apps Top10perc Outstate Room.Board PhD Expend Grad.Rate",
    "city-sales": "ggplot2 txhousing year month sales median listings inventory",
    "suburbs": "MASS Boston crim nox rm age dis lstat medv",
    "ridership": "modeldata Chicago temp dew humidity pressure wind ridership",
}


class Task(NamedTuple):
    table: str
    teacher: str  # "trees", whose functions have steps, or "net"
    noise: str | None = None  # None for a target of classes


INFORMATION = {
    "used in tuning": [
        Task("gem-price", "trees", "skewed"),
        Task("gem-cut", "trees"),
        Task("flight-delay", "net", "heavy"),
        Task("flight-origin", "trees"),
        Task("temperature", "net", "normal"),
        Task("schooling", "trees"),
        Task("digits", "net"),
        Task("wage", "trees", "peaked"),
        Task("storm-wind", "net", "flat"),
        Task("storm-status", "trees"),
        Task("home-runs", "trees", "normal"),
        Task("house-price", "net", "skewed"),
        Task("rodent", "net"),
    ],
    "kept aside": [
        Task("film-rating", "net", "peaked"),
        Task("concrete", "trees", "heavy"),
        Task("churn", "trees"),
        Task("visits", "trees", "skewed"),
        Task("computers", "trees", "normal"),
        Task("earthquake", "net", "flat"),
        Task("segment", "net"),
        Task("job", "trees"),
    ],
}
JOINT = {
    "used in tuning": [
        Task("gem-price", "net", "skewed"),
        Task("temperature", "trees", "peaked"),
        Task("flight-delay", "net", "flat"),
        Task("gem-price", "trees", "normal"),
        Task("flight-origin", "trees", "heavy"),
        Task("storm-wind", "trees", "flat"),
        Task("storm-wind", "net", "peaked"),
        Task("home-runs", "trees", "skewed"),
        Task("home-runs", "net", "heavy"),
        Task("house-price", "trees", "normal"),
        Task("temperature", "net", "normal"),
        Task("rodent", "trees", "peaked"),
        Task("film-rating", "trees", "normal"),
        Task("film-rating", "net", "flat"),
        Task("concrete", "trees", "skewed"),
        Task("concrete", "net", "peaked"),
        Task("computers", "trees", "flat"),
        Task("earthquake", "trees", "heavy"),
        Task("earthquake", "net", "normal"),
        Task("segment", "trees", "peaked"),
        Task("segment", "net", "skewed"),
        Task("visits", "trees", "normal"),
    ],
    "kept aside": [
        Task("credit", "trees", "normal"),
        Task("credit", "net", "skewed"),
        Task("college", "trees", "peaked"),
        Task("college", "net", "flat"),
        Task("city-sales", "trees", "skewed"),
        Task("city-sales", "net", "heavy"),
        Task("suburbs", "trees", "heavy"),
        Task("suburbs", "net", "peaked"),
        Task("ridership", "trees", "flat"),
        Task("ridership", "net", "normal"),
    ],
}


@cache
def table(name):
    if name == "digits":
        pixels, digit = load_digits(return_X_y=True, as_frame=True)
        return pixels.iloc[:, 18:46:2].assign(digit=digit)
    package, item, *columns = TABLES[name].split()
    rows = real_table(package, item)[columns].dropna()
    return rows.sample(min(len(rows), MAX_ROWS), random_state=0, ignore_index=True)


def as_inputs(frame):
    """Numbers as normal scores, and text as indicators."""
    numbers = frame.select_dtypes("number")
    parts = [stats.norm.ppf(numbers.rank() / (len(frame) + 1))]
    parts += [pd.get_dummies(frame[c]) for c in frame if c not in numbers]
    return np.hstack(parts).astype(float)


def taught(teacher, inputs, target, is_classes=False):
    if teacher == "trees":
        kinds = HistGradientBoostingRegressor, HistGradientBoostingClassifier
        model = kinds[is_classes](max_iter=60, max_leaf_nodes=12, early_stopping=False)
    else:
        kinds = MLPRegressor, MLPClassifier
        model = kinds[is_classes](hidden_layer_sizes=(32, 16), max_iter=15)
    with warnings.catch_warnings(action="ignore"):  # a network is stopped early
        return model.set_params(random_state=0).fit(inputs, target)


def location_and_scale(teacher, inputs, target, at):
    """What teachers of the target and of its absolute residual say ``at`` some rows."""
    location = taught(teacher, inputs, target)
    sizes = np.abs(target - location.predict(inputs))
    scale = 1.25 * taught(teacher, inputs, sizes).predict(at)
    return location.predict(at), np.maximum(scale, 0.3 * sizes.mean())


def information_sample(task, n, seed):
    """Features as they come, a drawn target, and the information between them."""
    frame, rng = table(task.table), np.random.default_rng(seed)
    X, inputs = frame.iloc[:, :-1], as_inputs(frame.iloc[:, :-1])
    rows = rng.permutation(len(X))[:n]
    X = X.iloc[rows].reset_index(drop=True)
    if task.noise is None:
        model = taught(task.teacher, inputs, frame.iloc[:, -1].astype(str), True)
        chances = model.predict_proba(inputs)
        drawn = rng.multinomial(1, chances[rows]).argmax(axis=1)
        ratios = chances[rows, drawn] / chances.mean(axis=0)[drawn]
        return X, model.classes_[drawn].astype(str), float(np.log(ratios).mean())
    noise, target = NOISES[task.noise], as_inputs(frame.iloc[:, -1:])[:, 0]
    location, scale = location_and_scale(task.teacher, inputs, target, inputs)
    y = noise.rvs(len(rows), random_state=rng) * scale[rows] + location[rows]

    def log_density(values, where=slice(None)):
        standard = (values - location[where]) / scale[where]
        return noise.logpdf(standard) - np.log(scale[where])

    grid = np.quantile(y, np.linspace(0, 1, 400))
    alone = [logsumexp(log_density(value)) - np.log(len(scale)) for value in grid]
    return X, y, float(np.mean(log_density(y, rows) - np.interp(y, grid, alone)))


def joint_sample(task, n, seed):
    """Rows in which each column is taught by those before it, and their entropy."""
    numbers = table(task.table).select_dtypes("number")
    real = as_inputs(numbers.loc[:, numbers.nunique() > 2])
    noise, rng = NOISES[task.noise], np.random.default_rng(seed)
    X = noise.rvs((n, real.shape[1]), random_state=rng)
    losses = -noise.logpdf(X).sum(axis=1)
    for j in range(1, X.shape[1]):
        fits = location_and_scale(task.teacher, real[:, :j], real[:, j], X[:, :j])
        X[:, j] = fits[0] + fits[1] * X[:, j]
        losses += np.log(fits[1])
    return rng.permutation(X, axis=1), float(losses.mean())
