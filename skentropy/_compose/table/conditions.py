"""Draws in which some columns have given values, by rejection sampling.

The joint estimator need only score and draw. A normal mixture of its draws near the
given numbers proposes the other numbers, and the forests the classes. A proposal's
weight is how much likelier it makes the given values than their marginals do.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtr

from skentropy._compose.table.copula import scores_at
from skentropy._compose.table.marginal import Marginal
from skentropy._compose.table.model import TableModel
from skentropy._core.random import open_uniform
from skentropy._core.typing import Array
from skentropy._flow.fits import normal_terms
from skentropy._flow.maps.clusters import fit_gaussians
from skentropy._flow.maps.gaussians import Gaussians, pool

BATCH = 20_000  # proposals; so a class of one row in 2,000 is met ten times
_NEAREST = 3000  # of a batch of draws, for the mixture
_FAR_TAIL = 0.01  # of the chance that a marginal keeps for what it never draws
# A model leaks a few rows' worth of probability to any combination of values. So a
# condition must be this many rows over n as likely as if the columns were unrelated.
_LEAKED_ROWS, _RATIO_LIMITS = 20, (0.001, 0.1)
_CUT_WEIGHT = 0.01  # the share of the total that capping the weights may take off
_LEAST_ACCEPTED = 0.01  # of the proposed numbers, however poor the mixture is
FEWEST_MET = 3  # proposals accepted in a batch; fewer cannot show the largest weight

Proposal = Callable[[int, np.random.Generator], tuple[Array, Array]]


def batches_given(
    model: TableModel,
    given: dict[int, float],
    names: dict[int, str],
    rng: np.random.Generator,
) -> Iterator[Array]:
    """Rows without end. ``names`` word each condition for messages."""
    boxes = {
        j: checked_levels(model.marginals[j], x, names[j]) for j, x in given.items()
    }
    propose = _proposal(model, boxes, rng)

    def weighted_batch() -> tuple[Array, Array, Array]:
        leading, log_weights = propose(BATCH, rng)
        rows, log_ratios = model.complete(leading, given, rng)
        of_numbers, of_classes = np.exp(np.minimum([log_weights, log_ratios], 300))
        return rows, of_numbers, of_classes

    rows, of_numbers, of_classes = weighted_batch()
    condition = " and ".join(dict.fromkeys(names.values()))
    if len(set(names.values())) > 1:
        _check_together(np.mean(of_numbers * of_classes), model, condition)
    most_of_numbers = _quick_cap(of_numbers)
    weights = np.minimum(of_numbers, most_of_numbers) * of_classes
    cap = _harmless_cap(weights)
    if np.minimum(weights / cap, 1).sum() < FEWEST_MET:
        raise too_rare(condition)
    while True:
        yield rows[rng.random(BATCH) * cap < weights]
        rows, of_numbers, of_classes = weighted_batch()
        weights = np.minimum(of_numbers, most_of_numbers) * of_classes


def too_rare(condition: str) -> ValueError:
    return ValueError(
        f"The model all but rules out the condition {condition}: under "
        f"{FEWEST_MET} of {BATCH:,} draws meet it. Drop or change a value."
    )


def checked_levels(marginal: Marginal, value: float, name: str) -> Array:
    x = np.array([value])
    low, high = levels = marginal.locate(x)[0][:, 0]
    if marginal.is_unseen(x)[0] or min(high, 1 - low) < _FAR_TAIL * marginal.unseen:
        raise ValueError(
            f"The model all but rules out the condition {name}: the training rows had "
            "no such value, and none near it. Give a value that is like theirs."
        )
    return levels


def _check_together(ratio: float, model: TableModel, condition: str) -> None:
    one_row = 2 * model.unseen
    if not ratio >= np.clip(_LEAKED_ROWS * one_row, *_RATIO_LIMITS):
        raise ValueError(
            f"The model all but rules out the condition {condition}: its draws meet "
            f"it {ratio:.1g} times as often as unrelated columns would. Drop or change "
            "one of those values."
        )


def _capped_totals(weights: Array) -> tuple[Array, Array]:
    """The weights from the largest down, and their total if capped at each."""
    falling = np.sort(weights)[::-1] + 1e-300
    below = np.cumsum(falling[::-1])[::-1]
    return falling, below + falling * np.arange(len(falling))


def _harmless_cap(weights: Array) -> float:
    caps, totals = _capped_totals(weights)
    return float(caps[totals >= (1 - _CUT_WEIGHT) * totals[0]][-1])


def _quick_cap(weights: Array) -> float:
    """The largest at which enough are accepted. Draws then lean toward the proposal."""
    caps, totals = _capped_totals(weights)
    first = np.argmax(totals >= _LEAST_ACCEPTED * len(caps) * caps)
    return float(caps[first]) if first else np.inf


def _proposal(
    model: TableModel, boxes: dict[int, Array], rng: np.random.Generator
) -> Proposal:
    """For the quantile levels of the leading columns, with their log weights."""
    fixed = [i for i, j in enumerate(model.leading) if j in boxes]
    if not fixed or model.estimator is None:
        return lambda n, rng: (model.draw_leading(n, rng), np.zeros(n))
    order = np.r_[fixed, np.delete(np.arange(len(model.leading)), fixed)]
    box = np.transpose([boxes[model.leading[i]] for i in fixed])
    draws = scores_at(model.draw_leading(BATCH, rng)[:, order])
    known = draws[:, : len(fixed)]
    distances = np.sum((known - np.clip(known, *scores_at(box))) ** 2, axis=1)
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
    known = scores_at(box[0] + (box[1] - box[0]) * open_uniform(rng, (n, g)))
    scores = mixture.draw(known, rng)
    log_proposal = mixture.log_density(scores) - mixture.leading(g).log_density(known)
    scores = scores[:, np.argsort(order)]
    log_target = density.score_samples(scores) + normal_terms(known).sum(axis=1)
    return ndtr(scores), log_target - log_proposal
