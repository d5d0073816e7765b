"""Every kind of real or bad data, through every estimator and function.

Warnings are errors in this suite, so any that a case does not expect fails it.
"""

import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse, stats

import skentropy as sk

N = 120
RNG = np.random.default_rng(0)
CLEAN = RNG.normal(size=(N, 2)) @ [[1, 0.6], [0, 0.8]]
OTHER = CLEAN[:, 1] + RNG.normal(size=N)


def fitted(cls):
    return lambda X: cls().fit(X).entropy_


def other(X):
    return OTHER[: np.shape(X)[0]]


def last_column_test(X):
    column = X[:, -1] if isinstance(X, np.ndarray) else X
    if hasattr(X, "columns"):
        column = X[X.columns[-1]]
    elif isinstance(X, list):
        column = [row[-1] for row in X]
    return sk.entropy_test(column, stats.norm, n_resamples=99).statistic


# Each turns a table into one number.
SUBJECTS = {
    "SpacingEntropy": fitted(sk.SpacingEntropy),
    "StringTighteningBound": fitted(sk.StringTighteningBound),
    "MomentMaxEnt": fitted(sk.MomentMaxEnt),
    "LMomentPDQ": fitted(sk.LMomentPDQ),
    "ParametricDensity": fitted(sk.ParametricDensity),
    "PointMassMixture": fitted(sk.PointMassMixture),
    "UniformizedKNNEntropy": fitted(sk.UniformizedKNNEntropy),
    "DensityPipeline": fitted(
        lambda: sk.make_density_pipeline("passthrough", sk.SpacingEntropy())
    ),
    "FlowUniformizer": lambda X: (
        -sk.FlowUniformizer().fit(X).log_det_jacobian(X).mean()
    ),
    "entropy": sk.entropy,
    "knn_entropy": sk.knn_entropy,
    "renyi_entropy": lambda X: sk.renyi_entropy(X, 1.5),
    "conditional_entropy": lambda X: sk.conditional_entropy(X, other(X)),
    "entropy_rate": lambda X: sk.entropy_rate(X, 1),
    "mutual_information": lambda X: sk.mutual_information(X, other(X)),
    "mutual_info_scores": lambda X: sk.mutual_info_scores(X, other(X))[-1],
    "entropy_test": last_column_test,
    "independence_test": lambda X: sk.independence_test(X, other(X)).statistic,
}
# These are built on mutual_information, so only the way in is tested here.
OF_COLUMNS = {
    "InformationSelector": lambda X: (
        sk.InformationSelector(n_features_to_select=1).fit(X, other(X)).gains_[0]
    ),
    "js_divergence": lambda X: sk.js_divergence(X[:50], X[50:]),
    "kl_divergence": lambda X: sk.kl_divergence(X[:50], X[50:]),
    "mutual_information_matrix": lambda X: np.asarray(sk.mutual_information_matrix(X))[
        0, 1
    ],
    "total_correlation": sk.total_correlation,
    "transfer_entropy": lambda X: sk.transfer_entropy(X, other(X), 0),
    "transfer_entropy_test": lambda X: (
        sk.transfer_entropy_test(X, other(X), 0).statistic
    ),
}
# These take gaps, text and point masses as data.
OF_TABLES = {
    "TableDensity": fitted(sk.TableDensity),
    "DensityOutlierDetector": lambda X: -sk.DensityOutlierDetector(cv=2).fit(X).offset_,
}
ONE_VALUE = {"mutual_information", "independence_test"}
INFORMATION = ONE_VALUE | {"mutual_info_scores"}
TAKES_CATEGORIES = INFORMATION | {
    "entropy",
    "conditional_entropy",
    "entropy_rate",
    "renyi_entropy",
}
UNITLESS = INFORMATION | {"entropy_test", "DensityOutlierDetector"}
MOMENTS = {"MomentMaxEnt", "LMomentPDQ"}
BY_COLUMN = MOMENTS | {
    "DensityPipeline",
    "ParametricDensity",
    "PointMassMixture",
    "SpacingEntropy",
    "StringTighteningBound",
    "mutual_info_scores",
    "entropy_test",
}


def with_last(column):
    return np.column_stack([CLEAN[:, 0], column])


def with_entry(value, dtype=float):
    X = CLEAN.astype(dtype)
    X[5, 1] = value
    return X


