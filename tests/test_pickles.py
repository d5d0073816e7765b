"""Pickles from every released format still load, and give the same answers.

Run this file to write the pickles that are missing for the current format.
"""

import gzip
import inspect
import pickle
import re
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.exceptions import InconsistentVersionWarning
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import (
    FunctionTransformer,
    PowerTransformer,
    QuantileTransformer,
)

import skentropy as sk
from skentropy._core.pickling import FORMAT_VERSION
from skentropy._flow import plan
from skentropy._flow.chain import Step

FOLDER = Path(__file__).parent / "pickles"


def outputs(model, X):
    if isinstance(model, sk.InformationSelector):
        return {"transform": model.transform(X), "gains": model.gains_}
    if not hasattr(model, "fit"):
        return {"pdf": model.pdf(X[:, 0])}
    levels = np.full((2, model.n_features_in_), [[0.2], [0.7]])
    arguments = {
        "score_samples": X,
        "cdf": X,
        "transform": X,
        "ppf": levels,
        "inverse_transform": levels,
    }
    if isinstance(model, sk.DensityPipeline):  # whose steps mix the columns
        del arguments["cdf"], arguments["ppf"]
    return {k: getattr(model, k)(v) for k, v in arguments.items() if hasattr(model, k)}


# A pipeline holds scikit-learn's own transformers, which warn in its other versions.
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_released_pickles_load_whole(version):
    saved = pickle.loads(gzip.decompress((FOLDER / f"format{version}.gz").read_bytes()))
    for model, expected in saved["models"]:
        found = outputs(model, saved["X"])
        for name, values in expected.items():
            assert_allclose(found[name], values, rtol=1e-6, err_msg=str(type(model)))
        if hasattr(model, "sample"):
            assert np.isfinite(model.score(model.sample(5, random_state=0)))
            assert model.get_params(deep=not isinstance(model, sk.DensityPipeline))
        if isinstance(model, sk.InformationSelector):
            assert model.get_params()["serial"] is False
        if isinstance(model, sk.LMomentPDQ):
            ratios = model.lmoments_[:, 2:] / model.lmoments_[:, [1]]
            assert_allclose(model.lmoment_ratios_[:, 2:], ratios)
            with pytest.warns(match="older pickle") if version < 3 else nullcontext():
                level, low, _ = model.return_level(5)
            assert_allclose(level, model.ppf([[0.8, 0.8]])[0])
            assert np.isnan(low).all() == (version < 3)
        if isinstance(model, sk.StringTighteningBound):
            assert model.confidence_interval() == (
                -np.inf,
                pytest.approx(model.upper_bound_),
            )
            with (
                pytest.raises(ValueError, match="older pickle")
                if version < 5
                else nullcontext()
            ):
                assert model.confidence_interval(0.99)[1] > model.upper_bound_
        if isinstance(model, sk.FlowUniformizer):
            # These took the corners of the cube to 1e137. No training value exceeds 5.
            corners = np.array([[0.0, 0], [0, 1], [1, 0], [1, 1]])
            assert np.abs(model.inverse_transform(corners)).max() < 30
        if isinstance(model, sk.UniformizedKNNEntropy):
            low, high = model.confidence_interval()
            noise = 1.96 * model.standard_error_
            assert low < model.entropy_ - noise < model.entropy_ + noise < high


def mixed_table(seed):
    """Made anew, since a pickled frame would not outlive pandas."""
    random = np.random.RandomState(seed)  # whose stream never changes
    x = random.normal(size=120)
    days = pd.to_timedelta(np.round(40 * x + random.normal(0, 20, 120)), "D")
    columns = {
        "rain": np.where(x < -1.5, np.nan, np.maximum(x, 0).round(2)),
        "day": pd.Timestamp("2020-01-01") + days,
        "sky": pd.Categorical(np.where(x > random.normal(size=120), "grey", "blue")),
        "gauges": random.poisson(2, 120),
    }
    return pd.DataFrame(columns)


def table_scores(model):
    """Of new rows and of training rows, which the detector tells apart."""
    return model.score_samples(pd.concat([mixed_table(1)[:20], mixed_table(0)[:5]]))


@pytest.mark.parametrize("version", range(5, FORMAT_VERSION + 1))
def test_pickles_of_tables_load_whole(version):
    saved = pickle.loads(gzip.decompress((FOLDER / f"tables{version}.gz").read_bytes()))
    for model, expected in saved:
        assert_allclose(table_scores(model), expected, rtol=1e-6)
    density, detector = (model for model, _ in saved)
    draws = density.sample(50, 0, given={"rain": 0})
    assert list(map(str, draws.dtypes))[::2] == ["float64", "category"]
    assert np.isfinite(density.score(draws)) and np.mean(draws.sky == "blue") > 0.5
    assert np.sum(detector.predict(mixed_table(0)) < 0) == 6
    assert density.rules_ == [] and density.impute(mixed_table(1)).notna().all().all()
    assert detector.explain(mixed_table(1)[:1].assign(gauges=90)).argmax() == 3


