"""KL and JS divergences and total correlation, beside classical kNN estimates.

    python benchmarks/divergence.py

Each sample has 5,000 rows unless the row says otherwise.
"""

import warnings

import numpy as np
from common import print_table, rmse
from joblib import Parallel, delayed
from scipy import special, stats
from scipy.spatial import KDTree

import skentropy as sk

N, SEEDS, K = 5000, range(3), 3


def normal(d, mean=0.0, scale=1.0, correlation=0.0):
    lags = np.abs(np.subtract.outer(np.arange(d), np.arange(d)))
    return stats.multivariate_normal(np.full(d, mean), scale**2 * correlation**lags)


def student(d, freedom, correlation=0.0):
    return stats.multivariate_t(
        np.zeros(d), normal(d, correlation=correlation).cov, freedom
    )


class Blend:
    """An even mixture."""

    def __init__(self, *parts):
        self.parts = parts

    def rvs(self, size, random_state):
        draws = np.array([part.rvs(size, random_state) for part in self.parts])
        return draws[random_state.integers(len(draws), size=size), np.arange(size)]

    def logpdf(self, x):
        logs = [part.logpdf(x) for part in self.parts]
        return np.logaddexp.reduce(logs) - np.log(len(logs))


PAIRS = {
    "equal, 10": (normal(10), normal(10)),
    "shifted, 1": (normal(1, 1), normal(1)),
    "far apart, 2": (normal(2, 1.7), normal(2)),
    "narrower, 5": (normal(5, 0.2, 0.6), normal(5)),
    "wider, 5": (normal(5, 0, 1.5), normal(5)),
    "shifted, 10": (normal(10, 0.4), normal(10)),
    "correlated, 10": (normal(10, correlation=0.6), normal(10)),
    "uncorrelated, 10": (normal(10), normal(10, correlation=0.5)),
    "gamma against exponential, 1": (stats.gamma(3), stats.expon(scale=2)),
    "uniform against normal, 1": (stats.uniform(-1, 2), stats.norm()),
    "two modes against one, 3": (
        Blend(normal(3, -1, 0.7), normal(3, 1, 0.7)),
        normal(3, 0, 1.2),
    ),
    "normal against Student, 5": (normal(5, correlation=0.5), student(5, 3)),
}
FORMS = {
    "plain": (N, N, np.positive),
    "bent": (N, N, lambda x: np.sinh(x / 2) + x**3),
    "Q of 1,000": (N, 1000, np.positive),
    "P of 1,000": (1000, N, np.positive),
}
TABLES = {
    "independent, 10": normal(10),
    "chain, 3": normal(3, correlation=0.5),
    "chain, 10": normal(10, correlation=0.7),
    "all at 0.3, 10": stats.multivariate_normal(cov=0.3 + 0.7 * np.eye(10)),
    "Student, 5": student(5, 4, 0.5),
}


def draw(dist, n, rng):
    return dist.rvs(size=n, random_state=rng).reshape(n, -1)


def knn_kl(P, Q):
    """Wang, Kulkarni and Verdu's estimate."""
    own, other = KDTree(P).query(P, [K + 1])[0], KDTree(Q).query(P, [K])[0]
    return P.shape[1] * np.mean(np.log(other / own)) + np.log(len(Q) / (len(P) - 1))


def knn_js(P, Q):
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


def knn_total(X):
    X = X / X.std(axis=0)
    return sum(sk.knn_entropy(x, K, "ksg") for x in X.T) - sk.knn_entropy(X, K, "ksg")


def cells(truth, ours, theirs):
    ours_errors = np.array(ours) - truth
    is_within = np.abs(ours_errors) <= max(0.05, 0.1 * truth)
    covers = [
        low <= truth <= high for low, high in (e.confidence_interval() for e in ours)
    ]
    errors = f"{rmse(ours_errors):.3f}", f"{rmse(np.array(theirs) - truth):.3f}"
    return [f"{truth:.2f}", *errors, f"{is_within.sum()}", f"{sum(covers)}"]


def two_samples(name):
    warnings.simplefilter("ignore")
    (p, q), rng = PAIRS[name], np.random.default_rng(0)
    of_p, of_q = (
        p.logpdf(x) - q.logpdf(x)
        for x in (dist.rvs(size=10**6, random_state=rng) for dist in (p, q))
    )
    js = (
        np.log(2)
        + (special.log_expit(of_p).mean() + special.log_expit(-of_q).mean()) / 2
    )
    results = []
    for seed in SEEDS:
        rng = np.random.default_rng(seed + 1)
        for n_p, n_q, bend in FORMS.values():
            P, Q = bend(draw(p, n_p, rng)), bend(draw(q, n_q, rng))
            methods = sk.kl_divergence, knn_kl, sk.js_divergence, knn_js
            results.append([method(P, Q) for method in methods])
    kl, their_kl, ours, theirs = zip(*results, strict=True)
    return [name, *cells(of_p.mean(), kl, their_kl)], [name, *cells(js, ours, theirs)]


def one_table(name):
    dist = TABLES[name]
    margin = stats.t(dist.df) if hasattr(dist, "df") else stats.norm()
    truth = dist.dim * margin.entropy() - dist.entropy()
    samples = [
        FORMS[form][2](draw(dist, N, np.random.default_rng([seed, len(form)])))
        for seed in SEEDS
        for form in ("plain", "bent")
    ]
    ours, theirs = (list(map(f, samples)) for f in (sk.total_correlation, knn_total))
    return [name, *cells(abs(truth), ours, theirs)]


if __name__ == "__main__":
    header = ["truth", "RMSE", "kNN's RMSE", "within", "covered"]
    kl, js = zip(
        *Parallel(2)(delayed(two_samples)(name) for name in PAIRS), strict=True
    )
    print_table(["KL, of 12", *header], kl)
    print_table(["JS, of 12", *header], js)
    print_table(["Total, of 6", *header], Parallel(2)(map(delayed(one_table), TABLES)))
