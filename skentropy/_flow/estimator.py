"""UniformizedKNNEntropy."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from skentropy._base import EntropyEstimator, IntervalMixin
from skentropy._core.capping import cap_terms
from skentropy._core.deferred import Deferred, complete, defer
from skentropy._core.margins import of_map
from skentropy._core.rows import Rows
from skentropy._core.terms import Terms
from skentropy._core.typing import Array, Seed
from skentropy._core.workers import Workers, open_workers
from skentropy._flow.background import (
    NO_BACKGROUND,
    draw_with_background,
    fit_background,
    score_with_background,
)
from skentropy._flow.chain import chain_forward, chain_inverse, to_chain
from skentropy._flow.crossfit import Neighbourhood
from skentropy._flow.fits import Fits
from skentropy._flow.fitting import Fitted
from skentropy._flow.joint import joint_entropy
from skentropy._flow.maps.base import Map, Settings
from skentropy._flow.plan import Repeat, neighbourhood_of
from skentropy._flow.uniformizer import MIN_ROWS, FlowUniformizer, from_cube, to_cube
from skentropy._knn.boxes import (
    box_log_density,
    fit_box_density,
    sample_boxes,
)
from skentropy._knn.dependent import entropy_lost_to_dependence

_MAX_BOXES = 10_000  # scoring a row visits every box


class UniformizedKNNEntropy(IntervalMixin, EntropyEstimator, FlowUniformizer):
    """Joint entropy by nearest neighbours, after a learned map to the unit cube.

    Truncated kNN estimates are unbiased on uniform data, so Ao and Li first learn a
    bijection f that makes the data nearly uniform, and use
    ``H(X) = H(f(X)) - mean log|det f'(x)|``. The map is cross-fitted, so every row
    counts. Where an ensemble of normal mixtures makes the best map, as it does for most
    real tables, the kNN step is calibrated on samples from it. See :doc:`/uniformized`.

    Parameters
    ----------
    k : int, default=3
        Neighbours per box. Smaller sees finer structure, with more noise.
    method : {"ksg", "kl"}, default="ksg"
        A box fits its neighbours along each axis, after Kraskov, Stögbauer and
        Grassberger, or is a cube, after Kozachenko and Leonenko.
    flow : {"auto", "maf", "nsf", "linear"} or callable, default="auto"
        ``"auto"`` chooses and chains maps on held-out rows. ``"maf"`` and ``"nsf"``
        are zuko's masked autoregressive and spline flows, and ``"linear"`` whitens. A
        callable takes the number of features and returns a zuko flow.
    cv : int, splitter or iterable of splits, default=4
        The folds on which maps are compared and cross-fitted. Each row is held out
        once: in the first split that holds it out, or else in a fold that is added.
    support : (low, high), list or dict of such pairs, or None, default=None
        Known limits of the values, for all columns, for each, or by name. Ends may be
        infinite. No draw lies outside them, and scores there are ``-inf``.
    resolution : "auto", float, None, or list or dict of those, default="auto"
        The step to which values were rounded. See :doc:`/rounding`.
    n_layers, hidden_features, learning_rate, batch_size, max_epochs, patience
        The size and training of neural flows, as in :class:`FlowUniformizer`.
    memory : str, joblib.Memory or None, default=None
        A folder or a cache that keeps fitted maps. A search over ``k`` or ``method``
        then fits each fold's map once.
    n_jobs : int or None, default=None
        Maps fitted at once, through joblib. The results do not depend on it.
    verbose : int, default=0
        If nonzero, show a progress bar.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the folds, the maps and the spreading of rounded values.

    Attributes
    ----------
    entropy_ : float
        ``flow_entropy_ + correction_``, in nats; ``-inf`` for collinear columns. With
        an ensemble, this and the next three are computed when one of them is first
        read, or the estimator is pickled. So a search does not pay for them.
    standard_error_ : float
        Sampling noise of ``entropy_``. To allow for bias too, quote
        :meth:`confidence_interval`.
    flow_entropy_ : float
        The estimate before the kNN step, which takes the mapped columns as independent.
        For an ensemble, that is its loss on held-out rows.
    correction_ : float
        The kNN step: minus the dependence that it finds left after the map.
    flow_name_ : str
        The maps used, in order, as in ``"marginal+ica"`` or ``"warp+ensemble"``.
    resolution_ : ndarray of shape (n_features,)
        Each column's rounding step, or 0 if it has none.
    n_features_in_ : int
        Number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Column names, if ``X`` had them.

    Warns
    -----
    StructureWarning
        If the map left so much dependence, or had so few rows to learn it from, that
        the interval may not allow for the bias. It comes when the entropy is computed.

    See Also
    --------
    entropy : Shannon's entropy of a sample.
    FlowUniformizer : The map to the unit cube, without the entropy.
    knn_entropy : The classical nearest-neighbour estimates.
    TableDensity : The joint distribution of columns of any kinds.

    References
    ----------
    Ao, Z. and Li, J. (2023). Entropy estimation via uniformization. *Artificial
    Intelligence*, 322, 103954. doi:10.1016/j.artint.2023.103954

    Kozachenko, L. F. and Leonenko, N. N. (1987). Sample estimate of the entropy of a
    random vector. *Problemy Peredachi Informatsii*, 23(2), 9-16.

    Kraskov, A., Stögbauer, H. and Grassberger, P. (2004). Estimating mutual
    information. *Physical Review E*, 69(6), 066138.

    Examples
    --------
    >>> from skentropy import UniformizedKNNEntropy
    >>> from skentropy.datasets import make_even_rosenbrock
    >>> X, truth = make_even_rosenbrock(400, 4)
    >>> model = UniformizedKNNEntropy().fit(X)
    >>> print(f"{model.entropy_:.1f} +- {model.standard_error_:.1f}, truly {truth:.1f}")
    1.7 +- 0.1, truly 1.8
    """

    entropy_: Any = Deferred()
    standard_error_: Any = Deferred()
    flow_entropy_: Any = Deferred()
    correction_: Any = Deferred()
    _bias: Any = Deferred()
    _background = NO_BACKGROUND

    def __init__(
        self,
        *,
        k: int = 3,
        method: str = "ksg",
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
        self.k = k
        self.method = method
        super().__init__(
            flow=flow,
            cv=cv,
            support=support,
            resolution=resolution,
            n_layers=n_layers,
            hidden_features=hidden_features,
            learning_rate=learning_rate,
            batch_size=batch_size,
            max_epochs=max_epochs,
            patience=patience,
            memory=memory,
            n_jobs=n_jobs,
            verbose=verbose,
            random_state=random_state,
        )

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:
        """Estimate the joint entropy, and fit the map and the density.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            At least 8 rows and ``k + 2``, more rows than columns, and at most 500
            columns.
        y : array-like of shape (n_samples,), optional
            Only passed to a ``cv`` splitter, such as ``StratifiedKFold``.
        groups : array-like of shape (n_samples,), optional
            Labels for :doc:`rows that belong together </rows>`. They are passed to a
            ``cv`` splitter, and an integer ``cv`` then means ``GroupKFold``. The
            standard error takes each group as one unit.

        Returns
        -------
        self
            The fitted estimator.
        """
        neighbourhood = neighbourhood_of(self)
        min_rows = max(MIN_ROWS, self.k + 2)
        is_full = not isinstance(self.flow, Repeat)  # or else it is only to score
        with self._fitting(X, y, groups, min_rows, every_fold=is_full) as (
            fitted,
            rows,
        ):
            lost = entropy_lost_to_dependence(fitted.spread, rows)
            work = partial(_entropy, fitted, neighbourhood, rows, lost)
            if is_full and fitted.choice.ensemble is None:
                defer(self, work)
                complete(self)
            else:  # calibration would double the time of a search, which only scores
                running = self.n_jobs, self.verbose, self.memory
                defer(self, partial(_with_new_workers, work, fitted.fits, running))
            some = fitted.fits.x[fitted.order[:_MAX_BOXES]]
            centres = to_cube(_normal_scores(fitted.maps, some, fitted.fits.workers))

        k = min(self.k, len(centres) - 2)
        self._boxes = fit_box_density(centres, k, self.method, self.n_jobs)
        self._background = fit_background(fitted.spread, fitted.bounds)
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_boxes")

    def __getstate__(self) -> dict[str, Any]:
        complete(self)
        return super().__getstate__()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "correction_" in state and "_bias" not in state:  # format 1
            state = {**state, "_bias": tuple(of_map(-state["correction_"]))}
        renamed = {"_cells": "_boxes"}  # formats 1 to 3
        super().__setstate__({renamed.get(key, key): state[key] for key in state})

    def _training_scores(self) -> Array:
        return from_cube(self._boxes["centres"])

    def _log_density(self, values: Array) -> Array:
        scores, log_det = self._forward(values)
        log_density = log_det + box_log_density(to_cube(scores), **self._boxes)
        return score_with_background(log_density, values, **self._background)

    def _draw(self, n_samples: int, rng: np.random.Generator) -> Array:
        points = sample_boxes(n_samples, rng, **self._boxes)
        draws = chain_inverse(self._chain, from_cube(points))
        return draw_with_background(draws, rng, **self._background)


def _entropy(
    fitted: Fitted, neighbourhood: Neighbourhood, rows: Rows, lost: float
) -> dict[str, Any]:
    """The attributes that describe it."""
    flow, correction, error, bias = -np.inf, 0.0, 0.0, (0.0, 0.0)
    if not fitted.is_collinear:
        result = joint_entropy(fitted.fits, fitted.choice, neighbourhood)
        rescaling = Terms(cap_terms(-fitted.log_det))
        flow = float(result.flow + rescaling.value)
        correction = float(result.terms.value - result.flow)
        estimate = replace(result.terms + rescaling, chance=-lost).estimate(rows=rows)
        error, bias = estimate.standard_error, estimate.bias
    return {
        "entropy_": flow + correction,
        "standard_error_": error,
        "flow_entropy_": flow,
        "correction_": correction,
        "_bias": bias,
    }


def _with_new_workers(work: Callable[[], Any], fits: Fits, running: tuple) -> Any:
    with open_workers(*running) as fits.workers:
        return work()


def _normal_scores(maps: list[Map], rows: Array, workers: Workers) -> Array:
    # A fixed number of parts, so that rounding does not depend on n_jobs.
    apply = partial(chain_forward, to_chain(maps))
    tasks = [partial(apply, part) for part in np.array_split(rows, 4)]
    return np.vstack([part.z for part in workers.run(tasks, "mapping", "threads")])
