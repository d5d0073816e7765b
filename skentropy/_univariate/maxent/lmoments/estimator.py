"""LMomentPDQ."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from skentropy._core.exceptions import warn
from skentropy._core.typing import Array
from skentropy._core.validation import check_between, check_integer
from skentropy._univariate.base import MarginalEstimator
from skentropy._univariate.maxent.arguments import (
    check_numbers,
    check_one_each,
    one_support,
)
from skentropy._univariate.maxent.lmoments.definition import MAX_ORDER, Trim
from skentropy._univariate.maxent.lmoments.distribution import PDQDistribution
from skentropy._univariate.maxent.lmoments.fit import (
    fit_sample,
    renyi_order_for,
    solve_lmoments,
)
from skentropy._univariate.maxent.lmoments.pdq import (
    PDQ,
    Constraints,
    InfeasibleError,
    solve_pdq,
)
from skentropy._univariate.maxent.solver.dual import TOLERANCE
from skentropy._univariate.maxent.steps import fit_with_steps

_MAX_TRIM = 10  # the tail is then |x|**-1.1, whose quantiles soon overflow


class LMomentPDQ(MarginalEstimator):
    """The maximum-entropy distribution with each column's L-moments.

    Its density-quantile function ``f(Q(u))`` is a polynomial of degree ``r`` in the
    probability u. L-moments are linear in the data, so the fit stays stable at orders
    and with tails that defeat ordinary moments. See :doc:`/lmoments`.

    Parameters
    ----------
    r : int or sequence of ints, default=4
        Match the L-moments of orders 1 to ``r``, at most 50, or those of the orders
        listed. If no distribution has a column's sample L-moments, as happens with few
        distinct values, the highest orders are dropped, with a warning. Without order
        1, a fit on the whole line takes the sample's median.
    trim : (int, int), default=(0, 0)
        Use trimmed L-moments, which ignore this many of the smallest and of the largest
        values, at most 10. An unbounded tail is exponential at 0, falls like ``x**-2``
        at 1, and is heavier still beyond. That suits outliers, but not return levels.
    renyi_order : float or "auto", default=1.0
        Maximize Rényi's entropy of this order; 1 is Shannon's. Below 1, untrimmed tails
        fall like ``x ** (-1 / (1 - renyi_order))``. Above 1 they end at a finite point,
        past which scores are ``-inf``. ``"auto"`` gives each column the tail that its
        L-skewness or L-kurtosis suggests, if that is heavy and there is no ``trim``.
    support : (low, high), list or dict of such pairs, or None, default=None
        Known limits of the values, for all columns, for each, or by name. Ends may be
        infinite.
    nan_policy : {"raise", "omit"}, default="raise"
        With ``"omit"``, each column is fitted to the rows that it has, and a row is
        scored on the columns that it has.

    Attributes
    ----------
    entropy_ : float
        Sum of ``marginal_entropies_``, in nats. It bounds the joint entropy from above.
    marginal_entropies_ : ndarray of shape (n_features,)
        Shannon entropy of each column's fitted density, whatever ``renyi_order``.
    renyi_entropy_ : float
        The entropy that was maximized, summed over the columns.
    renyi_order_ : ndarray of shape (n_features,)
        Each column's order.
    coef_ : ndarray of shape (n_features, highest order + 1)
        Hosking's ``a``, in the units of ``X``: ``f(Q(u)) ** renyi_order`` is the sum of
        ``coef_[k] * K_k(u)``, where ``K_0 = 1`` and ``K_k`` belongs to order k.
    r_ : ndarray of shape (n_features,)
        The highest order matched.
    lmoments_ : ndarray of shape (n_features, n_orders)
        The sample L-moments of the orders asked for; NaN where there are too few rows.
    lmoment_ratios_ : ndarray of shape (n_features, n_orders)
        The same, but from order 3 divided by the second, as in
        :func:`scipy.stats.lmoment`: mean, L-scale, L-skewness, L-kurtosis and so on.
        The ratios are NaN if order 2 was not asked for.
    n_features_in_ : int
        Number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Column names, if ``X`` had them.

    See Also
    --------
    MomentMaxEnt : Maximum entropy for moments or other expectations.
    PointMassMixture : Adds point masses, such as dry days, to a density.
    skentropy.plot.LMomentRatioDisplay : Draws the ratios among the usual families.

    References
    ----------
    Hosking, J. R. M. (2007). Distributions with maximum entropy subject to constraints
    on their L-moments or expected order statistics. *Journal of Statistical Planning
    and Inference*, 137(9), 2870-2891. doi:10.1016/j.jspi.2006.10.010

    Examples
    --------
    Gumbel's distribution has an entropy of 1.58, and exceeds 4.6 once in 100 draws:

    >>> import numpy as np
    >>> from skentropy import LMomentPDQ
    >>> X = np.random.default_rng(0).gumbel(size=(5000, 1))
    >>> model = LMomentPDQ(r=5).fit(X)
    >>> print(f"{model.entropy_:.2f} {model.ppf(0.99):.1f}")
    1.59 4.7
    """

    _distribution_type = PDQDistribution

    def __init__(
        self,
        *,
        r: int | Sequence[int] = 4,
        trim: Trim = (0, 0),
        renyi_order: float | str = 1.0,
        support: Any = None,
        nan_policy: str = "raise",
    ):
        self.r = r
        self.trim = trim
        self.renyi_order = renyi_order
        self.support = support
        self.nan_policy = nan_policy

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Match each column's sample L-moments.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            At least two rows, besides those trimmed.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,) or None, default=None
            Whole numbers count as that many copies of each row. Of other weights,
            only the ratios matter.

        Returns
        -------
        self
            The fitted estimator.
        """
        orders, trim = _check_orders("r", self.r), _check_trim(self.trim)
        is_auto = isinstance(self.renyi_order, str) and self.renyi_order == "auto"
        alpha = 1.0 if is_auto else _check_renyi_order(self.renyi_order)
        columns = self._check_columns(X, 2 + sum(trim), sample_weight)
        columns = [column.in_order() for column in columns]
        fits = []
        for column in columns:
            own = renyi_order_for(column) if is_auto and not any(trim) else alpha
            try:
                fits.append(
                    fit_with_steps(column, partial(fit_sample, orders, trim, own))
                )
            except ValueError as error:
                if np.ndim(self.r) == 0:
                    raise
                raise ValueError(f"{error} {_listed(self.r)}") from None
        pdqs, _, matched, lmoments = zip(*fits, strict=True)
        self.lmoments_, self._orders = np.array(lmoments), orders
        labels = [column.label for column in columns]
        return self._adopt(pdqs, matched, max(orders), labels)

    @property
    def renyi_order_(self) -> Array:
        check_is_fitted(self)
        return np.array([fields["renyi_order"] for fields in self._law_fields])

    @property
    def lmoment_ratios_(self) -> Array:
        check_is_fitted(self)
        ratios = self.lmoments_.copy()
        if ratios.size:
            orders = np.array(self._orders)
            scale = ratios[:, orders == 2] if 2 in orders else np.nan
            ratios[:, orders > 2] /= scale
        return ratios

    @classmethod
    def from_lmoments(
        cls,
        lmoments: Any,
        orders: Sequence[int] | None = None,
        support: Any = None,
        *,
        trim: Trim = (0, 0),
        renyi_order: float = 1.0,
    ) -> Self:
        """Return the maximum-entropy distribution with known L-moments.

        Parameters
        ----------
        lmoments : array-like of shape (n_orders,)
            The L-moments themselves, not their ratios. With none, the distribution is
            uniform on ``support``.
        orders : sequence of ints or None, default=None
            Their orders; by default 1, 2, 3 and so on. If nothing fixes the location,
            the median is put at 0.
        support : (low, high) or None, default=None
            Limits of X. Ends may be infinite.
        trim : (int, int), default=(0, 0)
            How the L-moments were trimmed.
        renyi_order : float, default=1.0
            The order of the entropy to maximize.

        Returns
        -------
        LMomentPDQ
            A fitted estimator with one column.

        Raises
        ------
        ValueError
            If no distribution has these L-moments, or none has the largest entropy.

        Examples
        --------
        The first two give the logistic, whose entropy is ``2 + log(l2)``:

        >>> from skentropy import LMomentPDQ
        >>> round(LMomentPDQ.from_lmoments([10, 1]).entropy_, 7)
        2.0
        >>> LMomentPDQ.from_lmoments([10, 1, 1.5])
        Traceback (most recent call last):
        ValueError: ... l3 / l2 = 1.5 must lie strictly between -1 and 1. ...
        """
        values = check_numbers("lmoments", lmoments)
        r = len(values) if orders is None else orders
        checked = (
            _check_orders("orders", r) if len(values) or orders is not None else []
        )
        check_one_each("lmoments", values, len(checked), "orders")
        low, high = one_support(support)
        alpha = _check_renyi_order(renyi_order)
        try:
            fit = solve_lmoments(checked, values, _check_trim(trim), alpha, low, high)
        except InfeasibleError as error:
            raise ValueError(
                f"No distribution on ({low:g}, {high:g}) has these L-moments: {error}. "
                "Check the support, and that these are L-moments and not their ratios."
            ) from None
        model = cls(r=r, trim=trim, renyi_order=renyi_order, support=support)
        model.lmoments_, model._orders = values[None], checked
        return model._adopt([fit], [checked], max(checked, default=0), ["X"])

    @classmethod
    def from_order_statistics(
        cls,
        coefficients: Any,
        values: Any,
        support: Any = None,
        *,
        renyi_order: float = 1.0,
    ) -> Self:
        """Return the maximum-entropy distribution with known expected order statistics.

        Parameters
        ----------
        coefficients : array-like of shape (n_constraints, n)
            Each row weighs ``E X(1:n) ... E X(n:n)``, with n at most 50.
        values : array-like of shape (n_constraints,)
            The value of each weighted sum. If nothing fixes the location, the median is
            put at 0.
        support : (low, high) or None, default=None
            Limits of X. Ends may be infinite.
        renyi_order : float, default=1.0
            The order of the entropy to maximize.

        Returns
        -------
        LMomentPDQ
            A fitted estimator with one column. ``coef_[0, k]`` belongs to the k-th row,
            counting from 1, ``r_`` is the number of rows, and ``lmoments_`` is empty.

        Raises
        ------
        ValueError
            If no distribution meets the constraints, or none has the largest entropy.

        Examples
        --------
        If the middle two of four draws average 6 apart, the entropy is at most 4:

        >>> from skentropy import LMomentPDQ
        >>> round(LMomentPDQ.from_order_statistics([[0, -1, 1, 0]], [6]).entropy_, 7)
        4.0
        """
        matrix = _check_coefficients(coefficients)
        values = check_numbers("values", values)
        check_one_each("values", values, len(matrix), "rows of coefficients")
        low, high = one_support(support)
        rows = [list(map(Fraction, row)) for row in matrix.tolist()]
        names = [f"values[{i}]" for i in range(len(rows))]
        try:
            fit = solve_pdq(
                Constraints(rows, values, names, low, high),
                _check_renyi_order(renyi_order),
            )
        except InfeasibleError as error:
            raise ValueError(
                f"No distribution on ({low:g}, {high:g}) meets these constraints: "
                f"{error}. Check the support, and that each row runs from the smallest "
                "value up."
            ) from None
        model = cls(renyi_order=renyi_order, support=support)
        model.lmoments_, model._orders = np.empty((1, 0)), []
        return model._adopt([fit], [range(1, len(rows) + 1)], len(rows), ["X"])

    def _adopt(
        self,
        fits: Sequence[PDQ],
        orders: Sequence[Sequence[int]],
        highest: int,
        labels: Sequence[str],
    ) -> Self:
        self.coef_ = np.zeros((len(fits), highest + 1))
        for row, fit, matched, label in zip(
            self.coef_, fits, orders, labels, strict=True
        ):
            row[[0, *matched]] = fit.multipliers
            _warn_of_shortfall(fit, label)
        self.r_ = np.array([max(matched, default=0) for matched in orders])
        shannon, renyi = zip(
            *(fit.distribution.entropies() for fit in fits), strict=True
        )
        self.renyi_entropy_ = float(sum(renyi))
        self._set_distributions([fit.distribution for fit in fits], shannon)
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "lmoments_" in state and "_orders" not in state:  # formats 1 and 2
            orders = _check_orders("r", state["r"]) if state["lmoments_"].size else []
            state = {**state, "_orders": orders}
        super().__setstate__(state)


