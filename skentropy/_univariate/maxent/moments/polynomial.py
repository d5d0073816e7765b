"""The maximum-entropy density with given moments, in standard units."""

from fractions import Fraction
from functools import partial
from math import comb, factorial
from typing import NamedTuple

import numpy as np

from skentropy._core.exceptions import warn
from skentropy._core.typing import Array
from skentropy._univariate.maxent.moments.exponential import (
    Problem,
    Solution,
    adapt_mesh,
    powers,
    presses_on_open_end,
    solve,
)
from skentropy._univariate.maxent.moments.hankel import (
    Violation,
    first_violation,
    shift,
)
from skentropy._univariate.maxent.moments.quartic import solve_quartic
from skentropy._univariate.maxent.solver.dual import TOLERANCE
from skentropy._univariate.maxent.solver.quadrature import EPS, ladder, restrict

MAX_ORDER = 12  # higher powers are collinear to double precision
WINDOW = 10.0  # the least reach of the fallback interval, in standard deviations


class Moments(NamedTuple):
    """Moments 0 to r of ``(X - location) / scale``."""

    values: Array
    location: float
    scale: float
    reach: float = WINDOW  # a window of this many scales holds any data with room

    def up_to(self, order: int) -> "Moments":
        return self._replace(values=self.values[: order + 1])

    def sizes(self) -> Array:
        """The typical magnitude of each power, which an odd moment does not show."""
        even = np.maximum(np.abs(self.values), 1)
        return np.maximum(even, np.sqrt(np.r_[1, even[:-1]] * np.r_[even[1:], 1]))

    def standardize(self, low: float, high: float) -> tuple[float, float]:
        """Return a support in standard units. An end past 1e100 might be infinite."""
        ends = [(end - self.location) / self.scale for end in (low, high)]
        return max(ends[0], -1e100), min(ends[1], 1e100)

    def violation(self, low: float, high: float) -> Violation | None:
        """Test feasibility between ends given in standard units."""
        return first_violation([Fraction(m) for m in self.values], low, high)


def sample_moments(x: Array, order: int, weights: Array | None = None) -> Moments:
    """Return a sample's standardized moments, for any offset and scale."""
    mean = partial(
        np.average, weights=None if weights is None else weights / weights.max()
    )
    location = float(mean(x))
    z = x - location
    unit = np.abs(z).max()
    scale = float(unit * np.sqrt(mean((z / unit) ** 2)))
    z /= scale
    values, power = np.ones(order + 1), np.ones(len(x))
    for k in range(1, order + 1):
        power *= z
        values[k] = mean(power)
    return Moments(values, location, scale, max(WINDOW, 2 * unit / scale))


def highest_order(ordered: Array, low: float, high: float) -> int:
    """Return the highest order at which a density can share the sample's moments."""
    n_distinct = 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1]))
    on_ends = int(ordered[0] == low) + int(ordered[-1] == high)
    # Above this, a polynomial that is non-negative on the support vanishes on the data.
    return 2 * n_distinct - on_ends - 1


def standardize_raw(
    raw: Array, low: float, high: float, unit: float | None = None
) -> Moments:
    """Standardize raw moments 1 to r, or say why no density has them.

    A mean alone is scaled by ``unit``, or else by its distance from the nearer end.
    """
    exact = [Fraction(1), *map(Fraction, raw)]
    central = shift(exact, exact[1])
    if violation := first_violation(exact, low, high):
        raise ValueError(_explain(violation, exact, central, low, high))
    mean = float(raw[0])
    unit = unit or min(mean - low, high - mean)
    scale = float(central[2]) ** 0.5 if len(raw) > 1 else unit
    if np.isinf(scale):
        raise ValueError(
            "A mean alone does not limit the entropy on the whole line. Give the "
            "second moment too, a support with a finite end, or a prior."
        )
    values = np.array([float(m / Fraction(scale) ** k) for k, m in enumerate(central)])
    blur = EPS / 2 * (1 + 2 * abs(mean) / scale) ** len(raw)
    if len(raw) > 1 and blur > 1e-3 * max(1, abs(values[-1])):
        warn(
            f"The mean lies {abs(mean) / scale:.3g} standard deviations from 0, so "
            f"rounding in the raw moments can change standardized moment {len(raw)} by "
            f"{blur:.1g}. Pass the moments of X minus a constant near its mean.",
            UserWarning,
        )
    return Moments(values, mean, scale)


