"""Ridge regression on blocks of features, each with a prior variance that is learned.

scikit-learn's ARDRegression has neither blocks, weights nor leverages.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from skentropy._core.rows import group_means
from skentropy._core.typing import Array
from skentropy._information.blocks import (
    Block,
    Dense,
    Groups,
    indicators,
    inverse_root,
    whitened,
)
from skentropy._information.design import Design

_MAX_FEATURES = 800  # a solve's time grows as their cube
_MAX_INDICATORS = 200  # for each set of groups but the largest
_GROUPS_PER_MEAN = 4  # with fewer, the means would soak up the group effects
_MAX_ROUNDS = 5  # of adding blocks; each costs a fit
_MAX_STEPS = 8  # of tuning; the evidence is flat near its peak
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
    is the variance at a weight of 1, if that is known. Groups must have ``min_group``
    rows on average.
    """
    n, weighting = len(response), np.ones(len(response)) if weights is None else weights
    free = [np.ones((n, 1)), *(line.features for line in lines[:n_free])]
    fit = _Ridge(response, weighting, free, start)
    fit.tune(
        noise or float(np.mean(weighting * (response - response.mean()) ** 2)), noise
    )

    def is_barred(block: Block) -> bool:
        is_fine = isinstance(block, Groups) and len(block.decay) * min_group > n
        return is_fine or block in fit.variances

    for _ in range(n_rounds):
        previous, added = fit, {}
        room = _MAX_FEATURES - sum(map(_cost, fit.variances))
        rivals = design.promising_blocks(
            response - fit.fitted, weights, fit.noise, lines[n_free:], is_barred
        )
        for block, variance in rivals.items():
            room -= _cost(block)
            if room >= 0:
                added[block] = variance
        if not added:
            break
        fit = _Ridge(response, weighting, free, {**fit.variances, **added})
        fit.tune(previous.noise, noise)
        if list(fit.variances) == list(previous.variances):
            break
    return Smooth(fit.fitted, fit.leverage(), fit.variances)


def _cost(block: Block) -> int:
    size = len(block.decay)
    return size if isinstance(block, Dense) else min(size, _MAX_INDICATORS)


def _mundlak_terms(features: Array, codes: Array) -> Array:
    """Mundlak's terms, which let group effects go with the groups' linear features.

    Otherwise a feature would stand in for the effects, and bias its own slope.
    """
    if codes.max() + 1 < _GROUPS_PER_MEAN * features.shape[1]:
        return features[:, :0]
    return whitened(group_means(features, codes), features)


class _Ridge:
    """The normal equations. The largest set of groups is eliminated, being diagonal."""

    def __init__(
        self,
        response: Array,
        weights: Array,
        free: list[Array],
        variances: Mapping[Block, float],
    ):
        self.response, self.weights, self.variances = response, weights, variances
        grouped = [block for block in variances if isinstance(block, Groups)]
        self.absorbed = max(grouped, key=lambda block: len(block.decay), default=None)
        dense = [block for block in variances if block is not self.absorbed]
        parts = [
            b.features if isinstance(b, Dense) else indicators(b.codes, _MAX_INDICATORS)
            for b in dense
        ]
        if self.absorbed is not None and len(free) > 1:
            free = [*free, _mundlak_terms(free[1], self.absorbed.codes)]
        self.n_free = sum(part.shape[1] for part in free)
        ends = np.cumsum([self.n_free, *(part.shape[1] for part in parts)])
        self.spans = dict(zip(dense, map(slice, ends, ends[1:]), strict=True))
        self.features = np.hstack(free + parts)
        is_even = np.all(weights == 1)
        scaled = self.features if is_even else self.features * np.sqrt(weights)[:, None]
        self.gram = scaled.T @ scaled
        self.pull = (weights * response) @ self.features
        if self.absorbed is not None:
            places = self.absorbed.codes, np.arange(len(response) + 1)
            self.group_features = sparse.csc_array((weights, *places)) @ self.features
            self.group_pull, self.sizes = self.absorbed.project(
                weights * response, weights
            )

    def tune(self, noise: float, known_noise: float | None) -> None:
        """Raise the evidence by MacKay's updates, and drop the blocks that fade."""
        self.noise, previous = noise + 1e-200, -np.inf
        for _ in range(_MAX_STEPS):
            usage = self._solve()
            freedom = self.n_free + sum(used for used, _ in usage.values())
            if known_noise is None:
                squares = self.weights @ (self.response - self.fitted) ** 2
                self.noise = squares / max(len(self.fitted) - freedom, 0.5) + 1e-200
            if not usage or abs(freedom - previous) < _SETTLED:
                break
            previous = freedom
            self.variances = {
                b: s / max(f, 1e-3) + 1e-100 for b, (f, s) in usage.items()
            }
        self.variances = {
            b: v for b, v in self.variances.items() if usage[b][0] > _SETTLED
        }

    def _solve(self) -> dict[Block, tuple[float, float]]:
        """Set ``fitted``. Returns each block's degrees of freedom and scaled square."""
        ridge = _LEAST_PENALTY * self.gram.diagonal()
        decays = {b: b.decay[: s.stop - s.start] for b, s in self.spans.items()}
        for block, span in self.spans.items():
            ridge[span] += self.noise / self.variances[block] / decays[block]
        gram, pull, absorbed = self.gram + np.diag(ridge), self.pull, self.absorbed
        if absorbed is not None:
            penalty = self.noise / self.variances[absorbed]
            self.damped = (1 + _LEAST_PENALTY) * self.sizes + penalty
            self.means = self.group_features / self.damped[:, None]
            gram = gram - self.group_features.T @ self.means
            pull = pull - self.group_pull @ self.means
        self.root = inverse_root(gram)
        coefficients = self.root @ (pull @ self.root)
        self.fitted = self.features @ coefficients

        freedom = 1 - ridge * np.square(self.root).sum(axis=1)
        usage = {
            block: (
                freedom[span].sum(),
                np.sum(coefficients[span] ** 2 / decays[block]),
            )
            for block, span in self.spans.items()
        }
        if absorbed is not None:
            effects = self.group_pull / self.damped - self.means @ coefficients
            self.fitted += effects[absorbed.codes]
            doubt = np.sum(1 / self.damped) + np.square(self.means @ self.root).sum()
            usage[absorbed] = len(effects) - penalty * doubt, effects @ effects
        return usage

    def leverage(self) -> Array:
        features, own = self.features, np.zeros(1)
        if self.absorbed is not None:
            codes = self.absorbed.codes
            features, own = features - self.means[codes], 1 / self.damped[codes]
        turned = features @ self.root
        return np.minimum(
            self.weights * (np.einsum("ij,ij->i", turned, turned) + own), 1
        )
