"""Real tables with a planted truth, so that their information is known exactly.

A teacher is fitted to a real table, and new targets are drawn from it at real rows. The
features and the shape of the relation are then real, and each row's density is known.
Truths are means over the drawn rows, and so share the sample's luck.
"""

from functools import cache

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import logsumexp
from sklearn.datasets import load_digits
from sklearn.ensemble import (
    HistGradientBoostingClassifier,
    HistGradientBoostingRegressor,
)
from sklearn.neural_network import MLPClassifier, MLPRegressor

from benchmarks.tasks import rdata

MAX_ROWS = 20_000
NOISES = {
    "normal": stats.norm(),
    "skewed": stats.gamma(3, loc=-np.sqrt(3), scale=1 / np.sqrt(3)),
    "heavy": stats.t(3, scale=0.6),
    "flat": stats.uniform(-np.sqrt(3), np.sqrt(12)),
    "peaked": stats.laplace(scale=np.sqrt(0.5)),
}
# The table, and its columns with the target last.
TABLES = {
    "gem-price": "ggplot2/diamonds carat cut color clarity depth table x y z price",
    "gem-cut": "ggplot2/diamonds carat color clarity depth table x y z price cut",
    "flight-delay": "nycflights13/flights month day sched_dep_time dep_delay carrier "
    "origin distance arr_delay",
    "flight-origin": "nycflights13/flights month sched_dep_time dep_delay air_time "
    "distance origin",
    "temperature": "nycflights13/weather month hour dewp humid wind_dir wind_speed "
    "pressure temp",
    "schooling": "carData/GSSvocab year age gender nativeBorn vocab educGroup",
    "wage": "AER/CPS1988 education experience ethnicity smsa region parttime wage",
    "storm-wind": "dplyr/storms month hour lat long pressure wind",
    "storm-status": "dplyr/storms month lat long pressure wind status",
    "home-runs": "plyr/baseball year lg g ab r h X2b bb hr",
    "house-price": "modeldata/ames Lot_Area Year_Built Gr_Liv_Area Garage_Area "
    "Neighborhood Bldg_Type Longitude Latitude Sale_Price",
    "rodent": "ratdat/surveys month year plot_id sex hindfoot_length weight species_id",
    "film-rating": "ggplot2movies/movies year length votes r1 r10 Comedy Drama rating",
    "concrete": "modeldata/concrete cement blast_furnace_slag fly_ash water "
    "superplasticizer fine_aggregate age compressive_strength",
    "churn": "modeldata/mlc_churn international_plan voice_mail_plan total_day_minutes "
    "total_eve_minutes total_intl_calls number_customer_service_calls churn",
    "visits": "AER/NMES1988 health chronic age gender school income insurance visits",
    "computers": "Ecdat/Computers speed hd ram screen cd premium ads trend price",
    "earthquake": "datasets/quakes lat long mag stations depth",
    "segment": "modeldata/cells area_ch_1 avg_inten_ch_1 avg_inten_ch_2 "
    "fiber_width_ch_1 convex_hull_area_ratio_ch_1 entropy_inten_ch_1 class",
    "job": "AER/CPS1985 wage education experience gender union sector occupation",
    "credit": "modeldata/credit_data Seniority Age Expenses Income Amount Price",
    "college": "ISLR/College Apps Top10perc Outstate Room.Board PhD Expend Grad.Rate",
    "city-sales": "ggplot2/txhousing year month sales median listings inventory",
    "suburbs": "MASS/Boston crim nox rm age dis lstat medv",
    "ridership": "modeldata/Chicago temp dew humidity pressure wind ridership",
}


# A task is a table, a teacher and a noise, or "classes" for a target of classes. The
# teacher is "trees", whose functions have steps, or "net".
INFORMATION = """gem-price/trees/skewed gem-cut/trees/classes flight-delay/net/heavy
    flight-origin/trees/classes temperature/net/normal schooling/trees/classes
    digits/net/classes wage/trees/peaked storm-wind/net/flat storm-status/trees/classes
    home-runs/trees/normal house-price/net/skewed rodent/net/classes""".split()
