"""Other ways to draw a table's rows, and to score them."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri
from sklearn.ensemble import IsolationForest
from sklearn.mixture import GaussianMixture
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from skentropy._compose.table.copula import fit_copula, log_copula
from skentropy._compose.table.inputs import encode_rows

ARF = """
import sys, numpy as np, pandas as pd
from arfpy.arf import arf
np.random.seed(0)
job = np.load(sys.argv[1])
kinds = {j: "category" if text else float for j, text in enumerate(job["is_text"])}
model = arf(pd.DataFrame(job["rows"]).astype(kinds).rename(columns=str), verbose=False)
model.forde()
np.save(sys.argv[2], model.forge(int(job["n"])).astype(float).to_numpy())
"""


def is_text(frame):
    return ~frame.columns.isin(frame.select_dtypes("number").columns)


def as_numbers(frame):
    """Categories as codes, and gaps one standard deviation below all values."""
    columns = [
        pd.factorize(frame[name])[0]
        if text
        else frame[name].fillna(frame[name].min() - frame[name].std())
        for name, text in zip(frame, is_text(frame), strict=True)
    ]
    return np.column_stack(columns).astype(float)


def from_donors(train, donors):
    """Each column takes its values from its own training rows."""
    pairs = zip(train, donors, strict=True)
    return pd.DataFrame({name: train[name].iloc[rows].array for name, rows in pairs})


def sequential_trees(train, n, rng):
    """As in synthpop: a tree for each column, and a donor from the row's leaf."""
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


def normal_copula(train, n, rng):
    """Of ranks with ties in random order. Draws are the training rows' quantiles."""
    X = as_numbers(train)
    orders = [np.lexsort([rng.random(len(X)), column]) for column in X.T]
    scores = ndtri((np.argsort(orders, axis=1) + 0.5) / len(X))
    drawn = rng.multivariate_normal(np.zeros(len(scores)), np.corrcoef(scores), n)
    ranks = (ndtr(drawn.T) * len(X)).astype(int)
    return from_donors(train, np.take_along_axis(np.array(orders), ranks, axis=1))


def adversarial_forest(train, n, rng):
    """arfpy, with each draw moved to the nearest training value, which helps it."""
    X = as_numbers(train)
    with tempfile.TemporaryDirectory() as folder:
        job, result = Path(folder, "job.npz"), Path(folder, "draws.npy")
        np.savez(job, rows=X, is_text=is_text(train), n=n)
        command = [os.environ["ARF_PYTHON"], "-W", "ignore", "-c", ARF, job, result]
        subprocess.run(command, check=True)
        drawn = np.load(result)
    donors = []
    for column, values in zip(X.T, drawn.T, strict=True):
        levels, rows = np.unique(column, return_index=True)
        donors.append(rows[np.searchsorted((levels[1:] + levels[:-1]) / 2, values)])
    return from_donors(train, donors)


def simpler_scores(model, train, test, rng):
    """Of independent columns and of a normal copula, both with the model's margins.

    The scores are then in the model's units, and differ only in the dependence.
    """
    fields, table = model._parts()

    def located(frame):
        pairs = zip(table.margins, encode_rows(model, fields, frame).T, strict=True)
        levels, logs = zip(*(margin.locate(x) for margin, x in pairs), strict=True)
        return np.stack(levels, axis=2), np.sum(logs, axis=0)

    normal = fit_copula(GaussianMixture(), located(train)[0], list(train), rng)[0]
    boxes, independent = located(test)
    return independent.mean(), np.mean(independent + log_copula(normal, boxes))


def isolation_forest(train, *others):
    """Its decision function on the other frames, with indicators for categories."""
    both = pd.concat([train, *others], ignore_index=True)
    numbers = as_numbers(both.loc[:, ~is_text(both)].assign(_=0.0))[:, :-1]
    text = both.loc[:, is_text(both)].astype(str)
    X = np.hstack([numbers, *(pd.get_dummies(text[name]) for name in text)])
    fitted, *parts = np.split(X, np.cumsum([len(f) for f in (train, *others)])[:-1])
    forest = IsolationForest(contamination=0.05, random_state=0).fit(fitted)
    return list(map(forest.decision_function, parts))
