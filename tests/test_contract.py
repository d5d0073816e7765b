"""What every public estimator promises. New ones are picked up from ``__all__``."""

import io
import pickle
import pickletools
import subprocess
import sys
from functools import cache
from inspect import signature

import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn import config_context
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score
from sklearn.utils import estimator_checks, get_tags

import skentropy

PUBLIC = [getattr(skentropy, name) for name in skentropy.__all__]
ESTIMATORS = [c for c in PUBLIC if isinstance(c, type) and issubclass(c, BaseEstimator)]
ESTIMATORS.remove(skentropy.DensityPipeline)  # it has no defaults: see tests/compose


def each(attribute, supervised=False):
    classes = [cls for cls in ESTIMATORS if hasattr(cls(), attribute)]
    classes = [
        c for c in classes if supervised or not get_tags(c()).target_tags.required
    ]
    return pytest.mark.parametrize("cls", classes, ids=lambda cls: cls.__name__)


def is_density(cls):
    return hasattr(cls, "score") and not get_tags(cls()).target_tags.required


def table(n=300, seed=0):
    """Two dependent, skewed columns."""
    rng = np.random.default_rng(seed)
    first = rng.gamma(8, size=n)
    return np.column_stack([first, 0.5 * first + rng.gamma(10, size=n)])


@cache
def fitted(cls):
    """One fit to ``table()``, for the tests that leave it as it is."""
    return cls().fit(table())


def outputs(model, X):
    return getattr(model, "score_samples", getattr(model, "transform", None))(X)


# The same code, with fewer fits of parts that are checked here by themselves.
QUICKER = {
    "ConditionalDensity": {"cv": 2},
    "DensityClassifier": {
        "estimator": skentropy.UniformizedKNNEntropy(flow="linear"),
        "temper": True,
    },
}


def without_a_target(estimator):
    """These call score_samples(X). tests/compose/test_conditional.py passes y too."""
    names = "check_methods_subset_invariance", "check_methods_sample_order_invariance"
    is_conditional = isinstance(estimator, skentropy.ConditionalDensity)
    return dict.fromkeys(names * is_conditional, "score_samples needs y")


