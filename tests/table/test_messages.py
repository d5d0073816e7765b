import numpy as np
import pandas as pd
import pytest

from skentropy import (
    LMomentPDQ,
    TiesWarning,
    conditional_entropy,
    entropy,
    knn_entropy,
    mutual_information,
)

x, e = np.random.default_rng(1).normal(size=(2, 400))
ROUNDED = x.clip(-1, 1).round(1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ([f"{v:.1f}".replace(".", ",") for v in ROUNDED], "numbers with a decimal"),
        ([f"{100 * v:.0f}%" for v in ROUNDED], "%' look like numbers"),
        ([f"${v + 2:.2f}" for v in ROUNDED], "look like numbers"),
        ([f"{10 * v:.0f}" if v else "?" for v in ROUNDED], "apart from '\\?'"),
        (np.where(x > 1, "Yes", np.where(x > 0, "yes ", "no")), "case or spaces"),
    ],
)
def test_suspicious_text_draws_a_warning_that_names_its_column(text, message):
    with pytest.warns(UserWarning, match=message) as caught:
        mutual_information(pd.DataFrame({"fine": e, "odd": text}), x + e / 2)
    assert len(caught) == 1 and "column 'odd'" in str(caught[0].message)


@pytest.mark.parametrize("measure", [mutual_information, conditional_entropy])
def test_names_that_nearly_all_differ_are_refused(measure):
    with pytest.raises(ValueError, match="column 'key' of .*as in an ID"):
        measure(x, pd.Series([f"k{i}" for i in range(400)], name="key"))
    with pytest.raises(ValueError, match="look like numbers"):
        measure(x, e.astype(str))


def test_an_index_in_another_order():
    first, second = pd.Series(x), pd.Series(x + e)
    with pytest.warns(UserWarning, match="index of Y.*another order"):
        assert mutual_information(first, second.sample(frac=1, random_state=0)) < 0.02
    shifted = second.set_axis(range(1, 401))  # other labels: the user pairs by position
    assert mutual_information(first, shifted) == mutual_information(x, x + e)


@pytest.mark.parametrize("other", [e, e > 0, e.round(1), (e > 0).astype(str)])
def test_copied_rows_count_once(rng, other):
    rows = rng.integers(400, size=1200)
    with pytest.warns(TiesWarning, match="repeat others"):
        assert abs(mutual_information(x[rows], other[rows])) < 0.02


def test_what_was_measured_once_for_each_subject_is_no_copy():
    subject = np.repeat(np.arange(50), 8)
    order = np.random.default_rng(0).permutation(400)
    estimate = mutual_information(x[subject][order], subject[order].astype(str))
    assert estimate == pytest.approx(np.log(50), abs=0.1)


def test_the_column_that_lacks_rows_is_the_one_blamed():
    given = pd.DataFrame({"full": e, "holes": np.r_[x[:5], np.full(395, np.nan)]})
    with pytest.raises(ValueError, match="column 'holes' of given, with 395"):
        mutual_information(x, x + e, given, nan_policy="omit")


def test_a_point_mass_warning_advises_no_missing_parameter():
    with pytest.warns(TiesWarning) as caught:
        entropy(np.maximum(x, 0))
    assert "resolution" not in str(caught[0].message)


def test_the_noise_that_spreads_ties_is_not_the_users():
    uniform = np.random.default_rng(0).random(400)
    X = np.c_[np.arange(400) // 200, uniform]
    assert knn_entropy(X, k=3) == pytest.approx(np.log(2), abs=0.2)


@pytest.mark.parametrize("read", [entropy, LMomentPDQ(nan_policy="omit").fit])
def test_records_of_different_lengths(read):
    with pytest.raises(ValueError, match="entries of X differ in length.*NaN"):
        read([[1.0, 2.0], [3.0]] * 9)
