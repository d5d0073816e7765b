"""InformationSelector."""

from typing import Any, Self

import numpy as np
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import check_array
from sklearn.utils.validation import check_is_fitted, validate_data

from skentropy._base import TableEstimator
from skentropy._core.exceptions import UnusableColumnError, warn
from skentropy._core.random import as_generator, noise_stream
from skentropy._core.typing import Array, Seed
from skentropy._core.validation import (
    check_between,
    check_choice,
    check_integer,
    refuse_sparse,
)
from skentropy._core.workers import open_workers
from skentropy._dependence.selection import Task, select
from skentropy._information.chain_rule import MIN_ROWS
from skentropy._information.series import are_series
from skentropy._table.column import Column, varying
from skentropy._table.reading import read_columns
from skentropy._table.rows import check_same_rows, complete_rows, without_copies
from skentropy._table.text import check_names


class InformationSelector(SelectorMixin, TableEstimator):
    """Keep the features that tell something of the target that the others do not.

    It adds the feature that tells most beyond those already chosen, and stops when none
    tells anything. So it passes over copies, and finds a feature that matters only
    together with a chosen one. See :doc:`/selection`.

    Parameters
    ----------
    n_features_to_select : int or "auto", default="auto"
        A number keeps that many. ``"auto"`` stops by :func:`independence_test`, and
        then drops any feature that later ones have made needless.
    alpha : float, default=0.02
        About the chance that ``"auto"`` keeps a useless feature.
    nan_policy : {"raise", "omit"}, default="raise"
        Whether a row with a missing value is an error, or is left out of the fit.
    n_jobs : int or None, default=None
        Features examined at once, through joblib. The result does not depend on it.
    verbose : int, default=0
        Above 0, show a progress bar.
    random_state : int, RandomState, Generator or None, default=0
        Orders tied values, and draws the contrasts among many names.

    Attributes
    ----------
    order_ : ndarray of shape (n_selected,)
        Positions of the chosen features, in the order of their choice.
    gains_ : ndarray of shape (n_selected,)
        What each tells of the target beyond those before it, in nats.
    standard_errors_ : ndarray of shape (n_selected,)
        Sampling noise of ``gains_``.
    n_features_in_ : int
        Number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Column names, if ``X`` had them.

    Examples
    --------
    Column 1 matters only together with column 0, of which column 2 is a noisy copy:

    >>> import numpy as np
    >>> from skentropy import InformationSelector
    >>> a, b, blur, other, noise = np.random.default_rng(0).normal(size=(5, 500))
    >>> X, y = np.c_[a, b, a + blur / 2, other], 2 * a + a * b + noise
    >>> InformationSelector().fit(X, y).order_
    array([0, 1])
    """

    def __init__(
        self,
        *,
        n_features_to_select: int | str = "auto",
        alpha: float = 0.02,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
        verbose: int = 0,
        random_state: Seed = 0,
    ):
        self.n_features_to_select = n_features_to_select
        self.alpha = alpha
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Choose the features.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The features, :doc:`of any kinds </columns>`. An ID is passed over, with a
            warning.
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            The target, of any kind.

        Returns
        -------
        self
            The fitted selector.
        """
        alpha = check_between("alpha", self.alpha, 0, 1)
        features, target = self._read(X, y)
        seed = int(noise_stream(as_generator(self.random_state)).integers(2**63))
        n_wanted = self._n_wanted(len(features))
        with open_workers(self.n_jobs, self.verbose) as workers:
            chosen = select(Task(features, target, alpha, seed), n_wanted, workers)
        gains = [terms.estimate() for terms in chosen.values()]
        self.order_ = np.array(list(chosen), dtype=int)
        self.gains_ = np.array(gains, dtype=np.float64)
        self.standard_errors_ = np.array([gain.standard_error for gain in gains])
        _warn_of_doubts([features[j] for j in chosen], self.gains_, target)
        return self

    def _read(self, X: Any, y: Any) -> tuple[list[Column], list[Column]]:
        refuse_sparse(X, "X")
        if not hasattr(X, "columns"):  # for scikit-learn's own errors about shapes
            check_array(X, dtype=None, ensure_all_finite=False, input_name="X")
        validate_data(self, X, y, skip_check_array=True)
        groups = read_columns(X, "X"), read_columns(y, "y")
        check_same_rows({"X": X, "y": y}, [len(group[0]) for group in groups])
        features, target = complete_rows(groups, self.nan_policy, MIN_ROWS)
        for column in target:
            check_names(column)
        if not varying(target):
            raise ValueError(
                "y is constant, or has one class, so no feature tells of it."
            )
        features, target = without_copies([list(map(_unless_an_id, features)), target])
        return features, varying(target)

    def _n_wanted(self, width: int) -> int | None:
        if isinstance(self.n_features_to_select, str):
            check_choice(
                "n_features_to_select, if no integer,",
                self.n_features_to_select,
                ["auto"],
            )
            return None
        count = check_integer("n_features_to_select", self.n_features_to_select)
        if count > width:
            raise ValueError(
                f"n_features_to_select is {count}, but X has only {width} feature(s)."
            )
        return count

    def _get_support_mask(self) -> Array:
        check_is_fitted(self, "order_")
        return np.isin(np.arange(self.n_features_in_), self.order_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _unless_an_id(column: Column) -> Column:
    try:
        check_names(column)
    except UnusableColumnError as error:
        warn(f"The selector passes over {column.label}. {error}", UserWarning)
        return Column(np.zeros(len(column)), column.label)
    return column


def _warn_of_doubts(chosen: list[Column], gains: Array, target: list[Column]) -> None:
    if np.isinf(gains).any():
        warn(
            f"With {chosen[int(np.argmax(gains))].label}, the chosen features fix y "
            "exactly. Check that the target has not leaked into X.",
            UserWarning,
        )
    elif chosen and are_series(chosen, target, []):
        warn(
            "The rows look like steps of a series, where chance patterns count as "
            "information, so useless features may be kept. Use the changes between "
            "steps, or shuffle a table that is only sorted.",
            UserWarning,
        )
