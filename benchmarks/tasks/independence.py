"""Samples (x, y, given) that are conditionally independent if c is 0, but not at 1.

Each task takes a generator, the number of rows, c, and two standard normal noises.
"""

import numpy as np
from scipy import signal

TASKS, KEPT_ASIDE = {}, []


def task(function):
    TASKS[function.__name__.replace("_", " ").removeprefix("unseen ")] = function
    if function.__name__.startswith("unseen"):
        KEPT_ASIDE.append(list(TASKS)[-1])


def sample(name, n, c, rng):
    return TASKS[name](rng, n, c, *rng.normal(size=(2, n)))


def persistent(rng, n, autocorrelation, count):
    """Independent AR(1) series of variance 1."""
    noise = rng.normal(size=(count, n + 1000)) * np.sqrt(1 - autocorrelation**2)
    return signal.lfilter([1], [1, -autocorrelation], noise)[:, 1000:]


@task
def cosines(rng, n, c, e, f):
    Z, directions = rng.normal(1, 1, (n, 3)), rng.random((3, 2))
    first, second = (Z @ directions / np.linalg.norm(directions, axis=0)).T
    x = np.cos(first + e / 2)
    return x, np.cos(second + 0.4 * c * x + f / 2), Z


@task
def linear_in_10(rng, n, c, e, f):
    Z = rng.normal(size=(n, 10))
    return Z.sum(axis=1) / 2 + e, Z[:, :5].sum(axis=1) / 2 + f + 0.15 * c * e, Z


@task
def spread_only(rng, n, c, e, f):
    Z = rng.normal(size=(n, 2))
    return np.sin(Z[:, 0]) + e, Z[:, 0] + f * np.exp(0.2 * c * e), Z


@task
def tight_curve(rng, n, c, e, f):
    z = rng.normal(size=n)
    wave = np.sin(3 * z)
    return wave + 0.01 * e, wave + z**2 / 4 + 0.01 * (f + 0.2 * c * e), z


@task
def tight_surface(rng, n, c, e, f):
    Z = rng.normal(size=(n, 2))
    shared = np.sin(Z[:, 0] * Z[:, 1]) + np.abs(Z[:, 0])
    return shared + 0.05 * e, shared + 0.05 * (f + 0.4 * c * e), Z


@task
def wave_of_a_sum_of_5(rng, n, c, e, f):
    Z = rng.normal(size=(n, 5))
    shared = np.cos(Z.sum(axis=1) / 1.5)
    return shared + 0.3 * e, shared + 0.3 * (f + 0.2 * c * e), Z


@task
def length_in_5(rng, n, c, e, f):
    Z = rng.normal(size=(n, 5))
    length = np.linalg.norm(Z, axis=1)
    return length + 0.2 * e, length * (1 + 0.1 * (f + 0.2 * c * e)), Z


@task
def shared_spread(rng, n, c, e, f):
    Z = rng.normal(size=(n, 3))
    spread = np.exp(Z[:, 0] + 0.5 * Z[:, 1])
    return spread * e, spread * (f + 0.15 * c * e), Z


@task
def folded(rng, n, c, e, f):
    Z = rng.normal(size=(n, 4))
    x, y = Z.mean(axis=1) + 0.5 * np.array([e, f + 0.3 * c * e])
    return x**2, np.exp(-np.abs(y)), Z


@task
def sharp_classes(rng, n, c, e, f):
    Z = rng.normal(size=(n, 2))
    return *(Z.sum(axis=1) + 0.2 * np.array([e, f + c * e]) > 0), Z


@task
def sixty_sites(rng, n, c, e, f):
    site = rng.integers(60, size=n)
    level = 2 * rng.normal(size=60)[site]
    count = rng.poisson(np.exp((level + 0.4 * c * e) / 2))
    return np.digitize(level + e, [-1, 0, 1]), count, site


@task
def dry_days(rng, n, c, e, f):
    Z = rng.normal(size=(n, 2))
    x, y = np.maximum(Z[:, 0] + 0.3 * np.array([e, f + 0.3 * c * e]), 0)
    return x, y**2, Z


@task
def changing_sign(rng, n, c, e, f):
    Z = rng.normal(size=(n, 3))
    return e, f + 0.25 * c * e * Z[:, 1], Z


