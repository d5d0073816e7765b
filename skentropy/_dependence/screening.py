"""A quick score test of many features against one target, which serves to rank them."""

import numpy as np

from skentropy._core.rows import Rows
from skentropy._core.typing import Array
from skentropy._dependence.products import log_pvalues, modifiers_of, unit
from skentropy._dependence.rare import rare_events, rare_pvalue
from skentropy._dependence.residuals import Side, features_of, side_of
from skentropy._regression.design import Design
from skentropy._regression.linalg import whitened
from skentropy._table.column import Column, Columns

_MAX_PRODUCTS = 100  # in one look
_DEPTH = 6  # features of one column


def target_side(target: Columns, given: Design) -> Side:
    """With this seed, its fits are those that the gains start from."""
    return side_of(target, given, len(given.columns), with_surface=False)


class Screen:
    """The target's residuals. A feature only has the given main effects projected out.

    So a p-value can be too small.
    """

    def __init__(self, target: Columns, given: Design):
        self.target = target_side(target, given)
        self.modifiers = modifiers_of(given, self.target)
        self.effects = given.main_effects()

    def log_pvalue(self, feature: Column, is_present: Array, rows: Rows) -> float:
        """``feature`` has the rows where it ``is_present``."""
        a, orders = features_of(feature, _DEPTH, 0)
        b, effects = self.target.features, self.effects
        if not is_present.all():
            b, effects = b[is_present], whitened(effects[:, is_present])
            b = b - b.mean(axis=0)
        a = unit(a - effects.T @ (effects @ a) / len(a))
        orders_of_both = orders, self.target.orders
        modifiers, even = self.modifiers[is_present], np.ones(len(a))
        _, logs = log_pvalues(
            a, unit(b), orders_of_both, modifiers, even, rows, _MAX_PRODUCTS
        )
        for events, others in (
            (rare_events([feature]), b[:, self.target.orders == 1]),
            (self.target.events[is_present], a[:, orders == 1]),
        ):
            if events.any():
                logs.append(np.log(rare_pvalue(events, others, None) + 1e-300))
        return min(logs)
