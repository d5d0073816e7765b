"""Mutual information."""

from typing import Any

import numpy as np
from sklearn.utils.parallel import Parallel, delayed

from skentropy._core.estimate import Estimate, mean_of, nats_per_unit
from skentropy._core.exceptions import CollinearityWarning, warn
from skentropy._core.rounding import find_rounding, warn_of_ties
from skentropy._core.table import collinear_columns, warn_of_collinearity
from skentropy._core.typing import Array
from skentropy._core.validation import as_generator, check_fittable
from skentropy._flow import UniformizedKNNEntropy
from skentropy._flow.plan import neighbourhood_of, open_plan
from skentropy._flow.uniformizer import MIN_ROWS, check_flow_shape
from skentropy._measures.classes import crowding_terms, label_surprise, table_terms
from skentropy._measures.conditional import nudged
from skentropy._measures.joint import fitted_entropy
from skentropy._measures.pairs import (
    distinct_ranks,
    flow_terms,
    normal_scores,
    pair_terms,
    untied_scores,
)
from skentropy._measures.variables import (
    Variable,
    complete_rows,
    fittable_rows,
    join,
    joint_estimator,
    read,
    without_redundant,
)


def mutual_information(
    X: Any,
    Y: Any,
    given: Any = None,
    *,
    base: float | None = None,
    nan_policy: str = "raise",
    estimator: Any = None,
) -> Estimate:
    """Estimate I(X; Y), or I(X; Y | given): how much one variable tells of the other.

    Only ranks are used, so no monotone map of a column changes the result. It is not
    clipped at zero. See :doc:`/information`.

    Parameters
    ----------
    X, Y : array-like of shape (n_samples,) or (n_samples, n_features)
        Numbers, or one column of class labels: text, categories, or at most 30
        distinct numbers that all repeat.
    given : array-like or None, default=None
        What is already known, in the same forms.
    base : float or None, default=None
        Base of the logarithm: 2 for bits, ``None`` for nats.
    nan_policy : {"raise", "omit"}, default="raise"
        Whether a row with a missing value is an error, or is left out.
    estimator : estimator or None, default=None
        A :class:`UniformizedKNNEntropy` supplies the settings, as in
        :func:`conditional_entropy`. Against class labels, any estimator that
        :func:`entropy` takes is fitted to each class, and ``given`` must be ``None``.

    Returns
    -------
    Estimate
        The information; ``inf``, with a warning, if a variable is on both sides.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import mutual_information
    >>> from skentropy.datasets import make_normal_pair
    >>> X, Y, truth = make_normal_pair(5000, correlation=0.75)
    >>> print(f"{mutual_information(np.exp(X), Y**3):.1f}, truly {truth:.1f}")
    0.4, truly 0.4
    """
    unit = nats_per_unit(base)
    variables = [read(X, "X", classes=True), read(Y, "Y", classes=True)]
    if given is not None:
        variables.append(read(given, "given", classes=True))
    return _information(complete_rows(variables, nan_policy), unit, estimator)


def mutual_info_scores(
    X: Any,
    y: Any,
    *,
    base: float | None = None,
    nan_policy: str = "raise",
    estimator: Any = None,
    n_jobs: int | None = None,
) -> Array:
    """Score each feature by its information about ``y``, for ``SelectKBest``.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        The features.
    y : array-like of shape (n_samples,)
        A continuous target or class labels, as in :func:`mutual_information`.
    base : float or None, default=None
        Base of the logarithm: 2 for bits, ``None`` for nats.
    nan_policy : {"raise", "omit"}, default="raise"
        ``"omit"`` scores each feature on the rows where it and ``y`` are present.
    estimator : estimator or None, default=None
        As in :func:`mutual_information`.
    n_jobs : int or None, default=None
        Features scored at once, through joblib. The results do not depend on it.

    Returns
    -------
    ndarray of shape (n_features,)
        The scores, clipped at zero. A constant feature gets zero.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.feature_selection import SelectKBest
    >>> from skentropy import mutual_info_scores
    >>> X, y = load_iris(return_X_y=True)
    >>> SelectKBest(mutual_info_scores, k=2).fit(X, y).get_support(indices=True)
    array([2, 3])
    """
    unit = nats_per_unit(base)
    features, target = read(X, "X"), read(y, "y", classes=True)
    pairs = (
        complete_rows([features.columns([j]), target], nan_policy)
        for j in range(features.width)
    )
    scores = Parallel(n_jobs)(delayed(_score)(*pair, unit, estimator) for pair in pairs)
    return np.maximum(scores, 0.0)


