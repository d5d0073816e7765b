"""The one correction for overfit: go half way from a fit to the one without the row.

Fitting p parameters to n rows lowers the training loss by p / 2n, and raises the
held-out loss by as much (Akaike, 1974). So their mean is free of both.
"""

import numpy as np

from skentropy._core.typing import Array

_MAX_LEVERAGE = 0.95  # beyond it, the fit without the row is mostly guesswork
_UNJUDGED = 1e-7  # of a row's variance, that is left in its residual


def optimism(residual: Array, leverage: Array) -> Array:
    """How far each row drew the fit towards itself. Half of it is to be taken off."""
    leverage = np.minimum(leverage, _MAX_LEVERAGE)
    return residual * leverage / (1 - leverage)


def studentized(residual: Array, leverage: Array) -> Array:
    """The geometric mean of the fitted and the held-out residuals.

    It has the variance of the noise.
    """
    is_judged = leverage < 1 - _UNJUDGED
    result = residual / np.sqrt(np.maximum(1 - leverage, _UNJUDGED))
    # A row that has a parameter to itself shows nothing, so it borrows a residual.
    result[~is_judged] = np.resize(-result[is_judged], int(np.sum(~is_judged)))
    return result
