import enum
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from skentropy import entropy
from skentropy._table.column import Column
from skentropy._table.reading import read_columns

Side = enum.Enum("Side", "LEFT RIGHT")
TEXT = ["b", "a", None, "b"]


@pytest.mark.parametrize(
    "categories",
    [
        TEXT,
        ["b", "a", np.nan, "b"],
        [True, False, None, True],
        [Side.RIGHT, Side.LEFT, None, Side.RIGHT],
        np.ma.masked_equal(["b", "a", "?", "b"], "?"),
        np.array([b"b", b"a", None, b"b"]),
        pd.Series(TEXT),
        pd.Series(TEXT, dtype="string"),
        pd.Series([True, False, None, True], dtype="boolean"),
        pd.Series([2.5, 1, None, 2.5], dtype="category"),
        pd.Categorical([7, 3, None, 7], ordered=True),
        pd.CategoricalIndex([7, 3, None, 7]),
        pd.Index(TEXT),
        pd.cut([5, 1, np.nan, 5], 2),
        pd.IntervalIndex.from_tuples([(1, 2), (0, 1), None, (1, 2)]),
        pd.DataFrame(
            {"a": pd.Categorical(pd.to_datetime(["2021", "2020", None, "2021"]))}
        ),
        pl.Series(TEXT),
        pl.Series(TEXT, dtype=pl.Categorical),
        pl.Series([True, False, None, True]),
        pl.DataFrame({"a": pl.Series(TEXT, dtype=pl.Enum(["a", "b"]))}),
    ],
)
def test_categories_in_any_container(categories):
    (column,) = read_columns(categories, "X")
    assert column.is_categorical
    assert_array_equal(column.values, [0, 1, np.nan, 0])


@pytest.mark.parametrize(
    "numbers",
    [
        [2, None, 1],
        [Decimal(2), None, Decimal(1)],
        np.ma.masked_equal([2, 0, 1], 0),
        pd.array([2, None, 1], "Int8"),
        pd.Series([2, pd.NA, 1], dtype=object),
        pd.Index([2, np.nan, 1]),
        pl.Series([2, None, 1]),
    ],
)
def test_numbers_in_any_container(numbers):
    (column,) = read_columns(numbers, "X")
    assert not column.is_categorical
    assert_array_equal(column.values, [2, np.nan, 1])


def test_each_column_of_a_table_keeps_its_own_kind():
    rows = [(1.5, "a", True), (2.5, "b", False)]
    records = np.array(rows, [("x", float), ("name", "U1"), ("flag", bool)])
    for table in rows, records, pd.DataFrame(rows, columns=["x", "x", "y"]):
        assert [c.is_categorical for c in read_columns(table, "X")] == [
            False,
            True,
            True,
        ]


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (3.0, "0 dimensions"),
        (np.zeros((9, 2, 2)), "3 dimensions"),
        (pd.DataFrame(index=range(9)), "no columns"),
        (pd.Series([[1], [2]], name="a"), "column 'a' are neither"),
    ],
)
def test_what_is_no_table_is_refused(X, message):
    with pytest.raises((ValueError, TypeError), match=message):
        read_columns(X, "X")


@pytest.mark.parametrize("n", [100, 10_000])
def test_point_masses_stand_out_from_rounding(rng, n):
    z = rng.normal(size=n)

    def masses(values):
        column = Column(values, "")
        return column.levels[column.masses].tolist()

    assert masses(z.clip(-1, 1)) == [-1, 1]
    assert masses(np.maximum(z, 0).round(2)) == [0]
    assert masses(np.where(rng.random(n) < 0.1, 0.3, z)) == [0.3]
    assert masses(z) == masses(z.round(1)) == masses(rng.poisson(np.exp(z + 1))) == []


def test_a_hundred_leading_gaps_do_not_decide_a_kind(rng):
    numbers = [Decimal(f"{value:.1f}") for value in rng.normal(size=500)]
    column = pd.Series([None] * 100 + numbers)
    expected = entropy(np.array(numbers, float))
    assert entropy(column, nan_policy="omit") == pytest.approx(expected)
