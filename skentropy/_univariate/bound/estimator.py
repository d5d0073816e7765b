"""StringTighteningBound."""

from fractions import Fraction
from itertools import repeat
from numbers import Real
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from skentropy._core.validation import check_between, check_choice
from skentropy._order import warn_of_order
from skentropy._table.column import Column, headers_of
from skentropy._table.headers import in_column_order
from skentropy._table.rounding import parse_resolution
from skentropy._table.ties import warn_of_ties
from skentropy._univariate.base import MarginalEstimator
from skentropy._univariate.bound.bands import BANDS, Band
from skentropy._univariate.bound.column import (
    certified_bound,
    distribution_entropy,
    tighten,
)
from skentropy._univariate.bound.taut_string import Gates
from skentropy._univariate.piecewise import PiecewiseDistribution


class StringTighteningBound(MarginalEstimator):
    """An upper bound on entropy that holds with confidence ``alpha``.

    A string pulled taut through a confidence band for the CDF has the most entropy
    of any CDF in the band. The bound needs independent rows and either a finite
    ``support`` or a ``max_std``. It assumes nothing else. See :doc:`/bound`.

    Parameters
    ----------
    alpha : float, default=0.95
        The confidence, shared equally among the columns. The name is the paper's: it
        is what :meth:`confidence_interval` calls ``level``, and not a significance
        level, as ``alpha`` is in :class:`InformationSelector`. Choosing it from the
        same data, as a grid search does, voids the guarantee of ``upper_bound_``, but
        not that of :meth:`confidence_interval`.
    support : (low, high), list or dict of such pairs, or None, default=None
        Limits of the values, known before seeing the data: for all columns, for each,
        or by name. With an infinite end the density is fitted, but a finite bound
        needs ``max_std``.
    max_std : float, list or dict of floats, or None, default=None
        A value known, before seeing the data, to be at least the true standard
        deviation: for all columns, for each, or by name. A generous one costs little.
        It changes the bound, and not the fitted density. Data that contradict it raise
        a ``ValueError``.
    band : {"beta", "dkw"}, default="beta"
        ``"beta"`` narrows towards the tails and usually gives the tighter bound.
        ``"dkw"``, from the Dvoretzky-Kiefer-Wolfowitz inequality, has one height.
    resolution : "auto", float, None, or list or dict of those, default="auto"
        The step to whose nearest multiple values were rounded. The band widens by
        half a step each way, so that the bound holds for the unrounded variable.
        ``"auto"`` finds the step of each column that has ties. ``None`` declares the
        values exact: a tie too tall for the band then makes the bound ``-inf``.
    nan_policy : {"raise", "omit"}, default="raise"
        With ``"omit"``, each column is fitted to the rows that it has, and a row is
        scored on the columns that it has.

    Attributes
    ----------
    upper_bound_ : float
        The joint entropy is at most this, in nats, with probability at least
        ``alpha``. It is ``inf`` if a column has neither a finite support nor a
        ``max_std``. With finite supports alone, it is ``entropy_``.
    entropy_ : float
        Entropy of the fitted density: the sum of ``marginal_entropies_``. It errs
        high by design; for an estimate use :class:`SpacingEntropy`.
    marginal_entropies_ : ndarray of shape (n_features,)
        Entropy of each column's string.
    knots_ : list of ndarray of shape (n_knots, 2)
        For each column, the points ``(x, cdf)`` where its string ends or bends.
    resolution_ : ndarray of shape (n_features,)
        Each column's rounding step, or 0 if it has none.
    n_features_in_ : int
        Number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Column names, if ``X`` had them.

    See Also
    --------
    SpacingEntropy : The entropy and density of single columns.
    skentropy.plot.TautStringDisplay : Draws the string in its band.

    References
    ----------
    Learned-Miller, E. and DeStefano, J. (2008). A probabilistic upper bound on
    differential entropy. *IEEE Transactions on Information Theory*, 54(11), 5223-5230.

    Examples
    --------
    Beta(2, 5) has entropy -0.485. Its support alone bounds that by 0.

    >>> import numpy as np
    >>> from skentropy import StringTighteningBound
    >>> X = np.random.default_rng(0).beta(2, 5, (1000, 1))
    >>> print(f"{StringTighteningBound(support=(0, 1)).fit(X).upper_bound_:.3f}")
    -0.413
    >>> StringTighteningBound().fit(X).upper_bound_
    inf

    Its standard deviation is 0.16. Knowing only that this is at most 0.5:

    >>> print(f"{StringTighteningBound(max_std=0.5).fit(X).upper_bound_:.3f}")
    -0.331
    """

    _distribution_type = PiecewiseDistribution
    _record: dict[str, Any] | None = None  # formats 1 to 4 kept no values
    max_std: Any = None  # also for those pickled without it

    def __init__(
        self,
        *,
        alpha: float = 0.95,
        support: Any = None,
        max_std: Any = None,
        band: str = "beta",
        resolution: Any = "auto",
        nan_policy: str = "raise",
    ):
        self.alpha = alpha
        self.support = support
        self.max_std = max_std
        self.band = band
        self.resolution = resolution
        self.nan_policy = nan_policy

    def fit(self, X: Any, y: Any = None) -> Self:
        """Tighten a string through each column's band.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            At least three independent rows.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        columns = self._check_columns(X, min_rows=3)
        resolutions = parse_resolution(self.resolution, headers_of(columns))
        max_stds = _parse_max_std(self.max_std, columns)
        columns = [column.in_order() for column in columns]
        is_finite = np.isfinite([column.high - column.low for column in columns])
        is_certified = bool(np.all(is_finite | np.isfinite(max_stds)))

        distributions, entropies, bounds, steps = [], [], [], []
        for column, band, resolution, max_std in zip(
            columns, self._bands(columns), resolutions, max_stds, strict=True
        ):
            distribution, _, _, rounding, jumps = string = tighten(
                column, band, resolution
            )
            bounds.append(certified_bound(string, column, max_std))
            if jumps and is_certified:
                rule = "No density fits in the band, so the bound is -inf"
            elif resolution == 0 and not jumps:
                rule = "A density still fits in the band, so the values count as given"
            else:
                rule = "The band is widened there, as if the values were rounded"
            warn_of_ties(rounding.ties, column.label, rule, is_grave=jumps)
            distributions.append(distribution)
            entropies.append(
                string.entropy if is_certified else distribution_entropy(distribution)
            )
            steps.append(rounding.step)

        self.knots_ = [
            np.column_stack([distribution.knots, distribution.levels])
            for distribution in distributions
        ]
        self.resolution_ = np.array(steps)
        self._set_distributions(distributions, entropies)
        self.upper_bound_, self._record = np.inf, None
        if is_certified:
            warn_of_order(self._order_doubts)
            self.upper_bound_ = float(np.sum(bounds))
            self._record = {
                "columns": [(c.values, c.low, c.high, c.label, None) for c in columns],
                "resolutions": resolutions,
                "band": self.band,
                "max_stds": max_stds,
            }
        return self

    def confidence_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Return ``(-inf, bound)``, which holds the entropy at ``level``.

        The bound does not depend on ``alpha``, and is never below that of the beta
        band. So it stays certified after a search over ``alpha`` or ``band``.

        Parameters
        ----------
        level : float, default=0.95
            The confidence, between 0 and 1, which the constructor calls ``alpha``.
            Choose it before seeing the data.

        Returns
        -------
        tuple of float
            The lower and the upper end, in nats. The upper end is ``inf`` if
            ``upper_bound_`` is.
        """
        check_is_fitted(self)
        level = check_between("level", level, 0, 1)
        if self._record is None:
            if self.upper_bound_ < np.inf and level > self.alpha:
                raise ValueError(
                    "This older pickle holds no bound for a level above its alpha of "
                    f"{self.alpha:g}; got {level:g}. Fit it again."
                )
            return -np.inf, self.upper_bound_
        columns = [
            Column(values, label, low=low, high=high)
            for values, low, high, label, _ in self._record["columns"]
        ]
        max_stds = self._record.get("max_stds", repeat(np.inf))
        bounds = []
        for name in {"beta", self._record["band"]}:
            bands = _shared_bands(name, level, columns)
            strings = map(tighten, columns, bands, self._record["resolutions"])
            bounds.append(sum(map(certified_bound, strings, columns, max_stds)))
        return -np.inf, float(max(bounds))

    def _bands(self, columns: list[Column]) -> list[Band]:
        check_choice("band", self.band, BANDS)
        alpha = check_between("alpha, the confidence,", self.alpha, 0, 1)
        return _shared_bands(self.band, alpha, columns)


