"""Careless files and unusual containers give the clean result, or name the cause."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from sklearn.datasets import load_iris

import skentropy as sk

mi, js = sk.mutual_information, sk.js_divergence
x, e, z = np.random.default_rng(1).normal(size=(3, 600))
y, SIZES = x + e / 2, (3000 + 40 * x).round()
WHEN = pd.Timestamp("2024-01-01") + pd.to_timedelta(x, "D")


def saved(frame, **options):
    return pd.read_csv(io.StringIO(frame.to_csv(**options)))


def test_values_that_differ_only_by_their_arithmetic_are_equal():
    first, second = (20 + x).round(1), (20 + e).round(1)
    assert js(first, first.astype("float32")) == js(first, first)
    assert js(first, second + 273.15 - 273.15) == js(first, second)
    mixed = np.where(z > 0, first.astype("float32"), first)
    assert mi(mixed, z > 0) == mi(first, z > 0)


def test_close_but_distinct_values_stay_apart(rng):
    seconds = 1.7e9 + 1e6 * rng.integers(20, size=600) + (z > 0)
    assert mi(seconds, z > 0) == pytest.approx(np.log(2), abs=0.05)
    assert mi(np.exp(20 * x), y) == pytest.approx(mi(x, y), abs=0.03)


@pytest.mark.parametrize(
    "long",
    [
        lambda codes: codes + 10**18,
        lambda codes: codes.astype(np.uint64) + np.uint64(2**63),
        lambda codes: [int(code) + 2**70 for code in codes],
        lambda codes: pd.array(codes + 10**18, "Int64"),
        lambda codes: np.where(codes == 0, 0, codes + 10**18),
    ],
)
def test_long_integers_stay_distinct(long):
    codes = np.digitize(x, [-1, 0, 1])
    assert mi(long(codes), y) == pytest.approx(mi(codes, y), abs=0.02)


def test_long_integers_match_between_samples():
    codes = np.digitize(x, [-1, 0, 1])
    assert js(codes + 10**18, codes[codes > 0] + 10**18) == js(codes, codes[codes > 0])


@pytest.mark.parametrize(
    "times",
    [
        WHEN,
        WHEN - WHEN[0],
        pd.Series(WHEN.tz_localize("UTC")),
        pd.Series(WHEN.to_period("min")),
        pl.Series(WHEN.to_numpy()),
        [dt.date(2020, 1, 1) + dt.timedelta(int(300 * v)) for v in x],
    ],
)
def test_dates_are_numbers_wherever_the_unit_does_not_matter(times):
    assert mi(times, y) == pytest.approx(mi(x, y), abs=0.02)
    with pytest.raises(ValueError, match="dates.*depends on the unit"):
        sk.entropy(times)


def test_years_as_headers_must_be_in_the_same_order(rng):
    P, Q = (
        pd.DataFrame(v, columns=[2019, 2020])
        for v in rng.normal([0, 5], size=(2, 400, 2))
    )
    with pytest.raises(ValueError, match="P has column 2019 where Q has column 2020"):
        js(P, Q[[2020, 2019]])
    assert js(P, Q.set_axis([2021, 2022], axis=1)) == js(P, Q)


@pytest.mark.parametrize("mark", ["-", "?", ".", "N.A.", " ", "—", "missing"])
@pytest.mark.parametrize("values", [SIZES / 10, np.digitize(x, [-1, 0, 1])])
def test_a_mark_for_a_gap_is_named(mark, values):
    with pytest.warns(UserWarning, match="look like numbers") as caught:
        mi(pd.Series(np.where(z > 0.1, mark, values.astype(str))), y)
    assert f"apart from {mark!r}" in str(caught[0].message)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ([f"{v:.0f} mm" for v in SIZES], "numbers with a unit"),
        ([f"{v / 100:.1f}°C" for v in SIZES], "numbers with a unit"),
        ([f"{v:,.0f}".replace(",", "’") for v in SIZES], "look like numbers"),
        ([f"{v:,.0f}".replace(",", "\u00a0") for v in SIZES], "look like numbers"),
        (
            [f"({-v:.0f})" if v < 0 else f"{v:.0f}" for v in SIZES - 3000],
            "like numbers",
        ),
        ([f"EUR {v:.0f}" for v in SIZES], "look like numbers"),
        (
            [t.strftime(["%Y-%m-%d", "%d/%m/%Y"][i % 2]) for i, t in enumerate(WHEN)],
            "dates",
        ),
        ((WHEN + 5 * (WHEN - WHEN[0])).strftime("%d %b %Y"), "dates"),
        (np.where(x > 1, "?", np.where(x > 0, "yes", "no")), "mark for a gap"),
        (np.where(x > 1, "cafe\u0301", np.where(x > 0, "caf\u00e9", "bar")), "Unicode"),
    ],
)
def test_text_that_hides_numbers_or_dates_is_named(text, words):
    with pytest.warns(UserWarning, match=words):
        sk.mutual_info_scores(pd.DataFrame({"odd": text}), y)


@pytest.mark.parametrize(
    "categories",
    [
        ["1st", "2nd", "3rd"],
        ["10 mg", "20 mg", "40 mg"],
        ["+", "-", "0"],
        ["18-24", "25-34", "35+"],
        ["<1", "1-2", ">2"],
        ["NA", "EU", "None"],
        ["a;b", "a", "a;b;c"],
        [f"{row}{seat}" for row in range(1, 9) for seat in "ABCDEF"],
        [f"site {k}" for k in range(40)],
    ],
)
def test_ordinary_categories_draw_no_warning(rng, categories):
    assert abs(mi(pd.Series(rng.choice(categories, 600), name="kind"), y)) < 0.03


def test_an_estimator_says_why_a_column_is_text():
    with pytest.raises(ValueError, match="text in column 'size'.*with a unit"):
        sk.SpacingEntropy().fit(pd.DataFrame({"size": [f"{v} kg" for v in SIZES]}))


def test_a_saved_index_is_named():
    table = saved(load_iris(as_frame=True).frame)
    with pytest.warns(UserWarning) as caught:
        sk.InformationSelector().fit(table.iloc[:, :-1], table.target)
    assert "row counter or an ID in column 'Unnamed: 0'" in str(caught[0].message)
    with pytest.warns(UserWarning, match="row counter"):
        sk.SpacingEntropy().fit(table.iloc[:, :2])


@pytest.mark.parametrize("separator", [";", "\t", "|"])
def test_a_separator_that_was_not_split_is_named(separator):
    flags = saved(pd.DataFrame({"a": x > 0, "b": y > 0}), sep=separator, index=False)
    with pytest.warns(UserWarning, match="joined by the separator"):
        sk.total_correlation(flags)
    numbers = saved(pd.DataFrame({"a": x, "b": y}), sep=separator, index=False)
    with pytest.raises(ValueError, match="joined by the separator"):
        sk.total_correlation(numbers)


def test_a_row_of_totals_is_named():
    table = np.c_[SIZES, np.exp(y)]
    with_total = np.vstack([table, table.sum(axis=0).round()])
    with pytest.warns(UserWarning, match="a total.*row 600, the last row"):
        mi(*with_total.T)
    with pytest.warns(UserWarning, match="a total.*row 0 is"):
        sk.SpacingEntropy().fit(with_total[::-1])


@pytest.mark.parametrize(
    "table", [np.rec.fromarrays([x, z]), pl.LazyFrame({"a": x, "b": z})]
)
def test_records_and_lazy_frames_are_tables(table):
    plain = np.c_[x, z]
    assert_array_equal(sk.mutual_info_scores(table, y), sk.mutual_info_scores(plain, y))
    model = sk.SpacingEntropy().fit(table)
    assert_array_equal(model.cdf(table), sk.SpacingEntropy().fit(plain).cdf(plain))
    assert_array_equal(sk.InformationSelector().fit_transform(table, y), plain[:, :1])


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize("output", ["pandas", "polars"])
def test_chosen_columns_keep_their_types(library, output):
    table = library.DataFrame({"a": x, "b": np.where(z > 0, "u", "v")})
    selector = sk.InformationSelector(n_features_to_select=2)
    chosen = selector.set_output(transform=output).fit_transform(table, y)
    assert type(chosen).__module__.startswith(output)
    assert str(chosen["a"].dtype).lower() == "float64"
    assert chosen["b"].to_list() == table["b"].to_list()
