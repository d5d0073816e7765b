"""Distributions whose Rényi entropies are known.

A task is ``(draw, truth)``: ``draw(n, rng)`` gives rows, and ``truth(order)`` the
entropy. A map that keeps volumes keeps every Rényi entropy, which gives curved tasks.
"""

import numpy as np
from scipy import special, stats

from skentropy.datasets import make_ball


def of_one(dist, order):
    """The integral of f(Q(u)) ** (order - 1), over the logit of u."""
    logits = np.linspace(-120, 0, 60_001)
    logits = (logits[1:] + logits[:-1]) / 2
    u = special.expit(logits)
    log_f = dist.logpdf(np.r_[dist.ppf(u), dist.isf(u)])
    weights = np.tile(u * (1 - u), 2)[np.isfinite(log_f)]
    log_f = log_f[np.isfinite(log_f)]
    return special.logsumexp((order - 1) * log_f, b=weights / weights.sum()) / (
        1 - order
    )


def independent(dist, d=1, then=lambda X: X):
    def draw(n, rng):
        return then(dist.rvs((n, d), random_state=rng))

    return draw, lambda order: d * of_one(dist, order)


def rounded(task, step):
    draw, truth = task
    return lambda n, rng: step * np.round(draw(n, rng) / step), truth


def rotated(X):
    return X @ stats.ortho_group.rvs(X.shape[1], random_state=0)


def correlated(X):
    d = X.shape[1]
    factor = np.linalg.cholesky(0.8 ** np.abs(np.subtract.outer(*[np.arange(d)] * 2)))
    return X @ factor.T / np.prod(np.diag(factor)) ** (1 / d)


def bananas(X):
    """Pairs (a, a² + e), as in Rosenbrock's function."""
    a, e = 2 * X[:, ::2], X[:, 1::2] / 2
    return np.column_stack([a, a**2 / 2 + e])


def chain(link):
    """Each column is a function of the one before, plus noise."""

    def apply(X):
        for j in range(1, X.shape[1]):
            X[:, j] += link(X[:, j - 1])
        return X

    return apply


def twisted(X):
    """An ellipse whose outer parts are turned further."""
    z = 2 * X[:, 0] + 0.5j * X[:, 1]
    z = z * np.exp(0.6j * np.abs(z))
    return np.column_stack([z.real, z.imag, X[:, 2:]])


def student(d, df):
    def truth(order):
        power = order * (df + d) / 2
        if power <= d / 2:
            return np.inf

        def log_integral(p):
            ratio = special.gammaln(p - d / 2) - special.gammaln(p)
            return d / 2 * np.log(df * np.pi) + ratio

        return (log_integral(power) - order * log_integral((df + d) / 2)) / (1 - order)

    dist = stats.multivariate_t(np.zeros(d), df=df)
    return lambda n, rng: dist.rvs(n, random_state=rng), truth


def clusters(d, shares, scales):
    """Normals that lie far apart."""
    shares, scales = np.array(shares), np.array(scales)

    def draw(n, rng):
        which = rng.choice(len(shares), n, p=shares)
        centres = 14 * scales.max() * np.eye(len(shares), d, -1).cumsum(axis=0)
        return centres[which] + scales[which, None] * rng.normal(size=(n, d))

    def truth(order):
        total = np.sum(shares**order * scales ** (d * (1 - order)))
        return d * of_one(stats.norm(), order) + np.log(total) / (1 - order)

    return draw, truth


def with_varying_volume(d, total_slope, apply):
    """A map of normals whose log Jacobian is linear in them, with that norm."""
    draw, truth = independent(stats.norm(), d, apply)
    return draw, lambda order: truth(order) + total_slope**2 * (1 - order) / order / 2


def funnel(d, slope):
    def apply(X):
        return np.column_stack([X[:, 0], X[:, 1:] * np.exp(slope * X[:, :1])])

    return with_varying_volume(d, slope * (d - 1), apply)


