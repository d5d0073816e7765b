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
