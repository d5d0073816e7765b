import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats
from sklearn.feature_selection import mutual_info_regression

from skentropy import (
    CollinearityWarning,
    MomentMaxEnt,
    SpacingEntropy,
    UniformizedKNNEntropy,
    conditional_entropy,
    datasets,
    entropy,
    entropy_rate,
    mutual_info_scores,
    mutual_information,
)
from skentropy._core.rows import long_run_variance
from skentropy.datasets._common import class_uncertainty

NORMAL = stats.norm.entropy()
LINEAR = UniformizedKNNEntropy(flow="linear")


def test_entropy_uses_a_clone_of_the_right_estimator(rng):
    X = rng.normal(size=(200, 2))
    assert entropy(X[:, 0]) == SpacingEntropy().fit(X[:, :1]).entropy_
    assert entropy(X) == UniformizedKNNEntropy().fit(X).entropy_
    normal = MomentMaxEnt(r=2)
    fitted = entropy(X[:, 0], estimator=normal)
    assert fitted == pytest.approx(NORMAL + np.log(X[:, 0].std()))
    assert fitted.standard_error == pytest.approx(np.sqrt(0.5 / 200), rel=0.25)
    assert not hasattr(normal, "entropy_")
    with pytest.raises(ValueError, match="does not model dependence"):
        entropy(X, estimator=SpacingEntropy())


@pytest.mark.parametrize(
    "measure",
    [lambda x, y, **kw: entropy(x, **kw), conditional_entropy, mutual_information],
)
def test_base_and_nan_policy(rng, measure):
    x, y = rng.normal(size=(2, 60))
    nats, bits = measure(x, y), measure(x, y, base=2)
    assert_allclose(
        [bits, bits.standard_error], np.array([nats, nats.standard_error]) / np.log(2)
    )
    assert measure(np.r_[np.nan, x], np.r_[1, y], nan_policy="omit") == nats
    with pytest.raises(ValueError, match="nan_policy must be"):
        measure(x, y, nan_policy="propagate")


def test_conditional_entropy_of_a_changing_mean_and_spread(rng):
    given = rng.normal(size=(450, 2))
    x = 4 * np.sin(given[:, 0]) + np.exp(given[:, 1]) * rng.normal(size=450)
    estimate = conditional_entropy(x, given)
    assert estimate == pytest.approx(NORMAL + given[:, 1].mean(), abs=0.15)
    moved = conditional_entropy(-1e6 * x + 3, given * [-1e-9, 1e9])
    assert moved == pytest.approx(estimate + np.log(1e6), abs=1e-4)


def test_conditional_entropy_given_named_groups(rng):
    codes = rng.integers(3, size=450)
    x = np.array([0, 40, 9])[codes] + rng.normal(size=450)
    categories = np.array(["b", "a", "c"])[codes]
    assert conditional_entropy(x, categories) == pytest.approx(NORMAL, abs=0.1)


def test_rate_of_a_vector_series_with_gaps(rng):
    series = signal.lfilter([1], [1, -0.9], rng.normal(size=(3000, 2)), axis=0)
    series[1000:1500:5] = np.nan
    rate = entropy_rate(series, 1, nan_policy="omit", estimator=LINEAR)
    assert rate == pytest.approx(2 * NORMAL, abs=0.08)
    with pytest.raises(ValueError, match="first in row 1000"):
        entropy_rate(series, 1)


def test_rate_of_a_nonlinear_series():
    x, truth = datasets.make_autoregression(480, order=7)
    assert entropy_rate(x, 7) == pytest.approx(truth, abs=0.25)


def test_standard_error_of_a_series_respects_autocorrelation(rng):
    series = signal.lfilter([1], [1, -0.95], rng.normal(size=50_000))
    assert long_run_variance(series)[0] == pytest.approx(1 / 0.05**2, rel=0.2)
    # The squares of this series have a long-run variance 19.5 times their variance.
    with pytest.warns(UserWarning, match="serial=True"):
        plain = entropy(series)
    ratio = entropy_rate(series, 0).standard_error / plain.standard_error
    assert ratio == pytest.approx(np.sqrt(19.5), rel=0.25)


@pytest.mark.parametrize("d", [1, 3])
def test_information_is_accurate_symmetric_and_invariant(d):
    X, Y, truth = datasets.make_normal_pair(450, d, correlation=0.8)
    estimate = mutual_information(X, Y)
    assert estimate == pytest.approx(truth, abs=3 * estimate.standard_error)
    assert estimate.standard_error < 0.1
    assert mutual_information(Y, X) == estimate
    bent = mutual_information(-(Y**3), np.exp(X))
    assert bent == pytest.approx(estimate, abs=estimate.standard_error)


def test_errors_cancel_between_independent_but_complicated_variables():
    X = datasets.make_rings(450, 4)[0]
    Y = datasets.make_hybrid_rosenbrock(450, 4, random_state=1)[0]
    assert abs(mutual_information(X, Y)) < 0.05


