"""Divergences between two samples, and the total correlation of one."""

from functools import partial

import numpy as np
from scipy import special, stats
from scipy.spatial import KDTree

import skentropy as sk
from benchmarks import judges
from benchmarks.declaration import Benchmark, Case, grid
from benchmarks.tasks.divergence import PAIRS, TABLES, divergences, draw

N, K = 5000, 3
FORMS = {
    "plain": (N, N, np.positive),
    "bent": (N, N, lambda x: np.sinh(x / 2) + x**3),
    "Q of 1,000": (N, 1000, np.positive),
    "P of 1,000": (1000, N, np.positive),
}


def knn_kl(P: np.ndarray, Q: np.ndarray) -> float:
    """Wang, Kulkarni and Verdu's estimate."""
    own, other = KDTree(P).query(P, [K + 1])[0], KDTree(Q).query(P, [K])[0]
    return P.shape[1] * np.mean(np.log(other / own)) + np.log(len(Q) / (len(P) - 1))


def knn_js(P: np.ndarray, Q: np.ndarray) -> float:
    """Ross's information between a row and its sample, on equally many rows of each."""
    P, Q = P[: len(Q)], Q[: len(P)]
    tree = KDTree(np.r_[P, Q])
    counts = [
        tree.query_ball_point(
            X, KDTree(X).query(X, [K + 1])[0][:, 0] * (1 + 1e-12), return_length=True
        )
        for X in (P, Q)
    ]
    return (
        np.log(2)
        + special.digamma(K)
        - special.digamma(np.concatenate(counts) - 1).mean()
    )


def knn_total(X: np.ndarray) -> float:
    X = X / X.std(axis=0)
    return sum(sk.knn_entropy(x, K, "ksg") for x in X.T) - sk.knn_entropy(X, K, "ksg")


def two_samples(which: int, seed: int, task: str, form: str) -> Case:
    *sizes, bend = FORMS[form]
    rng = np.random.default_rng([seed, list(FORMS).index(form)])
    samples = (bend(draw(*own, rng)) for own in zip(PAIRS[task], sizes, strict=True))
    return Case(tuple(samples), divergences(task)[which])


def one_table(seed: int, task: str, form: str) -> Case:
    dist, rng = TABLES[task], np.random.default_rng([seed, len(form)])
    margin = stats.t(dist.df) if hasattr(dist, "df") else stats.norm()
    truth = abs(dist.dim * margin.entropy() - dist.entropy())
    return Case((FORMS[form][2](draw(dist, N, rng)),), round(truth, 12))


KL_DIVERGENCE = Benchmark(
    "Kullback and Leibler's divergence between two samples of up to ten columns.",
    grid(2, task=PAIRS, form=FORMS),
    partial(two_samples, 0),
    {"ours": sk.kl_divergence},
    judges.estimate,
    {"kNN": knn_kl},
)
JS_DIVERGENCE = Benchmark(
    "Jensen and Shannon's divergence between the same samples.",
    KL_DIVERGENCE.tasks,
    partial(two_samples, 1),
    {"ours": sk.js_divergence},
    judges.estimate,
    {"kNN": knn_js},
)
TOTAL_CORRELATION = Benchmark(
    "The total correlation of normal and Student tables.",
    grid(3, task=TABLES, form=["plain", "bent"]),
    one_table,
    {"ours": sk.total_correlation},
    judges.estimate,
    {"kNN": knn_total},
)
