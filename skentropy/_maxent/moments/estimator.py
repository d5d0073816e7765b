"""MomentMaxEnt."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skentropy._core.exceptions import warn
from skentropy._core.marginal import Column, MarginalEstimator
from skentropy._core.validation import check_integer
from skentropy._maxent.arguments import (
    check_numbers,
    check_one_each,
    one_support,
    warn_of_heavy_ties,
)
from skentropy._maxent.moments.expectations import (
    solve_expectations,
    solve_sample_means,
)
from skentropy._maxent.moments.exponential import Solution
from skentropy._maxent.moments.law import ExponentialLaw, Functions
from skentropy._maxent.moments.powers import (
    MAX_ORDER,
    highest_order,
    sample_moments,
    solve_moments,
    standardize_raw,
)
from skentropy._maxent.solver.dual import TOLERANCE


class _Fit(NamedTuple):
    """One column's solution, and what is needed to report it."""

    solution: Solution
    is_confined: bool
    low: float
    high: float
    label: str
    location: float = 0.0
    scale: float = 1.0


class MomentMaxEnt(MarginalEstimator):
    """The maximum-entropy density with each column's moments.

    With ``z = (x - location_) / scale_``, the density is
    ``exp(-(coef_[0] + coef_[1] z + ... + coef_[r] z**r)) / scale_``. Of all densities
    with those ``r`` moments it has the largest entropy. See :doc:`/moments`.

    Some moments have no maximizer on an unbounded support: an odd number of them on
    the line, for one. The fit is then confined to the wide interval ``support_``, with
    a warning. Scores outside it are very low but finite.

    Parameters
    ----------
    r : int, default=4
        Number of moments, from 1 to 12. A column with too few distinct values, or
        with an outlier that swamps the high moments, gets fewer, with a warning.
    functions : list of callables or None, default=None
        Match the means of these in place of the powers; ``r`` is then ignored. Each
        maps a flat array in the units of ``X`` to one as long, and may have kinks or
        jumps. The estimator pickles only if they do.
    support : (low, high), list of such pairs or None, default=None
        Known limits of the values, for all columns or for each. Ends may be infinite.

    Attributes
    ----------
    entropy_ : float
        Sum of ``marginal_entropies_``, in nats. It bounds the joint entropy from above.
    marginal_entropies_ : ndarray of shape (n_features,)
        Entropy of each column's fitted density.
    coef_ : ndarray of shape (n_features, r + 1)
        The normalizing constant, then the multiplier of each power or function.
    location_, scale_ : ndarray of shape (n_features,)
        Each column's mean and standard deviation, or 0 and 1 with ``functions``.
    r_ : ndarray of shape (n_features,)
        Number of moments or functions matched.
    support_ : ndarray of shape (n_features, 2)
        The interval on which the entropy was maximized.
    n_iter_ : ndarray of shape (n_features,)
        Number of Newton steps.
    n_features_in_ : int
        Number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Column names, if ``X`` had them.

    Examples
    --------
    Two moments give the normal, whose entropy is 1.42. Four see more of an even mixture
    of two narrow normals with the same variance, whose entropy is 0.91:

    >>> import numpy as np
    >>> from skentropy import MomentMaxEnt
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(rng.choice([-0.954, 0.954], (5000, 1)), 0.3)
    >>> [round(MomentMaxEnt(r=r).fit(X).entropy_, 2) for r in (2, 4, 8)]
    [1.42, 0.97, 0.91]
    """

    _law_type = ExponentialLaw

    def __init__(
        self, *, r: int = 4, functions: Functions | None = None, support: Any = None
    ):
        self.r = r
        self.functions = functions
        self.support = support

    def fit(self, X: Any, y: Any = None) -> Self:
        """Match each column's sample moments, or its means of ``functions``.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            At least two rows.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        columns = self._check_columns(X, min_rows=2)
        warn_of_heavy_ties(columns)
        if self.functions is None:
            order = _check_order(self.r)
            return self._adopt([_fit_moments(c, order) for c in columns], order)
        functions = _check_functions(self.functions)
        fits = [
            _Fit(*solve_sample_means(functions, x, low, high, label), low, high, label)
            for x, low, high, label in columns
        ]
        return self._adopt(fits, len(functions), functions)

    @classmethod
    def from_moments(cls, moments: Any, support: Any = None) -> Self:
        """Return the maximum-entropy distribution with known raw moments.

        Parameters
        ----------
        moments : array-like of shape (r,)
            ``E[X], E[X**2], ..., E[X**r]``, with r at most 12.
        support : (low, high) or None, default=None
            Limits of X. Ends may be infinite.

        Returns
        -------
        MomentMaxEnt
            A fitted estimator with one column.

        Raises
        ------
        ValueError
            If no density has these moments. It names the first that is out of range.

        Examples
        --------
        >>> from skentropy import MomentMaxEnt
        >>> round(MomentMaxEnt.from_moments([0, 1, 1, 4]).entropy_, 7)
        1.3202602
        >>> MomentMaxEnt.from_moments([0, 1, 2, 4])
        Traceback (most recent call last):
        ValueError: ... E[X^4] must be above 5, but it is 4. The kurtosis, ...
        """
        raw = check_numbers("moments", moments)
        order = _check_order(len(raw), "The number of moments")
        low, high = one_support(support)
        standard = standardize_raw(raw, low, high)
        solved = solve_moments(standard, low, high)
        fit = _Fit(*solved, low, high, "X", standard.location, standard.scale)
        return cls(r=order, support=support)._adopt([fit], order)

    @classmethod
    def from_expectations(cls, functions: Functions, values: Any, support: Any) -> Self:
        """Return the maximum-entropy distribution with known ``E[function(X)]``.

        Parameters
        ----------
        functions : list of callables
            Each maps a flat array to one as long, and may have kinks or jumps.
        values : array-like of shape (n_functions,)
            Their expectations.
        support : (low, high) or None
            Limits of X. Ends may be infinite.

        Returns
        -------
        MomentMaxEnt
            A fitted estimator with one column.

        Raises
        ------
        ValueError
            If no density has these expectations, or none has the largest entropy.

        Examples
        --------
        A known ``E|X|`` gives Laplace's distribution, with entropy ``1 + log 2``:

        >>> import numpy as np
        >>> from skentropy import MomentMaxEnt
        >>> round(MomentMaxEnt.from_expectations([np.abs], [1], None).entropy_, 7)
        1.6931472
        """
        checked = _check_functions(functions)
        values = check_numbers("values", values)
        check_one_each("values", values, len(checked), "functions")
        low, high = one_support(support)
        fit = _Fit(
            solve_expectations(checked, values, low, high), False, low, high, "X"
        )
        model = cls(functions=functions, support=support)
        return model._adopt([fit], len(checked), checked)

    def _adopt(
        self, fits: list[_Fit], size: int, functions: Functions | None = None
    ) -> Self:
        laws = [
            ExponentialLaw(
                solution.coef, location, scale, solution.edges, low, high, functions
            ).normalized()
            for solution, _, low, high, _, location, scale in fits
        ]
        self.support_ = np.array([_solved_on(fit) for fit in fits])
        for fit in fits:
            _warn_of_shortfall(fit)
        self.coef_ = np.array(
            [np.pad(w.coef, (0, size + 1 - len(w.coef))) for w in laws]
        )
        self.location_ = np.array([law.location for law in laws])
        self.scale_ = np.array([law.scale for law in laws])
        self.r_ = np.array([len(law.coef) - 1 for law in laws])
        self.n_iter_ = np.array([fit.solution.n_iter for fit in fits])
        self._set_laws(laws, [law.entropy() for law in laws])
        return self


def _check_order(r: Any, name: str = "r") -> int:
    order = check_integer(name, r)
    if order > MAX_ORDER:
        raise ValueError(
            f"{name} must be at most {MAX_ORDER}, past which moments lose their "
            f"digits; got {order}. For more detail, use LMomentPDQ."
        )
    return order


def _check_functions(functions: Any) -> Functions:
    if not (
        isinstance(functions, Sequence) and functions and all(map(callable, functions))
    ):
        raise ValueError(
            "functions must be a non-empty list of callables, such as [np.abs]; "
            f"got {functions!r}."
        )
    return tuple(functions)


def _fit_moments(column: Column, wanted: int) -> _Fit:
    """Fit the highest order that works, and warn if that is not the one wanted."""
    x, low, high, label = column
    moments = sample_moments(x, wanted)
    order = min(wanted, highest_order(x, low, high))
    reason, category = "it has too few distinct values", UserWarning
    advice = "Lower r, or use LMomentPDQ with trim if there are outliers."
    on_line = np.isinf(low) and np.isinf(high)
    while True:
        if on_line and order < wanted:
            order -= order % 2  # an odd order has no maximizer to offer
        lowest = order <= 1 + on_line
        current = moments.up_to(order)
        if not lowest and current.violation(*moments.standardize(low, high)):
            reason = f"to within rounding, {order} moments leave no room for a density"
        else:
            solution, is_confined = solve_moments(current, low, high)
            if lowest or solution.error < TOLERANCE:
                break
            residual = f"{solution.error:.1e}"
            reason = f"at order {order} the solver stopped with residual {residual}"
            category = ConvergenceWarning
        order -= 1
    if order < wanted:
        warn(
            f"Matched {order} of {wanted} moments of {label}: {reason}. {advice}",
            category,
        )
    return _Fit(
        solution, is_confined, low, high, label, moments.location, moments.scale
    )


def _solved_on(fit: _Fit) -> tuple[float, float]:
    if not fit.is_confined:
        return fit.low, fit.high
    first, last = fit.solution.edges[[0, -1]]
    # A declared end comes back as declared, not by way of standard units.
    low, high = ((end - fit.location) / fit.scale for end in (fit.low, fit.high))
    return (
        fit.low if first == low else fit.location + fit.scale * first,
        fit.high if last == high else fit.location + fit.scale * last,
    )


def _warn_of_shortfall(fit: _Fit) -> None:
    if not fit.solution.error < TOLERANCE:
        warn(
            f"The solver stopped with a relative residual of {fit.solution.error:.1e} "
            f"for {fit.label}, so the density misses its constraints. They may be at "
            "the edge of what is possible: use fewer of them.",
            ConvergenceWarning,
        )
    elif fit.is_confined:
        low, high = _solved_on(fit)
        warn(
            f"No maximum-entropy density for {fit.label} exists on ({fit.low:g}, "
            f"{fit.high:g}), or it has mass too far out to compute. Solved on "
            f"({low:.10g}, {high:.10g}) instead; see support_. To avoid this, give a "
            "finite support or change the constraints: on the line, r must be even.",
            UserWarning,
        )
