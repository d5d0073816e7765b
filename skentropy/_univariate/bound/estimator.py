"""StringTighteningBound."""

from fractions import Fraction
from itertools import repeat
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from skentropy._core.validation import check_between, check_choice
from skentropy._table.column import Column
from skentropy._table.rounding import parse_resolution
from skentropy._table.ties import warn_of_ties
from skentropy._univariate.base import MarginalEstimator
from skentropy._univariate.bound.bands import BANDS, Band
from skentropy._univariate.bound.column import law_entropy, tighten
from skentropy._univariate.bound.taut_string import Gates
from skentropy._univariate.piecewise import PiecewiseLaw


class StringTighteningBound(MarginalEstimator):
    """An upper bound on entropy that holds with confidence ``alpha``.

    A string pulled taut through a confidence band for the CDF has the most entropy
    of any CDF in the band. The bound needs independent rows and a finite
    ``support``, and assumes nothing else. See :doc:`/bound`.

    Parameters
    ----------
    alpha : float, default=0.95
        The confidence, shared equally among the columns. Choosing it from the same
        data, as a grid search does, voids the guarantee of ``upper_bound_``, but not
        that of :meth:`confidence_interval`.
    support : (low, high), list or dict of such pairs, or None, default=None
        Limits of the values, known before seeing the data: for all columns, for each,
        or by name. With an infinite end the density is fitted, but no finite bound
        exists.
    band : {"beta", "dkw"}, default="beta"
        ``"beta"`` narrows towards the tails and usually gives the tighter bound.
        ``"dkw"``, from the Dvoretzky-Kiefer-Wolfowitz inequality, has one height.
    resolution : "auto", float, list of those or None, default="auto"
        The step to whose nearest multiple values were rounded. The band widens by
        half a step each way, so that the bound holds for the unrounded variable.
        ``"auto"`` finds the step of each column that has ties. ``None`` declares the
        values exact: a tie too tall for the band then makes the bound ``-inf``.

    Attributes
    ----------
    upper_bound_ : float
        The joint entropy is at most this, in nats, with probability at least
        ``alpha``. It is ``entropy_`` if the support is finite, and otherwise ``inf``.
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
    """

    _law_type = PiecewiseLaw
    _record: dict[str, Any] | None = None  # formats 1 to 4 kept no values

    def __init__(
        self,
        *,
        alpha: float = 0.95,
        support: Any = None,
        band: str = "beta",
        resolution: Any = "auto",
    ):
        self.alpha = alpha
        self.support = support
        self.band = band
        self.resolution = resolution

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
        resolutions = parse_resolution(self.resolution, len(columns))
        band = self._band(columns)
        columns = [column.in_order() for column in columns]
        bounded = np.isfinite([(column.low, column.high) for column in columns]).all()

        laws, entropies, steps = [], [], []
        for column, resolution in zip(columns, resolutions, strict=True):
            law, _, rounding, jumps = string = tighten(column, band, resolution)
            if jumps and bounded:
                rule = "No density fits in the band, so the bound is -inf"
            elif resolution == 0 and not jumps:
                rule = "A density still fits in the band, so the values count as given"
            else:
                rule = "The band is widened there, as if the values were rounded"
            warn_of_ties(rounding.ties, column.label, rule, is_grave=jumps)
            laws.append(law)
            entropies.append(string.entropy if bounded else law_entropy(law))
            steps.append(rounding.step)

        self.knots_ = [np.column_stack([law.knots, law.levels]) for law in laws]
        self.resolution_ = np.array(steps)
        self._set_laws(laws, entropies)
        self.upper_bound_ = self.entropy_ if bounded else np.inf
        self._record = None
        if bounded:
            self._record = {
                "columns": [(c.values, c.low, c.high, c.label, None) for c in columns],
                "resolutions": resolutions,
                "band": self.band,
            }
        return self

    def confidence_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Return ``(-inf, bound)``, which holds the entropy at ``level``.

        The bound does not depend on ``alpha``, and is never below that of the beta
        band. So it stays certified after a search over ``alpha`` or ``band``.

        Parameters
        ----------
        level : float, default=0.95
            The confidence, between 0 and 1. Choose it before seeing the data.

        Returns
        -------
        tuple of float
            The lower and the upper end, in nats. Without a finite ``support`` the
            upper end is ``inf``.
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
        bounds = []
        for name in {"beta", self._record["band"]}:
            band = _shared_band(name, level, columns)
            strings = map(tighten, columns, repeat(band), self._record["resolutions"])
            bounds.append(sum(string.entropy for string in strings))
        return -np.inf, float(max(bounds))

    def _band(self, columns: list[Column]) -> Band:
        check_choice("band", self.band, BANDS)
        alpha = check_between("alpha, the confidence,", self.alpha, 0, 1)
        return _shared_band(self.band, alpha, columns)


def _shared_band(name: str, level: float, columns: list[Column]) -> Band:
    """Bonferroni's split holds however the columns depend on each other."""
    return BANDS[name](len(columns[0].values), (1 - Fraction(level)) / len(columns))


def rebuild_gates(model: StringTighteningBound, X: Any, index: int) -> Gates:
    """Build a column's band again, for plots: it is too large to keep."""
    columns = clone(model)._check_columns(X, min_rows=3)
    band = model._band(columns)
    resolution = parse_resolution(model.resolution, len(columns))[index]
    law, gates, *_ = tighten(columns[index].in_order(), band, resolution)
    knots, levels = model.knots_[index].T
    if not (np.array_equal(law.knots, knots) and np.allclose(law.levels, levels)):
        raise ValueError(
            "X does not give the fitted string. Pass the rows that the estimator "
            "was fitted on, and fit again after changing a parameter."
        )
    return gates
