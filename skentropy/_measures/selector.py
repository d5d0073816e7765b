"""InformationSelector."""

from typing import Any, Self

import narwhals.stable.v2 as nw
import numpy as np
from scipy.special import chdtrc
from sklearn import get_config
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from skentropy._base import TableEstimator, match_features
from skentropy._core.estimate import Estimate
from skentropy._core.exceptions import UnusableColumnError, collected_warnings, warn
from skentropy._core.random import as_generator, noise_stream
from skentropy._core.typing import Array, Seed
from skentropy._core.validation import check_between, check_choice, check_integer
from skentropy._core.workers import open_workers
from skentropy._dependence.selection import Task, select
from skentropy._information.chain_rule import MIN_ROWS
from skentropy._information.row_warnings import warn_for_pvalue
from skentropy._measures.many import summarized_warnings
from skentropy._table.checks import check_enough_rows, check_finite
from skentropy._table.column import Column, varying
from skentropy._table.gaps import complete_rows
from skentropy._table.reading import (
    Checked,
    as_frame,
    collected,
    read_columns,
    read_matrix,
)
from skentropy._table.table import Table, open_table
from skentropy._table.text import check_categories
from skentropy._table.values import is_missing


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
        About the chance that ``"auto"`` keeps a useless feature. This is a significance
        level, unlike the ``alpha`` of :class:`StringTighteningBound`.
    serial : bool, default=False
        Whether the rows are consecutive steps, within each group if there are groups.
    nan_policy : {"raise", "omit", "keep"}, default="raise"
        ``"omit"`` judges a feature on the rows that have it, the target and the
        features chosen so far. ``"keep"`` counts a gap as a value.
    n_jobs : int or None, default=None
        Features examined at once, through joblib. The result does not depend on it.
    verbose : int, default=0
        Above 0, show a progress bar.
    random_state : int, RandomState, Generator or None, default=0
        Orders tied values, and draws the contrasts among many categories.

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

    See Also
    --------
    mutual_info_scores : The information of each feature about a target.
    independence_test : A p-value for dependence.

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

    # Groups that are routed to a search's splitter are not ours unless asked for.
    __metadata_request__fit = {"groups": False}

    def __init__(
        self,
        *,
        n_features_to_select: int | str = "auto",
        alpha: float = 0.02,
        serial: bool = False,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
        verbose: int = 0,
        random_state: Seed = 0,
    ):
        self.n_features_to_select = n_features_to_select
        self.alpha = alpha
        self.serial = serial
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Choose the features.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The features, :doc:`of any kinds </columns>`. An ID is passed over, with a
            warning.
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            The target, of any kind.
        groups : array-like of shape (n_samples,) or None, default=None
            Labels for :doc:`rows that belong together </rows>`, such as one subject's.

        Returns
        -------
        self
            The fitted selector.
        """
        alpha = check_between("alpha", self.alpha, 0, 1)
        table = self._read(X, y, groups)
        seed = int(noise_stream(as_generator(self.random_state)).integers(2**63))
        task = Task(table, alpha, seed)
        with open_workers(self.n_jobs, self.verbose) as workers:
            chosen = select(task, self._n_wanted(task.n_features), workers)
            _warn_of_rows(task, chosen)
        self.order_ = np.array(list(chosen), dtype=int)
        self.gains_ = np.array(list(chosen.values()), dtype=np.float64)
        self.standard_errors_ = np.array([g.standard_error for g in chosen.values()])
        return self

    def _read(self, X: Any, y: Any, groups: Any) -> Table:
        """The features and the target. Under "omit", features keep their gaps."""
        features = read_matrix(X := collected(X))
        match_features(self, X, len(features), reset=True, y=y)
        table = open_table(
            {"X": Checked(features, X), "y": y}, self.nan_policy, groups, self.serial
        )
        if self.nan_policy == "omit":
            check_enough_rows(len(features[0]), features[0].label, MIN_ROWS)
            with collected_warnings():  # the chosen features' rows draw their own
                table = table.take(complete_rows(table.sides[1], MIN_ROWS))
        else:
            table = table.without_gaps(MIN_ROWS)
        table = table.take(table.rows_to_count()).by_group()
        features, target = table.sides
        for column in target:
            check_categories(column)
        if not varying(target):
            raise ValueError(
                "y is constant, or has one class, so no feature tells of it."
            )
        return table.of(list(map(_unless_an_id, features)), varying(target))

    def transform(self, X: Any) -> Any:
        """Keep the chosen columns.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The features.

        Returns
        -------
        array-like of shape (n_samples, n_selected)
            Under ``set_output``, a frame whose columns keep their dtypes.
        """
        mask, X = self.get_support(), collected(X)
        if fields := getattr(getattr(X, "dtype", None), "names", None):
            X = np.array(X.tolist(), dtype=object).reshape(-1, len(fields))
        frame = as_frame(X)
        is_plain = type(X) is np.ndarray and X.ndim == 2 and X.dtype.kind in "fiub"
        if not mask.any() or (frame is None and not is_plain):
            return super().transform(X)
        match_features(self, X, X.shape[1], reset=False)
        if frame is not None:  # whose other columns need not even be readable
            frame = frame[:, np.flatnonzero(mask)]
        if self.nan_policy == "raise":
            check_finite(read_columns(X if frame is None else frame.to_native(), "X"))
        if frame is None:
            return X[:, mask]
        configured = getattr(self, "_sklearn_output_config", {})
        return _as_output(
            frame, configured.get("transform", get_config()["transform_output"])
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"serial": False, **state})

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
        tags.input_tags.allow_nan = self.nan_policy in ("omit", "keep")
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _as_output(frame: Any, output: str) -> Any:
    """scikit-learn goes through one array, where mixed columns become objects."""
    if output == "default":
        return frame.to_numpy()
    if output == str(frame.implementation):
        return frame.to_native()
    columns = {
        str(name): [None if is_missing(v) else v for v in frame[name].to_list()]
        for name in frame.columns
    }
    return nw.from_dict(columns, backend=output).to_native()  # type: ignore[arg-type]


def _unless_an_id(column: Column) -> Column:
    try:
        check_categories(column)
    except UnusableColumnError as error:
        warn(f"The selector passes over {column.label}. {error}", UserWarning)
        return Column(np.zeros(len(column)), column.label)
    return column


def _warn_of_rows(task: Task, chosen: dict[int, Estimate]) -> None:
    order, (features, target) = list(chosen), task.table.sides
    if exact := [j for j in order if np.isinf(chosen[j])]:
        warn(
            f"With {features[exact[0]].label}, the chosen features fix y exactly. "
            "Check that the target has not leaked into X.",
            UserWarning,
        )
    with summarized_warnings("feature(s)"):
        complete_rows([*target, *(features[j] for j in order)], min_rows=0)
        for place, j in enumerate(order if task.table.rows.are_independent else []):
            feature, known, given = task.question(order[:place], j).sides
            # Twice the log likelihood ratio, for want of the test's own statistic.
            pvalue = chdtrc(1, 2 * len(feature[0]) * max(chosen[j], 0))
            warn_for_pvalue(feature, known, given, chosen[j], pvalue)
