"""Each margin for bias has a task whose 95% intervals miss the truth without it."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp, softmax

from skentropy import (
    UniformizedKNNEntropy,
    datasets,
    entropy,
    kl_divergence,
    mutual_information,
)
from skentropy._core import margins

NORMAL = stats.norm.entropy()


def about_a_function(function, width, noise, n):
    def task(rng):
        X, e = rng.normal(size=(n, width)), noise.rvs(n, random_state=rng)
        y, others = function(X) + e, function(rng.normal(size=(4000, width)))
        alone = logsumexp(noise.logpdf(y[:, None] - others), axis=1) - np.log(4000)
        is_inside = np.isfinite(alone) & (alone > -9)
        truth = np.mean((noise.logpdf(e) - alone)[is_inside])
        return mutual_information(X, y), truth

    return task


def steps(X):
    return np.floor(1.5 * X).sum(axis=1)


def common_cause(rng):
    cause, noise = rng.normal(size=(1000, 2)), rng.normal(0, 0.1, (2, 1000))
    level = np.sin(cause.prod(axis=1)) + cause[:, 0] ** 2
    return mutual_information(level + noise[0], np.exp(level / 2) + noise[1], cause), 0


def sharp_classes(rng):
    X = rng.normal(size=(400, 4))
    y = np.argmax(5 * np.sign(X) + rng.gumbel(size=X.shape), axis=1)
    chances = softmax(5 * np.sign(X), axis=1)
    truth = np.log(chances[np.arange(400), y] / chances.mean(axis=0)[y]).mean()
    return mutual_information(X, y.astype(str)), truth


def faint_table(rng):
    x, other = rng.integers(4, size=(2, 200))
    y = np.where(rng.random(200) < 0.17, x, other)
    truth = np.log(4) - stats.entropy([0.83 / 4 + 0.17] + [0.83 / 4] * 3)
    return mutual_information(x.astype(str), y.astype(str)), truth


def rare_words(rng):
    p = 1 / np.arange(1, 3001)
    return entropy(rng.choice(3000, 500, p=p / p.sum()).astype(str)), stats.entropy(p)


def sharp_edges(rng):
    P, Q = rng.uniform(-1, 2, 5000), rng.normal(size=5000)
    return kl_divergence(P, Q), -np.log(3) - stats.norm.logpdf(P).mean()


def faint_shift(rng):
    p = np.linspace(0.45, 1.55, 8) / 8
    P, Q = rng.choice(8, 200, p=p), rng.integers(8, size=200)
    return kl_divergence(P.astype(str), Q.astype(str)), p @ np.log(8 * p)


def joint(make, n, width, **options):
    def task(rng):
        X, truth = make(n, width, random_state=int(rng.integers(2**31)))
        return entropy(X, estimator=UniformizedKNNEntropy(**options)), truth

    return task


def knot(rng):
    waves = np.arange(1, 9)
    curve = np.cos(np.linspace(0, 2 * np.pi, 2000)[:, None] * waves + np.arange(8))
    seed = int(rng.integers(2**31))
    X, truth = datasets.make_blurred(curve, 300, noise=0.03, random_state=seed)
    return entropy(X), truth


def ripples(rng):
    noise = stats.norm(0, 0.2)
    X = noise.rvs((400, 4), random_state=rng)
    truth = -noise.logpdf(X).sum(axis=1).mean()
    for j in 2, 3:
        X[:, j] += 2 * np.sin(9 * X[:, j - 2]) * np.cos(6 * X[:, j - 1])
    return entropy(X), truth


def few_subjects(rng):
    values = np.repeat(rng.normal(size=12), 8) + rng.normal(0, 0.3, 96)
    return entropy(values, groups=np.arange(96) // 8), NORMAL + np.log(1.09) / 2


FLAT = stats.uniform(-0.3, 0.6)
TASKS = {
    "PER_FLATNESS": (about_a_function(lambda X: X.sum(axis=1), 10, FLAT, 1000), 5),
    "PER_CURVED_NAT": (about_a_function(steps, 2, stats.norm(0, 0.3), 1500), 4),
    "PER_JOINT_NAT": (
        about_a_function(lambda X: np.ptp(X, axis=1), 5, stats.norm(0, 0.15), 400),
        4,
    ),
    "PER_PARAMETER": (common_cause, 10),
    "PER_OPTIMISM": (sharp_classes, 8),
    "PER_UNDETECTED": (faint_table, 20),
    "PER_UNSEEN": (rare_words, 20),
    "PER_LEARNED_NAT": (sharp_edges, 5),
    "PER_NOISE_FLOOR": (faint_shift, 20),
    "LEAST": (joint(datasets.make_student, 50_000, 2, flow="linear"), 3),
    "PER_EDGE": (joint(datasets.make_sorted_uniform, 1000, 5), 2),
    "PER_OVERFIT": (joint(datasets.make_normal, 100, 30, flow="linear"), 4),
    "PER_SHIFT": (knot, 2),
    "PER_DRIFT": (ripples, 1),
    "PER_SKEW": (few_subjects, 200),
}


def results(task, n_runs):
    runs = [task(np.random.default_rng(seed)) for seed in range(n_runs)]
    ends = np.array([np.subtract(e.confidence_interval(), truth) for e, truth in runs])
    return [float(e) for e, _ in runs], int(np.sum((ends[:, 0] > 0) | (ends[:, 1] < 0)))


def test_every_rate_has_a_task():
    assert {name for name in vars(margins) if name.startswith("PER_")} <= set(TASKS)


@pytest.mark.filterwarnings("ignore::skentropy.StructureWarning")
@pytest.mark.parametrize("name", TASKS)
@pytest.mark.slow
def test_a_margin_restores_coverage_and_moves_no_estimate(name, monkeypatch):
    task, n_runs = TASKS[name]
    values, n_missed = results(task, n_runs)
    monkeypatch.setattr(margins, name, 0 * np.array(getattr(margins, name)))
    same_values, n_missed_without = results(task, n_runs)
    assert same_values == values
    assert n_missed <= n_runs // 10 < n_missed_without
