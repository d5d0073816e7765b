"""One set of arguments for all measures, and one form for all docstrings."""

import inspect
import re
from functools import reduce

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import skentropy as sk

RNG = np.random.default_rng(0)
EXACT = RNG.normal(size=(200, 3)) @ [[1, 0.7, 0.3], [0, 1, 0.5], [0, 0, 1]]
X, Y, Z = (EXACT * 8).round().T / 8
# Each measure's arguments. Their ties give random_state something to do.
CALLS = {
    "conditional_entropy": (X, Y),
    "entropy": (X,),
    "entropy_rate": (X, 1),
    "entropy_test": (X, stats.norm()),
    "independence_test": (X, Y, Z),
    "js_divergence": (X, Y + 1),
    "kl_divergence": (X, stats.norm(1)),
    "knn_entropy": (X,),
    "mutual_info_scores": (np.c_[X, Y], Z),
    "mutual_information": (X, Y),
    "mutual_information_matrix": (np.c_[X, Y, Z],),
    "renyi_entropy": (X, 2),
    "total_correlation": (np.c_[X, Y, Z],),
    "transfer_entropy": (X, Y, 0),
    "transfer_entropy_test": (X, Y, 0),
}
DEFAULTS = {
    "groups": None,
    "serial": False,
    "nan_policy": "raise",
    "random_state": 0,
    "n_jobs": None,
    "verbose": 0,
}
ENTROPIES = [
    "conditional_entropy",
    "entropy",
    "entropy_rate",
    "knn_entropy",
    "renyi_entropy",
]
WITH_RESOLUTION = [*ENTROPIES, "entropy_test", "kl_divergence"]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (sk, sk.plot, sk.datasets)
    for name in module.__all__
    if callable(getattr(module, name))
}
# The project's own designs, and plain maximum likelihood. All others cite a source.
UNPUBLISHED = {
    "ConditionalDensity",
    "DensityClassifier",
    "DensityOutlierDetector",
    "DensityPipeline",
    "InformationSelector",
    "ParametricDensity",
    "PointMassMixture",
    "TableDensity",
}


def result(name, **options):
    found = getattr(sk, name)(*CALLS[name], **options)
    return np.ravel(tuple(found) if name.endswith("_test") else found).tolist()


def test_every_measure_is_listed():
    functions = {name for name in sk.__all__ if inspect.isfunction(getattr(sk, name))}
    others = {"compare_densities", "entropy_test_null", "make_density_pipeline"}
    assert functions - others == set(CALLS)


@pytest.mark.parametrize("name", CALLS)
def test_common_arguments(name):
    parameters = inspect.signature(getattr(sk, name)).parameters
    expected = DEFAULTS | ({"resolution": "auto"} if name in WITH_RESOLUTION else {})
    assert {key: parameters[key].default for key in expected} == expected
    with pytest.raises(ValueError, match="random_state must be"):
        result(name, random_state="0")


@pytest.mark.parametrize("name", CALLS)
def test_the_seed_alone_decides_the_noise(name):
    usual, other = result(name), result(name, random_state=1)
    assert other[0] == pytest.approx(usual[0], abs=0.25)
    assert other != usual or name == "js_divergence"  # which draws only for groups
    with joblib.parallel_config("threading"):
        assert result(name, random_state=1, n_jobs=2) == other
    assert result(name) == usual
    seeds = np.random.RandomState(1), np.random.RandomState(1)
    assert result(name, random_state=seeds[0]) == result(name, random_state=seeds[1])


def test_the_seed_reaches_other_processes_and_the_default_estimator():
    name = "mutual_information_matrix"
    assert result(name, random_state=1, n_jobs=2) == result(name, random_state=1)
    fitted = sk.UniformizedKNNEntropy(random_state=1).fit(np.c_[X, Y])
    assert sk.entropy(np.c_[X, Y], random_state=1) == fitted.entropy_


@pytest.mark.parametrize("name", WITH_RESOLUTION)
def test_a_declared_step_is_used(name):
    assert result(name, resolution=1 / 8) == pytest.approx(result(name))
    with pytest.raises(ValueError, match="resolution must be"):
        result(name, resolution=-1)
    if name in ENTROPIES:  # a step of 30 swamps a deviation of 1
        assert result(name, resolution=30) == pytest.approx([np.log(30)], abs=0.3)


