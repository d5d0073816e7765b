"""Information between class labels and other variables."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import digamma, log_softmax
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline

from skentropy._core.threads import single_threaded
from skentropy._core.typing import Array
from skentropy._spacing.estimates import default_window

_N_FOLDS = 5


def table_terms(first: Array, second: Array) -> Array:
    """Labels against labels: counts, with Miller and Madow's correction."""

    def surprise(codes: Array) -> Array:
        counts = np.bincount(codes)
        bias = (np.count_nonzero(counts) - 1) / (2 * len(codes))
        return np.log(len(codes) / counts[codes]) + bias

    pairs = first * (second.max() + 1) + second
    return surprise(first) + surprise(second) - surprise(pairs)


def crowding_terms(codes: Array, ranks: Array) -> Array:
    """Labels against one column: how closely each class's ranks crowd together.

    This is the digamma spacing estimate within each class, with ranks for lengths.
    Its mean is exactly zero under independence.
    """
    n, terms = len(codes), np.empty(len(codes))
    for code in range(codes.max() + 1):
        rows = np.flatnonzero(codes == code)
        rows = rows[np.argsort(ranks[rows])]
        places, m = np.arange(len(rows)), default_window(len(rows)) + 1
        low, high = np.maximum(places - m, 0), np.minimum(places + m, len(rows) - 1)
        terms[rows] = (digamma(high - low) - digamma(len(rows) + 1)) - (
            digamma(ranks[rows[high]] - ranks[rows[low]]) - digamma(n + 1)
        )
    return terms


def label_surprise(codes: Array, x: Array, seed: int) -> Array:
    """-log p(label | x) for each row, from classifiers that did not see that row."""
    n, d = x.shape
    log_prior = np.log(np.bincount(codes) / n)
    if d == 0:
        return -log_prior[codes]
    # Deal each class out in turn, so that every fold trains on all classes.
    folds = np.empty(n, int)
    shuffle = np.random.default_rng(seed).permutation(n)
    order = shuffle[np.argsort(codes[shuffle], kind="stable")]
    folds[order] = np.arange(n) % _N_FOLDS
    kernel = Nystroem(gamma=0.5 / d, n_components=min(200, n // 2), random_state=seed)
    classifiers = [
        LogisticRegression(max_iter=2000),
        make_pipeline(kernel, LogisticRegression(C=20, max_iter=2000)),
        HistGradientBoostingClassifier(
            max_iter=60, max_depth=4, early_stopping=False, random_state=seed
        ),
    ]
    with single_threaded():
        beliefs = [
            cross_val_predict(
                c, x, codes, cv=PredefinedSplit(folds), method="predict_proba"
            )
            for c in classifiers
        ]
    evidence = np.log(np.maximum(beliefs, 1e-6)) - log_prior

    def pooled(weights: Array) -> Array:
        """A weighted product of the classifiers, which also calibrates them."""
        logits = log_prior + np.tensordot(weights, evidence, 1)
        return -log_softmax(logits, axis=1)[np.arange(n), codes]

    start, bounds = np.full(len(beliefs), 0.3), [(0, 5)] * len(beliefs)
    best = minimize(lambda weights: pooled(weights).mean(), start, bounds=bounds).x
    return pooled(best) + np.count_nonzero(best) / (2 * n)  # the weights saw these rows
