"""Ridge regression on blocks of features, each with a prior variance that is learned.

scikit-learn's ARDRegression has neither blocks, weights nor leverages.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from skentropy._core.typing import Array
from skentropy._information.blocks import Block, Dense, Groups, indicators, inverse_root
from skentropy._information.design import Design

_MAX_FEATURES = 800
_MAX_INDICATORS = 200  # for each set of groups but the largest
_MAX_ROUNDS = 5
_MAX_STEPS = 8
_SETTLED = 0.25  # degrees of freedom
_LEAST_PENALTY = 1e-11  # of a feature's sum of squares, so that Cholesky succeeds


class Smooth(NamedTuple):
    """A fit to all rows. Leaving a row out divides its residual by 1 - leverage."""

    fitted: Array
    leverage: Array
    variances: Mapping[Block, float]  # the blocks in use


def regress(
    response: Array,
    weights: Array | None,
    design: Design,
    lines: Sequence[Dense],
    start: Mapping[Block, float],
    *,
    n_free: int = 0,
    noise: float | None = None,
    n_rounds: int = _MAX_ROUNDS,
    min_group: int = 1,
) -> Smooth:
    """Add to ``start`` the design's blocks that the data calls for.

    The first ``n_free`` of the ``lines`` are always used, and have no prior. ``noise``
    is the variance at a weight of 1, if that is known. Groups must have ``min_group`` rows
    on average.
    """

    def is_barred(block: Block) -> bool:
        is_fine = isinstance(block, Groups) and len(block.decay) * min_group > len(
            response
        )
        return is_fine or block in smooth.variances

    free = [np.ones((len(response), 1)), *(line.features for line in lines[:n_free])]
    smooth, variance = _solve(response, weights, free, start, noise)
    for _ in range(n_rounds):
        taken = list(smooth.variances)
        room = _MAX_FEATURES - sum(map(_cost, taken))
        residual, added = response - smooth.fitted, {}
        rivals = design.promising(
            residual, weights, variance, lines[n_free:], is_barred
        )
        for block, prior in rivals.items():
            room -= _cost(block)
            if room >= 0:
                added[block] = prior
        if not added:
            break
        variances = {**smooth.variances, **added}
        smooth, variance = _solve(response, weights, free, variances, noise, variance)
        if list(smooth.variances) == taken:
            break
    return smooth


def _cost(block: Block) -> int:
    size = len(block.decay)
    return size if isinstance(block, Dense) else min(size, _MAX_INDICATORS)


class _Equations:
    """The normal equations. The largest set of groups is eliminated, being diagonal."""

    def __init__(
        self, response: Array, weights: Array, free: list[Array], used: list[Block]
    ):
        grouped = [block for block in used if isinstance(block, Groups)]
        self.absorbed = max(grouped, key=lambda block: len(block.decay), default=None)
        self.dense = [block for block in used if block is not self.absorbed]
        parts = [
            block.features
            if isinstance(block, Dense)
            else indicators(block.codes, _MAX_INDICATORS)
            for block in self.dense
        ]
        self.n_free = sum(part.shape[1] for part in free)
        self.ends = np.cumsum([self.n_free, *(part.shape[1] for part in parts)])
        self.response, self.weights = response, weights
        self.features = np.hstack(free + parts)
        weighted = self.features * weights[:, None]
        self.gram, self.pull = weighted.T @ self.features, response @ weighted
        if self.absorbed is not None:
            codes, n = self.absorbed.codes, len(response)
            members = sparse.csc_array((np.ones(n), codes, np.arange(n + 1)))
            self.group_features = members @ weighted
            self.group_pull, self.sizes = self.absorbed.project(
                weights * response, weights
            )

    def solve(
        self, penalties: Mapping[Block, float]
    ) -> dict[Block, tuple[float, float]]:
        """Set ``fitted``. Returns each block's degrees of freedom and scaled square."""
        spans = list(zip(self.dense, self.ends[:-1], self.ends[1:], strict=True))
        ridge = _LEAST_PENALTY * self.gram.diagonal()
        for block, start, end in spans:
            ridge[start:end] += penalties[block] / block.decay[: end - start]
        gram, pull, absorbed = self.gram + np.diag(ridge), self.pull, self.absorbed
        if absorbed is not None:
            self.damped = (1 + _LEAST_PENALTY) * self.sizes + penalties[absorbed]
            self.means = self.group_features / self.damped[:, None]
            gram = gram - self.group_features.T @ self.means
            pull = pull - self.group_pull @ self.means
        self.root = inverse_root(gram)
        coefficients = self.root @ (pull @ self.root)
        self.fitted = self.features @ coefficients

        freedom = 1 - ridge * np.square(self.root).sum(axis=1)
        summary = {
            block: (
                freedom[start:end].sum(),
                coefficients[start:end] ** 2 @ (1 / block.decay[: end - start]),
            )
            for block, start, end in spans
        }
        if absorbed is not None:
            effects = self.group_pull / self.damped - self.means @ coefficients
            self.fitted += effects[absorbed.codes]
            doubt = np.sum(1 / self.damped) + np.square(self.means @ self.root).sum()
            summary[absorbed] = (
                len(effects) - penalties[absorbed] * doubt,
                effects @ effects,
            )
        return summary

    def leverage(self) -> Array:
        features, own = self.features, np.zeros(1)
        if self.absorbed is not None:
            codes = self.absorbed.codes
            features, own = features - self.means[codes], 1 / self.damped[codes]
        turned = features @ self.root
        return self.weights * (np.einsum("ij,ij->i", turned, turned) + own)


def _solve(
    response: Array,
    weights: Array | None,
    free: list[Array],
    variances: Mapping[Block, float],
    known_noise: float | None,
    noise: float | None = None,
) -> tuple[Smooth, float]:
    """Raise the evidence by MacKay's updates. Returns the fit and its noise."""
    n = len(response)
    weights = np.ones(n) if weights is None else weights
    equations = _Equations(response, weights, free, list(variances))
    if noise is None:
        noise = known_noise or float(
            np.mean(weights * (response - response.mean()) ** 2)
        )
    previous = -np.inf
    for _ in range(_MAX_STEPS):
        summary = equations.solve({b: noise / v for b, v in variances.items()})
        freedom = equations.n_free + sum(used for used, _ in summary.values())
        if known_noise is None:
            squares = weights @ (response - equations.fitted) ** 2
            noise = float(squares / max(n - freedom, 0.5)) + 1e-200
        if not summary or abs(freedom - previous) < _SETTLED:
            break
        previous = freedom
        variances = {b: s / max(f, 1e-3) + 1e-100 for b, (f, s) in summary.items()}
    useful = {b: v for b, v in variances.items() if summary[b][0] > _SETTLED}
    return Smooth(equations.fitted, np.minimum(equations.leverage(), 1), useful), noise