def lognormal(d, sigma):
    slope = sigma * np.linalg.norm(correlated(np.eye(d)).sum(axis=1))
    return with_varying_volume(
        d, slope, lambda X: np.exp(sigma * correlated(X)) / sigma
    )


def dirichlet(*shapes):
    shapes = np.array(shapes)

    def truth(order):
        logs = [
            special.gammaln(a).sum() - special.gammaln(a.sum())
            for a in (order * (shapes - 1) + 1, shapes)
        ]
        return (logs[0] - order * logs[1]) / (1 - order)

    return lambda n, rng: rng.dirichlet(shapes, n)[:, 1:], truth


def ball(d):
    return lambda n, rng: make_ball(n, d, random_state=rng)[0], lambda _: make_ball(
        9, d
    )[1]


NORMAL = stats.norm()
ONE_COLUMN = {
    "normal": independent(NORMAL),
    "uniform": independent(stats.uniform()),
    "exponential": independent(stats.expon()),
    "Laplace": independent(stats.laplace()),
    "Student(5)": independent(stats.t(5)),
    "lognormal(1)": independent(stats.lognorm(1)),
    "two clusters": clusters(1, [0.7, 0.3], [1, 0.1]),
    "normal, rounded": rounded(independent(NORMAL), 0.3),
}
ONE_COLUMN_KEPT_ASIDE = {
    "Gumbel": independent(stats.gumbel_r()),
    "gamma(2)": independent(stats.gamma(2)),
    "Beta(2, 5)": independent(stats.beta(2, 5)),
    "logistic": independent(stats.logistic()),
    "Pareto(6)": independent(stats.pareto(6)),
    "Weibull(1.5), rounded": rounded(independent(stats.weibull_min(1.5)), 0.1),
}
JOINT = {
    "normal-2": independent(NORMAL, 2, correlated),
    "normal-8": independent(NORMAL, 8, correlated),
    "normal-4, rounded": rounded(independent(NORMAL, 4, correlated), 0.3),
    "bananas-2": independent(NORMAL, 2, bananas),
    "bananas-8": independent(NORMAL, 8, bananas),
    "chain of squares-4": independent(NORMAL, 4, chain(lambda x: 0.3 * x**2)),
    "Student(10)-3": student(3, 10),
    "clusters-5": clusters(5, [0.5, 0.3, 0.2], [1, 0.7, 1.3]),
    "Laplace-4, rotated": independent(stats.laplace(), 4, rotated),
    "uniform-4": independent(stats.uniform(), 4),
    "exponential-3": independent(stats.expon(), 3),
    "gamma(3)-6": independent(stats.gamma(3), 6, correlated),
    "lognormal-3": lognormal(3, 0.3),
    "funnel-3": funnel(3, 0.4),
    "ball-3": ball(3),
    "Dirichlet-4": dirichlet(2, 3, 4, 2, 5),
    "twisted-2": independent(NORMAL, 2, twisted),
}
JOINT_KEPT_ASIDE = {
    "chain of sines-6": independent(NORMAL, 6, chain(lambda x: 2 * np.sin(x))),
    "chain of bends-8": independent(NORMAL, 8, chain(np.abs)),
    "logistic-8, rotated": independent(stats.logistic(), 8, rotated),
    "Gumbel bananas-4": independent(stats.gumbel_r(), 4, bananas),
    "Beta(2, 2) chain-3": independent(stats.beta(2, 2), 3, chain(np.square)),
    "bananas-4, rotated": independent(NORMAL, 4, lambda X: rotated(bananas(X))),
    "twisted-5": independent(NORMAL, 5, twisted),
    "Student(30)-6": student(6, 30),
    "clusters-2, rounded": rounded(clusters(2, [0.6, 0.4], [1, 0.5]), 0.2),
    "cube-3, rotated": independent(stats.uniform(), 3, rotated),
}