INFORMATION_ASIDE = """film-rating/net/peaked concrete/trees/heavy churn/trees/classes
    visits/trees/skewed computers/trees/normal earthquake/net/flat segment/net/classes
    job/trees/classes""".split()
JOINT = """gem-price/net/skewed temperature/trees/peaked flight-delay/net/flat
    gem-price/trees/normal flight-origin/trees/heavy storm-wind/trees/flat
    storm-wind/net/peaked home-runs/trees/skewed home-runs/net/heavy
    house-price/trees/normal temperature/net/normal rodent/trees/peaked
    film-rating/trees/normal film-rating/net/flat concrete/trees/skewed
    concrete/net/peaked computers/trees/flat earthquake/trees/heavy
    earthquake/net/normal segment/trees/peaked segment/net/skewed
    visits/trees/normal""".split()
JOINT_ASIDE = """credit/trees/normal credit/net/skewed college/trees/peaked
    college/net/flat city-sales/trees/skewed city-sales/net/heavy suburbs/trees/heavy
    suburbs/net/peaked ridership/trees/flat ridership/net/normal""".split()


@cache
def table(name):
    if name == "digits":
        pixels, digit = load_digits(return_X_y=True, as_frame=True)
        return pixels.iloc[:, 18:46:2].assign(digit=digit)
    rows = rdata.columns(*TABLES[name].split(maxsplit=1))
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
    return model.set_params(random_state=0).fit(inputs, target)


def location_and_scale(teacher, inputs, target, at):
    """What teachers of the target and of its absolute residual say ``at`` some rows."""
    location = taught(teacher, inputs, target)
    sizes = np.abs(target - location.predict(inputs))
    scale = 1.25 * taught(teacher, inputs, sizes).predict(at)
    return location.predict(at), np.maximum(scale, 0.3 * sizes.mean())


def information_sample(task, n, seed):
    """Features as they come, a drawn target, and the information between them."""
    name, teacher, noise = task.split("/")
    frame, rng = table(name), np.random.default_rng(seed)
    X, inputs = frame.iloc[:, :-1], as_inputs(frame.iloc[:, :-1])
    rows = rng.permutation(len(X))[:n]
    X = X.iloc[rows].reset_index(drop=True)
    if noise == "classes":
        model = taught(teacher, inputs, frame.iloc[:, -1].astype(str), True)
        chances = model.predict_proba(inputs)
        drawn = rng.multinomial(1, chances[rows]).argmax(axis=1)
        ratios = chances[rows, drawn] / chances.mean(axis=0)[drawn]
        return X, model.classes_[drawn].astype(str), float(np.log(ratios).mean())
    noise, target = NOISES[noise], as_inputs(frame.iloc[:, -1:])[:, 0]
    location, scale = location_and_scale(teacher, inputs, target, inputs)
    y = noise.rvs(len(rows), random_state=rng) * scale[rows] + location[rows]

    def log_density(values, where=slice(None)):
        standard = (values - location[where]) / scale[where]
        return noise.logpdf(standard) - np.log(scale[where])

    grid = np.quantile(y, np.linspace(0, 1, 400))
    alone = [logsumexp(log_density(value)) - np.log(len(scale)) for value in grid]
    return X, y, float(np.mean(log_density(y, rows) - np.interp(y, grid, alone)))


def joint_sample(task, n, seed):
    """Rows in which each column is taught by those before it, and their entropy."""
    name, teacher, noise = task.split("/")
    numbers = table(name).select_dtypes("number")
    real = as_inputs(numbers.loc[:, numbers.nunique() > 2])
    noise, rng = NOISES[noise], np.random.default_rng(seed)
    X = noise.rvs((n, real.shape[1]), random_state=rng)
    losses = -noise.logpdf(X).sum(axis=1)
    for j in range(1, X.shape[1]):
        fits = location_and_scale(teacher, real[:, :j], real[:, j], X[:, :j])
        X[:, j] = fits[0] + fits[1] * X[:, j]
        losses += np.log(fits[1])
    return rng.permutation(X, axis=1), float(losses.mean())
