"""ParametricDensity."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, Self

import numpy as np
from scipy import stats
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from skentropy._base import find_column
from skentropy._core.exceptions import warn
from skentropy._core.typing import Array
from skentropy._table.column import Column, with_resolution
from skentropy._univariate.base import MarginalEstimator
from skentropy._univariate.cells import tally_of
from skentropy._univariate.expectations import entropy_of
from skentropy._univariate.parametric.distribution import (
    Member,
    ParametricDistribution,
    as_family,
    parameter_names,
    stored_form,
)
from skentropy._univariate.parametric.likelihood import known_ends, maximize_likelihood


class ParametricDensity(MarginalEstimator):
    """One of SciPy's continuous families for each column, by maximum likelihood.

    It lets a gamma, a lognormal or an extreme-value distribution be compared, searched
    over and given point masses. See :doc:`/model_selection`.

    An end of the support that is estimated stays beyond the data by at least their
    outermost gap, where the likelihood alone could put it on a value. New values beyond
    such an end score very low, but finitely.

    Parameters
    ----------
    family : scipy.stats.rv_continuous or str, default=stats.norm
        A family such as ``stats.gamma``, or its name. SciPy's shape for ``genextreme``
        is minus the usual one.
    fixed : dict or None, default=None
        Parameters that are known, by SciPy's names, as in ``{"loc": 0}``.
    support : (low, high), list or dict of such pairs, or None, default=None
        Known limits of the values, for all columns, for each, or by name. A family that
        starts at ``loc``, as the gamma does, starts at ``low``, and the beta ends at
        ``high`` too. Any other is truncated there.
    resolution : "auto", float, None, or list or dict of those, default="auto"
        The step to which values were rounded. The likelihood is then that of each
        value's step. See :doc:`/rounding`.
    nan_policy : {"raise", "omit"}, default="raise"
        With ``"omit"``, each column is fitted to the rows that it has, and a row is
        scored on the columns that it has.

    Attributes
    ----------
    params_ : list of dict
        For each column, the shapes, ``loc`` and ``scale``, by SciPy's names.
    entropy_ : float
        Sum of ``marginal_entropies_``, in nats.
    marginal_entropies_ : ndarray of shape (n_features,)
        Entropy of each column's fitted density.
    resolution_ : ndarray of shape (n_features,)
        Each column's rounding step, or 0 if it has none.
    n_features_in_ : int
        Number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Column names, if ``X`` had them.

    See Also
    --------
    compare_densities : Which of several densities fits best, and how surely.
    PointMassMixture : Adds point masses, such as dry days, to a density.

    Examples
    --------
    >>> from scipy import stats
    >>> from skentropy import ParametricDensity
    >>> X = stats.gamma(3, scale=2).rvs((5000, 1), random_state=0)
    >>> model = ParametricDensity(stats.gamma, fixed={"loc": 0}).fit(X)
    >>> {name: round(value, 1) for name, value in model.params_[0].items()}
    {'a': 3.1, 'loc': 0.0, 'scale': 1.9}
    """

    _distribution_type = ParametricDistribution

    def __init__(
        self,
        family: Any = stats.norm,
        *,
        fixed: Mapping[str, float] | None = None,
        support: Any = None,
        resolution: Any = "auto",
        nan_policy: str = "raise",
    ):
        self.family = family
        self.fixed = fixed
        self.support = support
        self.resolution = resolution
        self.nan_policy = nan_policy

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Maximize each column's likelihood.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            At least as many distinct values as there are parameters to fit.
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
        family = as_family(self.family)
        fixed = _check_fixed(self.fixed, family)
        columns = self._check_columns(X, 2, sample_weight)
        columns = with_resolution(columns, self.resolution)
        fits = [_fit_column(family, fixed, column) for column in columns]
        self.params_ = [
            dict(zip(parameter_names(family), fit.parameters.tolist(), strict=True))
            for fit in fits
        ]
        self.resolution_ = np.array([fit.step for fit in fits])
        self._set_distributions(fits, list(map(_entropy, fits)))
        return self

    def to_scipy(self, column: int | str = 0) -> Any:
        """Return one column's fit as a frozen, picklable SciPy distribution.

        Parameters
        ----------
        column : int or str, default=0
            The column's position, or its name if ``X`` had names.

        Returns
        -------
        scipy.stats.rv_continuous
            A member of the family itself, unless ``support`` truncates it.
        """
        check_is_fitted(self)
        fields = self._law_fields[find_column(self, column)[0]]
        if isinstance(body := ParametricDistribution(**fields).body, Member):
            return body.family(*body.parameters)
        return super().to_scipy(column)

    def __sklearn_clone__(self) -> Self:
        """A copy of a family would no longer equal it."""
        return super().__sklearn_clone__().set_params(family=self.family)

    def __getstate__(self) -> dict[str, Any]:
        family = stored_form(self.family)
        is_named = family is not self.family
        return {**super().__getstate__(), "family": family, "_is_named": is_named}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if self.__dict__.pop("_is_named"):
            self.family = as_family(self.family)


def _check_fixed(fixed: Any, family: Any) -> Array:
    """One value for each parameter, with NaN for those that are free."""
    names, fixed = parameter_names(family), {} if fixed is None else fixed
    if not isinstance(fixed, Mapping) or not all(
        name in names and isinstance(value, Real) and abs(float(value)) < np.inf
        for name, value in fixed.items()
    ):
        raise ValueError(
            f"fixed must map some of {family.name}'s parameters, which are "
            f"{', '.join(names)}, to finite numbers; got {fixed!r}."
        )
    return np.array([fixed.get(name, np.nan) for name in names], float)


def _fit_column(family: Any, fixed: Array, column: Column) -> ParametricDistribution:
    support, fixed = np.array([column.low, column.high]), fixed.copy()
    if family.a == 0 and np.isnan(fixed[-2]) and np.isfinite(column.low):
        fixed[-2] = column.low
    if family.b == 1 and np.isnan(fixed[-1]) and np.isfinite(column.high):
        fixed[-1] = column.high - fixed[-2]
    tally, step = tally_of(column)
    if (n_free := np.isnan(fixed).sum()) > column.n_levels:
        raise ValueError(
            f"The {column.n_levels} distinct values of {column.label} cannot fix "
            f"{n_free} parameters of {family.name}. Fix some, or take a simpler family."
        )
    low, high = ends = known_ends(family, fixed)
    if len(outside := column.levels[(column.levels < low) | (column.levels > high)]):
        raise ValueError(
            f"With these fixed parameters, {family.name} lies between {low:g} and "
            f"{high:g}, but {column.label} has the value {outside[0]:g}. Free loc, or "
            "take another family."
        )
    if (found := maximize_likelihood(family, fixed, tally, support)) is None:
        remedy = "Check the values in fixed, or take another family."
        if len(on_end := np.intersect1d(ends, column.levels)):
            remedy = (
                f"The value {on_end[0]:g} lies on an end of the family. Give it a mass "
                "with PointMassMixture, or give the resolution if it was rounded."
            )
        raise ValueError(
            f"No {family.name} distribution gives all values of {column.label} a "
            f"finite, positive density. {remedy}"
        )
    if found.gain:
        warn(
            f"The search for the likeliest {family.name} distribution for "
            f"{column.label} was still gaining {found.gain:.1e} nats a row when it "
            "stopped. Fix a parameter, or take a simpler family.",
            ConvergenceWarning,
        )
    low, high = found.ends.tolist()
    return ParametricDistribution(
        stored_form(family), found.parameters, low, high, step
    )


def _entropy(fit: ParametricDistribution) -> float:
    """At a location of 0, near which a steep end keeps its digits."""
    *shapes, loc, scale = fit.parameters
    low, high = (fit.limits() - loc) / scale
    standard = replace(fit, parameters=np.r_[shapes, 0, 1], low=low, high=high)
    return entropy_of(standard.body, len(fit.parameters) * 10) + np.log(scale)
