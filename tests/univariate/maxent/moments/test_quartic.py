import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skentropy import MomentMaxEnt
from skentropy._univariate.maxent.moments import polynomial
from skentropy._univariate.maxent.moments.quartic import solve_quartic


@given(
    skewness=st.floats(0.2, 3), slack=st.floats(0.05, 9), sign=st.sampled_from([-1, 1])
)
def test_the_short_cut_agrees_with_the_general_solver(skewness, slack, sign):
    moments = [0, 1, sign * skewness, skewness**2 + 1 + slack]
    assert solve_quartic(np.r_[1, moments], -np.inf, np.inf)
    quick = MomentMaxEnt.from_moments(moments)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(polynomial, "solve_quartic", lambda *_: None)
        general = MomentMaxEnt.from_moments(moments)
    assert_allclose(quick.coef_, general.coef_, rtol=1e-6, atol=1e-9)
    levels, x = [1e-25, 1e-3, 0.4], np.c_[[-60.0, 0, 25, 500]]
    assert_allclose(quick.ppf(levels), general.ppf(levels), rtol=1e-6, atol=1e-7)
    assert_allclose(quick.score_samples(x), general.score_samples(x), rtol=1e-4)


@pytest.mark.parametrize(
    ("shape", "ends"),
    [((0, 5), (-np.inf, np.inf)), ((0.5, 6), (-9, 9)), ((0, 2), (-2, 9))],
)
def test_it_declines_what_it_cannot_solve(shape, ends):
    assert solve_quartic(np.r_[1.0, 0, 1, shape], *ends) is None
