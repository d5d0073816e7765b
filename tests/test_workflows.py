"""The estimators inside scikit-learn's searches, pipelines and parallel backends."""

from functools import cache

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.compose import ColumnTransformer
from sklearn.datasets import load_iris, make_moons
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_info, threadpool_limits

from skentropy import (
    LMomentPDQ,
    MomentMaxEnt,
    SpacingEntropy,
    StringTighteningBound,
    UniformizedKNNEntropy,
    datasets,
    mutual_info_scores,
    mutual_information_matrix,
)
from skentropy._flow import maps


def search(estimator, grid, X):
    fitted = GridSearchCV(estimator, grid, cv=3).fit(X)
    scores = fitted.cv_results_["mean_test_score"]
    assert np.isfinite(scores).all()
    assert len(set(scores)) == len(scores)
    return fitted.best_params_


def test_search_over_k_peaks_inside_the_grid():
    X = make_moons(1500, noise=0.08, random_state=0)[0]
    best = search(UniformizedKNNEntropy(flow="linear"), {"k": [1, 3, 10, 30, 200]}, X)
    assert 1 < best["k"] < 200


def test_search_finds_the_order_that_made_the_data():
    X = MomentMaxEnt.from_moments([0, 1, 0, 1.6]).sample(600, random_state=0)
    assert search(MomentMaxEnt(), {"r": [2, 4, 8]}, X) == {"r": 4}
    X = LMomentPDQ.from_lmoments([0, 1, 0.3]).sample(600, random_state=0)
    assert search(LMomentPDQ(), {"r": [2, 3, 8]}, X) == {"r": 3}


def test_search_over_alpha_and_m(rng):
    X = rng.beta(2, 5, (600, 1))
    bound = StringTighteningBound(support=(0, 1))
    assert search(bound, {"alpha": [0.2, 0.9, 0.9999]}, X) == {"alpha": 0.2}
    assert search(SpacingEntropy(), {"m": [1, 25, 190]}, X) == {"m": 25}


def test_search_across_all_five_prefers_the_one_that_sees_dependence():
    X = datasets.make_normal(300, 2, correlation=0.9)[0]
    joint = UniformizedKNNEntropy()
    marginal = [
        SpacingEntropy(),
        StringTighteningBound(),
        MomentMaxEnt(r=2),
        LMomentPDQ(),
    ]
    pipeline = Pipeline([("scale", StandardScaler()), ("density", joint)])
    assert search(pipeline, {"density": [*marginal, joint]}, X) == {"density": joint}


def test_as_a_middle_step_with_pandas_output():
    X, y = load_iris(return_X_y=True, as_frame=True)
    sepals = list(X.columns[:2])
    steps = ColumnTransformer(
        [("cube", UniformizedKNNEntropy(), sepals)], remainder=StandardScaler()
    )
    pipeline = make_pipeline(steps, LogisticRegression()).set_output(transform="pandas")
    assert cross_val_score(pipeline, X, y, cv=3).mean() > 0.9
    table = pipeline.fit(X, y)[:-1].transform(X[::-1])
    assert isinstance(table, pd.DataFrame)
    assert_array_equal(table.index, X.index[::-1])
    assert table.columns[0] == "cube__uniformizedknnentropy0"

    direct = make_pipeline(UniformizedKNNEntropy(), LogisticRegression(C=100))
    assert direct.set_output(transform="pandas").fit(X, y).score(X, y) > 0.7


def test_select_k_best(rng):
    X = rng.normal(size=(400, 6))
    y = np.cos(2 * X[:, 1]) + np.abs(X[:, 4]) + 0.1 * rng.normal(size=400)
    selector = SelectKBest(mutual_info_scores, k=2).fit(X, y)
    assert_array_equal(selector.get_support(indices=True), [1, 4])


def parallel_work(n_jobs):
    """Numbers from parallel folds, a neural flow, columns and a search."""
    X = datasets.make_even_rosenbrock(200, 4)[0]
    auto = UniformizedKNNEntropy(n_jobs=n_jobs).fit(X)
    neural = UniformizedKNNEntropy(flow="maf", max_epochs=2, cv=2, n_jobs=n_jobs).fit(X)
    grid = GridSearchCV(
        UniformizedKNNEntropy(flow="linear", n_jobs=n_jobs),
        {"k": [2, 9]},
        cv=KFold(2),
        n_jobs=n_jobs,
    ).fit(X[:, :2])
    return [
        auto.entropy_,
        auto.score(X),
        neural.flow_entropy_,
        *mutual_info_scores(X[:, 1:], X[:, 0], n_jobs=n_jobs),
        *mutual_information_matrix(X[:, :3], n_jobs=n_jobs)[0, 1:],
        *grid.cv_results_["mean_test_score"],
    ]


@cache
def serial_work():
    return parallel_work(1)


# Two epochs leave much structure, and the warning that says so is right.
@pytest.mark.filterwarnings("ignore::skentropy.StructureWarning")
# GridSearchCV's own workers import torch too, and joblib may replace them for it.
@pytest.mark.filterwarnings("ignore:A worker stopped while some jobs")
@pytest.mark.slow
class TestParallel:
    @pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
    def test_same_numbers_for_any_n_jobs(self, backend):
        with joblib.parallel_config(backend):
            shared = parallel_work(2)
        assert shared == serial_work()

    def test_same_numbers_on_a_dask_cluster(self):
        from distributed import Client, LocalCluster

        cluster = LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        )
        with cluster, Client(cluster) as client, joblib.parallel_config("dask"):
            remote = parallel_work(2)
            assert all(
                client.run(
                    lambda dask_worker: dask_worker.state.executed_count
                ).values()
            )
        assert remote == serial_work()


def test_maps_are_fitted_on_one_blas_thread(rng, monkeypatch):
    def blas_threads():
        return {p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"}

    def spy(x, settings):
        seen.update(blas_threads())
        return maps.fit_linear(x, settings)

    seen = set()
    monkeypatch.setitem(maps.KINDS, "linear", maps.Kind(spy))
    with threadpool_limits(2):
        before = blas_threads()
        UniformizedKNNEntropy().fit(rng.normal(size=(50, 2)))
        assert (seen, blas_threads()) == ({1}, before)
