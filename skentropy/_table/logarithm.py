"""Recognize the logarithm of rounded values, in any base and after any scaling.

If ``y = a log(x) + b``, then ``exp(rate * y)`` with ``rate = 1 / a`` is a multiple of
x, and lies on x's lattice again.
"""

from collections.abc import Iterator

import numpy as np

from skentropy._core.typing import Array

_USUAL_RATES = np.log([np.e, 10, 2])  # the bases that people use
_MAX_EXPONENT = 30  # values of x further apart than exp(30) share no lattice in float64


def candidate_rates(distinct: Array, counts: Array) -> Iterator[float]:
    """The usual bases, which noisy values need, and then what the gaps suggest."""
    span = distinct[-1] - distinct[0]
    for rate in (*_USUAL_RATES, *-_USUAL_RATES, *_agreed_rate(distinct, counts)):
        if 1e-4 < abs(rate) * span < _MAX_EXPONENT:
            yield float(rate)


def unlogged(values: Array, rate: float) -> Array:
    """A rising function of the values that is linear in x."""
    return np.exp(rate * (values - values[len(values) // 2])) / rate


def logged_reach(unlogged_values: Array, reach: Array, rate: float) -> Array:
    """How far a value moves when its ``unlogged`` one moves by ``reach``."""
    # A cell that reaches x = 0, as for log(1 + count), stops short of it.
    return np.log1p(np.maximum(reach / unlogged_values, -0.75)) / rate


def _agreed_rate(distinct: Array, counts: Array) -> list[float]:
    """The rate that spaces the most triples of neighbours evenly, if two agree."""
    tallest = np.argsort(-counts, kind="stable")
    sizes = {4, 8, 16, 50, 200, np.count_nonzero(counts > 1), len(counts)}
    triples = []
    for size in sizes - {0, 1, 2}:
        index = np.sort(tallest[:size])
        triples.append(
            np.c_[index[:-2], index[1:-1], index[2:]][:: len(index) // 500 + 1]
        )
    lower, upper = np.diff(distinct[np.unique(np.vstack(triples), axis=0)]).T
    # Past a ratio of 3 the middle x would be under twice the step, which few are.
    usable = (np.abs(np.log(lower) - np.log(upper)) < np.log(3)) & (lower != upper)
    lower, upper = lower[usable], upper[usable]
    # Solve exp(rate * upper) + exp(-rate * lower) = 2, starting from its expansion.
    rates = (lower - upper) / lower / upper
    for _ in range(8):
        up, down = np.expm1(rates * upper), np.expm1(-rates * lower)
        slope = upper - lower + upper * up - lower * down
        rates -= (up + down) / np.where(slope, slope, np.inf)
    rates = np.sort(rates[rates != 0])
    if len(rates) < 2:
        return []
    votes = np.searchsorted(rates, rates + 1e-5 * np.abs(rates)) - np.arange(len(rates))
    best = np.argmax(votes)
    return [np.median(rates[best : best + votes[best]])] if votes[best] > 1 else []
