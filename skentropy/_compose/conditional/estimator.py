"""ConditionalDensity."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin, is_regressor
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from skentropy._base import VersionedEstimator, match_features
from skentropy._compose import storage
from skentropy._compose.conditional import features
from skentropy._compose.conditional.distribution import Predictive
from skentropy._compose.conditional.location import LocationScale
from skentropy._compose.conditional.model import ConditionalModel, fit_conditional
from skentropy._compose.conditional.process import Process
from skentropy._compose.conditional.shares import Shares
from skentropy._compose.conditional.training import read_target, training_rows
from skentropy._compose.densities import unwrapped
from skentropy._compose.table.inputs import encode_rows
from skentropy._compose.table.schema import Field, describe, encoded
from skentropy._core.batches import batches
from skentropy._core.random import as_generator
from skentropy._core.threads import single_threaded
from skentropy._core.typing import Array, Seed
from skentropy._core.validation import check_between, check_integer
from skentropy._core.workers import open_workers
from skentropy._flow.folds import Passed
from skentropy._table.artefacts import warn_of_artefacts
from skentropy._table.checks import check_finite, check_fittable
from skentropy._table.reading import as_float_array, collected, read_matrix
from skentropy._table.support import check_support
from skentropy._table.table import check_same_rows
from skentropy._table.text import check_categories
from skentropy._table.weights import weighted_mean
from skentropy._univariate.point_masses.distribution import faint_tail
from skentropy._univariate.spacing import SpacingEntropy

_MIN_ROWS = 10
_ROWS_AT_ONCE = 10_000
# Their names and their fields are the pickle format.
_CLASSES = (
    ConditionalModel,
    Field,
    LocationScale,
    Process,
    Shares,
    features.Category,
    features.Number,
)


class ConditionalDensity(RegressorMixin, VersionedEstimator):
    """The whole distribution of a numeric target, given a table as it comes.

    Regressors give each row a location and a scale, and a one-column estimator gives
    the residuals their shape. Forests let that shape, and the chance of any point mass,
    change with ``X``. Held-out rows weigh all the parts. See :doc:`/conditional`.

    Parameters
    ----------
    regressor : regressor or None, default=None
        For the location. It gets ``X`` as finite, standardized numbers. By default
        extra trees, boosted trees, a ridge, a small network and a Gaussian process are
        blended.
    density : estimator or None, default=None
        A one-column estimator, for the shape of the held-out residuals over their
        scales. By default :class:`SpacingEntropy`.
    support : (low, high) or None, default=None
        Known limits of ``y``. No quantile or draw lies outside them, and scores there
        are ``-inf``.
    cv : int, splitter or iterable of splits, default=5
        The folds on which the parts are weighed. Each row is held out once: in the
        first split that holds it out, or else in a fold that is added.
    n_jobs : int or None, default=None
        Folds fitted at once, through joblib. The results do not depend on it.
    verbose : int, default=0
        If nonzero, show a progress bar.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the folds, the spreading of rounded values, and any regressor whose own
        ``random_state`` is ``None``.

    Attributes
    ----------
    density_ : estimator
        The fitted shape of the residuals.
    masses_ : ndarray of shape (n_masses,)
        The values of ``y`` that have a probability of their own, such as 0 for rain.
    weights_ : dict
        The shares of the mixture: ``"residuals"`` for that shape, and ``"target"`` for
        the distribution of ``y`` itself.
    n_features_in_ : int
        Number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Column names, if ``X`` had them.

    See Also
    --------
    compare_densities : Which of several densities fits best, and how surely.
    conditional_entropy : The uncertainty that is left in a target, as one number.
    DensityClassifier : Bayes's rule, with a density for each class.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import ConditionalDensity
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(1, 5, (400, 1))
    >>> y = X[:, 0] * rng.normal(10, 1, 400)
    >>> model = ConditionalDensity().fit(X, y)
    >>> model.predict_interval([[2], [4]]).round()  # truly 17 to 23, and 33 to 47
    array([[16., 24.],
           [34., 46.]])
    """

    # Weights that are routed to a search's fits weigh its scores too.
    __metadata_request__score = {"sample_weight": True}

    def __init__(
        self,
        regressor: Any = None,
        density: Any = None,
        *,
        support: Any = None,
        cv: Any = 5,
        n_jobs: int | None = None,
        verbose: int = 0,
        random_state: Seed = 0,
    ):
        self.regressor = regressor
        self.density = density
        self.support = support
        self.cv = cv
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.regressor_tags.poor_score = True  # it is a log density, and no R²
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_state")

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None
    ) -> Self:
        """Fit the parts, and weigh them on held-out rows.

        Parameters
        ----------
        X : data frame or array-like of shape (n_samples, n_features)
            At least 10 rows, with columns of any kinds, and gaps.
        y : array-like of shape (n_samples,)
            Finite numbers.
        sample_weight : array-like of shape (n_samples,) or None, default=None
            Only the ratios matter. A ``regressor`` must then take weights too.
        groups : array-like of shape (n_samples,) or None, default=None
            Labels for :doc:`rows that belong together </rows>`, which stay together in
            the folds. The distributions are then those for a new group.

        Returns
        -------
        self
            The fitted estimator.
        """
        density = self._checked_parts(sample_weight is not None)
        columns, target = read_matrix(X := collected(X)), read_target(y, warns=True)
        check_same_rows({"X": X, "y": y}, [len(columns[0]), len(target)])
        check_finite(columns, allow_nan=True)
        check_fittable([target], _MIN_ROWS)
        warn_of_artefacts(columns)
        for column in columns:
            check_categories(column)
        match_features(self, X, len(columns), reset=True)
        fields = describe(X, columns)[1]
        sample, target = training_rows(
            encoded(fields, columns),
            target,
            sample_weight,
            self.cv,
            Passed(len(target), None, y, groups, X),
            as_generator(self.random_state),
        )
        check_fittable([target], _MIN_ROWS)
        (support,) = check_support(self.support, [target])
        codings, sample = features.fit_features(fields, sample)
        with open_workers(self.n_jobs, self.verbose):
            model = fit_conditional(self.regressor, density, sample, target, support)
        self._state = storage.to_plain([fields, codings, model, support], _CLASSES)
        self.density_, self.masses_ = model.shapes[0], model.masses
        weights = [bins.weight for bins in model.bin_shares]
        self.weights_ = dict(zip(["residuals", "target"], weights, strict=True))
        return self

    def _checked_parts(self, has_weights: bool) -> Any:
        """Refuse before any work. Returns the density."""
        if (regressor := self.regressor) is not None:
            if isinstance(regressor, type) or not (
                hasattr(regressor, "__sklearn_tags__") and is_regressor(regressor)
            ):
                raise ValueError(
                    "regressor must be an instance of one of scikit-learn's, such as "
                    f"Ridge(); got {regressor!r}."
                )
            if has_weights and not has_fit_parameter(regressor, "sample_weight"):
                raise ValueError(
                    f"{type(regressor).__name__} takes no sample_weight. Leave that "
                    "out, or choose another regressor."
                )
        density = SpacingEntropy() if self.density is None else self.density
        if isinstance(density, type) or not hasattr(unwrapped(density), "to_scipy"):
            raise ValueError(
                "density must be an instance of a continuous one-column estimator, "
                f"such as LMomentPDQ(); got {density!r}. Point masses are found in y."
            )
        return density

    def _ask(self, X: Any, question: Callable[..., Array], table: Any) -> Array:
        """``question(predictive, values, rows)``, where ``table(n)`` has the values."""
        check_is_fitted(self)
        fields, codings, model, _ = storage.from_plain(self._state, _CLASSES)
        x = features.features_of(codings, encode_rows(self, fields, X))
        values, answers = table(len(x)), []
        with single_threaded():
            for part in batches(len(x), _ROWS_AT_ONCE):
                rows = np.arange(len(x[part])).repeat(values.shape[1])
                answers.append(question(model.at(x[part]), values[part].ravel(), rows))
        return np.concatenate(answers).reshape(values.shape)

    def _at(self, X: Any, y: Any, question: Callable[..., Array]) -> Array:
        def table(n_rows: int) -> Array:
            values = read_target(y if np.ndim(y) or y is None else [y] * n_rows).values
            check_same_rows({"X": X, "y": y}, [n_rows, len(values)])
            return values[:, None]

        return self._ask(X, question, table)[:, 0]

    def score_samples(self, X: Any, y: Any) -> Array:
        """Compute the log density of each ``y``, in its units.

        Parameters
        ----------
        X : data frame or array-like of shape (n_samples, n_features)
            Rows with the columns of the training table.
        y : array-like of shape (n_samples,), or float
            A value for each row, or one for all.

        Returns
        -------
        ndarray of shape (n_samples,)
            On a point mass, the log of its probability. Finite within ``support``.
        """

        def scores(predictive: Predictive, values: Array, rows: Array) -> Array:
            logs, (low, high) = predictive.logpdf(values, rows), self._state[-1]
            beyond = (logs == -np.inf) & (low <= values) & (values <= high)
            # Past a mass that was taken for an end.
            logs[beyond] = faint_tail(predictive.parts[1].base.shape, values[beyond])
            return logs

        return self._at(X, y, scores)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Compute the mean log density of ``y``. Unlike other regressors', it is no R².

        Parameters
        ----------
        X, y
            As in :meth:`score_samples`.
        sample_weight : array-like of shape (n_samples,) or None, default=None
            Weights for the mean.

        Returns
        -------
        float
            In nats. Higher is better.
        """
        return weighted_mean(self.score_samples(X, y), sample_weight)

    def cdf(self, X: Any, y: Any) -> Array:
        """Compute each row's probability of a target of at most ``y``.

        Parameters
        ----------
        X, y
            As in :meth:`score_samples`.

        Returns
        -------
        ndarray of shape (n_samples,)
            The probabilities.
        """
        return self._at(X, y, Predictive.cdf)

    def predict(self, X: Any, quantiles: Any = None) -> Array:
        """Compute each row's mean, or its quantiles.

        Parameters
        ----------
        X : data frame or array-like of shape (n_samples, n_features)
            Rows with the columns of the training table.
        quantiles : float, list of floats or None, default=None
            Probabilities, such as ``[0.1, 0.5, 0.9]``.

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_quantiles)
            A list of quantiles gives a column for each.
        """
        if quantiles is None:
            return self._ask(X, lambda own, *_: own.mean(), lambda n: np.empty((n, 1)))[
                :, 0
            ]
        levels = as_float_array(quantiles, "quantiles")
        if levels.ndim > 1 or not (
            levels.size and np.all((levels >= 0) & (levels <= 1))
        ):
            raise ValueError(
                "quantiles must be probabilities between 0 and 1, such as "
                f"[0.1, 0.5, 0.9]; got {quantiles!r}."
            )
        found = self._ask(X, Predictive.ppf, lambda n: np.tile(levels, (n, 1)))
        return found.reshape(-1, *levels.shape)

    def predict_interval(self, X: Any, level: float = 0.9) -> Array:
        """Compute the central interval that holds each row's target.

        Parameters
        ----------
        X : data frame or array-like of shape (n_samples, n_features)
            Rows with the columns of the training table.
        level : float, default=0.9
            Its probability, between 0 and 1.

        Returns
        -------
        ndarray of shape (n_samples, 2)
            The lower and the upper end.
        """
        level = check_between("level", level, 0, 1)
        return self.predict(X, [(1 - level) / 2, (1 + level) / 2])

    def sample(self, X: Any, n_samples: int = 1, random_state: Seed = None) -> Array:
        """Draw targets for each row.

        Parameters
        ----------
        X : data frame or array-like of shape (n_rows, n_features)
            Rows with the columns of the training table.
        n_samples : int, default=1
            Draws for each row.
        random_state : int, RandomState, Generator or None, default=None
            Seeds the draws.

        Returns
        -------
        ndarray of shape (n_rows, n_samples)
            They are not rounded, even if ``y`` was.
        """
        width, rng = check_integer("n_samples", n_samples), as_generator(random_state)
        return self._ask(
            X, lambda own, _, rows: own.draw(rows, rng), lambda n: np.empty((n, width))
        )
