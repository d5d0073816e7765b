"""SpacingEntropy."""

from typing import Any, Self

import numpy as np

from skentropy._base import IntervalMixin
from skentropy._core.random import as_generator
from skentropy._core.typing import Seed
from skentropy._core.validation import check_choice, check_integer
from skentropy._table.cells import origin_of, spread
from skentropy._table.column import headers_of
from skentropy._table.rounding import find_rounding, parse_resolution
from skentropy._table.ties import warn_of_ties
from skentropy._univariate.base import MarginalEstimator
from skentropy._univariate.piecewise import PiecewiseDistribution
from skentropy._univariate.spacing.density import spacing_distribution
from skentropy._univariate.spacing.estimates import (
    METHODS,
    default_window,
    spacing_entropy,
)


class SpacingEntropy(IntervalMixin, MarginalEstimator):
    """Entropy of each column from the distances between its sorted values.

    Where values crowd, the density is high, so the mean log spacing measures the
    entropy. See :doc:`/spacing`.

    Parameters
    ----------
    m : int or "auto", default="auto"
        Windows reach ``m`` values each way, and the density is constant between
        every m-th value. ``"auto"`` is ``n**(1/3) / 2`` for ``"digamma"``, 1 for
        ``"tarasenko"``, and ``sqrt(n)`` for SciPy's methods (at most 100 for
        ``"correa"``, whose memory grows with ``n * m``). Except for ``"tarasenko"``,
        its density averages windows of many widths, which predicts much better.
    method : str, default="digamma"
        ``"digamma"`` is unbiased on uniform data. ``"tarasenko"`` is that paper's
        statistic, which uses single spacings whatever ``m`` and is low by 0.577.
        ``"vasicek"``, ``"van es"``, ``"ebrahimi"`` and ``"correa"`` call
        :func:`scipy.stats.differential_entropy`, which ignores ``support``.
    support : (low, high), list or dict of such pairs, or None, default=None
        Known limits of the values, for all columns, for each, or by name. Ends may be
        infinite.
    resolution : "auto", float, None, or list or dict of those, default="auto"
        The step to which values were rounded; each counts as spread over its step.
        ``"auto"`` finds the step, or the mix of steps, of each column that has ties.
        ``None`` assumes exact values. See :doc:`/rounding`.
    random_state : int, RandomState, Generator or None, default=0
        Spreads rounded and tied values. Other data draws no random numbers.
    nan_policy : {"raise", "omit"}, default="raise"
        With ``"omit"``, each column is fitted to the rows that it has, and a row is
        scored on the columns that it has.

    Attributes
    ----------
    entropy_ : float
        Sum of ``marginal_entropies_``, in nats. It bounds the joint entropy from above.
    marginal_entropies_ : ndarray of shape (n_features,)
        Entropy of each column.
    standard_error_ : float
        Sampling noise of ``entropy_``, taking the columns as independent. It
        excludes bias. :meth:`confidence_interval` also allows for the distance of
        another ``method`` or ``m`` from the default estimate, whose bias is least.
    m_ : int
        The window used for the entropy: of the longest column, if they differ.
    resolution_ : ndarray of shape (n_features,)
        Each column's finest rounding step, or 0 if it has none that all values share.
    steps_ : list of dict
        For each column, its steps and the share of the rows that each has. Exact
        values have step 0. After a logarithm, the steps are those at the median.
    n_features_in_ : int
        Number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Column names, if ``X`` had them.

    See Also
    --------
    entropy : Shannon's entropy of a sample.
    UniformizedKNNEntropy : The joint entropy and density of several columns.
    StringTighteningBound : An upper bound on entropy, at a stated confidence.

    References
    ----------
    Tarasenko, F. P. (1968). On the evaluation of an unknown probability density
    function, the direct estimation of the entropy from independent observations of a
    continuous random variable, and the distribution-free entropy test of
    goodness-of-fit. *Proceedings of the IEEE*, 56(11), 2052-2053. We know it only
    through a later paper, and could not confirm these details: see
    :doc:`/goodness_of_fit`.

    Examples
    --------
    Whole numbers from N(0, 3²), whose entropy is 2.52:

    >>> import numpy as np
    >>> from skentropy import SpacingEntropy
    >>> X = np.random.default_rng(0).normal(0, 3, (5000, 1)).round()
    >>> model = SpacingEntropy().fit(X)
    >>> print(f"{model.entropy_:.2f} +- {model.standard_error_:.2f}", model.resolution_)
    2.52 +- 0.01 [1.]
    """

    _distribution_type = PiecewiseDistribution

    def __init__(
        self,
        *,
        m: int | str = "auto",
        method: str = "digamma",
        support: Any = None,
        resolution: Any = "auto",
        random_state: Seed = 0,
        nan_policy: str = "raise",
    ):
        self.m = m
        self.method = method
        self.support = support
        self.resolution = resolution
        self.random_state = random_state
        self.nan_policy = nan_policy

    def fit(self, X: Any, y: Any = None) -> Self:
        """Estimate each column's entropy and density.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            At least three rows.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        check_choice("method", self.method, METHODS)
        columns = self._check_columns(X, min_rows=3)
        resolutions = parse_resolution(self.resolution, headers_of(columns))
        windows = [self._window(len(column)) for column in columns]
        is_averaged = self.m == "auto" and self.method != "tarasenko"
        rng = as_generator(self.random_state)

        distributions, estimates, roundings = [], [], []
        for column, resolution, m in zip(columns, resolutions, windows, strict=True):
            ordered = column.ordered
            rounding = find_rounding(ordered, resolution)
            warn_of_ties(rounding.ties, column.label)
            origin = origin_of(ordered)
            ordered = ordered - origin
            low, high = column.low - origin, column.high - origin
            if rounding.cells is not None:
                ordered = np.sort(spread(ordered, rounding.cells, rng, low, high))
            estimates.append(spacing_entropy(ordered, m, self.method, low, high))
            distributions.append(
                spacing_distribution(
                    ordered, None if is_averaged else m, low, high, origin
                )
            )
            roundings.append(rounding)

        entropies, errors, excesses = zip(*estimates, strict=True)
        self.m_ = max(windows)
        self.resolution_ = np.array([rounding.step for rounding in roundings])
        self.steps_ = [rounding.steps for rounding in roundings]
        self.standard_error_ = float(np.linalg.norm(errors))
        self._bias = max(sum(excesses), 0.0), max(-sum(excesses), 0.0)
        self._set_distributions(distributions, entropies)
        return self

    def _window(self, n: int) -> int:
        if isinstance(self.m, str):
            check_choice("m, if not an integer,", self.m, ["auto"])
            return default_window(n, self.method)
        m = check_integer("m", self.m)
        if 2 * m >= n:
            raise ValueError(
                f"m={m} needs more than {2 * m} rows; got {n}. Lower m, or use 'auto'."
            )
        return m