def test_one_against_one_is_no_worse_than_scikit_learn():
    ours, theirs = [], []
    for seed, correlation in enumerate([0, 0.3, 0.6, 0.9] * 8):
        X, Y, truth = datasets.make_normal_pair(
            1000, correlation=correlation, random_state=seed
        )
        ours.append(mutual_information(X, Y) - truth)
        theirs.append(mutual_info_regression(X, Y[:, 0], random_state=0)[0] - truth)
    assert np.linalg.norm(ours) < np.linalg.norm(theirs)


def test_dependence_without_correlation():
    x, y = datasets.make_rings(3000, 2)[0].T
    truth = (
        2 * entropy(datasets.make_rings(10**6, 2)[0][:, 0])
        - datasets.make_rings(1, 2)[1]
    )
    assert mutual_information(x, y) == pytest.approx(truth, abs=0.05)


def test_conditioning_removes_a_common_cause_and_reveals_a_common_effect(rng):
    a, b, c = rng.normal(size=(3, 3000))
    assert abs(mutual_information(c + a, c + b, given=c, estimator=LINEAR)) < 0.03
    revealed = mutual_information(a, b, given=a + b + c, estimator=LINEAR)
    assert revealed == pytest.approx(np.log(4 / 3) / 2, abs=0.04)


@pytest.mark.parametrize("d", [1, 4])
@pytest.mark.parametrize("gap", [0, 2])
def test_classes(rng, d, gap):
    codes = rng.integers(2, size=1500)
    X = rng.normal(size=(1500, d)) + gap / np.sqrt(d) * codes[:, None]
    estimate = mutual_information(X, codes)
    assert estimate == pytest.approx(np.log(2) - class_uncertainty(gap), abs=0.04)
    categories = pd.Series(np.array(["no", "yes"])[codes], dtype="category")
    bent = mutual_information(categories, np.exp(X))
    assert bent == pytest.approx(estimate, abs=estimate.standard_error)


def test_classes_with_an_estimator_a_condition_or_other_classes(rng):
    codes = rng.integers(2, size=2000)
    x = rng.normal(size=2000) + 2 * codes
    truth = np.log(2) - class_uncertainty(2)
    by_class = mutual_information(x, codes, estimator=SpacingEntropy())
    assert by_class == pytest.approx(truth, abs=0.04)
    assert abs(mutual_information(x + rng.normal(size=2000), codes, given=x)) < 0.02
    flipped = codes ^ (rng.random(2000) < 0.1)
    channel = np.log(2) - stats.bernoulli(0.1).entropy()
    assert mutual_information(codes, flipped) == pytest.approx(channel, abs=0.04)


def test_scores_rank_features_and_give_constants_zero(rng):
    X = np.column_stack([rng.normal(size=(500, 3)), np.ones(500)])
    y = X[:, 0] ** 2 + 0.5 * X[:, 1] + 0.2 * rng.normal(size=500)
    for target in y, np.where(y > 1, "high", "low"):
        scores = mutual_info_scores(X, target)
        assert scores[0] > scores[1] > scores[2] >= scores[3] == 0
        assert_array_equal(mutual_info_scores(X, target, n_jobs=2), scores)


@pytest.mark.parametrize("same", [lambda x: x, lambda x: -np.exp(x)])
@pytest.mark.parametrize("step", [1e-12, 0.1])
def test_the_same_variable_on_both_sides(rng, same, step):
    x = step * np.round(rng.uniform(0, 8, 200) / step)
    with pytest.warns(CollinearityWarning, match="same variable is on both sides"):
        assert mutual_information(x, np.c_[rng.random(200), same(x)]) == np.inf


def test_the_same_classes_on_both_sides():
    codes = np.arange(400) % 4
    with pytest.warns(CollinearityWarning, match="same variable is on both sides"):
        assert mutual_information(codes, -codes) == pytest.approx(np.log(4), abs=0.01)


def test_a_redundant_column_changes_nothing(rng):
    x, y = datasets.make_normal(200, 2, correlation=0.7)[0].T
    with pytest.warns(CollinearityWarning, match="tells nothing more"):
        assert mutual_information(np.c_[x, 2 * x], y) == mutual_information(x, y)
    with pytest.warns(CollinearityWarning, match="tells nothing more"):
        assert mutual_information(x, y, given=x) == 0
    with pytest.warns(CollinearityWarning, match="-inf"):
        assert conditional_entropy(x, np.c_[x + y, y]) == -np.inf


def test_clear_errors(rng):
    x = rng.normal(size=30)
    for measure in mutual_information, conditional_entropy, mutual_info_scores:
        with pytest.raises(ValueError, match="lengths differ.*30 rows.*has 29"):
            measure(x, x[1:])
    with pytest.raises(ValueError, match="estimator must be"):
        mutual_information(x > 0, x > 1, estimator="knn")
    with pytest.raises(ValueError, match="serial must be"):
        mutual_information(x, x > 0, serial="no")
    with pytest.raises(ValueError, match="too short to look 20 step"):
        entropy_rate(x, 20)
    with pytest.raises(ValueError, match="order must be an integer"):
        entropy_rate(x, -1)
