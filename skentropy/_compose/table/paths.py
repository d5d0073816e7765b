"""Loops down one tree of a forest. Importing this module imports numba.

Nodes are in preorder, so the left child is the next node, and a leaf's ``right`` is
negative. A node holds ``size`` of the tree's rows, from place ``start``. A row stops at
a node with probability ``shrinkage / (shrinkage + evidence)``.
"""

import numpy as np

from skentropy._core.compiled import compiled
from skentropy._core.typing import Array


@compiled
def class_probabilities(
    features: Array,
    classes: Array,
    shrinkages: Array,
    feature: Array,
    threshold: Array,
    right: Array,
    evidence: Array,
    start: Array,
    size: Array,
    keys: Array,
) -> Array:
    """Of each row's class, for each shrinkage. ``keys`` are class * rows + place."""
    result = np.zeros((len(features), len(shrinkages)))
    going = np.empty(len(shrinkages))
    for i in range(len(features)):
        node, going[:], first = 0, 1.0, classes[i] * len(keys)
        own = keys
        while True:
            low = np.searchsorted(own, first + start[node])
            own = own[low : np.searchsorted(own, first + start[node] + size[node])]
            if len(own) == 0:
                break
            for k, shrinkage in enumerate(shrinkages):
                stopping = going[k] * shrinkage / (shrinkage + evidence[node])
                result[i, k] += stopping * len(own) / size[node]
                going[k] -= stopping
            if right[node] < 0:
                break
            is_left = features[i, feature[node]] <= threshold[node]
            node = node + 1 if is_left else right[node]
    return result


@compiled
def final_nodes(
    features: Array,
    noise: Array,
    shrinkage: float,
    feature: Array,
    threshold: Array,
    right: Array,
    evidence: Array,
) -> Array:
    """Where each row stops, given uniform ``noise``."""
    nodes = np.empty(len(features), np.int64)
    for i in range(len(features)):
        node, going = 0, evidence[0] / (shrinkage + evidence[0])
        while noise[i] < going:
            is_left = features[i, feature[node]] <= threshold[node]
            node = node + 1 if is_left else right[node]
            going *= evidence[node] / (shrinkage + evidence[node])
        nodes[i] = node
    return nodes


@compiled
def add_distributions(
    totals: Array,
    features: Array,
    sums: Array,
    shrinkage: float,
    feature: Array,
    threshold: Array,
    right: Array,
    evidence: Array,
    start: Array,
    size: Array,
    classes: Array,
) -> None:
    """Add each row's probabilities of all classes. ``sums`` extend the features.

    The rows go down together, so that a node's classes are counted only once.
    """
    d, order = features.shape[1], np.arange(len(features))
    waiting = [(0, 0, len(features), 0, 1.0)]
    above = [np.zeros(totals.shape[1], np.float32)]  # what stopped before each depth
    while waiting:
        node, first, last, depth, going = waiting.pop()
        if len(above) == depth + 1:
            above.append(np.empty_like(above[0]))
        here, stopping = above[depth + 1], shrinkage / (shrinkage + evidence[node])
        for k, chance in enumerate(above[depth]):
            here[k] = chance
        weight = np.float32(going * stopping / size[node])
        for k in classes[start[node] : start[node] + size[node]]:
            here[k] += weight
        if right[node] < 0:
            for row in order[first:last]:
                for k, chance in enumerate(here):
                    totals[row, k] += chance
            continue
        middle, j = first, feature[node]
        values = features[:, j] if j < d else sums[:, j - d]
        for place in range(first, last):
            row = order[place]
            order[place], order[middle] = order[middle], row
            middle += values[row] <= threshold[node]
        going *= 1 - stopping
        if middle < last:
            waiting.append((int(right[node]), middle, last, depth + 1, going))
        if first < middle:
            waiting.append((node + 1, first, middle, depth + 1, going))
