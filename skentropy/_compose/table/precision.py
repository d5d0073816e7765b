"""The precision to which a column was recorded, so that draws can have it too."""

from typing import NamedTuple

import numpy as np

from skentropy._core.floats import EXACT
from skentropy._core.typing import Array
from skentropy._table.lattice import NEGLIGIBLE
from skentropy._table.rounding import rounding_of

_MOST = 0.9  # of the distinct values; by chance a tenth need one decimal fewer
_DIGITS = {np.float32: 6, np.float64: 14}  # significant ones that storage keeps


class Precision(NamedTuple):
    """Recorded values are ``anchor`` plus whole steps. A step of 0 allows any."""

    step: float = 0.0
    anchor: float = 0.0
    decimals: int | None = None  # so that three steps of 0.1 give 0.3
    inexact: Array = np.empty(0)  # rising values that miss their site in the last bits

    def recorded(self, x: Array) -> Array:
        """The nearest site, as the training rows wrote it."""
        sites = self.site(x)
        if not len(self.inexact):
            return sites
        after = np.searchsorted(self.inexact, sites - self.step / 2)
        twins = self.inexact[np.minimum(after, len(self.inexact) - 1)]
        return np.where(np.abs(twins - sites) < self.step / 2, twins, sites)

    def site(self, x: Array) -> Array:
        """The nearest value that could have been recorded."""
        if not self.step:
            return x
        with np.errstate(over="ignore"):
            sites = self.anchor + self.step * np.round((x - self.anchor) / self.step)
            if self.decimals is not None:
                sites = np.round(sites, self.decimals)
        return np.where(np.isfinite(sites), sites, x)


def find_precision(levels: Array, counts: Array) -> Precision:
    """The step that the ties show, or else the one that the decimals do."""
    written = _written_precision(levels)
    step = rounding_of(levels, counts, None).step
    of_ties = Precision(step, float(levels[np.argmax(counts)]), written.decimals)
    is_coarser = step > written.step * (1 + NEGLIGIBLE)
    fits = is_coarser and _are_on(of_ties, levels).mean() >= _MOST
    best = of_ties if fits else written
    is_inexact = _are_on(best, levels) & (best.site(levels) != levels)
    return best._replace(inexact=levels[is_inexact])


def _are_on(precision: Precision, levels: Array) -> Array:
    return np.abs(precision.site(levels) - levels) < NEGLIGIBLE * precision.step


def _written_precision(levels: Array) -> Precision:
    largest = np.abs(levels).max()
    with np.errstate(over="ignore"):
        is_single = np.array_equal(levels.astype(np.float32), levels)
    storage = np.float32 if is_single else np.float64
    most_decimals = _DIGITS[storage] - int(np.ceil(np.log10(largest)))
    for decimals in range(int(np.clip(most_decimals, 0, 22)) + 1):
        fits = np.round(levels, decimals).astype(storage) == levels
        if fits.mean() >= _MOST and largest < EXACT:
            whole = np.round(levels[fits] * 10.0**decimals).astype(np.int64)
            step = max(np.gcd.reduce(np.diff(whole)), 1)
            return Precision(step / 10**decimals, whole[0] / 10**decimals, decimals)
    return Precision()