@task
def nothing_given(rng, n, c, e, f):
    return e, f + 0.3 * c * np.sin(3 * e), None


@task
def series(rng, n, c, e, f):
    a, b = persistent(rng, n, 0.95, 2)
    return a, b + 0.7 * c * a, None


@task
def series_with_a_driver(rng, n, c, e, f):
    a, b, z = persistent(rng, n, 0.9, 3)
    return z**2 + a, np.tanh(z) + b + 0.5 * c * a, z


@task
def logarithm(rng, n, c, e, f):
    Z = rng.lognormal(size=(n, 3))
    shared = np.log1p(Z[:, 0] * Z[:, 1]) - Z[:, 2] ** 0.5
    return shared + 0.1 * e, np.exp(shared + 0.1 * (f + 0.2 * c * e)), Z


@task
def network(rng, n, c, e, f):
    Z = rng.normal(size=(n, 6))
    hidden = np.tanh(Z @ rng.normal(0, 0.6, (6, 4)))
    x, y = (hidden @ rng.normal(size=(4, 2))).T
    return x + 0.3 * e, y + 0.3 * (f + 0.2 * c * e), Z


@task
def shared_skew(rng, n, c, e, f):
    Z = rng.uniform(0.3, 3, (n, 2))
    return (
        rng.gamma(Z[:, 0] ** 2) * np.exp(0.3 * e),
        rng.gamma(Z.prod(axis=1)) * np.exp(0.5 * c * e),
        Z,
    )


@task
def ratings(rng, n, c, e, f):
    Z = rng.integers(1, 6, (n, 4))
    mood = Z.max(axis=1) - Z.min(axis=1) + Z[:, 0] / 2
    return *np.clip(np.round(mood + 0.7 * np.array([e, f + 0.25 * c * e])), 1, 7), Z


@task
def largest_of_4(rng, n, c, e, f):
    Z = rng.normal(size=(n, 4))
    return *(Z.max(axis=1) + 0.2 * np.array([e, f + 0.2 * c * e])), Z


@task
def steps(rng, n, c, e, f):
    Z = rng.normal(size=(n, 3))
    shared = np.sign(Z[:, 0]) + (Z[:, 1] > 0.5) + Z[:, 2] / 2
    return *(shared + 0.4 * np.array([e, f + 0.2 * c * e])), Z


# No choice in the test was made on these five.


@task
def unseen_hinges(rng, n, c, e, f):
    Z = rng.uniform(-2, 2, (n, 4))
    hidden = np.maximum(Z @ rng.normal(0, 0.5, (4, 8)) + rng.normal(size=8), 0)
    shared = hidden @ rng.normal(0, 0.6, 8)
    return shared + 0.4 * e, shared**3 / 10 + shared + 0.4 * (f + 0.3 * c * e), Z


@task
def unseen_tariff(rng, n, c, e, f):
    weight, distance = rng.lognormal(size=(2, n))
    zone = rng.integers(4, size=n)
    price = np.log(np.ceil(weight) + (1 + zone) * np.minimum(distance, 2))
    noises = 0.15 * np.array([e, f + 0.25 * c * e])
    return *np.exp(price + noises), np.c_[weight, distance, zone]


@task
def unseen_counts(rng, n, c, e, f):
    Z = rng.poisson(3, (n, 3))
    rate = 1 + Z[:, 0] * np.abs(Z[:, 1] - Z[:, 2])
    rates = rate * np.exp(0.25 * np.array([e, f + c * e]))
    return *rng.poisson(rates), Z


@task
def unseen_hot_spots(rng, n, c, e, f):
    Z, centres = rng.random((n, 2)), rng.random((12, 1, 2))
    field = np.exp(-np.sum((Z - centres) ** 2, axis=2) / 0.01).sum(axis=0)
    return field + 0.2 * e, field + 0.2 * (f + 0.25 * c * e), Z


@task
def unseen_heavy_tails(rng, n, c, e, f):
    Z = rng.standard_t(3, (n, 3))
    shared = Z[:, 0] / (1 + Z[:, 1] ** 2) + np.abs(Z[:, 2]) ** 0.5
    scales = 0.3 / np.sqrt(rng.chisquare(3, (2, n)) / 3)
    return *(shared + scales * [e, f + 0.25 * c * e]), Z
