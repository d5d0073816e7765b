"""Draws in which some columns have given values, by rejection sampling.

The joint estimator need only score and draw. A normal mixture of its draws near the
given numbers proposes the other numbers, and the forests the classes. A proposal's
weight is how much likelier it makes the given values than their margins do.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtr

from skentropy._compose.table.copula import normal_scores
from skentropy._compose.table.model import TableModel
from skentropy._core.random import open_uniform
from skentropy._core.typing import Array
from skentropy._flow.fits import normal_terms
from skentropy._flow.maps.clusters import fit_gaussians
from skentropy._flow.maps.gaussians import Gaussians, pool

_BATCH = 20_000  # proposals; so a class of one row in 2,000 is met ten times
_NEAREST = 3000  # of a batch of draws, for the mixture
_TOO_RARE = 0.01  # beside unrelated columns, or beside one row in a margin's tail
_CUT_WEIGHT = 0.01  # the share of the total that capping the weights may take off
_LEAST_ACCEPTED = 0.005  # of the proposals, which bounds the time

Proposal = Callable[[int, np.random.Generator], tuple[Array, Array]]


def draw_given(
    model: TableModel,
    given: dict[int, float],
    names: dict[int, str],
    n_rows: int,
    rng: np.random.Generator,
) -> Array:
    """``names`` word each condition for messages."""
    boxes = {j: _checked_levels(model, j, x, names[j]) for j, x in given.items()}
    propose = _proposal(model, boxes, rng)
    parts: list[Array] = []
    cap = None
    while sum(map(len, parts)) < n_rows:
        leading, log_weights = propose(_BATCH, rng)
        rows, log_ratios = model.complete(leading, given, rng)
        weights = np.exp(np.minimum(log_weights + log_ratios, 600))
        if cap is None:
            _check_together(weights.mean(), list(names.values()))
            cap = _cap(weights)
        parts.append(rows[rng.random(_BATCH) * cap < weights])
    return np.vstack(parts)[:n_rows]


def _checked_levels(model: TableModel, j: int, value: float, name: str) -> Array:
    margin = model.margins[j]
    low, high = levels = margin.locate(np.array([value]))[0][:, 0]
    is_unseen = high - low == 1 and margin.mass_at(np.array([value]))[0] < 0
    if is_unseen or min(high, 1 - low) < _TOO_RARE * margin.unseen:
        raise ValueError(
            f"The model all but rules out the condition {name}: the training rows had "
            "no such value, and none near it. Give a value that is like theirs."
        )
    return levels


def _check_together(ratio: float, names: list[str]) -> None:
    if not ratio >= _TOO_RARE:
        raise ValueError(
            f"The model all but rules out the condition {' and '.join(names)}: its "
            f"draws meet it {ratio:.1g} times as often as unrelated columns would. "
            "Drop or change one of those values."
        )


def _cap(weights: Array) -> float:
    """The weight from which every proposal is accepted."""
    falling = np.sort(weights)[::-1]
    cut = np.cumsum(falling) - falling * np.arange(1, len(falling) + 1)
    least_harmful = falling[cut <= _CUT_WEIGHT * falling.sum()][-1]
    accepted = (falling.sum() - cut) / np.maximum(falling, 1e-300) / len(falling)
    return float(min(least_harmful, falling[accepted >= _LEAST_ACCEPTED][0]))


def _proposal(
    model: TableModel, boxes: dict[int, Array], rng: np.random.Generator
) -> Proposal:
    """For the quantile levels of the leading columns, with their log weights."""
    fixed = [i for i, j in enumerate(model.leading) if j in boxes]
    if not fixed or model.estimator is None:
        return lambda n, rng: (model.draw_leading(n, rng), np.zeros(n))
    order = np.r_[fixed, np.delete(np.arange(len(model.leading)), fixed)]
    box = np.transpose([boxes[model.leading[i]] for i in fixed])
    draws = normal_scores(model.draw_leading(_BATCH, rng)[:, order])
    known = draws[:, : len(fixed)]
    distances = np.sum((known - np.clip(known, *normal_scores(box))) ** 2, axis=1)
    nearest = draws[np.argsort(distances, kind="stable")[:_NEAREST]]
    mixture = fit_gaussians(nearest, len(fixed), int(rng.integers(2**31)))[0]
    # A wider copy keeps the weights bounded in the tails.
    wider = mixture._replace(whiteners=mixture.whiteners / 2)
    mixture = pool([mixture, wider], np.array([0.85, 0.15]))
    return partial(_propose, model.density, mixture, order, box)


def _propose(
    density: Any,
    mixture: Gaussians,
    order: Array,
    box: Array,
    n: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    g = box.shape[1]
    known = normal_scores(box[0] + (box[1] - box[0]) * open_uniform(rng, (n, g)))
    scores = mixture.draw(known, rng)
    log_proposal = mixture.log_density(scores) - mixture.leading(g).log_density(known)
    scores = scores[:, np.argsort(order)]
    log_target = density.score_samples(scores) + normal_terms(known).sum(axis=1)
    return ndtr(scores), log_target - log_proposal
