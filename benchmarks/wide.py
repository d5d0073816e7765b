"""Information and tests between two wide sides, such as embeddings.

    python benchmarks/wide.py [information | test | latentmi]

The last part needs ``pip install latentmi``, and takes minutes.
"""

import sys
from functools import partial

import numpy as np
from common import cpu_timed, print_table
from scipy import stats

from skentropy import independence_test, mutual_information


def embedded(factors, width, rng, depth=1):
    """Through random tanh layers, with so little noise that no information is lost."""
    for _ in range(depth):
        weights = rng.normal(size=(factors.shape[1], width)) / factors.shape[1] ** 0.5
        factors = np.tanh(factors @ weights)
    return factors + rng.normal(0, 0.01, factors.shape)


def correlated(rng, n, count, correlation):
    x, noise = rng.normal(size=(2, n, count))
    y = correlation * x + np.sqrt(1 - correlation**2) * noise
    return x, y, -count * np.log1p(-(correlation**2)) / 2


def embeddings(rng, n, width, count=4, correlation=0.7, depth=1):
    x, y, truth = correlated(rng, n, count, correlation)
    return embedded(x, width, rng, depth), embedded(y, width, rng, depth), truth


def with_private_factors(rng, n, width):
    x, y, truth = correlated(rng, n, 4, 0.7)
    sides = (np.c_[side, rng.normal(size=(n, 12))] for side in (x, y))
    return *(embedded(side, width, rng) for side in sides), truth


def folded(x, y, rng):
    """Random signs hide the dependence from any line, and lose none of it."""
    sizes = stats.halfnorm.ppf(stats.norm.cdf(x))
    return sizes * rng.choice([-1, 1], x.shape), y


def folded_embeddings(rng, n, width, count=2):
    x, y, truth = correlated(rng, n, count, 0.8)
    sides = (np.c_[side, rng.normal(size=(n, 2))] for side in folded(x, y, rng))
    return *(embedded(side, width, rng) for side in sides), truth


def among_noise(rng, n, width, is_folded=False, is_rotated=False):
    x, y, truth = correlated(rng, n, 2, 0.8)
    sides = folded(x, y, rng) if is_folded else (x, y)
    sides = [np.c_[side, rng.normal(size=(n, width - 2))] for side in sides]
    if is_rotated:
        sides = [s @ stats.ortho_group.rvs(width, random_state=rng) for s in sides]
    return *sides, truth


def every_pair(rng, n, width):
    return correlated(rng, n, width, 0.4)


TASKS = {
    "four factors": embeddings,
    "four factors, two layers": partial(embeddings, depth=2),
    "twelve factors": partial(embeddings, count=12, correlation=0.5),
    "four shared of sixteen": with_private_factors,
    "no linear trace": folded_embeddings,
    "two columns among noise": among_noise,
    "the same, no linear trace": partial(among_noise, is_folded=True),
    "two directions among noise": partial(among_noise, is_rotated=True),
    "those, no linear trace": partial(among_noise, is_folded=True, is_rotated=True),
    "every pair of columns": every_pair,
    "independent": partial(embeddings, correlation=0),
}


def information(n=3000, seed=900):
    rows = []
    for name, width in [*((name, 128) for name in TASKS), ("four factors", 768)]:
        X, Y, truth = TASKS[name](np.random.default_rng(seed), n, width)
        estimate, seconds = cpu_timed(mutual_information, X, Y)
        figures = abs(truth), estimate, *estimate.confidence_interval()
        rows.append([name, width, *(f"{f:.2f}" for f in figures), f"{seconds:.0f}"])
    print_table(["task", "columns", "truth", "ours", "from", "to", "seconds"], rows)


def test(n=100, width=300, runs=(100, 20)):
    """Under the null, one side's rows are shuffled."""
    rows, rng = [], np.random.default_rng(900)
    for name in "four factors", "no linear trace", "two columns among noise":
        null = (TASKS[name](rng, n, width) for _ in range(runs[0]))
        real = (TASKS[name](rng, n, width) for _ in range(runs[1]))
        size = [independence_test(X, rng.permutation(Y)).pvalue for X, Y, _ in null]
        power = [independence_test(X, Y).pvalue for X, Y, _ in real]
        rows.append(
            [name, *(f"{np.mean(np.less(p, 0.05)):.2f}" for p in (size, power))]
        )
    print_table(["task", "size", "power"], rows)


def latentmi():
    from latentmi import lmi

    # latentmi uses this name, which NumPy 2 removed.
    np.NaN = np.nan  # noqa: NPY201
    X, Y, truth = embeddings(np.random.default_rng(900), 3000, 128)
    ours, seconds = cpu_timed(mutual_information, X, Y)
    (bits, *_), their_seconds = cpu_timed(lmi.estimate, X, Y, quiet=True)
    print(f"Truth {truth:.2f}; ours {ours:.2f} in {seconds:.0f} s;", end=" ")
    print(f"latentmi's {np.nanmean(bits) * np.log(2):.2f} in {their_seconds:.0f} s")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["information", "test"]:
        {"information": information, "test": test, "latentmi": latentmi}[part]()
