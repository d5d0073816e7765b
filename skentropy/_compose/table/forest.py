"""The probabilities of classes given other columns, by extremely randomized trees.

scikit-learn grows the trees. Its leaves alone would rule out most classes and copy the
training rows, so each tree blends the class frequencies of all nodes on a row's path.
The blend's one parameter is chosen on the rows that each tree left out.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.tree import ExtraTreeRegressor

from skentropy._core.ranks import midranks
from skentropy._core.typing import Array

_N_TREES = 48  # twice as many gain about 0.01 nats a table
_IN_BAG = 0.85  # of the rows; the others choose the shrinkage
_MAX_ROWS = 20_000  # of one tree, which bounds its time
_LEAVES = 2000  # and four more for each class, roughly, which bounds its memory
_MAX_TARGETS = 16  # more classes are projected on so many random directions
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
    features: Array, classes: Array, is_ordered: bool, rng: np.random.Generator
) -> Forest:
    """``classes`` count from 0, and each occurs."""
    n, counts = len(classes), np.bincount(classes)
    targets, n_in_bag = _targets(counts, is_ordered, rng), min(_IN_BAG * n, _MAX_ROWS)
    grower = ExtraTreeRegressor(
        min_samples_leaf=1 + int(n_in_bag / (_LEAVES + 4 * len(counts)))
    )
    is_judged = rng.permutation(n) < _MAX_ROWS
    trees, sums, n_votes = [], np.zeros((n, len(_SHRINKAGES))), np.zeros(n)
    for seed in rng.integers(2**31, size=_N_TREES):
        rows, others = np.split(rng.permutation(n), [int(n_in_bag)])
        grower.random_state, others = seed, others[is_judged[others]]
        directions = _discriminants(features[rows], targets[classes[rows]], len(counts))
        inputs = _extended(features[rows], directions)
        grower.fit(inputs, targets[classes[rows]], check_input=False)
        tree = _plain(grower.tree_, inputs, classes[rows]) | {"directions": directions}
        trees.append(tree)
        sums[others] += _probabilities(
            tree, features[others], classes[others], _SHRINKAGES
        )
        n_votes[others] += 1
    voted = n_votes > 0
    floor = 0.5 * counts[classes[voted], None] / n**2  # as the margin's share will be
    losses = -np.log(sums[voted] / n_votes[voted, None] + floor).mean(axis=0)
    return Forest(trees, float(_SHRINKAGES[np.argmin(losses)]), float(losses.min()))


def _targets(counts: Array, is_ordered: bool, rng: np.random.Generator) -> Array:
    """A point for each class. The squared error of indicators is Gini's impurity."""
    if len(counts) <= _MAX_TARGETS:
        points = np.eye(len(counts))
    else:
        points = rng.normal(0, _MAX_TARGETS**-0.5, (len(counts), _MAX_TARGETS))
    # Ranks of variance 1 weigh about as much as the indicators do.
    return np.c_[points, 12**0.5 * midranks(counts)] if is_ordered else points


def _plain(grown: Any, features: Array, classes: Array) -> Tree:
    leaves, size = grown.apply(features), grown.n_node_samples
    left, right = grown.children_left, grown.children_right
    squares = size * grown.impurity
    explained = squares - squares[left] - squares[right]
    chi_square = size * explained / np.maximum(squares, 1e-12)
    odds = size * np.exp(np.clip(_PER_CHI_SQUARE * chi_square, 0, 30))
    start = np.searchsorted(np.sort(leaves), np.arange(len(size)))
    return {
        "feature": grown.feature.astype(np.int32),
        "threshold": grown.threshold.astype(np.float32),
        "right": right.astype(np.int32),
        "evidence": np.where(right < 0, 0, odds).astype(np.float32),
        "start": start.astype(np.int32),
        "size": size.astype(np.int32),
        "classes": classes[np.argsort(leaves)].astype(np.int32),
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
