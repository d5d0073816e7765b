"""TableDensity's draws look like the table: its container, dtypes and habits."""

import datetime as dt
import pickle
from contextlib import suppress
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.mixture import GaussianMixture

import skentropy as sk

N = 300
RNG = np.random.default_rng(0)
WHOLE, WORDS = RNG.poisson(60, N), RNG.choice(["ash", "elm", "oak"], N)
DAYS = pd.Series(
    pd.Timestamp("2020-01-01") + pd.to_timedelta(RNG.integers(900, size=N), "D")
)
IS_GAP = RNG.random(N) < 0.2


def fitted(X, **parameters):
    return sk.TableDensity(GaussianMixture(), **parameters).fit(X)


def arrow(values, dtype=None):
    return pd.Series(pd.arrays.ArrowExtensionArray(pa.array(values, dtype, IS_GAP)))


MONEY = [Decimal(int(w)).scaleb(-2) for w in WHOLE]
CODES = [3, 2**62 + 1, 2**62 + 2, 2**63 - 5, 1234567890123456789]
PANDAS = {
    "int8": pd.Series(WHOLE + 127 - WHOLE.max(), dtype="int8"),
    "uint8": pd.Series(WHOLE - WHOLE.min(), dtype="uint8"),
    "Int64": pd.Series(WHOLE, dtype="Int64").mask(IS_GAP),
    "long": pd.Series(2**60 + WHOLE),
    "float32": pd.Series(RNG.normal(size=N).round(2), dtype="float32"),
    "Float64": pd.Series(WHOLE / 4, dtype="Float64").mask(IS_GAP),
    "bool": pd.Series(IS_GAP),
    "boolean": pd.Series(WHOLE > 60, dtype="boolean").mask(IS_GAP),
    "text": pd.Series(WORDS).mask(IS_GAP),
    "object": pd.Series(WORDS, dtype=object).mask(IS_GAP),
    "numbers as objects": pd.Series(WHOLE, dtype=object),
    "ordered": pd.Series(WORDS).astype(
        pd.CategoricalDtype(["oak", "yew", "ash", "elm"], True)
    ),
    "numbered": pd.Series(WHOLE % 3, dtype="category").mask(IS_GAP),
    "intervals": pd.cut(pd.Series(WHOLE), 4),
    "dates": DAYS.mask(IS_GAP),
    "zoned": DAYS.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
    "date objects": DAYS.dt.date,
    "times": pd.Series([dt.time(23, w % 60) for w in WHOLE]),
    "months": DAYS.dt.to_period("M"),
    "sparse": pd.Series(WHOLE.clip(60) - 60.0, dtype=pd.SparseDtype(float, 0)),
    "sparse integers": pd.Series(WHOLE.clip(60), dtype=pd.SparseDtype(int, 60)),
    "decimal objects": pd.Series(MONEY),
    "arrow decimal": arrow(MONEY, pa.decimal128(2, 2)),
    "arrow dictionary": arrow(WORDS.tolist(), pa.dictionary(pa.int8(), pa.string())),
    "arrow text": arrow(WORDS.tolist()),
    "arrow integers": arrow(WHOLE.tolist(), pa.int16()),
    "arrow floats": arrow((WHOLE / 4).tolist(), pa.float32()),
    "arrow dates": arrow(DAYS.dt.date.tolist()),
    "arrow zoned": arrow(DAYS.tolist(), pa.timestamp("ms", "Europe/Paris")),
    "arrow times": arrow([dt.time(23, w % 60) for w in WHOLE]),
    "python text": pd.Series(WORDS, dtype="string[python]"),
    "fixed offset": DAYS.dt.tz_localize(dt.timezone(dt.timedelta(hours=-3.5))),
    "categorical dates": DAYS.dt.to_period("Y").dt.start_time.astype("category"),
    "long codes": pd.Series(np.take(CODES, WHOLE % 5)),
    "long codes with gaps": pd.Series(np.take(CODES, WHOLE % 5), dtype="UInt64").mask(
        IS_GAP
    ),
    "durations": pd.Series(pd.to_timedelta(WHOLE, "min")).mask(IS_GAP),
}
with suppress(AttributeError):  # pandas 3.0 cannot make this with dateutil 4
    PANDAS["dateutil zone"] = DAYS.dt.tz_localize("dateutil/Europe/Paris")


