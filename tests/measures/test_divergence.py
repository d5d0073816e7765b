import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats
from scipy.spatial.distance import jensenshannon

from skentropy import (
    LMomentPDQ,
    MomentMaxEnt,
    PointMassMixture,
    js_divergence,
    kl_divergence,
)


def near(truth):
    return pytest.approx(truth, abs=0.05, rel=0.1)


def normal_kl(mean, covariance):
    """From the standard normal."""
    log_determinant = np.linalg.slogdet(covariance)[1]
    return (np.trace(covariance) + mean @ mean - len(mean) - log_determinant) / 2


@pytest.mark.parametrize(
    ("d", "shift", "tie"), [(1, 1, 0), (2, 1.7, 0), (10, 0.2, 0.4), (10, 0, 0)]
)
@pytest.mark.parametrize("n_q", [2000, 5000])
def test_normals_after_monotone_maps(rng, d, shift, tie, n_q):
    mean, covariance = np.full(d, shift), tie + (1 - tie) * np.eye(d)
    P, Q = rng.multivariate_normal(mean, covariance, 5000), rng.normal(size=(n_q, d))
    estimate, truth = kl_divergence(np.exp(P), np.exp(Q)), normal_kl(mean, covariance)
    low, high = estimate.confidence_interval()
    assert estimate == near(truth) and low < truth < high


@pytest.mark.parametrize(
    ("p", "q"),
    [(stats.gamma(3), stats.expon(0, 2)), (stats.beta(0.5, 2), stats.uniform())],
)
def test_other_shapes_against_quadrature(rng, p, q):
    P, Q = p.rvs(5000, random_state=rng), q.rvs(3000, random_state=rng)
    kl = p.expect(lambda x: p.logpdf(x) - q.logpdf(x))
    js, _ = integrate.quad(
        lambda x: special.rel_entr(
            f := np.array([p.pdf(x), q.pdf(x)]), f.mean()
        ).mean(),
        *q.support(),
    )
    assert kl_divergence(P, Q) == near(kl)
    assert kl_divergence(P, q) == pytest.approx(kl, abs=0.04)
    assert js_divergence(P, Q) == pytest.approx(js, abs=0.02)
    assert js_divergence(Q, P) == pytest.approx(js_divergence(P, Q), abs=2e-3)


def test_names_are_matched_by_name(rng):
    p, q = [0.6, 0.3, 0.1], [0.2, 0.3, 0.5]
    P = pd.DataFrame(
        {"kind": rng.choice(list("abc"), 4000, p=p), "x": rng.normal(1, 1, 4000)}
    )
    Q = pd.DataFrame(
        {"kind": rng.choice(list("abc"), 3000, p=q), "x": rng.normal(0, 1, 3000)}
    )
    Q = Q.sort_values("kind", ascending=False)
    assert kl_divergence(P.kind, Q.kind) == near(stats.entropy(p, q))
    assert js_divergence(P.kind, Q.kind) == pytest.approx(
        jensenshannon(p, q) ** 2, abs=0.015
    )
    assert kl_divergence(P, Q) == near(stats.entropy(p, q) + 0.5)


def test_models(rng):
    P = rng.normal(3, 3, 5000).round()
    known = MomentMaxEnt.from_moments([0, 9])
    for Q in stats.norm(0, 3), stats.Normal(mu=0, sigma=3), known:
        estimate = kl_divergence(P, Q, base=2)
        assert estimate == pytest.approx(
            0.5 / np.log(2), abs=3 * estimate.standard_error
        )
    counts, truth = rng.poisson(3, 5000), 3 * np.log(3 / 2) - 1
    assert kl_divergence(counts, stats.poisson(2)) == pytest.approx(truth, abs=0.03)
    joint = stats.multivariate_normal([1, 0])
    assert kl_divergence(rng.normal(size=(2000, 2)), joint) == near(0.5)
    assert kl_divergence(rng.gamma(2, 9, 5000).round(), stats.gamma(2, 0, 9)) == near(0)


@pytest.mark.parametrize("kind", ["beyond", "within", "name", "jointly"])
def test_mass_that_q_never_reaches(rng, kind):
    u, v = rng.random((2, 3000))
    P, Q = {
        "beyond": (1.2 * u, v),
        "within": (u, np.where(v > 0.5, v + 0.2, v)),
        "name": (np.where(u < 0.1, "new", "old"), np.full(3000, "old")),
        "jointly": (np.c_[u, v], np.c_[v, (v + 0.2 * u) % 1]),
    }[kind]
    with pytest.warns(UserWarning, match="never reaches.*only a lower bound"):
        estimate = kl_divergence(P, Q)
    assert 0.1 < estimate < np.inf == estimate.confidence_interval()[1]


def test_disjoint_samples(rng):
    P, Q = rng.random((2, 1000))
    assert js_divergence(P, Q + 5, base=2) == pytest.approx(1, abs=0.01)
    with pytest.warns(UserWarning, match="rules out"):
        assert kl_divergence(P - 0.5, stats.expon()) == np.inf


def test_mismatched_arguments(rng):
    P = pd.DataFrame(rng.normal(size=(50, 2)), columns=["a", "b"])
    masses = PointMassMixture().fit(np.maximum(P[["a"]], 0))
    for first, second, message in [
        (P, P.a, "P has 2 column.*Q has 1"),
        (P, P[["b", "a"]], "column 'a' where Q has column 'b'"),
        (P.a, np.where(P.b > 0, "x", "y"), "numbers and.*categories"),
        (P, stats.norm(), "Q models 1"),
        (P, LMomentPDQ().fit(P[["b", "a"]]), "fitted on"),
        (P, LMomentPDQ(), "not fitted"),
        (P.a, stats.gamma, "family"),
        (P.a, masses, "point masses"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            kl_divergence(first, second)
    with pytest.raises(TypeError, match="two samples"):
        js_divergence(P.a, stats.norm())


def test_a_difference_that_few_rows_hide_is_in_the_interval(rng):
    mean = np.array([0.6, 0.3])
    truth = normal_kl(mean, np.eye(2))
    estimates = [kl_divergence(P + mean, Q) for P, Q in rng.normal(size=(40, 2, 60, 2))]
    low, high = np.transpose([e.confidence_interval() for e in estimates])
    assert min(estimates) < 0.01 and np.sum((low < truth) & (truth < high)) >= 36
