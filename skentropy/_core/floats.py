"""The limits of float64, by which exponents are clipped."""

import numpy as np

EXACT = 2**53  # it holds every integer up to this
LOG_HUGE = np.log(np.finfo(float).max) / 2  # exp of this can still be squared
LOG_NEGLIGIBLE = -60.0  # a share of exp(this) changes no sum, and is no denormal
