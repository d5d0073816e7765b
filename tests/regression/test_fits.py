"""The shared fits, against plain formulas, other libraries and known models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import log_softmax

from skentropy._regression import bases
from skentropy._regression.blocks import Curves, Dense, Groups, Product
from skentropy._regression.design import Design
from skentropy._regression.gram import Gram
from skentropy._regression.location_scale import regress
from skentropy._regression.logistic import fit_logistic
from skentropy._regression.overfit import optimism
from skentropy._regression.ridge import FREE, Ridge
from skentropy._regression.stepwise import fit_stepwise
from skentropy._regression.student import fit_student
from skentropy._table.column import Column


def design_of(X):
    return Design.of([Column(x, "") for x in X.T], len(X))


def hat_matrix(variances, weights):
    """Of a Gaussian process whose noise has these precisions."""
    features = {block: np.array(list(block), float) for block in variances}
    covariance = sum(
        min(variance, 1e5) * (features[block].T * block.decay) @ features[block]
        for block, variance in variances.items()
    )
    return covariance @ np.linalg.inv(covariance + np.diag(1 / weights))


@pytest.mark.parametrize("n_features", [5, 120])
def test_ridge_equals_the_plain_formula(rng, n_features):
    n, weights, y = 1100, rng.uniform(0.5, 2, 1100), rng.normal(size=1100)
    x, z = (Column(values, "") for values in rng.normal(size=(2, n)))
    features = rng.normal(size=(n_features, n))
    features[:, 0] *= 30  # a row of high leverage
    variances = {
        Dense.alike(np.ones((1, n))): FREE,
        Dense.alike(features): 0.5,
        bases.product(bases.factor(x), bases.factor(z)): 0.1,
        bases.groups(rng.integers(60, size=n)): 0.3,
        bases.groups(rng.integers(4, size=n)): 2.0,
    }
    fit = Ridge(y, Gram(weights, n), variances, 1.0, True, n_steps=1)
    hat = hat_matrix(variances, weights)
    assert_allclose(fit.fitted, hat @ y, atol=1e-5)
    assert fit.freedom == pytest.approx(hat.trace(), rel=1e-3)
    assert fit.leverage[0] == pytest.approx(hat[0, 0], abs=1e-5)
    errors = fit.leverage / hat.diagonal() - 1
    assert np.sqrt(np.mean(errors**2)) < (1e-4 if n_features == 5 else 0.25)


def test_optimism_is_what_leaving_a_row_out_changes(rng):
    X, y = rng.normal(size=(30, 4)), rng.normal(size=30)
    fit = Ridge(y, Gram(None, 30), {Dense.alike(X.T): FREE})
    held_out = [
        X[i] @ np.linalg.lstsq(np.delete(X, i, 0), np.delete(y, i))[0]
        for i in range(30)
    ]
    assert_allclose(fit.fitted - optimism(y - fit.fitted, fit.leverage), held_out, 1e-6)


def test_the_evidence_finds_the_variances_of_groups_and_of_noise(rng):
    groups = bases.groups(rng.integers(500, size=4000))
    y = rng.normal(0, 2, 500)[groups.codes] + rng.normal(0, 0.5, 4000)
    fit = Ridge(y, Gram(None, 4000), {Dense.alike(np.ones((1, 4000))): FREE, groups: 1})
    assert fit.variances[groups] == pytest.approx(4, rel=0.2)
    assert fit.noise == pytest.approx(0.25, rel=0.1)


def test_blocks_are_added_only_where_the_response_calls_for_them(rng):
    X, codes, noise = (
        rng.normal(size=(1500, 10)),
        rng.integers(9, size=1500),
        rng.normal(size=1500),
    )
    design = design_of(X).extended([Column(codes, "", True)])
    assert not fit_stepwise(design, noise).variances
    truth = np.sin(2 * X[:, 0]) + X[:, 1] * X[:, 2] + codes % 2
    fit = fit_stepwise(design, truth + noise)
    assert {type(block) for block in fit.variances} == {Curves, Product, Groups}
    assert np.mean((fit.fitted - truth) ** 2) < 0.04


@pytest.mark.parametrize("noise", [stats.norm(), stats.t(3), stats.expon(-1)])
def test_the_log_loss_of_a_location_and_a_scale_is_the_true_one(rng, noise):
    X, e = rng.normal(size=(3000, 3)), noise.rvs(3000, random_state=rng)
    log_scale = X[:, 1] / 2
    fit = regress(np.sin(X[:, 0]) + np.exp(log_scale) * e, design_of(X), True)
    assert np.std(fit.log_scale - log_scale) < 0.1
    assert fit.loss.mean() == pytest.approx(
        np.mean(log_scale - noise.logpdf(e)), abs=0.08
    )


def test_many_parameters_do_not_bias_the_log_loss(rng):
    """A plain fit would be 0.2 too low, and a held-out one as much too high."""
    errors = []
    for _ in range(20):
        X, e = rng.normal(size=(150, 50)), rng.normal(size=150)
        fit = regress(X.sum(axis=1) + e, design_of(X), True)
        errors.append(np.mean(fit.loss + stats.norm.logpdf(e)))
    assert abs(np.mean(errors)) < 0.04


@pytest.mark.parametrize("n_classes", [2, 5])
def test_the_logistic_fit_finds_the_true_probabilities(rng, n_classes):
    X = rng.normal(size=(3000, 2))
    logits = np.c_[X, X[:, 0] ** 2] @ rng.normal(size=(3, n_classes))
    codes = np.argmax(logits + rng.gumbel(size=logits.shape), axis=1)
    truth = log_softmax(logits, axis=1)[np.arange(3000), codes]
    truth -= np.log(np.bincount(codes) / 3000)[codes]
    lift = fit_logistic(codes, design_of(X)).lift
    assert lift.held_out.mean() < lift.corrected.mean()
    assert lift.corrected.mean() == pytest.approx(truth.mean(), abs=0.02)


def test_the_student_fit_has_scipys_density_and_the_true_tails(rng):
    truth = stats.multivariate_t([1, 2], [[4, 1], [1, 1]], df=3)
    x = truth.rvs(4000, random_state=rng)
    fit, _ = fit_student(lambda freedom: (x, 0.0), len(x))
    shape = np.linalg.inv(fit.matrix @ fit.matrix.T)
    same = stats.multivariate_t(fit.centre, shape, fit.freedom)
    assert_allclose(fit.log_density(x), same.logpdf(x))
    assert fit.log_density(x).mean() == pytest.approx(truth.logpdf(x).mean(), abs=0.005)