@pytest.mark.parametrize("name", PANDAS)
def test_pandas_dtypes(name):
    X = pd.DataFrame({"it": PANDAS[name], "x": np.linspace(0, 1, N) ** 2})
    model = pickle.loads(pickle.dumps(fitted(X)))
    draws = model.sample(3000, 0)
    assert draws.dtypes.equals(X.dtypes)
    assert set(map(type, draws.it.dropna())) == set(map(type, X.it.dropna()))
    assert draws.it.isna().mean() == pytest.approx(X.it.isna().mean(), abs=0.03)
    assert draws.it.dropna().astype(object).isin(X.it.astype(object)).mean() > 0.2
    assert model.score(draws) == pytest.approx(model.score(X), abs=0.5)
    value = X.it.astype(object).mode()[0]
    assert (model.sample(3, 0, given={"it": value}).it == value).all()
    if X.it.isna().any():
        filled = model.impute(X)
        assert filled.dtypes.equals(X.dtypes) and filled.it.notna().all()
        assert filled.it[X.it.notna()].tolist() == X.it.dropna().tolist()


def test_long_codes_are_exact_whichever_rows_are_scored():
    X = pd.DataFrame(
        {"shop": np.take(CODES, WHOLE % 5), "x": WHOLE % 5 + RNG.random(N)}
    )
    model = fitted(X)
    assert set(model.sample(500, 0).shop) == set(CODES)
    alone = [model.score(X[i : i + 1]) for i in range(10)]
    assert_allclose(alone, model.score_samples(X)[:10])


def test_times_that_floats_hardly_tell_apart(rng):
    X = pd.DataFrame({"t": DAYS[0] + pd.to_timedelta(rng.uniform(0, 1e-3, N), "s")})
    model = fitted(X)
    assert model.entropy_ == pytest.approx(-model.score(X), abs=0.5)


def test_an_integer_is_a_name_before_it_is_a_position(rng):
    X = pd.DataFrame(rng.normal(size=(N, 3)), columns=[2, 0, 7])
    assert fitted(X).sample(1, given={0: 0.5}).at[0, 0] == 0.5
    assert fitted(X).sample(1, given={1: 0.5}).at[0, 0] == 0.5


def test_polars_dtypes():
    dates = pl.Series(DAYS.dt.date.tolist())
    columns = {
        "count": pl.Series(WHOLE, dtype=pl.UInt16),
        "single": pl.Series(WHOLE / 10, dtype=pl.Float32),
        "decimal": pl.Series([Decimal(int(w)) / 100 for w in WHOLE]),
        "flag": pl.Series(WHOLE > 60),
        "text": pl.Series(WORDS),
        "categorical": pl.Series(WORDS, dtype=pl.Categorical),
        "enum": pl.Series(WORDS, dtype=pl.Enum(["oak", "yew", "ash", "elm"])),
        "date": dates,
        "zoned": dates.cast(pl.Datetime("ms")).dt.replace_time_zone("Asia/Tokyo"),
        "time": pl.Series([dt.time(9, w % 60) for w in WHOLE]),
        "duration": pl.Series([dt.timedelta(minutes=int(w)) for w in WHOLE]),
    }
    X = pl.DataFrame(
        {
            name: series.zip_with(pl.Series(~IS_GAP), series.clear(N)).shuffle(seed)
            for seed, (name, series) in enumerate(columns.items())
        }
    )
    model = fitted(X.lazy())
    draws = model.sample(2000, 0)
    assert draws.schema == X.schema
    for name in columns:
        assert draws[name].null_count() / 2000 == pytest.approx(IS_GAP.mean(), abs=0.04)
        assert draws[name].drop_nulls().is_in(X[name].implode()).mean() > 0.15
    assert set(draws["zoned"].dt.hour().drop_nulls()) == {0}
    assert model.sample(1, 0, given={"text": None}).schema == X.schema


def test_containers_agree():
    columns = {"word": WORDS, "count": WHOLE, "x": np.sqrt(np.arange(N))}
    rows = pd.DataFrame(columns)
    model, expected = fitted(rows), fitted(rows).score_samples(rows)
    for X in pl.DataFrame(columns), rows.to_numpy(), rows.to_numpy().tolist():
        assert_allclose(fitted(X).score_samples(X), expected)
        assert_array_equal(np.asarray(fitted(X).sample(5, 0)), model.sample(5, 0))
    assert_allclose(model.score_samples(pl.DataFrame(columns)), expected)
    assert fitted(np.c_[WHOLE, WHOLE[::-1]]).sample(2).dtype == WHOLE.dtype


@pytest.mark.parametrize(
    "record",
    [
        lambda x: x.round(1),
        lambda x: x.round(4),
        lambda x: np.round(x / 5) * 5,
        lambda x: np.round(x * 4) / 4 + 0.1,
        lambda x: np.round(x) * 1.15078,
        lambda x: np.round(x * 3) / 3,
    ],
)
def test_draws_have_the_recorded_precision(rng, record):
    X = record(rng.normal(50, 15, (1000, 1)))
    draws = fitted(X).sample(5000, 0)
    possible = np.unique(record(np.arange(-60, 160, 5e-5)))
    nearest = possible[np.searchsorted(possible, draws - 1e-9)]
    assert_allclose(draws, nearest, atol=1e-9)
    # Not a last bit away from a training value, which would give it away.
    is_known = np.isin(draws.round(8), X.round(8))
    assert np.isin(draws[is_known], X).all()