@pytest.mark.parametrize("estimator", [None, sk.UniformizedKNNEntropy(flow="linear")])
def test_each_step_stays_with_its_column(rng, estimator):
    counts = rng.integers(3, size=600)
    table = pd.DataFrame(
        {"kind": rng.random(600) < 0.5, "a": counts, "b": rng.random(600)}
    )
    table["kind"] = table.kind.map({True: "x", False: "y"})
    steps = ["auto", 2, None]
    # Spread over steps of 2, the counts overlap. Counting them would give log(3).
    truth = np.log(2) + stats.entropy([1, 2, 2, 1])
    estimate = sk.entropy(table, resolution=steps, estimator=estimator)
    assert estimate == pytest.approx(truth, abs=0.1)
    with pytest.raises(ValueError, match="LMomentPDQ.*cannot use a resolution"):
        sk.entropy(X, resolution=1, estimator=sk.LMomentPDQ())


FLOWS = pd.DataFrame({"up": 4 * X, "down": 8 * Y})
BY_NAME = {
    "max_std": (
        [5, 20],
        lambda v: sk.StringTighteningBound(max_std=v).fit(FLOWS).upper_bound_,
    ),
    "support": (
        [(-20, 20), (-50, 50)],
        lambda v: sk.LMomentPDQ(support=v).fit(FLOWS).entropy_,
    ),
    "rate": (
        [1, 3],
        lambda v: sk.LMomentPDQ().fit(FLOWS).return_level(9, rate=v).level[0],
    ),
    "resolution": (
        [0.5, 8],
        lambda v: sk.SpacingEntropy(resolution=v).fit(FLOWS).entropy_,
    ),
    "resolution of a measure": (
        [0.5, 8],
        lambda v: sk.knn_entropy(FLOWS, resolution=v),
    ),
    "resolution of a map": (
        [0.5, 8],
        lambda v: (
            sk.FlowUniformizer(flow="linear", resolution=v).fit(FLOWS).resolution_[0]
        ),
    ),
}


@pytest.mark.parametrize("argument", BY_NAME)
def test_values_for_each_column_go_by_name(argument):
    (up, down), call = BY_NAME[argument]
    named = {"down": down, "up": up}
    assert call(named) == call(pd.Series(named)) == call([up, down])
    assert call(pd.Series([up, down], ["a", "b"])) == call([up, down])
    with pytest.raises(ValueError, match="has the key 'dawn'"):
        call({"dawn": down, "up": up})


def section(public, title):
    pattern = rf"^{title}\n-+\n(.*?)(?=\n\n[A-Z][\w ]+\n-+\n|\Z)"
    found = re.search(pattern, inspect.getdoc(public), re.DOTALL | re.MULTILINE)
    return found[1] if found else ""


@pytest.mark.parametrize("name", PUBLIC)
def test_docstring(name):
    public, short = PUBLIC[name], name.rpartition(".")[2]
    targets = re.findall(r"^([\w.]+) :", section(public, "See Also"), re.MULTILINE)
    assert targets
    for target in targets:
        if not target.startswith("sklearn."):
            other = reduce(getattr, target.removeprefix("skentropy.").split("."), sk)
            assert other is not public
    if short in CALLS or hasattr(public, "fit"):
        assert bool(section(public, "References")) == (short not in UNPUBLISHED)
        described = re.findall(
            r"^\w[\w, ]*", section(public, "Parameters"), re.MULTILINE
        )
        assert set(re.findall(r"\w+", " ".join(described))) == set(
            inspect.signature(public).parameters
        )


@pytest.mark.parametrize(
    ("public", "words"),
    [
        (sk.StringTighteningBound, "not a significance level"),
        (sk.InformationSelector, "significance level, unlike"),
        (sk.LMomentPDQ.return_level, "called ``level``"),
        (sk.Estimate.confidence_interval, "calls it ``confidence``"),
        (sk.mutual_info_scores, "Unlike in scikit-learn, ``False``"),
    ],
)
def test_names_that_disagree_say_so(public, words):
    assert words in " ".join(section(public, "Parameters").split())
