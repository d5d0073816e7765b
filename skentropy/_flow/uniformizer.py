"""FlowUniformizer."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from scipy.special import ndtr, ndtri
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from skentropy._base import TableEstimator, check_query
from skentropy._core.floats import EXACT
from skentropy._core.random import as_generator
from skentropy._core.rows import Rows
from skentropy._core.threads import single_threaded
from skentropy._core.typing import Array, Seed
from skentropy._flow.chain import chain_forward, chain_inverse
from skentropy._flow.fits import normal_terms
from skentropy._flow.fitting import Fitted, Request, fit_map
from skentropy._flow.folds import Passed
from skentropy._flow.maps.base import MAX_COLUMNS, Settings
from skentropy._flow.plan import open_plan
from skentropy._flow.tails import upgraded
from skentropy._table.column import headers_of, labels_of, stack, take_rows
from skentropy._table.copies import all_but_copies
from skentropy._table.joint import check_rows_exceed_columns
from skentropy._table.reading import Checked, collected
from skentropy._table.rounding import parse_resolution
from skentropy._table.support import check_support
from skentropy._table.table import read_groups
from skentropy._table.undeclared_groups import warn_of_clusters_among

MIN_ROWS = 8  # two for each of the default folds
_INSIDE = 1 / EXACT  # from the cube's faces: the gap between 1 and the float below


class FlowUniformizer(
    ClassNamePrefixFeaturesOutMixin, TransformerMixin, TableEstimator
):
    """Learn a bijection that makes rows uniform on the unit cube.

    It is a chain of maps to independent normals, followed by the normal CDF: a
    quantile transform that also removes dependence. See :doc:`/uniformized`.

    Parameters
    ----------
    flow : {"auto", "maf", "nsf", "linear"} or callable, default="auto"
        ``"auto"`` chooses and chains maps on held-out rows. ``"maf"`` and ``"nsf"``
        are zuko's masked autoregressive and spline flows, and ``"linear"`` whitens. A
        callable takes the number of features and returns a zuko flow.
    cv : int, splitter or iterable of splits, default=4
        The folds on which maps are compared and cross-fitted. Each row is held out
        once: in the first split that holds it out, or else in a fold that is added.
    support : (low, high), list or dict of such pairs, or None, default=None
        Known limits of the values, for all columns, for each, or by name. Ends may be
        infinite. The cube then maps onto the inside of these limits.
    resolution : "auto", float, None, or list or dict of those, default="auto"
        The step to which values were rounded. See :doc:`/rounding`.
    n_layers : int, default=4
        Autoregressive layers in a neural flow.
    hidden_features : tuple of int, default=(64,)
        Widths of each layer's network, raised to the number of columns if below it.
    learning_rate : float, default=0.015
        Adam's first step size.
    batch_size : int, default=512
        Rows per training step.
    max_epochs : int, default=120
        Limit on epochs. An epoch is one pass over the rows, but 8 to 40 steps.
    patience : int, default=10
        Epochs without progress on a tenth of the rows, after which training stops.
    memory : str, joblib.Memory or None, default=None
        A folder or a cache that keeps fitted maps. Fitting the same rows again,
        as a search over a later step does, then costs little.
    n_jobs : int or None, default=None
        Maps fitted at once, through joblib. The results do not depend on it.
    verbose : int, default=0
        If nonzero, show a progress bar.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the folds, the maps and the spreading of rounded values.

    Attributes
    ----------
    flow_name_ : str
        The maps used, in order, as in ``"marginal+ica"`` or ``"warp+ensemble"``.
    resolution_ : ndarray of shape (n_features,)
        Each column's rounding step, or 0 if it has none.
    n_features_in_ : int
        Number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Column names, if ``X`` had them.

    See Also
    --------
    UniformizedKNNEntropy : The joint entropy and density of several columns.
    skentropy.plot.UniformizingDisplay : Draws the rows before and after the map.

    References
    ----------
    Ao, Z. and Li, J. (2023). Entropy estimation via uniformization. *Artificial
    Intelligence*, 322, 103954. doi:10.1016/j.artint.2023.103954

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import FlowUniformizer
    >>> from skentropy.datasets import make_normal
    >>> X, _ = make_normal(400, 2, correlation=0.9)
    >>> model = FlowUniformizer().fit(X)
    >>> U = model.transform(X)
    >>> print(abs(np.corrcoef(U.T)[0, 1]) < 0.1, U.mean().round(1))
    True 0.5
    >>> np.allclose(model.inverse_transform(U), X)
    True
    """

    # Groups that are routed to a search's splitter are not ours unless asked for.
    __metadata_request__fit = {"groups": False}

    def __init__(
        self,
        *,
        flow: Any = "auto",
        cv: Any = 4,
        support: Any = None,
        resolution: Any = "auto",
        n_layers: int = Settings.n_layers,
        hidden_features: tuple[int, ...] = Settings.hidden_features,
        learning_rate: float = Settings.learning_rate,
        batch_size: int = Settings.batch_size,
        max_epochs: int = Settings.max_epochs,
        patience: int = Settings.patience,
        memory: Any = None,
        n_jobs: int | None = None,
        verbose: int = 0,
        random_state: Seed = 0,
    ):
        self.flow = flow
        self.cv = cv
        self.support = support
        self.resolution = resolution
        self.n_layers = n_layers
        self.hidden_features = hidden_features
        self.learning_rate = learning_rate
        self.batch_size = batch_size
        self.max_epochs = max_epochs
        self.patience = patience
        self.memory = memory
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:
        """Choose the maps and fit them.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            At least 8 rows, more rows than columns, and at most 500 columns.
        y : array-like of shape (n_samples,), optional
            Only passed to a ``cv`` splitter, such as ``StratifiedKFold``.
        groups : array-like of shape (n_samples,), optional
            Passed to a ``cv`` splitter. An integer ``cv`` then means ``GroupKFold``.

        Returns
        -------
        self
            The fitted transformer.
        """
        with self._fitting(X, y, groups, MIN_ROWS, every_fold=False):
            return self

    @contextmanager
    def _fitting(
        self, X: Any, y: Any, groups: Any, min_rows: int, every_fold: bool
    ) -> Iterator[tuple[Fitted, Rows]]:
        """Fit and store the map, and keep the workers open for more work."""
        columns = self._check_training(X := collected(X), min_rows)
        values, labels = stack(columns), labels_of(columns)
        check_flow_shape(values)
        bounds = check_support(self.support, columns)
        kept = np.arange(len(values))
        if not isinstance(X, Checked):  # or a measure has judged its rows
            kept = all_but_copies(columns)
            if groups is None:
                warn_of_clusters_among(take_rows(columns, kept))
        self._note_order(X, take_rows(columns, kept))
        if groups is not None:
            self._order_doubts = []
        dependence = read_groups(groups, len(values)).take(kept)
        check_flow_shape(values[kept])
        rows = Passed(
            len(values), kept, y, groups, values if isinstance(X, Checked) else X
        )
        steps = parse_resolution(self.resolution, headers_of(columns))
        request = Request(values[kept], labels, bounds, steps, every_fold)
        rng = as_generator(self.random_state)
        with open_plan(self, values, rng, rows) as plan:
            fitted = fit_map(request, plan, rng)
            self._chain, self._signs = fitted.chain, fitted.signs
            self._n_features_out = values.shape[1]
            self.flow_name_, self.resolution_ = fitted.choice.name, fitted.steps
            yield fitted, dependence if len(dependence.sizes) > 1 else Rows()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"support": None, "memory": None, **state})
        if "_chain" in state and state["_format_version"] < 5:
            with single_threaded():
                self._chain = upgraded(self._chain, self._training_scores())

    def _training_scores(self) -> Array | None:
        """The normal scores of training rows, if any are kept."""
        return None

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_chain")

    def _forward(self, values: Array) -> tuple[Array, Array]:
        """Normal scores, and log|det J| of the whole map to the cube."""
        with single_threaded():
            z, log_det = chain_forward(self._chain, values)
        return z, log_det - normal_terms(z).sum(axis=1)

    def transform(self, X: Any) -> Array:
        """Map rows to the unit cube.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows in the units of the data.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            Points strictly inside the cube.
        """
        return to_cube(self._forward(check_query(self, X))[0] * self._signs)

    def inverse_transform(self, X: Any) -> Array:
        """Map points of the unit cube back to the units of the data.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Points with coordinates between 0 and 1.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            The rows that :meth:`transform` sends there.
        """
        scores = from_cube(self._check_probabilities(X))
        return chain_inverse(self._chain, scores * self._signs)

    def log_det_jacobian(self, X: Any) -> Array:
        """Compute ``log|det J|`` of :meth:`transform`: the map's own log density.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Rows in the units of the data.

        Returns
        -------
        ndarray of shape (n_samples,)
            One value per row; ``-inf`` outside a declared support.
        """
        return self._forward(check_query(self, X))[1]


def check_flow_shape(values: Array) -> None:
    if values.shape[1] > MAX_COLUMNS:
        raise ValueError(
            f"A flow takes at most {MAX_COLUMNS} columns; got {values.shape[1]}. "
            "Select or combine columns first, for example with PCA."
        )
    check_rows_exceed_columns(values)


def to_cube(scores: Array) -> Array:
    return np.clip(ndtr(scores), 1e-300, 1 - _INSIDE)


def from_cube(points: Array) -> Array:
    return ndtri(np.clip(points, 1e-300, 1 - _INSIDE))
