"""Ridge regression on blocks of features, each with a prior variance that is learned.

scikit-learn's ARDRegression has neither blocks, weights nor leverages.
"""

from collections.abc import Mapping
from functools import cache, cached_property

import numpy as np

from skentropy._core.batches import batches
from skentropy._core.random import own_generator
from skentropy._core.typing import Array
from skentropy._regression.blocks import Block, Groups
from skentropy._regression.gram import BATCH, Gram, spans_of, stacked
from skentropy._regression.linalg import inverse_root

FREE = np.inf  # the prior variance of a block that is not shrunk
MAX_STEPS = 8  # of tuning; the evidence is flat near its peak
_SETTLED = 0.02  # of the degrees of freedom
_FADED = 0.25  # degrees of freedom
_LEAST_PENALTY = 1e-11  # of a feature's sum of squares, so that Cholesky succeeds
_N_PROBES = 32  # random directions, which give a leverage to within a quarter of it
_HIGH_LEVERAGE = 0.2  # from here on, a quarter would matter


class Ridge:
    """The posterior mean, at the prior variances that maximize the evidence.

    They are found by MacKay's (1992) updates, from the ``variances`` given. ``noise``
    is the variance of a row of weight 1, or a first guess unless ``is_noise_known``.
    The weights are those of ``gram``. The largest set of groups is *absorbed*: its own
    part of X'WX is diagonal, so it is eliminated, and may have any number of groups.
    """

    def __init__(
        self,
        response: Array,
        gram: Gram,
        variances: Mapping[Block, float],
        noise: float = 1.0,
        is_noise_known: bool = False,
        n_steps: int = MAX_STEPS,
    ):
        n, self.noise = len(response), noise + 1e-200
        grouped = [block for block in variances if isinstance(block, Groups)]
        absorbed = max(grouped, key=lambda block: len(block.decay), default=None)
        self.gram, self._absorbed, weights = gram, absorbed, gram.weights
        self._spans = spans_of([block for block in variances if block is not absorbed])
        self._matrix = gram.matrix(self._spans)
        pull = response if weights is None else weights * response
        self._pull = np.concatenate([b.project(pull)[: b.size] for b in self._spans])
        if absorbed is not None:
            self._group_pull = absorbed.project(pull)
            self._group_sizes = absorbed.squares(weights)
            self._group_sums = gram.group_sums(absorbed, list(self._spans))

        total, self.freedom = pull @ response, -np.inf
        for _ in range(n_steps):
            previous, (used, explained) = self.freedom, self._solve(variances)
            self.freedom = sum(used.values())
            spare = max(n - self.freedom, 0.5)
            if not is_noise_known:
                self.noise = max(total - explained, 1e-13 * total) / spare + 1e-200
            shrunk = [block for block in variances if variances[block] < FREE]
            if (
                not shrunk
                or abs(self.freedom - previous) < _FADED + _SETTLED * self.freedom
            ):
                break
            tuned = {b: self._square(b) / max(used[b], 1e-3) + 1e-100 for b in shrunk}
            variances = {**variances, **tuned}
        # The blocks that are in use and have a prior. Those that faded are left out.
        self.variances = {b: variances[b] for b in shrunk if used[b] > _FADED}
        self.fitted = np.sum([b.combine(c) for b, c in self.coefficients.items()], 0)
        if not is_noise_known:  # the difference above loses its digits in a near copy
            squares = (response - self.fitted) ** 2
            weighted = squares.sum() if weights is None else weights @ squares
            self.noise = weighted / spare + 1e-200

    def _square(self, block: Block) -> float:
        coefficients = self.coefficients[block]
        return float(coefficients**2 @ (1 / block.decay[: len(coefficients)]))

    def _solve(
        self, variances: Mapping[Block, float]
    ) -> tuple[dict[Block, float], float]:
        """Each block's degrees of freedom, and the fall in the sum of squares."""
        spans, absorbed = self._spans, self._absorbed
        ridge = _LEAST_PENALTY * self._matrix.diagonal()
        for block, span in spans.items():
            ridge[span] += self.noise / variances[block] / block.decay[: block.size]
        matrix, pull = self._matrix + np.diag(ridge), self._pull
        if absorbed is not None:  # by its Schur complement
            penalty = self.noise / variances[absorbed]
            self._damped = (1 + _LEAST_PENALTY) * self._group_sizes + penalty
            self._means = self._group_sums / self._damped
            halves = self._group_sums / np.sqrt(self._damped)
            matrix -= halves @ halves.T
            pull = pull - self._means @ self._group_pull
        self._root = inverse_root(matrix)
        solution = self._root @ (pull @ self._root)

        shares = 1 - ridge * np.einsum("ij,ij->i", self._root, self._root)
        self.coefficients = {block: solution[span] for block, span in spans.items()}
        used = {block: float(shares[span].sum()) for block, span in spans.items()}
        explained = solution @ (self._pull + ridge * solution)
        if absorbed is not None:
            effects = self._group_pull / self._damped - solution @ self._means
            doubt = np.sum(1 / self._damped) + np.sum(
                (self._sketch().T @ self._means) ** 2
            )
            self.coefficients[absorbed] = effects
            used[absorbed] = len(effects) - penalty * doubt
            explained += effects @ (self._group_pull + penalty * effects)
        return used, explained

    def _sketch(self) -> Array:
        """Fewer columns with about the same outer product as the inverse root's."""
        size = len(self._root)
        return self._root @ _probes(size) if size > 2 * _N_PROBES else self._root

    @cached_property
    def leverage(self) -> Array:
        """Leaving a row out divides its residual by 1 less this.

        With many features, small leverages come from a random projection (Drineas and
        others, 2012). They are then scaled to add up to the degrees of freedom.
        """
        gram, root, absorbed = self.gram, self._root, self._absorbed
        weights = np.ones(gram.n_rows) if gram.weights is None else gram.weights
        is_exact = (sketch := self._sketch()) is root
        leverage, own = np.empty(gram.n_rows), np.zeros(gram.n_rows)
        is_rough = np.full(gram.n_rows, not is_exact)
        if absorbed is not None:
            own = weights / self._damped[absorbed.codes]
        for rows in batches(gram.n_rows, BATCH):
            features = stacked(list(self._spans), rows)
            if absorbed is not None:
                features -= self._means.take(absorbed.codes[rows], axis=1)
            part = weights[rows] * np.sum((sketch.T @ features) ** 2, axis=0)
            if not is_exact:
                is_high = part > _HIGH_LEVERAGE * (1 - own[rows])
                turned = root.T @ features[:, is_high]
                part[is_high] = weights[rows][is_high] * np.sum(turned**2, axis=0)
                is_rough[rows] = ~is_high
            leverage[rows] = part
        if (rough := leverage[is_rough].sum()) > 0:
            lacking = self.freedom - own.sum() - leverage.sum()
            leverage[is_rough] *= np.clip(1 + lacking / rough, 0.5, 2)
        return np.minimum(leverage + own, 1)


@cache
def _probes(size: int) -> Array:
    signs = 2.0 * own_generator().integers(2, size=(size, _N_PROBES)) - 1
    return signs / np.sqrt(_N_PROBES)
