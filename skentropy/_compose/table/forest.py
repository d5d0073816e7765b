"""The probabilities of classes given other columns, by extremely randomized trees.

Leaves alone would rule out most classes and copy the training rows, so each tree blends
the class frequencies of all nodes on a row's path. The blend's one parameter is chosen
on the rows that each tree left out.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from skentropy._core.typing import Array

_N_FOLDS = 6  # a tree leaves out one, whose rows choose the shrinkage
_N_ROUNDS, _TREES_A_BAG = 2, 4  # 48 trees; twice as many gain about 0.01 nats a table
MAX_ROWS = 20_000  # of one tree, which bounds its time
_LEAVES = 2000  # and four more for each class, roughly, which bounds its memory
_MAX_BUCKETS = 16  # a split's time grows with them
_MAX_DIRECTIONS = 3  # of linear discriminants, each of which is one more feature
_RIDGE = 10.0  # rows with no effect, for each feature
_SHRINKAGES = 2.0 ** np.arange(-4, 32)  # from the leaves alone to the root alone
_PER_CHI_SQUARE = 0.2  # log odds of going on past a split, so clear rules hold exactly
_SPLITS = "feature", "threshold", "right", "evidence"

Tree = dict[str, Array]  # as paths.py describes


@dataclass
class Forest:
    trees: list[Tree]
    shrinkage: float
    log_loss: float  # out of bag

    def probabilities(self, features: Array, classes: Array) -> Array:
        """Of each row's class."""
        shrinkages = np.array([self.shrinkage])
        parts = (_probabilities(t, features, classes, shrinkages) for t in self.trees)
        return np.mean([part[:, 0] for part in parts], axis=0)

    def distributions(
        self, features: Array, n_classes: int, asked: list[Array] | None = None
    ) -> Array:
        """Of all classes. Each tree is ``asked`` about its own rows, or else all."""
        from skentropy._compose.table.paths import add_distributions

        totals = np.zeros((len(features), n_classes), np.float32)
        for number, tree in enumerate(self.trees):
            rows = slice(None) if asked is None else asked[number]
            own, inputs = totals[rows], features[rows]
            if number % _TREES_A_BAG == 0:
                sums = (inputs @ tree["directions"]).astype(np.float32)
            fields = (tree[name] for name in (*_SPLITS, "start", "size", "classes"))
            add_distributions(own, inputs, sums, self.shrinkage, *fields)
            totals[rows] = own
        return totals / np.maximum(totals.sum(axis=1, keepdims=True, dtype=float), 1)

    def draw(self, features: Array, rng: np.random.Generator) -> Array:
        """The class of a random training row in a random node of a random tree."""
        from skentropy._compose.table.paths import final_nodes

        classes = np.empty(len(features), int)
        chosen = rng.integers(len(self.trees), size=len(features))
        for number, tree in enumerate(self.trees):
            rows = np.flatnonzero(chosen == number)
            arguments = (
                _extended(features[rows], tree["directions"]),
                rng.random(len(rows)),
                self.shrinkage,
            )
            nodes = final_nodes(*arguments, *(tree[name] for name in _SPLITS))
            places = tree["start"][nodes] + rng.integers(tree["size"][nodes])
            classes[rows] = tree["classes"][places]
        return classes


def fit_forest(
    features: Array,
    classes: Array,
    scores: Array,
    are_labels: bool,
    rng: np.random.Generator,
) -> tuple[Forest, list[Array], Array]:
    """Also the rows that each tree left out, and their own classes' chances, or NaN.

    ``classes`` count from 0, and each occurs. Splits part their ``scores`` and, if they
    ``are_labels``, the classes as such.
    """
    n, counts = len(classes), np.bincount(classes)
    trees, left_out = [], []
    for rows, others in _bags(n, rng):
        # Many classes share buckets, at random.
        buckets = rng.permutation(len(counts)) % (_MAX_BUCKETS if are_labels else 1)
        targets = np.c_[np.eye(buckets.max() + 1)[buckets], scores][classes[rows]]
        directions = _discriminants(features[rows], targets, len(counts))
        inputs = _extended(features[rows], directions)
        for _ in range(_TREES_A_BAG):
            tree = _grown(inputs, classes[rows], rng.permutation(buckets), scores, rng)
            trees.append(tree | {"directions": directions})
            left_out.append(others)
    sums, n_votes = np.zeros((n, len(_SHRINKAGES))), np.zeros(n)
    for tree, rows in zip(trees, left_out, strict=True):
        sums[rows] += _probabilities(tree, features[rows], classes[rows], _SHRINKAGES)
        n_votes[rows] += 1
    chances = sums / np.where(n_votes, n_votes, np.nan)[:, None]
    floor = 0.5 * counts[classes, None] / n**2  # as the marginal's share will be
    losses = -np.nanmean(np.log(chances + floor), axis=0)
    best = np.argmin(losses)
    forest = Forest(trees, float(_SHRINKAGES[best]), float(losses[best]))
    return forest, left_out, chances[:, best]


def _bags(n: int, rng: np.random.Generator) -> Iterator[tuple[Array, Array]]:
    """Rows to grow on, and those left out. The same rows are judged in each round."""
    is_judged = rng.permutation(n) < MAX_ROWS
    for _ in range(_N_ROUNDS):
        order = rng.permutation(n)
        for fold in range(_N_FOLDS):
            is_out = np.arange(n) % _N_FOLDS == fold
            others = order[is_out]
            yield rng.permutation(order[~is_out])[:MAX_ROWS], others[is_judged[others]]


def _grown(
    features: Array,
    classes: Array,
    buckets: Array,
    scores: Array,
    rng: np.random.Generator,
) -> Tree:
    from skentropy._compose.table.growth import grow

    least = 1 + len(classes) // (_LEAVES + 4 * len(scores))
    noise = rng.random(2 * sum(features.shape), np.float32)
    feature, threshold, right, start, size, chi_square, order = grow(
        features, classes, buckets, scores, least, noise
    )
    odds = size * np.exp(np.minimum(_PER_CHI_SQUARE * chi_square, 30))
    return {
        "feature": feature,
        "threshold": threshold,
        "right": right,
        "evidence": np.where(right < 0, 0, odds).astype(np.float32),
        "start": start,
        "size": size,
        "classes": classes[order].astype(np.int32),
    }


def _probabilities(
    tree: Tree, features: Array, classes: Array, shrinkages: Array
) -> Array:
    from skentropy._compose.table.paths import class_probabilities

    n = len(tree["classes"])
    keys = np.sort(tree["classes"].astype(np.int64) * n + np.arange(n))
    fields = (tree[name] for name in (*_SPLITS, "start", "size"))
    inputs = _extended(features, tree["directions"])
    return class_probabilities(inputs, classes, shrinkages, *fields, keys)


def _discriminants(features: Array, targets: Array, n_classes: int) -> Array:
    """The sums of features that best predict the targets: a reduced-rank regression.

    Splits on single features would need many rows to follow such a sum.
    """
    centred = features - features.mean(axis=0, dtype=float)
    gram = centred.T @ centred
    slopes = np.linalg.solve(gram + _RIDGE * np.eye(len(gram)), centred.T @ targets)
    axes = np.linalg.eigh(slopes.T @ gram @ slopes)[1][:, ::-1]
    return slopes @ axes[:, : min(n_classes - 1, len(gram) - 1, _MAX_DIRECTIONS)]


def _extended(features: Array, directions: Array) -> Array:
    return np.ascontiguousarray(
        np.hstack([features, features @ directions]), np.float32
    )
