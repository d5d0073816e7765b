"""Conditional entropy, from maps that read the given columns, and entropy rates."""

from typing import Any

import numpy as np

from skentropy._core.estimate import Estimate, mean_of, nats_per_unit
from skentropy._core.outliers import cap_terms
from skentropy._core.table import (
    canonical_sign,
    collinear_columns,
    untie,
    warn_of_collinearity,
)
from skentropy._core.typing import Array
from skentropy._core.validation import as_generator, check_finite, check_integer
from skentropy._flow.joint import joint_entropy
from skentropy._flow.maps.soft import fit_standard
from skentropy._flow.plan import neighbourhood_of, open_plan
from skentropy._flow.uniformizer import MIN_ROWS, check_flow_shape
from skentropy._measures.variables import (
    Variable,
    complete_rows,
    fittable_rows,
    join,
    joint_estimator,
    read,
    without_redundant,
)


def conditional_entropy(
    X: Any,
    given: Any,
    *,
    base: float | None = None,
    nan_policy: str = "raise",
    estimator: Any = None,
) -> Estimate:
    """Estimate H(X | given): what is still unknown of ``X`` once ``given`` is known.

    Only the conditional density counts, so errors in the density of ``given`` do not
    enter. See :doc:`/information`.

    Parameters
    ----------
    X : array-like of shape (n_samples,) or (n_samples, n_features)
        The uncertain variable.
    given : array-like of shape (n_samples,) or (n_samples, n_given)
        The known variable: numbers, or one column of class labels.
    base : float or None, default=None
        Base of the logarithm: 2 for bits, ``None`` for nats.
    nan_policy : {"raise", "omit"}, default="raise"
        Whether a row with a missing value is an error, or is left out.
    estimator : UniformizedKNNEntropy or None, default=None
        Supplies the settings. A callable ``flow`` is also passed the number of given
        columns, as zuko's ``context``.

    Returns
    -------
    Estimate
        The conditional entropy, in the units of ``X``.

    Examples
    --------
    Only the standard normal noise remains, whose entropy is 1.42:

    >>> import numpy as np
    >>> from skentropy import conditional_entropy
    >>> cause, noise = np.random.default_rng(0).normal(size=(2, 400))
    >>> h = conditional_entropy(5 * cause**2 + noise, given=cause)
    >>> print(f"{h:.1f}")
    1.5
    """
    unit = nats_per_unit(base)
    variables = [read(X, "X"), read(given, "given", classes=True)]
    target, known = fittable_rows(complete_rows(variables, nan_policy), MIN_ROWS)
    return _conditional(target, known.as_numbers(), estimator, unit)


def entropy_rate(
    x: Any,
    order: int,
    *,
    base: float | None = None,
    nan_policy: str = "raise",
    estimator: Any = None,
) -> Estimate:
    """Estimate H(x[t] | x[t-1], ..., x[t-order]) for a stationary series.

    This is the entropy rate if the series is Markov of that order, and an upper
    bound on it otherwise. See :doc:`/information`.

    Parameters
    ----------
    x : array-like of shape (n_steps,) or (n_steps, n_features)
        The series, at even steps of time.
    order : int
        Number of past steps to condition on; 0 gives the entropy of one step.
    base : float or None, default=None
        Base of the logarithm: 2 for bits, ``None`` for nats.
    nan_policy : {"raise", "omit"}, default="raise"
        ``"omit"`` leaves out each window with a missing value, so gaps are not closed.
    estimator : UniformizedKNNEntropy or None, default=None
        Supplies the settings, as in :func:`conditional_entropy`.

    Returns
    -------
    Estimate
        Entropy per step. Its standard error allows for autocorrelation.

    Examples
    --------
    >>> from skentropy import entropy_rate
    >>> from skentropy.datasets import make_autoregression
    >>> x, truth = make_autoregression(400, order=3)
    >>> print(f"{entropy_rate(x, 3):.1f}, truly {truth:.1f}")
    -2.1, truly -2.1
    """
    unit, order = nats_per_unit(base), check_integer("order", order, minimum=0)
    series = read(x, "x")
    if nan_policy == "raise":
        check_finite(series.values, series.labels)
    n = len(series.values)
    needed = order + max(MIN_ROWS, (order + 1) * series.width + 2)
    if n < needed:
        raise ValueError(
            f"The series is too short for order {order}: it has {n} steps, and needs "
            f"at least {needed} and in practice many more. Lower the order."
        )
    lags = [
        Variable(
            series.values[order - lag : n - lag],
            [f"{label} at lag {lag}" if lag else label for label in series.labels],
        )
        for lag in range(order + 1)
    ]
    present, *past = fittable_rows(complete_rows(lags, nan_policy), MIN_ROWS)
    known = join(present.columns([]), *past)
    return _conditional(present, known, estimator, unit, serial=True)


def _conditional(
    target: Variable, known: Variable, estimator: Any, unit: float, serial: bool = False
) -> Estimate:
    model = joint_estimator(estimator)
    neighbourhood, rng = neighbourhood_of(model), as_generator(model.random_state)
    check_flow_shape(join(known, target).values)
    known = without_redundant(known)
    both = join(known, target)
    if len(collinear := collinear_columns(both.values)):
        warn_of_collinearity(collinear, both.labels)
        return Estimate(-np.inf, 0.0)

    with open_plan(model, both.values.shape, rng) as plan:
        free = untie(target.values, target.labels, model.resolution, rng).values
        free, log_det = fit_standard(free).forward(free)
        signs = [canonical_sign(x, np.sort(x)) for x in known.values.T]
        given = known.values * signs
        x = np.hstack([nudged(fit_standard(given).forward(given)[0], rng), free])
        fits = plan.fits(x, known.width)
        result = joint_entropy(fits, plan.choose(fits), neighbourhood)
    terms = result.flow + result.correction + cap_terms(-log_det)
    return mean_of(terms, unit, serial=serial, noise=result.noise, bias=result.bias)


def nudged(given: Array, rng: np.random.Generator) -> Array:
    """Break ties among given values, so that they can be ranked.

    Their density is not needed, and spreading them over a whole step would turn a
    smooth dependence into a staircase.
    """
    given = given.copy()
    for column in given.T:
        gaps = np.diff(np.unique(column))
        if len(gaps) + 1 < len(column):
            column += 0.01 * np.median(gaps) * rng.standard_normal(len(column))
    return given