def _explain(
    violation: Violation,
    raw: list[Fraction],
    central: list[Fraction],
    low: float,
    high: float,
) -> str:
    order, limit, is_lower_limit = violation
    message = (
        f"No density on ({low:g}, {high:g}) has these moments: "
        f"{'given the lower ones, ' * (order > 1)}E[X^{order}] must be "
        f"{'above' if is_lower_limit else 'below'} {float(limit):.10g}, but it is "
        f"{float(raw[order]):.10g}."
    )
    if order == 1:
        message += " The mean must lie strictly inside the support."
    elif order == 2:
        message += f" The variance would be {float(central[2]):.6g}."
    elif order == 4 and is_lower_limit:
        message += (
            f" The kurtosis, {float(central[4] / central[2] ** 2):.6g}, must exceed "
            f"skewness^2 + 1 = {float(central[3] ** 2 / central[2] ** 3 + 1):.6g}."
        )
    return message + " Check the support, and that these are raw moments from order 1."


def _mesh(low: float, high: float, reach: float) -> Array:
    steps = np.r_[1, 2, 3, ladder(4, reach, 2**0.5 if reach < 20 else 2)]
    return restrict(np.r_[-steps, 0, steps], max(low, -reach), min(high, reach))


def _simplest(order: int, low: float, high: float) -> tuple[Array, Array]:
    """Return the coefficients and moments of the exponential, or else the normal."""
    coef, k = np.zeros(order + 1), np.arange(order + 1)
    for sign, end in ((1, low), (-1, high)):
        if abs(sign * end + 1) < 1e-9:
            coef[:2] = 1, sign
            return coef, sign**k * np.round([factorial(j) / np.e + (j == 0) for j in k])
    coef[:3] = np.array([np.log(2 * np.pi) / 2, 0, 0.5])[: order + 1]
    normal = [comb(j, j // 2) * factorial(j // 2) / 2 ** (j // 2) for j in k]
    return coef, np.array(normal) * (k % 2 == 0)


def solve_moments(moments: Moments, low: float, high: float) -> tuple[Solution, bool]:
    """Solve feasible moments on a support, given in the units of the data.

    Also returns whether the solution had to be confined to the span of its mesh,
    because on the whole support there is no maximizer, or none that floats can hold.
    """
    on_line = np.isinf(low) and np.isinf(high)
    low, high = moments.standardize(low, high)
    order, reach = len(moments.values) - 1, moments.reach
    if order == 4 and (quick := solve_quartic(moments.values, low, high)):
        return quick, False
    problem = Problem(partial(powers, order), moments.values, moments.sizes(), True)

    while reach < 1e8 and moments.violation(max(low, -reach / 2), min(high, reach / 2)):
        reach *= 2
    # Past the horizon, rounding in the polynomial would swamp a bump's height.
    horizon = reach * 10 ** min(12 / order, 6)
    wide = _mesh(low, high, horizon)
    open_ends = (low < -horizon, high > horizon)

    # These two lie on the border of the moments that have a maximizer, where Newton's
    # method would leave leading coefficients of either sign.
    start, simple_moments = _simplest(order, low, high)
    if np.allclose(moments.values, simple_moments, rtol=1e-10, atol=1e-10):
        edges, error = adapt_mesh(problem, start, wide)
        if error < 1e-9:
            return Solution(start, edges, error, 0), False

    if low >= -reach and high <= reach:
        return solve(problem, _mesh(low, high, reach), start), False
    n_iter = 0
    if not (on_line and order % 2):
        solution = solve(problem, wide, start, open_ends)
        if solution.error < TOLERANCE:
            return solution, False
        n_iter = solution.n_iter
    near = solve(problem, _mesh(low, high, reach), start)
    near = near._replace(n_iter=near.n_iter + n_iter)
    if near.error < TOLERANCE and not (on_line and order % 2):
        edges, error = adapt_mesh(problem, near.coef, np.union1d(near.edges, wide))
        if error < TOLERANCE and not presses_on_open_end(
            problem, near.coef, edges, open_ends
        ):
            return near._replace(edges=edges, error=error), False
    return near, True
