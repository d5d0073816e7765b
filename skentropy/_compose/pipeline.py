"""DensityPipeline."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy.special import ndtri
from sklearn import get_config
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils import get_tags
from sklearn.utils.metadata_routing import process_routing
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from skentropy._base import check_query, read_features
from skentropy._compose.columns import PulledDistribution
from skentropy._compose.densities import unwrapped
from skentropy._compose.density import PulledBack, entropy_shift, pull_back
from skentropy._compose.frames import Frame
from skentropy._compose.storage import from_plain, to_plain
from skentropy._core.exceptions import collected_warnings, reissue
from skentropy._core.random import as_generator
from skentropy._core.typing import Array, Seed
from skentropy._core.validation import check_integer
from skentropy._table.checks import check_enough_rows
from skentropy._table.column import stack
from skentropy._table.reading import collected
from skentropy._table.weights import check_weights, weighted_mean
from skentropy._univariate.columnwise import Columnwise, offered
from skentropy._univariate.return_levels import TailMixin, last_step_of


def _as_in_pipeline(name: str) -> Callable[["DensityPipeline"], bool]:
    return lambda self: hasattr(Pipeline(self.steps), name)


class _Unset:
    """Hides an inherited property, so that an instance can hold that attribute."""

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        raise AttributeError(
            "This DensityPipeline has no such attribute. Is it fitted?"
        )


class DensityPipeline(Pipeline, TailMixin):
    """A pipeline whose scores, entropy and draws are in the units of ``X``.

    It adds the log Jacobian of each transformer to the scores of the last step. So
    pipelines with different steps can be compared, and a search over them picks a
    model and not a unit. If the steps map each column alone, it has the last step's
    ``cdf``, ``ppf``, ``to_scipy``, ``return_level`` and ``expected_shortfall``, in
    those units too. See :doc:`/pipelines`.

    Parameters
    ----------
    steps : list of (str, estimator) tuples
        Transformers that can be undone, or a PCA, and last a density estimator. As
        with any other parameter, ``fit`` leaves these as they are and fits clones.
        ``pipeline[-1]``, ``named_steps`` and ``steps`` then give the fitted ones.
    transform_input, memory, verbose
        As in :class:`sklearn.pipeline.Pipeline`.

    Attributes
    ----------
    entropy_ : float
        The last step's, if it has one, less the mean log Jacobian of the training rows.
    masses_ : list of dict
        For each column of ``X``, any point masses that the last step found, and their
        probabilities.
    n_features_in_ : int
        Number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Column names, if ``X`` had them.

    See Also
    --------
    make_density_pipeline : The same, with names made from the steps.

    Examples
    --------
    A logarithm makes these values normal. Their own entropy is 2.42, and not 1.42:

    >>> import numpy as np
    >>> from sklearn.preprocessing import FunctionTransformer
    >>> from skentropy import DensityPipeline, MomentMaxEnt
    >>> X = np.random.default_rng(0).lognormal(1, 1, (5000, 1))
    >>> log = FunctionTransformer(np.log, np.exp)
    >>> model = DensityPipeline([("log", log), ("normal", MomentMaxEnt(r=2))]).fit(X)
    >>> print(f"{model.entropy_:.1f} {model.score(X):.1f} {model[-1].entropy_:.1f}")
    2.4 -2.4 1.4
    >>> bool(model.sample(1000, random_state=0).min() > 0)
    True
    """

    # Pipeline reads these off its first step, which may be "passthrough" here.
    n_features_in_ = feature_names_in_ = _Unset()

    # scikit-learn 1.6's scorer asks the pipeline itself, and not its last step.
    __metadata_request__score = {"sample_weight": True}

    _shift_error: float | None = None  # formats 1 to 5 have none

    @property
    def steps(self) -> Any:
        return getattr(self, "_fitted_steps", self._steps)

    @steps.setter
    def steps(self, steps: Any) -> None:
        self._steps = steps
        for name in "_fitted_steps", "_density":
            self.__dict__.pop(name, None)

    def _with_steps(self, steps: Any) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        twin.steps = steps
        return twin

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters, with the steps as they were given.

        Parameters
        ----------
        deep : bool, default=True
            Whether to include the steps' own parameters.

        Returns
        -------
        dict
            Their names and values.
        """
        return Pipeline.get_params(self._with_steps(self._steps), deep)

    def set_params(self, **parameters: Any) -> Self:
        """Set parameters, after which the pipeline must be fitted again.

        Parameters
        ----------
        **parameters
            Its own, whole steps by name, or a step's as ``name__parameter``.

        Returns
        -------
        self
            The pipeline.
        """
        self.steps = self._steps
        return super().set_params(**parameters)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Set the container that the transformers return.

        Parameters
        ----------
        transform : {"default", "pandas", "polars"} or None, default=None
            As in :meth:`sklearn.pipeline.Pipeline.set_output`.

        Returns
        -------
        self
            The pipeline.
        """
        Pipeline(self._steps).set_output(transform=transform)
        return super().set_output(transform=transform)

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Fit the steps in turn, and find the Jacobian of each.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Finite numbers. The steps get them as float64, in the same kind of table.
            It may have gaps if the last step has ``nan_policy="omit"``.
        y : array-like or None, default=None
            Passed to the steps.
        **params
            For the steps, as in :meth:`sklearn.pipeline.Pipeline.fit`.

        Returns
        -------
        self
            The fitted pipeline.

        Raises
        ------
        ValueError
            If a step other than a PCA loses information, or the last is no density.
        """
        self.steps = self._steps
        columns = read_features(self, X := collected(X), reset=True)
        values, frame = stack(columns), Frame.of(X)
        present = [column.take(~np.isnan(column.values)) for column in columns]
        for column in present:
            check_enough_rows(len(column), column.label, 1)
        twin = self._with_steps(clone(self).steps)
        with collected_warnings() as caught:
            steps = Pipeline.fit(twin, frame.around(values), y, **params).steps
        last, own = steps[-1][1], twin._last_params(params)

        def refit(images: Any) -> None:
            caught.clear()
            with collected_warnings() as again:
                last.fit(images, y, **own)
            caught.extend(again)

        density = pull_back([step for _, step in steps], values, frame, refit)
        reissue((density.reworded(text, present), kind) for text, kind in caught)
        weights = own.get("sample_weight")
        self._entropy_shift, self._shift_error = entropy_shift(density, values, weights)
        if weights is not None:
            weights = check_weights(weights, len(values))
            columns = [replace(c, weights=weights).take(weights > 0) for c in columns]
        self._keep_records(X, [c.take(~np.isnan(c.values)) for c in columns])
        self._fitted_steps, self._density = steps, density
        return self

    def _last_params(self, params: dict[str, Any]) -> dict[str, Any]:
        """Those for the last step's ``fit``, by its own names."""
        name = self.steps[-1][0]
        if get_config()["enable_metadata_routing"]:
            return dict(process_routing(self, "fit", **params)[name].fit)
        return {
            key.removeprefix(f"{name}__"): value
            for key, value in params.items()
            if key.startswith(f"{name}__")
        }

    def _offers(self, name: str) -> bool:
        return hasattr(unwrapped(self.steps[-1][1]), name)

    @property
    def _omits_gaps(self) -> bool:
        last = unwrapped(self.steps[-1][1])
        return isinstance(last, Columnwise) and get_tags(last).input_tags.allow_nan

    def _distribution(self, column: int) -> PulledDistribution:
        if (columns := self._fitted().columns) is None:
            raise ValueError(
                "A step of this DensityPipeline mixes the columns, or does not keep "
                "the order of their values, so the last step's quantiles are none of "
                "X. Transform each column alone, or take quantiles of sample()."
            )
        return columns[column]

    def _last_step(self, column: int) -> tuple[Any, bool]:
        curve = self._distribution(column).curve
        model, is_mirrored = last_step_of(self._fitted().model, curve.output)
        return model, is_mirrored != (curve.sign < 0)

    @offered("confidence_interval")
    def confidence_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Return the last step's interval for the entropy, in the units of ``X``.

        Parameters
        ----------
        level : float, default=0.95
            The coverage wanted, between 0 and 1.

        Returns
        -------
        tuple of float
            The lower and the upper end, in nats. Behind a curved step, such as a
            logarithm, they also allow for the noise in the mean log Jacobian. A bound
            is then approximate.
        """
        model = self._fitted().model
        if self._shift_error is None:
            raise ValueError("This older pickle holds no interval. Fit it again.")
        ends = np.array(model.confidence_interval(level))
        noise = ndtri((1 + level) / 2) * self._shift_error
        if noise and np.isfinite(model.entropy_):
            reach = np.hypot(ends - model.entropy_, noise)
            ends = model.entropy_ + reach * [-1, 1]
        low, high = (ends + self._entropy_shift).tolist()
        return low, high

    @available_if(_as_in_pipeline("fit_transform"))
    def fit_transform(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Fit, and pass the rows through all the steps.

        Parameters
        ----------
        X, y, **params
            As in :meth:`fit`.

        Returns
        -------
        array-like of shape (n_samples, n_outputs)
            The last step's output.
        """
        return self.fit(X, y, **params).transform(X)

    @available_if(_as_in_pipeline("fit_predict"))
    def fit_predict(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Fit, and return the last step's labels for the rows.

        Parameters
        ----------
        X, y, **params
            As in :meth:`fit`.

        Returns
        -------
        ndarray of shape (n_samples,)
            The labels.
        """
        return self.fit(X, y, **params).predict(X)

    def _fitted(self) -> PulledBack:
        check_is_fitted(self)
        if not hasattr(self, "_density"):
            raise NotFittedError(
                "The steps of this DensityPipeline are fitted, but their Jacobians are "
                "found in its own fit. Call that first."
            )
        return self._density

    @property
    def entropy_(self) -> float:
        return float(self._fitted().model.entropy_ + self._entropy_shift)

    @property
    def masses_(self) -> list[dict[float, float]]:
        return self._fitted().masses_of_inputs()

    def score_samples(self, X: Any) -> Array:
        """Compute the log density of each row, in the units of ``X``.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Points at which to evaluate the fitted density.

        Returns
        -------
        ndarray of shape (n_samples,)
            Log densities; ``-inf`` where a step is undefined, as a logarithm is at -1.
        """
        return self._fitted().log_density(check_query(self, X))

    def score(
        self, X: Any, y: Any = None, sample_weight: Any = None, **params: Any
    ) -> float:
        """Compute the mean log density of the rows. Higher is better.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Usually rows held out from fitting.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,) or None, default=None
            Weights for the mean. Under metadata routing, they count if the last
            step's ``score`` asks for them, as ours do by default.
        **params
            Under metadata routing, weights by the alias that the last step asks for.

        Returns
        -------
        float
            The mean of :meth:`score_samples`.
        """
        if params or get_config()["enable_metadata_routing"]:
            routed = process_routing(
                self, "score", sample_weight=sample_weight, **params
            )
            sample_weight = routed[self.steps[-1][0]].score.get("sample_weight")
        return weighted_mean(self.score_samples(X), sample_weight)

    def sample(self, n_samples: int = 1, random_state: Seed = None) -> Array:
        """Draw from the density that :meth:`score_samples` evaluates.

        Parameters
        ----------
        n_samples : int, default=1
            Number of rows to draw.
        random_state : int, RandomState, Generator or None, default=None
            Source of randomness; ``None`` gives fresh draws at each call.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            The draws, with the columns of ``X``. There is a warning if some lie over
            ten times the data's range beyond it.
        """
        density, n_samples = self._fitted(), check_integer("n_samples", n_samples)
        draws = density.draw(n_samples, as_generator(random_state))
        density.warn_of_far_draws(draws)
        return draws

    def __getitem__(self, index: Any) -> Any:
        """A part of the steps is a plain Pipeline, since it is no density of ``X``."""
        return Pipeline(self.steps, memory=self.memory, verbose=self.verbose)[index]

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if "_density" in state:
            state["_density"] = to_plain(state["_density"])
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_density" in state:
            self._density = from_plain(state["_density"])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = False
        tags.input_tags.allow_nan = self._omits_gaps
        return tags


def make_density_pipeline(
    *steps: Any, memory: Any = None, transform_input: Any = None, verbose: bool = False
) -> DensityPipeline:
    """Make a :class:`DensityPipeline`, naming each step after its class in lower case.

    Parameters
    ----------
    *steps : estimators
        Transformers, and last a density estimator.
    memory, transform_input, verbose
        As in :func:`sklearn.pipeline.make_pipeline`.

    Returns
    -------
    DensityPipeline
        Not yet fitted.

    See Also
    --------
    DensityPipeline : A pipeline that scores in the units of its input.

    Examples
    --------
    A scaler changes the unit, and not the score:

    >>> import numpy as np
    >>> from sklearn.preprocessing import MinMaxScaler
    >>> from skentropy import LMomentPDQ, make_density_pipeline
    >>> X = np.random.default_rng(0).normal(50, 10, (500, 1))
    >>> scaled = make_density_pipeline(MinMaxScaler(), LMomentPDQ()).fit(X)
    >>> print(f"{scaled.score(X):.3f} {LMomentPDQ().fit(X).score(X):.3f}")
    -3.729 -3.729
    """
    named = make_pipeline(*steps).steps
    return DensityPipeline(
        named, memory=memory, transform_input=transform_input, verbose=verbose
    )
