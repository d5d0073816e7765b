"""MomentMaxEnt."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Self

import numpy as np

from skentropy._core.validation import check_integer
from skentropy._univariate.base import MarginalEstimator
from skentropy._univariate.maxent.arguments import (
    check_limits,
    check_numbers,
    check_one_each,
    one_support,
)
from skentropy._univariate.maxent.moments.distribution import (
    ExponentialDistribution,
    Functions,
)
from skentropy._univariate.maxent.moments.fit import (
    Fit,
    fit_known_expectations,
    fit_known_moments,
    fit_known_quantiles,
    fit_known_summary,
    fit_sample_means,
    fit_sample_moments,
    warn_of_shortfall,
)
from skentropy._univariate.maxent.moments.polynomial import MAX_ORDER
from skentropy._univariate.maxent.moments.prior import make_domain
from skentropy._univariate.maxent.moments.summary import check_summary
from skentropy._univariate.maxent.steps import fit_with_steps
from skentropy._univariate.scipy_forms import repair_copy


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
    support : (low, high), list or dict of such pairs, or None, default=None
        Known limits of the values, for all columns, for each, or by name. Ends may be
        infinite.
    prior : SciPy distribution or None, default=None
        A first guess for every column, such as ``stats.norm(0, 1)``. The fit is then
        the nearest to it in relative entropy. Its density takes the place of
        ``1 / scale_`` above, so the fit is zero wherever it is.
    nan_policy : {"raise", "omit"}, default="raise"
        With ``"omit"``, each column is fitted to the rows that it has, and a row is
        scored on the columns that it has.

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

    See Also
    --------
    LMomentPDQ : Maximum entropy for L-moments, with return levels.
    skentropy.plot.DensityDisplay : Draws a one-column fit against data.

    References
    ----------
    Ormoneit, D. and White, H. (1999). An efficient algorithm to compute maximum entropy
    densities. *Econometric Reviews*, 18(2), 127-140.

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

    _distribution_type = ExponentialDistribution

    def __init__(
        self,
        *,
        r: int = 4,
        functions: Functions | None = None,
        support: Any = None,
        prior: Any = None,
        nan_policy: str = "raise",
    ):
        self.r = r
        self.functions = functions
        self.support = support
        self.prior = prior
        self.nan_policy = nan_policy

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Match each column's sample moments, or its means of ``functions``.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            At least two rows.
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
        columns = self._check_columns(X, min_rows=2, sample_weight=sample_weight)
        if self.functions is None:
            size = _check_order(self.r)
            fit = partial(fit_sample_moments, size, self.prior)
        else:
            size = len(functions := _check_functions(self.functions))
            fit = partial(fit_sample_means, functions, self.prior)
        fits = [fit_with_steps(column.in_order(), fit) for column in columns]
        return self._adopt(fits, size, [column.label for column in columns])

    @classmethod
    def from_moments(cls, moments: Any, support: Any = None, prior: Any = None) -> Self:
        """Return the maximum-entropy distribution with known raw moments.

        Parameters
        ----------
        moments : array-like of shape (r,)
            ``E[X], E[X**2], ..., E[X**r]``, with r at most 12.
        support : (low, high) or None, default=None
            Limits of X. Ends may be infinite.
        prior : SciPy distribution or None, default=None
            The result is the nearest to it, in relative entropy.

        Returns
        -------
        MomentMaxEnt
            A fitted estimator with one column.

        Raises
        ------
        ValueError
            If no density has these moments. It names the first that is out of range.
            Also if the prior's tails are too heavy for any density to be the nearest.

        Examples
        --------
        >>> from skentropy import MomentMaxEnt
        >>> round(MomentMaxEnt.from_moments([0, 1, 1, 4]).entropy_, 7)
        1.3202602
        >>> MomentMaxEnt.from_moments([0, 1, 2, 4])
        Traceback (most recent call last):
        ValueError: ... E[X^4] must be above 5, but it is 4. The kurtosis, ...

        A normal prior with a new mean keeps its spread:

        >>> from scipy import stats
        >>> shifted = MomentMaxEnt.from_moments([3], prior=stats.norm(0, 2)).to_scipy()
        >>> print(f"{shifted.mean():.4f} {shifted.std():.4f}")
        3.0000 2.0000
        """
        raw = check_numbers("moments", moments)
        order = _check_order(len(raw), "The number of moments")
        fit = fit_known_moments(raw, make_domain(*one_support(support), prior))
        return cls(r=order, support=support, prior=prior)._adopt([fit], order, ["X"])

    @classmethod
    def from_summary(
        cls,
        mean: float,
        std: float,
        skewness: float | None = None,
        excess_kurtosis: float | None = None,
        support: Any = None,
        prior: Any = None,
    ) -> Self:
        """Return the maximum-entropy distribution with moments as they are quoted.

        Unlike raw moments, these keep their digits however far the mean is from 0.

        Parameters
        ----------
        mean : float
            The mean.
        std : float
            The standard deviation.
        skewness : float or None, default=None
            The third standardized moment, if it is known.
        excess_kurtosis : float or None, default=None
            The fourth less 3, as SciPy gives it, so that a normal's is 0.
        support : (low, high) or None, default=None
            Limits of X. Ends may be infinite.
        prior : SciPy distribution or None, default=None
            The result is the nearest to it, in relative entropy.

        Returns
        -------
        MomentMaxEnt
            A fitted estimator with one column.

        Raises
        ------
        ValueError
            If no density has these values. It names the first that is out of range.
            Also if the prior's tails are too heavy for any density to be the nearest.

        Examples
        --------
        >>> from skentropy import MomentMaxEnt
        >>> fitted = MomentMaxEnt.from_summary(1e6, 2, 1, 1).to_scipy()
        >>> print(f"{fitted.mean():.4f} {fitted.std():.4f} {fitted.stats('k'):.4f}")
        1000000.0000 2.0000 1.0000
        """
        summary = check_summary(mean, std, skewness, excess_kurtosis)
        fit = fit_known_summary(summary, make_domain(*one_support(support), prior))
        model = cls(r=fit.order, support=support, prior=prior)
        if skewness is None and fit.order == 3:  # the powers 1, 2 and 4
            model.functions = fit.distribution.functions
        return model._adopt([fit], fit.order, ["X"])

    @classmethod
    def from_expectations(
        cls, functions: Functions, values: Any, support: Any = None, prior: Any = None
    ) -> Self:
        """Return the maximum-entropy distribution with known ``E[function(X)]``.

        Parameters
        ----------
        functions : list of callables
            Each maps a flat array to one as long, and may have kinks or jumps.
        values : list of floats or of (low, high)
            Each function's expectation, or the limits between which it lies. Either
            limit may be infinite. One that does not bind gets 0 in ``coef_``.
        support : (low, high) or None, default=None
            Limits of X. Ends may be infinite.
        prior : SciPy distribution or None, default=None
            The result is the nearest to it, in relative entropy.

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

        With a mean between 2 and 5, a positive quantity is exponential at the larger:

        >>> model = MomentMaxEnt.from_expectations([np.positive], [(2, 5)], (0, np.inf))
        >>> print(f"{model.to_scipy().mean():.4f}")
        5.0000
        """
        checked = _check_functions(functions)
        limits = check_limits(values, len(checked))
        domain = make_domain(*one_support(support), prior)
        fit = fit_known_expectations(checked, limits, domain)
        model = cls(functions=functions, support=support, prior=prior)
        return model._adopt([fit], len(checked), ["X"])

    @classmethod
    def from_quantiles(
        cls, probabilities: Any, quantiles: Any, support: Any = None, prior: Any = None
    ) -> Self:
        """Return the least committal distribution with known quantiles.

        Between two quantiles it is flat, or a multiple of the prior. It needs either
        a finite support or a prior, since quantiles say nothing of the tails.

        Parameters
        ----------
        probabilities : array-like of shape (n_quantiles,)
            Strictly between 0 and 1.
        quantiles : array-like of shape (n_quantiles,)
            The value below which each of those shares lies.
        support : (low, high) or None, default=None
            Limits of X. Ends may be infinite if there is a prior.
        prior : SciPy distribution or None, default=None
            The result is the nearest to it, in relative entropy.

        Returns
        -------
        MomentMaxEnt
            A fitted estimator with one column.

        Raises
        ------
        ValueError
            If no density has these quantiles, or none has the largest entropy.

        Examples
        --------
        10% lie below 2, half below 5, and all between 0 and 20:

        >>> from skentropy import MomentMaxEnt
        >>> model = MomentMaxEnt.from_quantiles([0.1, 0.5], [2, 5], support=(0, 20))
        >>> round(model.ppf(0.9), 6)
        17.0
        """
        levels = check_numbers("probabilities", probabilities)
        points = check_numbers("quantiles", quantiles)
        check_one_each("quantiles", points, len(levels), "probabilities")
        domain = make_domain(*one_support(support), prior)
        fit = fit_known_quantiles(levels, points, domain)
        model = cls(functions=fit.distribution.functions, support=support, prior=prior)
        return model._adopt([fit], len(levels), ["X"])

    def _adopt(self, fits: list[Fit], size: int, labels: list[str]) -> Self:
        self.coef_ = np.zeros((len(fits), size + 1))
        for row, fit, label in zip(self.coef_, fits, labels, strict=True):
            row[: fit.order + 1] = fit.distribution.coef
            warn_of_shortfall(fit, label)
        self.support_ = np.array([fit.solved_on for fit in fits])
        self.location_ = np.array([fit.location for fit in fits])
        self.scale_ = np.array([fit.scale for fit in fits])
        self.r_ = np.array([fit.order for fit in fits])
        self.n_iter_ = np.array([fit.solution.n_iter for fit in fits])
        self._set_distributions(
            [fit.distribution for fit in fits], [fit.entropy for fit in fits]
        )
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"prior": None, **state})  # formats 1 and 2 have none
        repair_copy(self.prior)

    def __sklearn_clone__(self) -> Self:
        unfitted = super().__sklearn_clone__()
        repair_copy(unfitted.prior)
        return unfitted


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
