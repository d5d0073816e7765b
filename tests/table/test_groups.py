"""Rows that belong together: with their labels, and without."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline

import skentropy as sk
from skentropy._core.rows import Rows
from skentropy._information.dependent import misalignments

HALF, NORMAL = np.log(2) / 2, stats.norm.entropy()


def panel(rng, n_columns, share=0.5, n_groups=30):
    """Labels of uneven groups in random order, and standard normal columns."""
    labels = rng.permutation(np.repeat(range(n_groups), rng.integers(2, 25, n_groups)))
    own = rng.normal(size=(n_columns, n_groups))[:, labels]
    rest = rng.normal(size=own.shape)
    return labels, *(np.sqrt(share) * own + np.sqrt(1 - share) * rest)


def test_the_error_is_that_of_leaving_out_each_group(rng):
    labels, terms = panel(rng, 1)
    changes = [terms[labels != g].mean() - terms.mean() for g in range(30)]
    variance = Rows(labels).variance_of_mean(terms)[0]
    assert variance == pytest.approx(29 * np.mean(np.square(changes)))


def test_a_misalignment_gives_each_group_mostly_one_others_rows(rng):
    labels = np.sort(panel(rng, 0)[0])
    for order in misalignments(Rows(labels), len(labels)):
        assert_array_equal(np.sort(order), np.arange(len(labels)))
        table = pd.crosstab(labels, labels[order]).to_numpy()
        assert table.trace() < 0.02 * len(labels) < table.max(axis=1).sum() / 30


def test_repeated_measures_keep_the_size_and_leave_power(rng):
    null, naive, found = [], [], []
    for _ in range(40):
        labels, x, e = panel(rng, 2)
        null.append(sk.independence_test(x, e, groups=labels).pvalue)
        naive.append(stats.pearsonr(x, e).pvalue)
    for _ in range(3):
        labels, x, e = panel(rng, 2)
        found.append(sk.independence_test(x, x + e, groups=labels).pvalue)
    assert np.sum(np.less(null, 0.05)) <= 4 and np.sum(np.less(naive, 0.05)) >= 10
    assert max(found) < 0.01


@pytest.mark.parametrize("share", [0.5, 0.98])
@pytest.mark.parametrize(
    ("measure", "truth"),
    [
        (lambda x, e, g: sk.mutual_information(x, e, groups=g), 0),
        (lambda x, e, g: sk.mutual_information(x, x + e, groups=g), HALF),
        (lambda x, e, g: sk.entropy(x, groups=g), NORMAL),
        (lambda x, e, g: sk.knn_entropy(x, 3, groups=g), NORMAL),
        (lambda x, e, g: sk.js_divergence(x, e, groups=(g, g)), 0),
    ],
    ids=["unrelated", "related", "entropy", "knn_entropy", "divergence"],
)
def test_intervals_cover(rng, measure, truth, share):
    panels = (panel(rng, 2, share) for _ in range(12))
    estimates = [measure(x, e, labels) for labels, x, e in panels]
    low, high = np.transpose([estimate.confidence_interval() for estimate in estimates])
    assert np.sum((low < truth) & (truth < high)) >= 10
    assert np.median(high - low) < 1 and abs(np.mean(estimates) - truth) < 0.15


def test_labels_may_be_of_any_kind_and_in_any_order(rng):
    labels, x, e = panel(rng, 2)
    expected = sk.mutual_information(x, x + e, groups=labels)
    for groups in (
        [f"site {g}" for g in labels],
        pd.Categorical(labels),
        np.c_[labels // 5, labels % 5],
        labels + 10**18,
    ):
        estimate = sk.mutual_information(x, x + e, groups=groups)
        assert estimate.confidence_interval() == expected.confidence_interval()


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (np.arange(9), "lengths differ.*groups has 9"),
        (np.zeros(50), "one group"),
        ([None, *range(49)], "missing for 1 row"),
    ],
)
def test_bad_labels_are_refused(rng, groups, message):
    with pytest.raises(ValueError, match=message):
        sk.mutual_information(*rng.normal(size=(2, 50)), groups=groups)


def test_a_join_to_customers_needs_a_pair_of_labels(rng):
    customer = rng.permutation(np.arange(600) // 10)
    P, Q = (np.c_[rng.normal(size=60)[customer], rng.normal(size=600)] for _ in "PQ")
    with pytest.warns(sk.TiesWarning, match="Pass groups"):
        assert sk.js_divergence(P, Q) > 0.5
    assert abs(sk.js_divergence(P, Q, groups=(customer, customer))) < 0.03
    with pytest.raises(ValueError, match="must be a pair"):
        sk.js_divergence(P, Q, groups=customer)


@pytest.mark.parametrize("of_subject", [lambda x: x, lambda x: x > 0])
def test_a_panel_in_order_draws_a_warning(rng, of_subject):
    subject = np.arange(450) // 15
    x, effect = rng.normal(size=(2, 30))[:, subject]
    with pytest.warns(UserWarning, match="panel.*groups for repeated measures"):
        sk.independence_test(of_subject(x), effect + rng.normal(size=450))


def test_the_selector_is_not_fooled_by_what_tells_subjects_apart(rng):
    labels, cause, noise = panel(rng, 2, n_groups=40)
    X, y = np.c_[rng.normal(size=(40, 3))[labels], cause], cause + noise
    assert sk.InformationSelector().fit(X, y, groups=labels).order_.tolist() == [3]
    scores = sk.mutual_info_scores(X, y, groups=labels)
    assert scores[:3].max() < 0.1 and scores[3] == pytest.approx(HALF, abs=0.15)


def test_groups_that_are_routed_to_a_splitter_pass_the_selector_by(rng):
    X, labels = rng.normal(size=(80, 2)), np.arange(80) // 4
    model = make_pipeline(sk.InformationSelector(), LinearRegression())
    y = X[:, 0] + rng.normal(size=80) / 5
    with sklearn.config_context(enable_metadata_routing=True):
        scores = cross_val_score(
            model, X, y, cv=GroupKFold(2), params={"groups": labels}
        )
    assert scores.min() > 0.8


def test_no_lag_crosses_from_one_trial_into_another(rng):
    x, e = rng.normal(size=(2, 400, 6))
    y = signal.lfilter([1], [1, -0.5], np.c_[np.zeros(400), x[:, :-1]] + e)
    trials = np.broadcast_to(np.arange(400)[:, None], x.shape)
    by_trial, by_step = (
        sk.transfer_entropy(x.ravel(o), y.ravel(o), groups=trials.ravel(o))
        for o in "CF"
    )
    assert by_trial == by_step == pytest.approx(HALF, abs=0.05)
    assert sk.transfer_entropy(x.ravel(), y.ravel()) < HALF - 0.05
    symbols = (np.arange(6) + rng.integers(4, size=(400, 1))) % 4  # each tells the next
    assert_allclose(
        sk.entropy_rate(symbols.ravel(), 1, groups=trials.ravel()), 0, atol=0.01
    )


def test_the_test_of_fit_draws_one_value_from_each_group(rng):
    pvalues = []
    for _ in range(40):
        labels, x = panel(rng, 1, share=0.99)
        pvalues.append(sk.entropy_test(x, stats.norm(), groups=labels).pvalue)
    assert np.sum(np.less(pvalues, 0.05)) <= 4
    assert sk.entropy_test(x + 3, stats.norm(), groups=labels).pvalue < 0.01


def test_the_joint_estimator_takes_a_group_as_one_unit(rng):
    labels, *columns = panel(rng, 2, share=0.9)
    model = sk.UniformizedKNNEntropy(flow="linear")
    naive = model.fit(np.transpose(columns)).standard_error_
    assert model.fit(np.transpose(columns), groups=labels).standard_error_ > 2 * naive
    low, high = model.confidence_interval()
    assert low < 2 * NORMAL < high


def test_groups_that_share_nothing_cost_an_entropy_little(rng):
    x, labels = rng.normal(size=4000), np.arange(4000) % 10
    plain, grouped = sk.entropy(x), sk.entropy(x, groups=labels)
    assert grouped == pytest.approx(plain)
    assert np.ptp(grouped.confidence_interval()) < 2 * np.ptp(
        plain.confidence_interval()
    )
