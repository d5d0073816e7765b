"""Where the joint density ends: a declared support, and the tails beyond the data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skentropy import FlowUniformizer, UniformizedKNNEntropy, datasets
from skentropy._flow.maps.linear import LinearMap
from skentropy._flow.maps.support import fit_support
from skentropy._flow.maps.tail import fit_tail


def test_a_support_holds_all_the_mass_and_the_draws(rng):
    first = rng.exponential(size=800)
    X = np.column_stack([first, rng.beta(1, 1 + first)])
    model = UniformizedKNNEntropy(support=[(0, None), (0, 1)]).fit(X)
    middles = (np.arange(300) + 0.5) / 300
    u, v = np.reshape(np.meshgrid(middles, middles), (2, -1))
    points = np.column_stack([-2 * np.log(u), v])  # so that dx = 2 du / u
    masses = np.exp(model.score_samples(points)) * 2 / u / len(u)
    assert masses.sum() == pytest.approx(1, abs=0.01)
    draws = model.sample(20_000, random_state=0)
    assert draws.min() >= 0 and draws[:, 1].max() <= 1
    assert_allclose(draws.mean(axis=0), masses @ points, rtol=0.03)
    scores = model.score_samples([[0, 0], [1, 1], [-1e-9, 0.5], [1, 1 + 1e-9]])
    assert np.isfinite(scores[:2]).all() and np.all(scores[2:] == -np.inf)
    truth = 1 + stats.beta(1, 1 + first).entropy().mean()
    assert model.entropy_ == pytest.approx(truth, abs=0.08)
    assert_allclose(model.inverse_transform(model.transform(X)), X, atol=1e-7)


def test_rounded_zeros_stand_for_the_half_step_inside(rng):
    X = rng.exponential(2, (3000, 2)).round()
    model = UniformizedKNNEntropy(support=(0, np.inf), flow="linear").fit(X)
    assert model.entropy_ == pytest.approx(2 * stats.expon(0, 2).entropy(), abs=0.06)
    assert model.score([[0, 0]]) == pytest.approx(
        2 * stats.expon(0, 2).logpdf(0.25), abs=0.4
    )
    assert model.sample(5000, random_state=0).min() >= 0


def test_a_remote_support_changes_nothing(rng):
    X = rng.normal(size=(200, 2))
    plain, bounded = (FlowUniformizer(support=s).fit(X) for s in (None, (-1e300, 1e12)))
    assert_allclose(bounded.transform(X), plain.transform(X), atol=1e-6)


def test_rows_outside_the_support_are_refused(rng):
    with pytest.raises(ValueError, match="column 0.*outside the support"):
        FlowUniformizer(support=(0, 1)).fit(rng.normal(size=(50, 2)))


@pytest.mark.parametrize("kind", ["support", "tail"])
def test_slopes_and_inverses(rng, kind):
    X = rng.beta(2, 3, (200, 2))
    if kind == "support":
        fitted = fit_support(X, X, np.array([[0, 1], [-np.inf, 1]]))
        x = np.linspace(0.001, 0.999, 200)
    else:
        fitted, x = (
            fit_tail(X, 3 * rng.normal(size=(500, 2))),
            np.linspace(-0.05, 0.94, 200),
        )
    x = np.column_stack([x, x[::-1]])
    z, log_det = fitted.forward(x)
    slopes = (fitted.forward(x + 1e-9)[0] - fitted.forward(x - 1e-9)[0]) / 2e-9
    assert np.ptp(log_det) > 3
    assert_allclose(log_det, np.log(slopes).sum(axis=1), atol=1e-3)
    assert_allclose(fitted.inverse(z), x, atol=1e-9)


def test_a_thin_shape_goes_on_past_its_last_row(rng):
    line = rng.normal(size=(500, 1)) + [0, 0.001] * rng.normal(size=(500, 2))
    model = FlowUniformizer(flow="linear").fit(line)
    beyond = np.full((1, 2), line.max() + 1.5)
    assert model.log_det_jacobian(beyond)[0] > -8  # the truth is -4
    assert_allclose(model.inverse_transform(model.transform(beyond)), beyond)


def test_a_row_off_a_thin_shape_is_unlikely_but_not_impossible():
    X = datasets.make_even_rosenbrock(500, 6)[0]
    mixed = np.random.default_rng(0).permuted(X, axis=0)
    scores = UniformizedKNNEntropy().fit(X).score_samples(mixed)
    independent = sum(
        stats.gaussian_kde(x).logpdf(y) for x, y in zip(X.T, mixed.T, strict=True)
    )
    assert np.quantile(scores - independent, 0.1) == pytest.approx(
        np.log(0.5 / 500), abs=1
    )


def test_a_flow_with_no_inverse_still_fits_and_loads(rng, monkeypatch):
    def refuse(self, z):
        raise NotImplementedError

    monkeypatch.setattr(LinearMap, "inverse", refuse)
    X = rng.normal(size=(500, 2))
    model = UniformizedKNNEntropy(flow="linear").fit(X)
    assert model.score(X) == pytest.approx(-2 * stats.norm.entropy(), abs=0.15)
    older = UniformizedKNNEntropy()
    older.__setstate__(model.__getstate__() | {"_format_version": 4})
    assert older.score(X) == model.score(X)
