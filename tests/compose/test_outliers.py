import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import KFold, StratifiedKFold
from sklearn.neighbors import KernelDensity

import skentropy as sk

QUICK = sk.TableDensity(GaussianMixture(2, random_state=0))


def customers(n, seed):
    rng = np.random.default_rng(seed)
    income = rng.lognormal(size=n)
    has_card = np.log(income) + rng.normal(0, 0.5, n) > -0.5
    return pd.DataFrame(
        {
            "income": np.where(rng.random(n) < 0.1, np.nan, income),
            "card": np.where(has_card, "yes", "no"),
            "spending": has_card * income * rng.lognormal(0, 0.2, n),
            "visits": rng.poisson(3 * income**0.5),
        }
    )


@pytest.fixture(scope="module")
def detector():
    return sk.DensityOutlierDetector(contamination=0.1).fit(customers(1000, 0))


def test_new_and_training_rows_are_flagged_at_the_rate_asked(detector):
    assert np.mean(detector.predict(customers(4000, 1)) < 0) == pytest.approx(
        0.1, abs=0.02
    )
    assert np.sum(detector.predict(customers(1000, 0)) < 0) == 100


def test_it_finds_rows_whose_values_do_not_go_together(detector, rng):
    rows = customers(500, 1)
    both = pd.concat([rows, rows.apply(rng.permutation)], ignore_index=True)
    numbers = both.assign(card=both.card == "yes").fillna(-1)
    forest = IsolationForest(random_state=0).fit(numbers[:500])
    ours, theirs = (
        roc_auc_score(np.arange(1000) < 500, scores)
        for scores in (detector.score_samples(both), forest.score_samples(numbers))
    )
    assert ours > max(0.8, theirs + 0.05)


def test_training_rows_have_their_held_out_scores(rng):
    X, density = rng.normal(size=(90, 2)), KernelDensity(bandwidth=0.1)
    detector = sk.DensityOutlierDetector(density, cv=KFold(3)).fit(X)
    expected = np.concatenate(
        [density.fit(X[a]).score_samples(X[b]) for a, b in KFold(3).split(X)]
    )
    assert detector.offset_ == pytest.approx(np.quantile(expected, 0.05))
    scores = detector.score_samples(np.vstack([X, X + 0.01]))
    assert_allclose(scores, np.r_[expected, density.fit(X).score_samples(X + 0.01)])


def test_a_gross_error_among_the_training_rows_is_the_oddest():
    X = customers(300, 0)
    X.loc[7, ["card", "spending"]] = "no", 5000.0
    detector = sk.DensityOutlierDetector(QUICK).fit(X)
    assert np.argmin(detector.score_samples(X)) == 7
    as_polars = pl.DataFrame({name: X[name].tolist() for name in X})
    assert_array_equal(detector.score_samples(as_polars), detector.score_samples(X))


def test_units_do_not_change_which_rows_are_odd():
    # Zeros and gaps have probabilities, and the other values densities.
    flags = [
        sk.DensityOutlierDetector(QUICK)
        .fit(customers(300, 0).eval(f"spending = spending * {unit}"))
        .predict(customers(1000, 1).eval(f"spending = spending * {unit}"))
        for unit in (1e-6, 1e6)
    ]
    assert np.mean(flags[0] != flags[1]) < 0.005 < np.mean(flags[0] < 0)


def test_groups_set_the_threshold_for_new_groups(rng):
    def visits(n_groups):
        centres = rng.normal(size=(n_groups, 2)).repeat(5, axis=0)
        return centres + rng.normal(0, 0.02, centres.shape)

    X, new = visits(200), visits(1000)
    detector = sk.DensityOutlierDetector(
        KernelDensity(bandwidth=0.05), contamination=0.1, cv=20
    )
    assert np.mean(detector.fit(X).predict(new) < 0) > 0.25
    detector.fit(X, groups=np.arange(1000) // 5)
    assert np.mean(detector.predict(new) < 0) == pytest.approx(0.1, abs=0.05)


def test_copies_do_not_raise_the_threshold():
    X = customers(200, 0).drop_duplicates()  # a few rows are equal by nature
    once = sk.DensityOutlierDetector(QUICK).fit(X)
    with pytest.warns(sk.TiesWarning, match="Copies") as caught:
        twice = sk.DensityOutlierDetector(QUICK).fit(pd.concat([X, X]))
    assert len(caught) == 1 and twice.offset_ == pytest.approx(once.offset_)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"contamination": "auto"}, "contamination must be a number"),
        ({"estimator": IsolationForest()}, "no score_samples that is a log density"),
        ({"estimator": sk.SpacingEntropy, "cv": 2}, "instance of a density"),
        ({"cv": 2}, "not the 6 of one fold. Raise cv"),
    ],
)
def test_bad_parameters(rng, parameters, message):
    with pytest.raises(ValueError, match=message):
        sk.DensityOutlierDetector(**parameters).fit(rng.normal(size=(12, 2)))


def test_scores_of_different_columns_are_not_ranked(rng):
    X = np.where(rng.random((80, 2)) < 0.2, np.nan, rng.normal(0, 100, (80, 2)))
    with pytest.raises(ValueError, match="scored on fewer columns"):
        sk.DensityOutlierDetector(sk.LMomentPDQ(nan_policy="omit")).fit(X)


@pytest.mark.parametrize("value", [1000, -5])
def test_one_absurd_cell_among_many_is_always_flagged(rng, value):
    X = rng.lognormal(size=(500, 30))
    normal = sk.TableDensity(GaussianMixture())
    detector = sk.DensityOutlierDetector(normal, contamination=0.01, cv=3).fit(X[:400])
    X[400:, 0] = value
    assert np.all(detector.predict(X[400:]) == -1)
    assert np.all(detector.explain(X[400:]).argmax(axis=1) == 0)


def test_a_small_tight_cluster_of_anomalies_is_found(rng):
    X = np.r_[rng.normal(size=(592, 3)), rng.normal(4, 0.05, (8, 3))]
    assert np.all(sk.DensityOutlierDetector(QUICK).fit_predict(X)[592:] == -1)


def test_fit_predict_passes_labels_to_the_splitter(rng):
    X, y = rng.normal(size=(90, 2)), np.arange(90) % 2
    detector = sk.DensityOutlierDetector(KernelDensity(), cv=StratifiedKFold(3))
    assert_array_equal(detector.fit_predict(X, y), detector.fit(X, y).predict(X))
