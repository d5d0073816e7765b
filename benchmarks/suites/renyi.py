"""Rényi's entropy, beside Leonenko, Pronzato and Savani's estimate."""

from functools import cache, partial

import numpy as np
from scipy import special
from scipy.spatial import KDTree

import skentropy as sk
from benchmarks import judges
from benchmarks.declaration import Benchmark, Case, grid
from benchmarks.tasks import renyi

ORDERS = 0.5, 2, 3
TASKS = (
    renyi.ONE_COLUMN
    | renyi.ONE_COLUMN_KEPT_ASIDE
    | renyi.JOINT
    | renyi.JOINT_KEPT_ASIDE
)


@cache
def truth(task: str, order: float) -> float:
    return TASKS[task][1](order)


def sample(seed: int, task: str, order: float) -> Case:
    X = TASKS[task][0](5000, np.random.default_rng([seed, 1]))
    return Case((X, order), truth(task, order))


def leonenko(k: int, X: np.ndarray, order: float) -> float:
    """On standardized columns, with ties spread over their step."""
    (n, d), t = X.shape, 1 - order
    if k + t <= 0:  # the mean that it estimates is then infinite
        return np.inf
    steps = [np.diff(v).min() * (len(v) < n / 2) for v in map(np.unique, X.T)]
    X = X + steps * np.random.default_rng(0).uniform(-0.5, 0.5, X.shape)
    scales = X.std(axis=0)
    radii = KDTree(X / scales).query(X / scales, [k + 1])[0]
    ball = d / 2 * np.log(np.pi) - special.gammaln(d / 2 + 1) + np.log(scales).sum()
    power = special.logsumexp(t * (np.log(n - 1) + ball + d * np.log(radii)), b=1 / n)
    return (power + special.gammaln(k) - special.gammaln(k + t)) / t


of_order = partial(
    Benchmark,
    sample=sample,
    methods={"ours": sk.renyi_entropy},
    judge=judges.estimate,
    peers={f"k={k}": partial(leonenko, k) for k in (1, 3, 10, 20)},
)
RENYI_COLUMN = of_order(
    "Rényi's entropy of one column.",
    grid(3, quick=1, task=renyi.ONE_COLUMN, order=ORDERS)
    + grid(6, kept_aside=True, task=renyi.ONE_COLUMN_KEPT_ASIDE, order=ORDERS),
    repeats=10,
)
RENYI_JOINT = of_order(
    "Rényi's entropy of two to eight columns.",
    grid(task=renyi.JOINT, order=ORDERS)
    + grid(3, kept_aside=True, task=renyi.JOINT_KEPT_ASIDE, order=ORDERS),
)