def _shared_bands(name: str, level: float, columns: list[Column]) -> list[Band]:
    """Bonferroni's split holds however the columns depend on each other."""
    miss = (1 - Fraction(level)) / len(columns)
    by_length = {n: BANDS[name](n, miss) for n in set(map(len, columns))}
    return [by_length[len(column)] for column in columns]


def _parse_max_std(max_std: Any, columns: list[Column]) -> list[float]:
    """One limit for each column, which is infinite where none is known."""
    max_std = in_column_order(max_std, headers_of(columns), "max_std")
    is_one = isinstance(max_std, str) or not np.iterable(max_std)
    entries = [max_std] * len(columns) if is_one else list(max_std)
    limits = [np.inf if entry is None else entry for entry in entries]
    if len(limits) != len(columns) or not all(
        isinstance(limit, Real) and float(limit) > 0 for limit in limits
    ):
        raise ValueError(
            "max_std must be None, a positive number, or one for each of the "
            f"{len(columns)} column(s), in a list or a dict; got {max_std!r}."
        )
    return list(map(float, limits))


def rebuild_gates(model: StringTighteningBound, X: Any, index: int) -> Gates:
    """Build a column's band again, for plots: it is too large to keep."""
    columns = clone(model)._check_columns(X, min_rows=3)
    band = model._bands(columns)[index]
    resolution = parse_resolution(model.resolution, headers_of(columns))[index]
    distribution, _, gates, *_ = tighten(columns[index].in_order(), band, resolution)
    knots, levels = model.knots_[index].T
    if not (
        np.array_equal(distribution.knots, knots)
        and np.allclose(distribution.levels, levels)
    ):
        raise ValueError(
            "X does not give the fitted string. Pass the rows that the estimator "
            "was fitted on, and fit again after changing a parameter."
        )
    return gates