def skewness_and_kurtosis(model: LMomentPDQ) -> Array:
    """Each column's ratios of orders 3 and 4, for plots; NaN where there is none."""
    ratios = dict(zip(model._orders, model.lmoment_ratios_.T, strict=True))
    missing = np.full(model.n_features_in_, np.nan)
    return np.column_stack([ratios.get(order, missing) for order in (3, 4)])


def _warn_of_shortfall(fit: PDQ, label: str) -> None:
    if not fit.error < TOLERANCE:
        warn(
            f"The solver stopped with a relative residual of {fit.error:.1e} for "
            f"{label}, so the distribution misses its constraints. They may be at the "
            "edge of what is possible: use fewer of them.",
            ConvergenceWarning,
        )
    elif fit.lost_tail:
        warn(
            f"A tail of {label} is so heavy that the constraints are met only at "
            "probabilities below 1e-100. The fit leaves that part out, and so matches "
            "only what they imply about L-moments trimmed on that side. Look for an "
            "outlier, or set trim.",
            ConvergenceWarning,
        )


def _listed(r: Any) -> str:
    return (
        f"A list holds the orders to match, and not an r for each column: r={r!r} "
        "leaves out all others. For an r of its own, fit each column alone."
    )


def _check_orders(name: str, r: Any) -> list[int]:
    listed = np.ndim(r) == 1 and len(r) > 0
    orders = [check_integer(name, order) for order in (r if listed else [r])]
    if max(orders) > MAX_ORDER:
        raise ValueError(
            f"At most {MAX_ORDER} orders are supported; got order {max(orders)}."
        )
    if len(set(orders)) < len(orders):
        raise ValueError(f"{name} must not repeat an order. {_listed(r)}")
    return orders if listed else list(range(1, orders[0] + 1))