def ruled_table(seed):
    random = np.random.RandomState(seed)
    start = pd.bdate_range("2021-01-04", periods=300)[random.randint(300, size=120)]
    net, tax = random.gamma(3, 20, (2, 120)).round(2)
    nights = pd.to_timedelta(random.randint(4, size=120), "D")
    table = pd.DataFrame(
        {"start": start, "end": start + nights, "net": net, "tax": tax}
    )
    table["total"] = table.net + table.tax
    table.loc[random.rand(120) < 0.2, ["tax", "total"]] = np.nan
    return table.assign(large=net > random.normal(60, 20, 120))


def ruled_scores(detector):
    rows = pd.concat([ruled_table(1)[:20], ruled_table(0)[:5]])
    return [model.score_samples(rows) for model in (detector, detector.estimator_)]


def ruled_models():
    detector = sk.DensityOutlierDetector(cv=3).fit(ruled_table(0))
    return detector, ruled_scores(detector)


@pytest.mark.parametrize("version", range(6, FORMAT_VERSION + 1))
def test_pickles_of_tables_with_rules_load_whole(version):
    path = FOLDER / f"rules{version}.gz"
    detector, expected = pickle.loads(gzip.decompress(path.read_bytes()))
    assert_allclose(ruled_scores(detector), expected, rtol=1e-6)
    rows = detector.estimator_.impute(detector.estimator_.sample(50, 0))
    assert_allclose(rows.net + rows.tax, rows.total)
    assert rows.start.dt.day_of_week.max() == 4 and all(rows.start <= rows.end)


def answers(model):
    """What the one-column methods give beyond their densities."""
    if isinstance(model, sk.StringTighteningBound):
        return [model.upper_bound_, model.confidence_interval(0.99)[1]]
    if isinstance(model, sk.PointMassMixture | sk.DensityPipeline):
        return [model.return_level([5, 100], lower=lower) for lower in (False, True)]
    return model.ppf([0.05, 0.6])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("version", range(5, FORMAT_VERSION + 1))
def test_pickles_keep_their_bounds_and_return_levels(version):
    saved = pickle.loads(
        gzip.decompress((FOLDER / f"columns{version}.gz").read_bytes())
    )
    for model, expected in saved:
        assert_allclose(answers(model), expected, rtol=1e-6, err_msg=repr(model))


def predictions(model):
    X = mixed_table(1)[:20]
    if isinstance(model, sk.DensityClassifier):
        return model.predict_proba(X.drop(columns="sky"))
    y = X.pop("rain").fillna(1)
    return np.c_[model.score_samples(X, y), model.predict(X, [0.2, 0.9])]


@pytest.mark.parametrize("version", range(6, FORMAT_VERSION + 1))
def test_pickles_of_targets_load_whole(version):
    payload = gzip.decompress((FOLDER / f"targets{version}.gz").read_bytes())
    assert b"skentropy._" not in payload
    try:
        saved = pickle.loads(payload)
    except InconsistentVersionWarning as warning:
        pytest.skip(
            f"It holds trees of scikit-learn {warning.original_sklearn_version}."
        )
    for model, expected in saved:
        assert_allclose(predictions(model), expected, rtol=1e-5)


def test_a_pickle_from_a_later_format_is_refused():
    with pytest.raises(ValueError, match="Upgrade skentropy"):
        sk.SpacingEntropy().__setstate__({"_format_version": FORMAT_VERSION + 1})


@pytest.mark.parametrize("name", sk.__all__)
def test_public_names_show_their_source(name):
    public = getattr(sk, name)
    start = '"""' if inspect.ismodule(public) else rf"(def|class) {name}\b"
    assert re.search(f"^{start}", inspect.getsource(public), re.MULTILINE)


def test_pickles_hold_public_names_only():
    estimate = sk.Estimate(1.0, 0.1)
    for public in [
        sk.SpacingEntropy(m=3),
        sk.mutual_info_scores,
        sk.IndependenceTestResult(estimate, 0.5),
        sk.ReturnLevel(1, 0, 2),
    ]:
        saved = pickle.dumps(public, protocol=0)
        assert b"skentropy._" not in saved
        assert repr(pickle.loads(saved)) == repr(public)