@contextmanager
def warnings_of_ours():
    """Collect the package's own warnings; NumPy's remain errors."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield caught


def same_values_in_other_containers(name, measure):
    whole = np.round(10 * CLEAN)
    awkward = np.repeat(np.asfortranarray(whole, np.float32), 2, axis=0)[::2]
    awkward.flags.writeable = False
    containers = [
        whole.tolist(),
        awkward,  # strided, read-only and of single precision
        np.ma.masked_array(whole.astype(np.int16)),
        pd.DataFrame(whole, columns=["a", "b"]).astype({"a": "Int64", "b": "Float32"}),
        pl.DataFrame({"a": whole[:, 0].astype(int), "b": whole[:, 1]}),
    ]
    expected = measure(whole)
    assert [measure(X) for X in containers] == pytest.approx([expected] * 5, abs=1e-9)


def rounded_values(name, measure):
    rounded = measure((7 * np.round(5 * CLEAN)).astype(np.float32) / 35)
    assert rounded == pytest.approx(measure(CLEAN), abs=0.35)


def extreme_scales_and_offsets(name, measure, tolerance=1e-4):
    expected = measure(CLEAN)
    for scale, offset in (1e150, 0), (1e-150, 0), (3600, 1.7e9):
        shift = 0 if name in UNITLESS else 2 * np.log(scale)
        assert measure(CLEAN * scale + offset) - shift == pytest.approx(
            expected, abs=tolerance
        )


def point_mass(name, measure):
    X = with_last(np.maximum(CLEAN[:, 1], 0))
    if name in INFORMATION:  # to which it is part of the distribution
        assert 0 < measure(X) < measure(CLEAN) + 0.1
        return
    if name == "PointMassMixture":  # which is made for it
        assert np.isfinite(measure(X))
        return
    with warnings_of_ours() as caught:
        assert np.isfinite(measure(X))
    ties = [str(w.message) for w in caught if w.category is sk.TiesWarning]
    modelled = X[1:] if name == "entropy_rate" else X
    assert f"value 0 occurs {np.sum(modelled == 0)} times in column" in ties[0]


def repeated_rows(name, measure):
    with warnings_of_ours() as caught:
        assert np.isfinite(measure(CLEAN[np.arange(N) % 80]))
    if name not in INFORMATION:  # the other side tells these rows apart
        assert sk.TiesWarning in [w.category for w in caught]


def two_valued_column(name, measure):
    if name == "entropy_test":  # some normal fits any two counts exactly
        with pytest.raises(ValueError, match="Too few distinct values"):
            measure(with_last(CLEAN[:, 1] > 0))
        return
    with warnings_of_ours() as caught:
        assert np.isfinite(measure(with_last(CLEAN[:, 1] > 0)))
    assert bool(caught) == (name in MOMENTS)  # which must lower their order


def one_huge_outlier(name, measure):
    with warnings_of_ours() as caught:
        value = measure(with_entry(1e100))
    assert np.isfinite(value)
    # A moment is ruled by its outlier, and the bound must allow for one.
    exempt = MOMENTS | {"StringTighteningBound", "FlowUniformizer", "entropy_test"}
    exempt.add("ParametricDensity")  # whose default, the normal, matches two moments
    if name not in exempt and not any("outlier" in str(w.message) for w in caught):
        assert value == pytest.approx(measure(CLEAN), abs=0.7)


def constant_column(name, measure):
    if name == "mutual_info_scores":
        assert measure(with_last(np.ones(N))) == 0
        return
    if name in ONE_VALUE:
        assert measure(with_last(np.ones(N))) == measure(CLEAN[:, :1])
        return
    with pytest.raises(ValueError, match="'level'.*constant"):
        measure(pd.DataFrame({"a": CLEAN[:, 0], "level": 3.0}))


def collinear_columns(name, measure):
    X = with_last(0.3 - 7 * CLEAN[:, 0])
    if name in BY_COLUMN:
        assert np.isfinite(measure(X))
        return
    with pytest.warns(sk.CollinearityWarning, match="column 0.*column 1"):
        value = measure(X)
    finite = name in ONE_VALUE | {"FlowUniformizer"}
    assert np.isfinite(value) if finite else value == -np.inf


def more_columns_than_rows(name, measure):
    X = np.random.default_rng(1).normal(size=(12, 15))
    if name in BY_COLUMN:
        with warnings_of_ours():
            assert np.isfinite(measure(X))
        return
    with pytest.raises(ValueError, match="Too few rows|too short"):
        measure(X)


def refused_values(name, measure):
    dates = pd.date_range("2020-01-01", periods=N)
    nullable = pd.array([*CLEAN[1:, 1], None], "Float64")
    remedy = "omit" if name == "entropy_rate" else "impute"
    text = [
        (with_entry("n/a", object).tolist(), "text in column"),
        (pd.DataFrame({"a": CLEAN[:, 0], "b": "1.5"}), "text in column 'b'"),
    ]
    n_refused = (
        0 if name == "mutual_info_scores" else 1 if name in TAKES_CATEGORIES else 2
    )
    for X, message in [
        *text[:n_refused],
        (with_entry(np.nan), f"NaN.*column.*row 5.*{remedy}"),
        (with_entry(-np.inf), "infinity in column"),
        (with_entry(None, object), "NaN"),
        (np.ma.masked_array(CLEAN, np.isnan(with_entry(np.nan))), "missing"),
        (pd.DataFrame({"a": CLEAN[:, 0], "b": nullable}), "NaN.*column 'b'"),
        (pl.DataFrame({"a": CLEAN[:, 0], "b": [None, *CLEAN[1:, 1]]}), "NaN.*'b'"),
        *[
            (pd.DataFrame({"a": CLEAN[:, 0], "b": dates}), "dates.*column 'b'"),
            (pl.DataFrame({"a": CLEAN[:, 0], "b": list(dates.date)}), "dates.*'b'"),
        ]
        * (name not in INFORMATION),  # to which their unit does not matter
        *[(sparse.csr_array(CLEAN), "sparse.*toarray")]
        * (name != "mutual_info_scores"),
        (CLEAN[:1], "Too few|too short"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            measure(X)


@pytest.mark.parametrize("name", SUBJECTS)
@pytest.mark.parametrize(
    "case",
    [
        same_values_in_other_containers,
        rounded_values,
        extreme_scales_and_offsets,
        point_mass,
        repeated_rows,
        two_valued_column,
        one_huge_outlier,
        constant_column,
        collinear_columns,
        more_columns_than_rows,
        refused_values,
    ],
)
def test_hard_input(case, name):
    case(name, SUBJECTS[name])


@pytest.mark.parametrize("name", OF_COLUMNS)
def test_containers_scales_and_gaps(name):
    measure, drifting = OF_COLUMNS[name], CLEAN + 1.5 * (np.arange(N)[:, None] >= 50)
    same_values_in_other_containers(name, measure)
    expected = measure(drifting)
    assert expected > 0.01
    for scale in 1e150, 1e-150:
        assert measure(drifting * scale) == pytest.approx(expected, abs=1e-4)
    with pytest.raises(ValueError, match="NaN.*row 5"):
        measure(with_entry(np.nan))


@pytest.mark.slow
@pytest.mark.parametrize("name", OF_TABLES)
def test_hard_tables(name):
    measure = OF_TABLES[name]
    same_values_in_other_containers(name, measure)
    extreme_scales_and_offsets(name, measure, tolerance=0.1)
    for X in (
        with_last(np.maximum(CLEAN[:, 1], 0)),
        with_last(CLEAN[:, 1] > 0),
        with_entry(1e100),
        with_entry(np.nan),
        with_entry(None, object),
        np.ma.masked_array(CLEAN, np.isnan(with_entry(np.nan))),
    ):
        assert np.isfinite(measure(X))
    for X, warning, message in [
        (CLEAN[np.arange(N) % 80], sk.TiesWarning, "Copies of rows count once"),
        (with_last(np.ones(N)), UserWarning, "column 1 are constant"),
        (with_last(2 * CLEAN[:, 0]), sk.CollinearityWarning, "column 0, column 1"),
    ]:
        with pytest.warns(warning, match=message):
            assert not np.isnan(measure(X))
    for X, message in [
        (with_entry(-np.inf), "infinity in column 1"),
        (with_entry("n/a", object).tolist(), "text in column 1.*apart from 'n/a'"),
        (sparse.csr_array(CLEAN), "sparse.*toarray"),
        (CLEAN[:1], "Too few rows"),
        (np.random.default_rng(1).normal(size=(12, 15)), "Too few rows"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            measure(X)


def test_every_public_name_is_a_subject():
    others = {"Estimate", "ReturnLevel", "datasets", "plot", *OF_COLUMNS, *OF_TABLES}
    others |= {"compare_densities", "DensityComparison"}  # see tests/comparison
    others |= {"ConditionalDensity", "DensityClassifier"}  # see tests/compose
    names = {name for name in sk.__all__ if not name.endswith(("Warning", "Result"))}
    assert names - others - {"make_density_pipeline", "entropy_test_null"} == set(
        SUBJECTS
    )
