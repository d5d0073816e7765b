"""Transfer entropy beside closed forms and Kraskov's estimate, and its test's size.

python benchmarks/transfer.py
"""

import warnings

import numpy as np
from common import print_table, rmse
from independence_tasks import persistent
from joblib import Parallel, delayed
from peers import conditional_ksg
from scipy import signal

from skentropy import transfer_entropy, transfer_entropy_test

N, SEEDS, NULL_RUNS = 3000, range(10), 150


def follower(source, noise, memory, coupling=1.0, drift=0.0):
    """y[t] = memory * y[t - 1] + coupling * source[t - 1] + noise[t] + drift."""
    push = coupling * np.r_[0, source[:-1]] + noise + drift
    return signal.lfilter([1], [1, -memory], push)


def cases(seed):
    """Arguments and truths. A white source with coupling c gives log(1 + c^2) / 2."""
    x, e, f = np.random.default_rng(seed).normal(size=(3, N))
    y, half = follower(x, e, 0.6), np.log(2) / 2
    third = follower(y, f, 0.5)
    return {
        "weak": ((x, follower(x, e, 0.6, 0.3)), np.log(1.09) / 2),
        "even": ((x, y), half),
        "strong": ((x, follower(x, e, 0.9, 3)), np.log(10) / 2),
        "drifting target": ((x, follower(x, e, 1, drift=3)), half),
        "in reverse": ((y, x), 0),
        "through a given mediator": ((x, third, 2, 1, 1, y), 0),
    }


def kraskov(source, target, lag=1, _=1, __=1, given=None):
    """The estimate of JIDT and infomeasure."""
    known = [target[2:-1]] + (
        [] if given is None else [given[3 - j : -j] for j in (1, 2, 3)]
    )
    return conditional_ksg(source[3 - lag : -lag], target[3:], np.column_stack(known))


def accuracy(name):
    ours, theirs = [], []
    for seed in SEEDS:
        arguments, truth = cases(seed)[name]
        ours.append(transfer_entropy(*arguments) - truth)
        theirs.append(kraskov(*arguments) - truth)
    figures = truth, rmse(ours), np.abs(ours).max(), rmse(theirs)
    return [name, *(f"{figure:.3f}" for figure in figures)]


def finds_the_lag(seed):
    rng = np.random.default_rng(seed)
    (x,) = persistent(rng, 1000, 0.7, 1)
    y = follower(np.roll(np.cos(2 * x), 2), 0.5 * rng.normal(size=1000), 0.5)
    return np.argmax([transfer_entropy(x, y, lag) for lag in range(1, 7)]) + 1 == 3


NULLS = {
    "AR(1) at 0.98": lambda rng: persistent(rng, 500, 0.98, 2),
    "random walks": lambda rng: rng.normal(size=(2, 500)).cumsum(axis=1),
    "AR(2), read at order 1": lambda rng: signal.lfilter(
        [1], [1, -1.6, 0.7], rng.normal(size=(2, 500))
    ),
    "sticky symbols": lambda rng: persistent(rng, 500, 0.9, 2) > 0,
}


def size(name):
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(0)
    pvalues = [
        transfer_entropy_test(*NULLS[name](rng)).pvalue for _ in range(NULL_RUNS)
    ]
    return [name, f"{np.mean(np.less(pvalues, 0.05)):.2f}"]


if __name__ == "__main__":
    with Parallel(2) as parallel:
        header = ["", "truth", "RMSE", "largest error", "Kraskov's RMSE"]
        print_table(header, parallel(map(delayed(accuracy), cases(0))))
        print(sum(parallel(map(delayed(finds_the_lag), SEEDS))), "of 10 find the lag")
        print_table(["independent series", "size"], parallel(map(delayed(size), NULLS)))