def test_a_test_result_loads_from_its_first_path():
    path = b"cskentropy._spacing.goodness_of_fit\nEntropyTestResult\n."
    # Before anything else has imported the package.
    code = f"import pickle; pickle.loads({path!r})"
    subprocess.run([sys.executable, "-c", code], check=True)
    assert pickle.loads(path) is type(sk.entropy_test([0.2, 0.7], stats.uniform()))


def table_models():
    models = sk.TableDensity(support={"rain": (0, 9)}), sk.DensityOutlierDetector(cv=3)
    return [(model.fit(mixed_table(0)), table_scores(model)) for model in models]


def target_models():
    X = mixed_table(0).dropna()
    models = [
        sk.ConditionalDensity(cv=2).fit(X.drop(columns="rain"), X.rain),
        sk.DensityClassifier(sk.TableDensity()).fit(X.drop(columns="sky"), X.sky),
    ]
    return [(model, predictions(model)) for model in models]


def column_models():
    X = mixed_table(0)[["rain"]].to_numpy()
    models = [
        sk.StringTighteningBound(max_std=3, nan_policy="omit").fit(
            np.where(X, X, np.nan)
        ),
        sk.PointMassMixture(sk.LMomentPDQ(renyi_order="auto"), nan_policy="omit").fit(
            X
        ),
        sk.MomentMaxEnt.from_summary(1e6, 2, 1, 1),
        sk.MomentMaxEnt.from_expectations([np.abs, np.square], [(0, 9), (1, 4)]),
        sk.entropy_test_null(10),
        sk.PointMassMixture(
            sk.ParametricDensity(stats.gamma, fixed={"loc": 0}), nan_policy="omit"
        ).fit(X),
        sk.make_density_pipeline(
            FunctionTransformer(np.log, np.exp, check_inverse=False),
            sk.ParametricDensity(stats.pearson3, nan_policy="omit"),
        ).fit(np.where(X, X, np.nan)),
    ]
    return [(model, answers(model)) for model in models]


def numeric_models():
    X = sk.datasets.make_even_rosenbrock(120, 2)[0]
    small = {"n_layers": 1, "hidden_features": (4,), "max_epochs": 3}
    every_map = "warp additive radial ica mixture tree soft maf nsf"
    plan.NAMED_FLOWS["linear"] = tuple(map(Step, every_map.split()))
    every_change = make_column_transformer(
        (make_pipeline(PowerTransformer(), FunctionTransformer(np.arcsinh)), [1]),
        (QuantileTransformer(n_quantiles=9), [0]),
    )
    models = [
        sk.SpacingEntropy(),
        sk.StringTighteningBound(support=(-9, 9)),
        sk.MomentMaxEnt(),
        sk.MomentMaxEnt(functions=[np.abs]),
        sk.MomentMaxEnt(r=2, prior=stats.logistic()),
        sk.LMomentPDQ(),
        sk.ParametricDensity(stats.t),
        sk.PointMassMixture(sk.LMomentPDQ(), values=X[:2, 0]),
        sk.UniformizedKNNEntropy(),
        sk.UniformizedKNNEntropy(flow="maf", **small),
        sk.FlowUniformizer(flow="linear", **small),
        sk.UniformizedKNNEntropy(flow="maf", support=[(-9, 9), (-2, None)], **small),
        sk.make_density_pipeline(every_change, PCA(1), sk.SpacingEntropy()),
        sk.make_density_pipeline(
            sk.FlowUniformizer(flow="maf", **small), sk.LMomentPDQ()
        ),
    ]
    models = [model.fit(X[:100]) for model in models]
    models.append(models[0].to_scipy())
    models.append(sk.InformationSelector().fit(X[:100], X[:100, 0] > 0))
    angles = np.linspace(0, 9, 1000)
    spiral = angles[:, None] * np.c_[np.cos(angles), np.sin(angles)] / 5
    rows = sk.datasets.make_blurred(spiral, 200, noise=0.05)[0]
    models.append(sk.UniformizedKNNEntropy().fit(rows))
    assert models[-1].flow_name_.endswith("ensemble")
    return {"X": X[100:], "models": [(m, outputs(m, X[100:])) for m in models]}


if __name__ == "__main__":
    makers = {
        "tables": table_models,
        "rules": ruled_models,
        "columns": column_models,
        "targets": target_models,
        "format": numeric_models,
    }
    for name, models in makers.items():
        if not (path := FOLDER / f"{name}{FORMAT_VERSION}.gz").exists():
            path.write_bytes(gzip.compress(pickle.dumps(models(), protocol=4)))
