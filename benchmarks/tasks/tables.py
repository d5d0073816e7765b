"""Real tables of mixed columns, and the judges of rows drawn in their likeness."""

from collections.abc import Iterator
from functools import cache
from itertools import islice

import numpy as np
import pandas as pd
from sklearn import datasets
from sklearn.ensemble import (
    HistGradientBoostingClassifier,
    HistGradientBoostingRegressor,
)
from sklearn.model_selection import StratifiedKFold, cross_val_score

from benchmarks.tasks import rdata

NAMED = {
    "ggplot2/diamonds": "carat depth table price x y z cut color",
    "AER/CreditCard": "reports age income share expenditure months card owner",
    "datasets/quakes": "lat long depth mag stations",
    "nycflights13/flights": "dep_delay arr_delay air_time distance hour origin carrier",
    "nycflights13/weather": "temp dewp humid wind_speed precip pressure visib origin",
    "AER/NMES1988": "visits hospital chronic age school income health gender insurance",
}
LABELLED = "iris", "wine", "breast_cancer"  # scikit-learn's, with the class as text
N_TUNING, N_ASIDE = 60, 30
MAX_ROWS, MAX_COLUMNS, MAX_CATEGORIES = 4000, 10, 255


def halves(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """At most 2,000 rows to fit, and as many to test."""
    if name in NAMED:
        frame = rdata.columns(name, NAMED[name])
    elif name in LABELLED:
        frame = getattr(datasets, f"load_{name}")(as_frame=True).frame
        frame = as_it_comes(
            frame.astype({"target": str})[["target", *frame.columns[:-1]]]
        )
    else:
        frame = as_it_comes(rdata.table(name))
    rows = frame.sample(min(len(frame), MAX_ROWS) // 2 * 2, random_state=0)
    rows = rows.reset_index(drop=True)
    return rows[: len(rows) // 2], rows[len(rows) // 2 :]


def as_it_comes(frame):
    """The first ten columns, with their gaps, but for IDs, free text and constants."""
    frame = frame.replace([-np.inf, np.inf], np.nan)
    most_categories = min(MAX_CATEGORIES, len(frame) / 8)  # the judge takes no more
    is_text = ~frame.columns.isin(frame.select_dtypes("number").columns)
    n_values = frame.nunique()
    is_usable = (n_values > 1) & ~(is_text & (n_values > most_categories))
    return frame.loc[:, is_usable].iloc[:, :MAX_COLUMNS]


@cache
def random_tables() -> tuple[list[str], list[str]]:
    """The names of those for tuning, and of those that are kept aside."""
    seen = {name.split("/")[1].lower() for name in NAMED}

    def fresh() -> Iterator[str]:
        for name, frame in rdata.tables(
            "500 <= Rows <= 100000 and 5 <= Cols <= 60", 23
        ):
            frame, item = as_it_comes(frame), name.split("/")[1].lower()
            if frame.shape[1] >= 4 and not {item, len(frame)} & seen:
                seen.update([item, len(frame)])  # packages share tables
                yield name

    names = list(islice(fresh(), N_TUNING + N_ASIDE))
    return names[:N_TUNING], names[N_TUNING:]


def for_trees(*frames):
    """One frame of floats and categories."""
    both = pd.concat(frames, ignore_index=True)
    numbers = frames[0].select_dtypes("number").columns
    return pd.DataFrame(
        {
            name: column.astype(float)
            if name in numbers
            else column.astype(str).astype("category")
            for name, column in both.items()
        }
    )


def detection(real, draws):
    """The AUC with which boosted trees tell the two apart."""
    both = for_trees(real, draws)
    model = HistGradientBoostingClassifier(early_stopping=False, random_state=0)
    folds = StratifiedKFold(3, shuffle=True, random_state=0)
    is_real = np.arange(len(both)) < len(real)
    return cross_val_score(model, both, is_real, cv=folds, scoring="roc_auc").mean()


def copies(train, rows):
    """The share of the rows that equal a training row."""
    both = for_trees(train, rows)
    codes = both.groupby(list(both), dropna=False, observed=True).ngroup().to_numpy()
    return np.isin(codes[len(train) :], codes[: len(train)]).mean()


def usefulness(train, draws, test):
    """The test score of trees that learn from draws, over theirs from real rows.

    Targets are the last three columns of numbers (R²) or of up to five categories
    (accuracy). One that the real rows predict with an R² below 0.1 is left out.
    """
    both, ratios = for_trees(train, draws, test), []
    parts = np.repeat([0, 1, 2], [len(train), len(draws), len(test)])
    is_number = both.dtypes.map(pd.api.types.is_float_dtype)
    for name in both.columns[is_number | (both.nunique() <= 5)][-3:]:
        kind = (
            HistGradientBoostingRegressor
            if is_number[name]
            else HistGradientBoostingClassifier
        )
        real, drawn, held_out = (
            (rows.drop(columns=name), rows[name])
            for rows in (both[(parts == k) & both[name].notna()] for k in range(3))
        )
        scores = [
            kind(max_iter=50, early_stopping=False).fit(*rows).score(*held_out)
            for rows in (real, drawn)
        ]
        ratios += [scores[1] / scores[0]] * (scores[0] > 0.1)
    return ratios


def likeness(draws: pd.DataFrame, real: tuple[pd.DataFrame, pd.DataFrame]) -> dict:
    """The draws are two samples, each as large as the test half."""
    train, test = real
    samples = draws[: len(test)], draws[len(test) :]
    ratios = usefulness(train, samples[0], test)
    return {
        "detected": np.mean([detection(test, sample) for sample in samples]),
        "copied": copies(train, draws),
        "real_copied": copies(train, test),
    } | {f"ratio_{j}": ratio for j, ratio in enumerate(ratios, 1)}


def class_task(train, test):
    """Rows to fit, ordinary rows and odd rows, or None if the table has no classes.

    The odd rows are the second commonest class of the first column with two to ten
    categories and enough rows of it. That column is hidden.
    """
    for name in train.select_dtypes(exclude="number"):
        counts = train[name].value_counts()
        if 2 <= len(counts) <= 10 and counts.iloc[1] >= 30:
            is_odd = test[name] == counts.index[1]
            parts = train[train[name] != counts.index[1]], test[~is_odd], test[is_odd]
            return [part.drop(columns=name) for part in parts]
    return None
