"""How unlikely each cell is, given the rest of its row.

A wrong cell makes its partners look wrong too. Forests cannot rank cells that they all
rule out, so a linear residual, which goes on growing, is added to their verdict.
"""

import numpy as np

from skentropy._compose.table.cells import N_COMPLETIONS, UNEXPLAINED, Cells
from skentropy._compose.table.classifier import classes_at
from skentropy._compose.table.guide import fill_gaps
from skentropy._compose.table.marginal_fit import present
from skentropy._compose.table.remoteness import log_remoteness, tails_of
from skentropy._core.typing import Array

_FREEDOM = 4  # of the residuals' Student distribution
_WEIGHT = 2  # of their surprise, beside the forests'


def surprises(cells: Cells, rows: Array, places: Array) -> Array:
    """Near 0 for an ordinary cell. ``places`` are among the training rows, or -1."""
    layout, rng = cells.layout, np.random.default_rng(0)
    extended = layout.extended(rows)
    scores, result = cells.scores(extended), np.zeros(extended.shape)
    for j in cells.usable:
        classifier, held_out = cells.fit(j)
        levels = cells.marginals[j].locate(extended[:, j])[0]
        chances = cells.chances(j, scores, rng, N_COMPLETIONS)
        own = chances[np.arange(len(rows)), classes_at(classifier.edges, levels)]
        ratios = np.r_[held_out, np.nan][places]  # a forest would know its own rows
        ratios = np.where(
            ratios == ratios, ratios, classifier.log_ratios_from(own, levels)
        )
        usual = _log_shares(cells, j, present(cells.columns[j]).values).mean()
        result[:, j] = usual - _log_shares(cells, j, extended[:, j]) - ratios
    result += _WEIGHT * _of_residuals(cells, scores)

    gaps = (np.isnan(cells.rows).sum(axis=0) + 0.5) / (len(cells.rows) + 1)
    for j in range(layout.width, extended.shape[1]):
        of_difference = np.fmax(result[:, [j]] + 0 * extended[:, [j]], 0)
        result[:, layout.sources(j)] += of_difference
    result = np.where(np.isnan(extended), -np.log(gaps), result)
    for columns, is_broken in layout.faults(extended):
        result[:, columns] += is_broken[:, None] * np.log(2 * len(cells.rows))
    return result[:, : layout.width]


def _log_shares(cells: Cells, j: int, values: Array) -> Array:
    """Of each value's class. What is never drawn has far less, by its distance."""
    marginal, edges = cells.marginals[j], cells.fit(j)[0].edges
    shares = np.diff(edges)[classes_at(edges, marginal.locate(values)[0])]
    beyond = np.log(UNEXPLAINED**2 * marginal.unseen)
    if not cells.columns[j].is_categorical:
        remoteness = log_remoteness(values, tails_of(cells.rows[:, j]))
        beyond = beyond - (_FREEDOM + 1) * remoteness
    return np.where(marginal.is_unseen(values), beyond, np.log(shares))


def _of_residuals(cells: Cells, scores: Array) -> Array:
    """Of each column's features given the others, under the guide."""
    guide, scores = cells.guide, scores.copy()
    users = [j for j in cells.usable if j < cells.layout.width]
    scores[:, cells.spans[users[-1]][-1] + 1 :] = np.nan  # differences repeat those
    expected = fill_gaps(guide, scores, np.zeros_like(scores), np.zeros(len(scores)))[0]
    precision = guide.whiteners[0].T @ guide.whiteners[0]
    pulls = (expected - guide.means[0]) @ precision
    result = np.zeros((len(scores), len(cells.columns)))
    for j in users:
        own, block = pulls[:, cells.spans[j]], precision[np.ix_(*[cells.spans[j]] * 2)]
        squares = np.sum(own * np.linalg.solve(block, own.T).T, axis=1)
        usual = np.clip(len(cells.marginals[j].atoms) - 1, 1, len(block))  # their rank
        result[:, j] = np.log((_FREEDOM + squares) / (_FREEDOM + usual))
    return (_FREEDOM + 1) / 2 * result