def _score(feature: Variable, target: Variable, unit: float, estimator: Any) -> float:
    check_fittable(target.values, target.labels, MIN_ROWS)
    if np.ptp(feature.values) == 0:
        return 0.0
    return float(_information([feature, target], unit, estimator))


def _information(variables: list[Variable], unit: float, estimator: Any) -> Estimate:
    first, second, *rest = fittable_rows(variables, MIN_ROWS)
    known = rest[0].as_numbers() if rest else Variable(first.values[:, :0], [])
    check_flow_shape(join(first, second, known).values)
    for side in first, second:
        if side.classes() is None:
            _warn_of_point_masses(side)

    for labelled, other in (second, first), (first, second):
        if (codes := labelled.classes()) is not None:
            _warn_of_same_classes(labelled, other)
            if estimator is None:
                return mean_of(_class_terms(codes, other, known), unit)
            return _entropy_drop(codes, other, known, unit, estimator)
    return mean_of(_continuous_terms(first, second, known, estimator), unit)


def _warn_of_point_masses(variable: Variable) -> None:
    """Judge ties by their ranks, so that a monotone map changes nothing here either."""
    for column, label in zip(variable.values.T, variable.labels, strict=True):
        distinct, ranks = np.unique(column, return_inverse=True)
        rounding = find_rounding(np.sort(ranks).astype(float), 1.0)
        if rounding.unexplained is not None:
            rank, count = rounding.unexplained
            rounding = rounding._replace(unexplained=(distinct[int(rank)], count))
            warn_of_ties(rounding, label, "Ties count in random order")


def _warn_of_same_classes(labelled: Variable, other: Variable) -> None:
    same = np.all(normal_scores(other.values) == normal_scores(labelled.values), axis=0)
    if same.any():
        warn(
            f"The same variable is on both sides: {labelled.labels[0]} and "
            f"{other.labels[np.argmax(same)]}. It has few values, which are taken as "
            "class labels, so the information is their entropy and not inf.",
            CollinearityWarning,
        )


def _class_terms(codes: Array, other: Variable, known: Variable) -> Array:
    if known.width == 0 and other.width == 1:
        if (other_codes := other.classes()) is not None:
            return table_terms(codes, other_codes)
        ranks = distinct_ranks(normal_scores(other.values), as_generator(0))
        return crowding_terms(codes, ranks[:, 0])
    before, after = known.values, join(other.as_numbers(), known).values
    return label_surprise(codes, normal_scores(before), 0) - label_surprise(
        codes, normal_scores(after), 0
    )


def _entropy_drop(
    codes: Array, other: Variable, known: Variable, unit: float, estimator: Any
) -> Estimate:
    """H(X) less the mean of H(X | class), each by the user's estimator."""
    if known.width or other.is_named:
        raise ValueError(
            "With class labels, estimator needs numbers on the other side and no "
            "given. Leave estimator unset."
        )
    groups = [other, *(other.rows(codes == code) for code in range(codes.max() + 1))]
    weights = np.r_[1, -np.bincount(codes) / len(codes)] / unit
    values = [fitted_entropy(group, estimator) for group in groups]
    errors = [value.standard_error for value in values]
    return Estimate(float(weights @ values), float(np.linalg.norm(weights * errors)))


def _continuous_terms(
    first: Variable, second: Variable, known: Variable, estimator: Any
) -> Array:
    # A difference of two kNN steps is noisy, so the default takes more neighbours.
    model = (
        UniformizedKNNEntropy(k=8) if estimator is None else joint_estimator(estimator)
    )
    # Look for exact relations in the values, then in the ranks.
    for convert in np.asarray, normal_scores:
        first, second, known = (
            v._replace(values=convert(v.values)) for v in (first, second, known)
        )
        known = without_redundant(known)
        first, second = (
            without_redundant(first, known),
            without_redundant(second, known),
        )
        if not (first.width and second.width):
            return np.zeros(1)
        everything = join(first, second, known)
        if len(shared := collinear_columns(everything.values)):
            outcome = "the same variable is on both sides and the information is inf"
            warn_of_collinearity(shared, everything.labels, outcome)
            return np.array([np.inf])

    # Model the narrower side. The rest of the key only makes the result symmetric.
    target, source = sorted(
        (first.values, second.values),
        key=lambda x: (x.shape[1], -len(np.unique(x)), x[:50].tobytes()),
    )
    rng = as_generator(model.random_state)
    if estimator is None and everything.width == 2:
        return pair_terms(untied_scores(np.hstack([source, target]), rng), rng)
    given = nudged(np.hstack([source, known.values]), rng)
    x = np.hstack([given, untied_scores(target, rng)])
    with open_plan(model, x.shape, rng) as plan:
        return flow_terms(
            x, source.shape[1], known.width, plan, neighbourhood_of(model)
        )