# The checks fit ten rows of tied, collinear values, which rightly draws warnings.
@pytest.mark.filterwarnings("ignore::UserWarning")
@estimator_checks.parametrize_with_checks(
    [cls(**QUICKER.get(cls.__name__, {})) for cls in ESTIMATORS],
    expected_failed_checks=without_a_target,
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore::UserWarning")
@each("fit", supervised=True)
def test_feature_names(cls, monkeypatch):
    if cls is skentropy.ConditionalDensity:  # the check would call it without y
        score = cls.score_samples
        monkeypatch.setattr(
            cls, "score_samples", lambda self, X, y=0: score(self, X, y)
        )
    estimator_checks.check_dataframe_column_names_consistency(cls.__name__, cls())


@pytest.mark.filterwarnings("ignore::UserWarning")
@each("transform", supervised=True)
@pytest.mark.parametrize(
    "check",
    [
        "check_get_feature_names_out_error",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_global_output_transform_pandas",
        "check_set_output_transform_polars",
    ],
)
def test_transformer_output(cls, check):
    getattr(estimator_checks, check)(cls.__name__, cls())


@each("fit", supervised=True)
def test_parameters_are_keyword_only(cls):
    n_wrapped = len(
        {"estimator", "family", "regressor", "density"} & {*cls().get_params()}
    )
    with pytest.raises(TypeError):
        cls(*[1] * (1 + n_wrapped))


@each("sample")
def test_density_integrates_to_one_and_samples_follow_it(cls):
    model = cls().fit(table()[:, :1])
    grid = 8 + np.sinh(np.linspace(-12, 12, 200_001))
    density = np.exp(model.score_samples(grid[:, None]))
    mass = np.r_[0, np.cumsum(np.diff(grid) * (density[1:] + density[:-1]) / 2)]
    assert mass[-1] == pytest.approx(1, abs=3e-3)
    draws = model.sample(20_000, random_state=0)
    assert draws.shape == (20_000, 1)
    assert stats.kstest(draws[:, 0], lambda x: np.interp(x, grid, mass)).pvalue > 1e-3


@each("sample")
def test_joint_density_is_that_of_the_samples(cls):
    # For any density q, the mean of q / p over draws from p is 1.
    X, model = table(), fitted(cls)
    draws = model.sample(40_000, random_state=0)
    narrow = stats.multivariate_normal(X.mean(axis=0), np.cov(X.T) / 4)
    ratio = np.exp(narrow.logpdf(draws) - model.score_samples(draws))
    assert ratio.mean() == pytest.approx(1, abs=0.04)


@each("score")
@pytest.mark.parametrize("decimals", [None, 1])
def test_scale_law(cls, decimals):
    X = table() if decimals is None else table().round(decimals)
    model, held_out = cls().fit(X), table(seed=1)
    assert isinstance(model.entropy_, float)
    # A table's column that was never negative stays so, which an offset changes.
    tolerance = 0.02 if cls is skentropy.TableDensity else 1e-4
    for scale, offset in ([1e-12, 1e12], 0), ([-3, 0.5], [7, -2]), ([60, -3600], 1.7e9):
        moved, shift = cls().fit(X * scale + offset), np.log(np.abs(scale)).sum()
        assert moved.entropy_ == pytest.approx(model.entropy_ + shift, abs=tolerance)
        assert moved.score(held_out * scale + offset) == pytest.approx(
            model.score(held_out) - shift, abs=0.05
        )


@each("fit")
def test_results_repeat_and_nothing_else_changes(cls):
    X = table().round(1)
    before = X.copy()
    numpy_state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    torch_state = torch.get_rng_state()
    first, second = cls().fit(X), cls().fit(X)
    assert_array_equal(outputs(first, X), outputs(second, X))
    if hasattr(cls, "sample"):
        assert first.entropy_ == second.entropy_
        assert_array_equal(first.sample(5, 1), second.sample(5, 1))
        assert not np.array_equal(first.sample(5), first.sample(5))
    assert_array_equal(X, before)
    assert pickle.dumps(np.random.get_state()) == numpy_state  # noqa: NPY002
    assert torch.equal(torch.get_rng_state(), torch_state)


@each("sample")
@pytest.mark.parametrize("source", [np.random.RandomState, np.random.default_rng])
def test_random_state_may_be_a_generator(cls, source):
    model = fitted(cls)
    assert_array_equal(model.sample(3, source(1)), model.sample(3, source(1)))


@each("fit")
def test_pickle_holds_only_plain_state_under_a_public_path(cls):
    X, model = table(), fitted(cls)
    payload = pickle.dumps(model, protocol=2)
    assert_array_equal(outputs(pickle.loads(payload), X), outputs(model, X))
    modules = {
        argument.split()[0]
        for opcode, argument, _ in pickletools.genops(io.BytesIO(payload))
        if opcode.name == "GLOBAL"
    }
    allowed = ("numpy", "_codecs", "__builtin__")
    assert {name for name in modules if not name.startswith(allowed)} == {"skentropy"}


@each("score")
def test_held_out_scores_are_finite_and_independent_of_the_batch(cls):
    model = fitted(cls)
    held_out = np.vstack([table(20, seed=1), [[-50, 80], [1e6, -1e6]]])
    scores = model.score_samples(held_out)
    assert np.isfinite(scores).all()
    assert model.score(held_out) == pytest.approx(scores.mean())
    one_by_one = [model.score_samples(row[None])[0] for row in held_out]
    assert_allclose(one_by_one, scores, rtol=1e-9)


@each("score")
def test_score_is_the_weighted_mean(cls):
    X, weights = table(), np.random.default_rng(1).random(300)
    model = fitted(cls)
    expected = np.average(model.score_samples(X), weights=weights)
    assert model.score(X, sample_weight=weights) == pytest.approx(expected)
    with config_context(enable_metadata_routing=True):
        template = cls()
        if "sample_weight" in signature(cls.fit).parameters:
            template.set_fit_request(sample_weight=False)
        everything, routed = [(np.arange(300),) * 2], {"sample_weight": weights}
        scores = cross_val_score(template, X, cv=everything, params=routed)
    assert scores == pytest.approx([expected])
    with pytest.raises(ValueError, match="one number for each of the 300 rows"):
        model.score(X, sample_weight=weights[1:])


@pytest.mark.parametrize(
    "cls",
    [c for c in ESTIMATORS if "support" in c().get_params() and is_density(c)],
)
def test_support_by_name(cls):
    X = pd.DataFrame(table(), columns=["a", "b"])
    by_place = cls(support=[None, (0, 60)]).fit(X)
    for support in {"b": (0, 60)}, {1: (0, 60), "a": None}:
        assert cls(support=support).fit(X).score(X) == by_place.score(X)
    new = pd.DataFrame({"a": [-1, 8], "b": [14, -1]})
    assert np.isfinite(by_place.score_samples(new)).tolist() == [True, False]
    assert np.isfinite(by_place.score(new, sample_weight=[1, 0]))
    with pytest.raises(ValueError, match="key 'c'.*column 'a', column 'b'"):
        cls(support={"c": (0, 60)}).fit(X)


@each("sample")
def test_unfitted_estimators_say_so(cls):
    with pytest.raises(NotFittedError):
        cls().sample()
    with pytest.raises(NotFittedError):
        clone(fitted(cls)).score(table(5))


@each("to_scipy")
def test_marginal_members_agree(cls):
    X = table()
    model = cls(support=[(0, 60), (0, np.inf)]).fit(X)
    assert model.entropy_ == pytest.approx(model.marginal_entropies_.sum())
    levels = np.tile([[0.001], [0.3], [0.5], [0.999]], 2)
    quantiles = model.ppf(levels)
    assert_allclose(model.cdf(quantiles), levels, rtol=1e-6)
    frozen = [pickle.loads(pickle.dumps(model.to_scipy(j))) for j in range(2)]
    assert_allclose(frozen[1].ppf(levels[:, 1]), quantiles[:, 1])
    assert_allclose(frozen[0].sf(quantiles[:, 0]), 1 - levels[:, 0], rtol=1e-6)
    assert_allclose(
        frozen[0].logpdf(X[:, 0]) + frozen[1].logpdf(X[:, 1]), model.score_samples(X)
    )
    draws = model.sample(50_000, random_state=0)[:, 0]
    assert frozen[0].mean() == pytest.approx(draws.mean(), rel=0.02)
    assert frozen[0].std() == pytest.approx(draws.std(), rel=0.05)
    assert frozen[0].entropy() == pytest.approx(
        -frozen[0].logpdf(draws).mean(), abs=0.03
    )
    assert model.score_samples([[-1.0, 5.0]])[0] == -np.inf
    with pytest.raises(ValueError, match="column 1.*outside the support"):
        cls(support=[(0, 60), (0, 10)]).fit(X)


@each("ppf")
def test_one_column_takes_a_number_or_a_flat_list(cls):
    model = cls().fit(pd.DataFrame({"flow": table()[:, 0]}))
    quantiles = model.ppf([[0.2], [0.99]])
    assert_array_equal(model.ppf([0.2, 0.99]), quantiles)
    assert_allclose(model.cdf(quantiles[:, 0].tolist()), [[0.2], [0.99]])
    assert isinstance(model.ppf(0.99), float) and model.ppf(0.99) == quantiles[1, 0]
    assert isinstance(model.cdf(8), float) and model.cdf(8) == model.cdf([8])[0, 0]


@each("ppf")
def test_one_number_stands_for_every_column(cls):
    model = cls().fit(pd.DataFrame(table(), columns=["a", "b"]))
    assert_array_equal(model.ppf(0.99), model.ppf([[0.99, 0.99]])[0], strict=True)
    at_nine = pd.DataFrame({"a": [9], "b": [9]})
    assert_array_equal(model.cdf(9), model.cdf(at_nine)[0], strict=True)
    with pytest.raises(ValueError, match="one column per feature"):
        model.ppf([[0.99]])


@each("ppf")
def test_omitting_gaps_fits_each_column_to_its_own_rows(cls):
    X = table()
    X[:120, 0] = X[250:, 1] = np.nan
    model = cls(nan_policy="omit").fit(
        pd.DataFrame(X, dtype="Float64").to_numpy(object)
    )
    alone = [cls().fit(x[~np.isnan(x), None]) for x in X.T]
    if cls is skentropy.StringTighteningBound:  # whose columns share the confidence
        alone = [cls(alpha=0.975).fit(x[~np.isnan(x), None]) for x in X.T]
    assert_allclose(model.marginal_entropies_, [one.entropy_ for one in alone])
    assert_allclose(model.score_samples(X)[:120], alone[1].score_samples(X[:120, 1:]))
    assert_array_equal(np.isnan(model.cdf(X)), np.isnan(X))
    assert np.isfinite(cross_val_score(model, X, cv=3)).all()
    assert get_tags(model).input_tags.allow_nan
    X[:, 1] = np.nan
    with pytest.raises(ValueError, match="0 sample.* of column 1"):
        model.fit(X)
    with pytest.raises(ValueError, match="nan_policy must be one of 'raise', 'omit'"):
        cls(nan_policy="keep").fit(table())


def test_import_is_light():
    code = (
        "import sys, skentropy; "
        "print(*{'torch', 'zuko', 'numba', 'matplotlib'} & set(sys.modules))"
    )
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True
    )
    assert (result.returncode, result.stdout.strip()) == (0, "")