def _check_trim(trim: Any) -> Trim:
    if np.shape(trim) != (2,):
        raise ValueError(
            f"trim must be a pair of integers, such as (0, 1); got {trim!r}."
        )
    below, above = (check_integer("Each side of trim", side, 0) for side in trim)
    if max(below, above) > _MAX_TRIM:
        raise ValueError(
            f"Each side of trim must be at most {_MAX_TRIM}; got {trim!r}."
        )
    return below, above


def _check_renyi_order(renyi_order: Any) -> float:
    name = (
        "renyi_order, unless it is 'auto' in fit,"
        if isinstance(renyi_order, str)
        else "renyi_order"
    )
    return check_between(name, renyi_order, 0, np.inf)


def _check_coefficients(coefficients: Any) -> Array:
    matrix = check_numbers("coefficients", coefficients, ndim=2)
    if not 1 <= matrix.shape[1] <= MAX_ORDER:
        raise ValueError(
            f"coefficients must have 1 to {MAX_ORDER} columns; got {matrix.shape[1]}."
        )
    sizes = np.abs(matrix).max(axis=1, keepdims=True)
    if not sizes.all() or np.linalg.matrix_rank(matrix / sizes) < len(matrix):
        raise ValueError(
            "The rows of coefficients must be linearly independent. Drop those that "
            "are zero or follow from the others."
        )
    return matrix
