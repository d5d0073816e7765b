"""Predictive distributions from NGBoost and from quantile-forest."""

from typing import Any

import numpy as np
import pandas as pd

LEVELS = np.arange(1, 20) / 20


def as_numbers(train: pd.DataFrame, test: pd.DataFrame) -> list[np.ndarray]:
    """Categories as indicators, and gaps as the median with an indicator."""
    both = pd.get_dummies(pd.concat([train, test], ignore_index=True), dtype=float)
    gaps = both.isna().loc[:, both.isna().any()]
    X = np.c_[both.fillna(both[: len(train)].median()).fillna(0), gaps].astype(float)
    return np.split(X, [len(train)])


def fit_ngboost(X: np.ndarray, y: np.ndarray) -> Any:
    """Its default, a normal with 500 rounds, stopped early on a fifth of the rows."""
    from ngboost import NGBRegressor

    options = {"early_stopping_rounds": 50, "validation_fraction": 0.2}
    return NGBRegressor(verbose=False, random_state=0, **options).fit(X, y)


def ngboost(train: pd.DataFrame, y: np.ndarray, test: pd.DataFrame, new: Any) -> dict:
    X, rows = as_numbers(train, test)
    model = fit_ngboost(X, y)
    normal = model.pred_dist(rows, max_iter=model.best_val_loss_itr + 1).dist
    return {"quantiles": normal.ppf(LEVELS[:, None]).T, "logs": normal.logpdf(new)}


def quantile_forest(
    train: pd.DataFrame, y: np.ndarray, test: pd.DataFrame, _: Any
) -> dict:
    from quantile_forest import RandomForestQuantileRegressor

    X, rows = as_numbers(train, test)
    options = {"min_samples_leaf": 5, "max_samples_leaf": None, "random_state": 0}
    model = RandomForestQuantileRegressor(**options).fit(X, y)
    return {"quantiles": model.predict(rows, quantiles=list(LEVELS))}
