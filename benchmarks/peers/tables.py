"""Other ways to draw a table's rows."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from benchmarks.peers.foreign import run_script

ARF = """
import pandas as pd
from arfpy.arf import arf
np.random.seed(int(seed))
kinds = {j: "category" if text else float for j, text in enumerate(is_text)}
model = arf(pd.DataFrame(rows).astype(kinds).rename(columns=str), verbose=False)
model.forde()
result = model.forge(int(n)).astype(float).to_numpy()
"""


def is_text(frame: pd.DataFrame) -> np.ndarray:
    return ~frame.columns.isin(frame.select_dtypes("number").columns)


def as_numbers(frame: pd.DataFrame) -> np.ndarray:
    """Categories as codes, and gaps one standard deviation below all values."""
    columns = [
        pd.factorize(frame[name])[0]
        if text
        else frame[name].fillna(frame[name].min() - frame[name].std())
        for name, text in zip(frame, is_text(frame), strict=True)
    ]
    return np.column_stack(columns).astype(float)


def from_donors(train: pd.DataFrame, donors: list[np.ndarray]) -> pd.DataFrame:
    """Each column takes its values from its own training rows."""
    pairs = zip(train, donors, strict=True)
    return pd.DataFrame({name: train[name].iloc[rows].array for name, rows in pairs})


def sequential_trees(train: pd.DataFrame, n: int, seed: int) -> pd.DataFrame:
    """As in synthpop: a tree for each column, and a donor from the row's leaf."""
    rng = np.random.default_rng(seed)
    X, donors = as_numbers(train), [rng.integers(len(train), size=n)]
    for j, text in list(enumerate(is_text(train)))[1:]:
        kind = DecisionTreeClassifier if text else DecisionTreeRegressor
        tree = kind(min_samples_leaf=5, random_state=0).fit(X[:, :j], X[:, j])
        drawn = np.column_stack([X[rows, k] for k, rows in enumerate(donors)])
        own, leaves = tree.apply(X[:, :j]), tree.apply(drawn)
        order = np.argsort(own)
        ends = [np.searchsorted(own[order], leaves, side) for side in ("left", "right")]
        donors.append(order[rng.integers(*ends)])
    return from_donors(train, donors)


def normal_copula(train: pd.DataFrame, n: int, seed: int) -> pd.DataFrame:
    """Of ranks with ties in random order. Draws are the training rows' quantiles."""
    X, rng = as_numbers(train), np.random.default_rng(seed)
    orders = [np.lexsort([rng.random(len(X)), column]) for column in X.T]
    scores = ndtri((np.argsort(orders, axis=1) + 0.5) / len(X))
    drawn = rng.multivariate_normal(np.zeros(len(scores)), np.corrcoef(scores), n)
    ranks = (ndtr(drawn.T) * len(X)).astype(int)
    return from_donors(train, np.take_along_axis(np.array(orders), ranks, axis=1))


def adversarial_forest(
    python: str, train: pd.DataFrame, n: int, seed: int
) -> pd.DataFrame:
    """arfpy, with each draw moved to the nearest training value, which helps it."""
    X = as_numbers(train)
    drawn = run_script(python, ARF, rows=X, is_text=is_text(train), n=n, seed=seed)
    donors = []
    for column, values in zip(X.T, drawn.T, strict=True):
        levels, rows = np.unique(column, return_index=True)
        donors.append(rows[np.searchsorted((levels[1:] + levels[:-1]) / 2, values)])
    return from_donors(train, donors)
