"""Give a chain the map that keeps its draws near the data, also in an older pickle."""

from dataclasses import replace

import numpy as np

from skentropy._core.typing import Array
from skentropy._flow.chain import Chain, chain_inverse, to_chain
from skentropy._flow.maps.soft import SoftMap
from skentropy._flow.maps.tail import fit_tail

_STRAIGHT = 1e100  # the reach of a soft map that only keeps its values finite
_N_DRAWS = 100, 2000  # the fewest and the most
_MAX_WORK = 2_000_000  # draws times columns squared, as an autoregressive inverse costs
_WILD_SHARE = 0.02  # of an older chain's draws, at the most, on either side
_SPANS = 2  # of the other draws; four real tables in five lie within as many more


def with_short_tails(chain: Chain, rows: Array, inverse_only: bool = False) -> Chain:
    """Split the first map, which standardizes, and put a TailMap between its parts."""
    first, d = SoftMap(**chain[0][1]), rows.shape[1]
    scaling = replace(first, reach=_STRAIGHT)
    later = to_chain([replace(first, centre=np.zeros(d), scale=np.ones(d))]) + chain[1:]
    try:
        draws = _draws(later, int(np.clip(_MAX_WORK // d**2, *_N_DRAWS)))
    except NotImplementedError:  # a user's flow that has no inverse never draws
        return chain
    tail = replace(fit_tail(scaling.forward(rows)[0], draws), inverse_only=inverse_only)
    return to_chain([scaling, tail]) + later


def _draws(chain: Chain, n_draws: int) -> Array:
    shape = n_draws, len(chain[0][1]["centre"])
    return chain_inverse(chain, np.random.default_rng(0).standard_normal(shape))


def upgraded(chain: Chain, scores: Array | None) -> Chain:
    """Shorten the tails of the inverse of a chain of formats 1 to 4.

    The training rows come back from their normal ``scores``, or else are guessed.
    """
    try:
        rows = _guessed_rows(chain) if scores is None else chain_inverse(chain, scores)
    except NotImplementedError:  # as above
        return chain
    return with_short_tails(chain, rows, inverse_only=True)


def _guessed_rows(chain: Chain) -> Array:
    draws = _draws(chain, max(_N_DRAWS))
    low, high = np.nanquantile(draws, [_WILD_SHARE, 1 - _WILD_SHARE], axis=0)
    ends = low - _SPANS * (high - low), high + _SPANS * (high - low)
    return np.vstack([np.fmin(np.fmax(draws, low), high), *ends])
