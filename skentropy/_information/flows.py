"""A conditional entropy, from the maps and settings of UniformizedKNNEntropy."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import clone

from skentropy._core.capping import cap_terms
from skentropy._core.random import as_generator, call_seed, noise_stream
from skentropy._core.terms import Terms
from skentropy._core.typing import Array
from skentropy._flow import UniformizedKNNEntropy
from skentropy._flow.joint import joint_entropy
from skentropy._flow.maps.soft import fit_standard
from skentropy._flow.plan import neighbourhood_of, open_plan
from skentropy._flow.uniformizer import check_flow_shape
from skentropy._regression.bases import indicators
from skentropy._table.column import Column, stack, with_resolution
from skentropy._table.joint import canonical_sign, collinear_columns, untie


def joint_estimator(estimator: Any) -> UniformizedKNNEntropy:
    """A clone of the user's estimator, which must be able to model dependence."""
    if estimator is None:
        return UniformizedKNNEntropy(random_state=call_seed())
    if not isinstance(estimator, UniformizedKNNEntropy):
        raise ValueError(
            f"estimator={estimator!r} does not model dependence between columns, which "
            "this needs. Pass a UniformizedKNNEntropy, or leave estimator unset."
        )
    return clone(estimator)


def flow_entropy(
    target: Sequence[Column], given: Sequence[Column], model: UniformizedKNNEntropy
) -> Terms:
    """H(target | given), from maps of the target that read the given columns."""
    neighbourhood, rng = neighbourhood_of(model), as_generator(model.random_state)
    known = _as_numbers(given, len(target[0]))
    both = np.hstack([known, stack(target)])
    check_flow_shape(both)
    with open_plan(model, both, rng) as plan:
        if all(column.resolution is None for column in target):
            target = with_resolution(target, model.resolution)
        free = untie(target, rng).values
        free, log_det = fit_standard(free).forward(free)
        known *= [canonical_sign(x, np.sort(x)) for x in known.T]
        x = np.hstack(
            [_with_ties_broken(fit_standard(known).forward(known)[0], rng), free]
        )
        fits = plan.fits(x, known.shape[1])
        result = joint_entropy(fits, choice := plan.choose(fits), neighbourhood)
    return result.terms + Terms(cap_terms(-log_det), model=f"map {choice.name}")


def _as_numbers(columns: Sequence[Column], n: int) -> Array:
    """Categories, which have no order, become an indicator for all but one."""
    parts = [
        indicators(column.codes, column.n_levels - 1).T
        if column.is_categorical
        else column.values
        for column in columns
    ]
    table = np.column_stack([np.empty((n, 0)), *parts])
    # Discrete columns may well add up to a constant, as a full set of dummies does.
    while 1 < table.shape[1] < n and len(collinear := collinear_columns(table)):
        table = np.delete(table, collinear[-1], axis=1)
    return table


def _with_ties_broken(given: Array, rng: np.random.Generator) -> Array:
    """Break ties among given values, so that they can be ranked.

    Their density is not needed, and spreading them over a whole step would turn a
    smooth dependence into a staircase.
    """
    given = given.copy()
    for column in given.T:
        gaps = np.diff(np.unique(column))
        if len(gaps) + 1 < len(column):
            column += (
                0.01 * np.median(gaps) * noise_stream(rng).standard_normal(len(column))
            )
    return given