def test_point_masses_heaps_and_ends_of_scales(rng):
    x = rng.normal(size=2000)
    ages = rng.uniform(20, 70, 2000)
    X = pd.DataFrame(
        {
            "clipped": np.clip(x, -0.5, 1),
            "age": np.where(
                rng.random(2000) < 0.5, 5 * np.round(ages / 5), ages.round()
            ),
            "hour": rng.integers(24, size=2000),
            "spending": rng.gamma(0.5, size=2000),
        }
    )
    draws = sk.TableDensity().fit(X).sample(20_000, 0)
    for event in "clipped == -0.5", "clipped == 1", "spending < 0.01":
        assert draws.eval(event).mean() == pytest.approx(
            X.eval(event).mean(), abs=0.025
        )
    assert 0.52 < np.mean(draws.age % 5 == 0) < 0.62  # truly 0.6, and 0.2 if smooth
    assert draws.clipped.between(-0.5, 1).all() and draws.hour.between(0, 23).all()
    assert draws.spending.min() >= 0 and not draws.spending.isin(X.spending).any()


def test_a_common_value_between_the_steps_is_drawn_as_it_is(rng):
    ages = np.maximum(22 + 5 * rng.integers(-1, 12, (2000, 1)), 19)
    draws = fitted(ages).sample(10_000, 0)
    assert np.mean(draws == 19) == pytest.approx(np.mean(ages == 19), abs=0.01)
    assert np.isin(draws, ages).mean() > 0.99


def test_support(rng):
    share = rng.uniform(0.013, 0.987, N).round(2).clip(0.02, 0.98)
    X = pd.DataFrame({"share": share, "tree": WORDS, "day": DAYS})
    last = DAYS.max()
    model = fitted(X, support={"share": (0.013, 0.987), "day": (None, last)})
    draws = model.sample(20_000, 0)
    assert draws.share.between(0.02, 0.98).all() and draws.day.max() <= last
    assert model.score_samples(X[:1].assign(share=0.99)) == -np.inf
    assert fitted(X, support=(0, 1)).sample(20_000, 0).share.max() <= 1
    with pytest.raises(ValueError, match="outside the support"):
        model.sample(given={"share": 0.99})
    with pytest.raises(ValueError, match="'share'.*outside the support"):
        fitted(X, support=(0, 0.5))
    with pytest.raises(ValueError, match="'tree', which holds categories"):
        fitted(X, support={"tree": (0, 1)})


def test_ids_free_text_and_constants_are_never_silent():
    X = pd.DataFrame({"count": WHOLE, "tree": WORDS})
    names = [f"tree no. {i}" for i in range(N)]
    with pytest.raises(ValueError, match="column 'name'.*an ID.*Drop"):
        fitted(X.assign(name=names))
    with pytest.warns(match="column 'note'.*free text"):
        fitted(X.assign(note=np.where(WHOLE > 60, names, "healthy")))
    with pytest.warns(match="an ID in column 'tree_id'"):
        fitted(X.assign(tree_id=np.arange(N)))
    for value, other in (3.5, 4.5), ("north", "south"), (np.nan, 4.5):
        with pytest.warns(match="column 'site' are constant"):
            model = fitted(X.assign(site=value))
        assert model.sample(N, 0).site.equals(X.assign(site=value).site)
        assert model.score(X.assign(site=value)) == pytest.approx(
            fitted(X).score(X), abs=0.05
        )
        assert -30 < model.score(X.assign(site=other)) < fitted(X).score(X) - 5


def test_a_column_of_another_kind_is_refused():
    X = pd.DataFrame({"count": WHOLE, "day": DAYS})
    model = fitted(X)
    with pytest.raises(ValueError, match="numbers in column 'count', but got 'ash'"):
        model.score(X.assign(count="ash"))
    with pytest.raises(ValueError, match="dates or durations in column 'day'"):
        model.score(X.assign(day=3))
    with pytest.raises(ValueError, match="infinity in column 'count'"):
        model.score(X.assign(count=np.inf))


def test_categories_of_another_type_draw_a_warning():
    X = pd.DataFrame({"count": WHOLE, "zone": (WHOLE % 3).astype(str)})
    with pytest.warns(match="column 'zone' were such as '.', but are now such as 0"):
        fitted(X).score(X.astype({"zone": int}))


def test_arrow_tables():
    names = [name for name in PANDAS if name.startswith("arrow")]
    X = pa.table(
        {
            name: pa.array(PANDAS[name].sample(frac=1, random_state=len(name)))
            for name in names
        }
    )
    model = fitted(X, rules=None)
    assert model.sample(50, 0).schema == model.impute(X).schema == X.schema
    assert not any(column.null_count for column in model.impute(X).columns)
