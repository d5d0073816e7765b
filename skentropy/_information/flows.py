"""Entropy and information from the maps and the settings of UniformizedKNNEntropy."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import clone

from skentropy._core.outliers import cap_terms
from skentropy._core.random import as_generator, call_seed, noise_stream
from skentropy._core.terms import Terms
from skentropy._core.typing import Array
from skentropy._flow import UniformizedKNNEntropy
from skentropy._flow.chain import Recipe, Step
from skentropy._flow.crossfit import Neighbourhood, cross_fit
from skentropy._flow.joint import joint_entropy
from skentropy._flow.maps.soft import fit_standard
from skentropy._flow.plan import Plan, neighbourhood_of, open_plan
from skentropy._flow.uniformizer import check_flow_shape
from skentropy._regression.bases import indicators
from skentropy._regression.scales import ranks_blur, response
from skentropy._table.column import Column, headers_of, labels_of, resolution_of, stack
from skentropy._table.headers import in_column_order
from skentropy._table.joint import (
    canonical_sign,
    collinear_columns,
    untie,
)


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
    known = _as_numbers(given, [c.values for c in given], len(target[0]))
    both = np.hstack([known, stack(target)])
    check_flow_shape(both)
    with open_plan(model, both, rng) as plan:
        own = in_column_order(
            model.resolution, headers_of(target), "resolution", "auto"
        )
        resolution = resolution_of(target, own)
        free = untie(stack(target), labels_of(target), resolution, rng).values
        free, log_det = fit_standard(free).forward(free)
        known *= [canonical_sign(x, np.sort(x)) for x in known.T]
        x = np.hstack(
            [_with_ties_broken(fit_standard(known).forward(known)[0], rng), free]
        )
        fits = plan.fits(x, known.shape[1])
        result = joint_entropy(fits, plan.choose(fits), neighbourhood)
    return result.terms + Terms(cap_terms(-log_det))


def flow_information(
    target: Sequence[Column],
    source: Sequence[Column],
    given: Sequence[Column],
    model: UniformizedKNNEntropy,
) -> Terms:
    """I(target; source | given), on normal scores unless they would blur it."""
    n, rng = len(target[0]), noise_stream(as_generator(model.random_state))
    ordered = [c for c in (*target, *source, *given) if c.is_ordered]
    in_values = ranks_blur(np.atleast_2d(np.corrcoef([c.scores for c in ordered])), n)
    sources, known = (
        _as_numbers(side, [c.values if in_values else c.scores for c in side], n)
        for side in (source, given)
    )
    free = [response(c, in_values, rng) for c in target]
    x = np.column_stack([_with_ties_broken(np.hstack([sources, known]), rng), *free])
    check_flow_shape(x)
    with open_plan(model, x, rng) as plan:
        x, widths = fit_standard(x).forward(x)[0], (sources.shape[1], known.shape[1])
        return Terms(_paired_terms(x, *widths, plan, neighbourhood_of(model)))


def _as_numbers(columns: Sequence[Column], numbers: Sequence[Array], n: int) -> Array:
    """Categories, which have no order, become an indicator for all but one."""
    parts = [
        indicators(column.codes, column.n_levels - 1).T
        if column.is_categorical
        else values
        for column, values in zip(columns, numbers, strict=True)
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


def _paired_terms(
    x: Array, n_source: int, n_given: int, plan: Plan, neighbourhood: Neighbourhood
) -> Array:
    """H(target | given) - H(target | source, given), row by row.

    The columns of ``x`` are the source, the given and the target. Both entropies use
    the same folds and seeds, and the second search starts from the first's maps. So
    unless the source helps, the two fits are identical and their errors cancel.
    """
    n_known = n_source + n_given
    neighbourhood = neighbourhood._replace(spacings=False)
    ignoring = neighbourhood._replace(n_ignored=n_source)

    def blind(recipe: Recipe) -> Recipe:
        return tuple(Step(step.name, n_source) for step in recipe)

    # An ensemble's errors would not cancel between the two.
    without_source, fits = plan.fits(x[:, n_source:], n_given), plan.fits(x, n_known)
    start = blind(plan.choose(without_source, with_ensemble=False).recipe)
    recipe = plan.choose(fits, start, with_ensemble=False).recipe
    after, left_after = cross_fit(fits, recipe, neighbourhood)
    # What the second search learned of the target alone must not pass for information.
    baselines = [
        cross_fit(fits, rival, ignoring)
        for rival in dict.fromkeys([start, blind(recipe)])
    ]
    before, left_before = min(baselines, key=lambda parts: parts[0].value)
    return (before - after).rows + _discounted((left_before - left_after).rows)


def _discounted(terms: Array) -> Array:
    """Scale a correction down where it cannot be told from noise: by half at 2 sd."""
    signal, noise = terms.mean() ** 2, 4 * terms.var() / len(terms)
    return terms * (signal / (signal + noise)) if noise else terms
