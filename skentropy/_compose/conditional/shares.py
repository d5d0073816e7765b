"""The chances of a few classes given X: the point masses, or the bins of a histogram.

Forests say which training rows are alike. Their histograms, at two sizes of leaf and
several degrees of smoothing, are candidates that held-out rows weigh. For point masses
a logistic regression is one too.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter1d
from scipy.special import betainc
from sklearn.linear_model import LogisticRegression

from skentropy._compose.conditional.sample import Sample, on_average
from skentropy._core.typing import Array

N_BINS = 64
_WIDTHS = 0.7, 2, 5  # bins, of the smoothing
_N_WAVES = 8  # cosines of a bin's place, on which the trees split
_N_TREES = 16  # in each fold
_LEAVES = 1 / 4, 1 / 2  # powers of the number of rows
_EM_STEPS = 200


@dataclass
class Shares:
    models: list[list[tuple[Any, Any]]]  # of each kind and fold, with any leaves' table
    smoothers: Array  # for each kind: classes by classes, times their weights
    constant: Array  # what all rows have besides

    @property
    def weight(self) -> float:
        """What each row's chances add up to."""
        return float(self.constant.sum() + self.smoothers[:, 0].sum())

    def predict(self, x: Array) -> Array:
        total = np.tile(self.constant, (len(x), 1))
        for models, smoother in zip(self.models, self.smoothers, strict=True):
            total += on_average(x, models, _histograms) @ smoother
        return total


@dataclass
class Candidates:
    """With each one's chance for each held-out row's own class."""

    models: list[list[tuple[Any, Any]]]
    smoothers: Array
    constants: Array
    chances: Array  # the constants first

    def weighed(self, weights: Array) -> Shares:
        first, rest = np.split(weights, [len(self.constants)])
        smoothers = np.tensordot(rest.reshape(len(self.models), -1), self.smoothers, 1)
        return Shares(self.models, smoothers, first @ self.constants)


def of_bins(sample: Sample, levels: Array) -> Candidates:
    """For a histogram of values between 0 and 1."""
    bins = np.minimum(levels * N_BINS, N_BINS - 1).astype(int)
    orders = np.arange(1, _N_WAVES + 1)
    waves = np.cos(np.outer(bins + 0.5, orders) * np.pi / N_BINS) / np.sqrt(orders)
    smoothers = np.array([gaussian_filter1d(np.eye(N_BINS), w) for w in _WIDTHS])
    # A mixture is wider than its parts, so a part may need less than its own tails.
    peak = np.diff(betainc(2, 2, np.linspace(0, 1, N_BINS + 1)))
    return _candidates(sample, bins, waves, smoothers, [peak])


def of_classes(sample: Sample, classes: Array) -> Candidates:
    eye = np.eye(classes.max() + 1)
    found = _candidates(sample, classes, eye[classes], eye[None], [])
    if all(len(np.unique(classes[rows])) == len(eye) for rows, _ in sample.folds):
        found.models.append(
            [(m, None) for m in sample.fit(LogisticRegression(), classes)]
        )
        held_out = sample.ask(found.models[-1], _histograms)
        found.chances = np.vstack([found.chances, np.sum(held_out * eye[classes], 1)])
    return found


def _candidates(
    sample: Sample, classes: Array, targets: Array, smoothers: Array, more: list[Array]
) -> Candidates:
    n, size = len(classes), smoothers.shape[-1]
    counts = sparse.csr_array((sample.weights, (np.arange(n), classes)), (n, size))
    overall = counts.sum(axis=0) / sample.weights.sum()
    constants = np.array([np.full(size, 1 / size), overall @ smoothers[-1], *more])
    chances, forests = list(constants[:, classes]), []
    for power in _LEAVES:
        models = sample.fit(sample.forest(_N_TREES, n**power), targets)
        tables = [
            _leaves(model, sample.x[rows]).T @ counts[rows]
            for model, (rows, _) in zip(models, sample.folds, strict=True)
        ]
        forests.append(list(zip(models, map(_as_shares, tables), strict=True)))
        held_out = sample.ask(forests[-1], _histograms)
        chances += [np.einsum("ij,ji->i", held_out, s[:, classes]) for s in smoothers]
    return Candidates(forests, smoothers, constants, np.array(chances))


def _leaves(forest: Any, x: Array) -> Any:
    """Rows by the nodes of all trees. Each row is shared among its leaves."""
    x, sizes = x.astype(np.float32), [tree.tree_.node_count for tree in forest]
    nodes = np.transpose([tree.apply(x, check_input=False) for tree in forest])
    nodes += np.cumsum(sizes) - sizes
    starts = np.arange(len(x) + 1) * len(sizes)
    entries = np.full(nodes.size, 1 / len(sizes)), nodes.ravel(), starts
    return sparse.csr_array(entries, (len(x), sum(sizes)))


def _as_shares(table: Any) -> Any:
    return sparse.csr_array(table / np.maximum(table.sum(axis=1), 1e-300)[:, None])


def _histograms(pair: tuple[Any, Any], x: Array) -> Array:
    model, table = pair
    if table is None:
        return model.predict_proba(x)
    return (_leaves(model, x) @ table).toarray()


def likeliest_weights(likelihoods: Array, weights: Array) -> Array:
    """Of candidates by rows, by EM. One row is shared out evenly, so none is 0."""
    shares = np.full(len(likelihoods), 1 / len(likelihoods))
    for _ in range(_EM_STEPS):
        shares = shares * (likelihoods @ (weights / (shares @ likelihoods)))
        shares = (shares + 1 / len(shares)) / (weights.sum() + 1)
    return shares
