"""Spacing estimates of entropy, and the spacing density, from sorted values."""

import numpy as np
from scipy import stats
from scipy.special import digamma, polygamma

from skentropy._core.capping import cap_terms, warn_of_outliers
from skentropy._core.typing import Array

SCIPY_METHODS = ("vasicek", "van es", "ebrahimi", "correa")
METHODS = ("digamma", "tarasenko", *SCIPY_METHODS)


def default_window(n: int, method: str = "digamma") -> int:
    """The half-width ``m`` that ``"auto"`` stands for."""
    if method == "tarasenko":
        return 1
    if method == "digamma":
        return max(1, round(n ** (1 / 3) / 2))
    m = min(int(np.sqrt(n) + 0.5), (n - 1) // 2)
    return min(m, 100) if method == "correa" else m  # SciPy's holds n by 2m arrays


def with_ends(ordered: Array, low: float, high: float) -> Array:
    """Add the finite ends of the support, which act as order statistics.

    An end that a value already sits on is left out: it has no spacing to offer.
    """
    before = [low] if -np.inf < low < ordered[0] else []
    after = [high] if ordered[-1] < high < np.inf else []
    return np.concatenate([before, ordered, after]) if before or after else ordered


def _log_lengths(upper: Array, lower: Array) -> Array:
    lengths = upper - lower
    if lengths.min() <= 0:  # distinct in truth, but closer than float64 resolves
        lengths = np.maximum(lengths, np.spacing(np.abs(upper)))
    return np.log(lengths, out=lengths)


def digamma_terms(
    ordered: Array, m: int, low: float = -np.inf, high: float = np.inf
) -> Array:
    """Estimate -log f at each value: log(x[hi] - x[lo]) - psi(hi - lo) + psi(n + 1).

    Windows reach ``m`` places each way, clipped at the ends. Needs ``2m < n``.
    """
    points = with_ends(ordered, low, high)
    terms = np.concatenate(
        [
            _log_lengths(points[m : 2 * m], points[:1]),
            _log_lengths(points[2 * m :], points[: -2 * m]),
            _log_lengths(points[-1:], points[-2 * m : -m]),
        ]
    )
    clipped = digamma(2 * m) - digamma(np.arange(m, 2 * m))
    terms[:m] += clipped
    terms[-m:] += clipped[::-1]
    terms += digamma(len(ordered) + 1) - digamma(2 * m)
    first = int(points[0] < ordered[0])
    return terms[first : first + len(ordered)]


def _capped_terms(ordered: Array, m: int, low: float, high: float) -> Array:
    # An outlier at each end lies in m + 1 windows.
    return cap_terms(digamma_terms(ordered, m, low, high), n_wild=2 * (m + 1))


def tarasenko_terms(ordered: Array, low: float, high: float) -> Array:
    """Terms of Tarasenko's statistic, log((n + 1) D), one per spacing D."""
    points = with_ends(ordered, low, high)
    return _log_lengths(points[1:], points[:-1]) + np.log(len(ordered) + 1)


def standard_error(terms: Array, m: int, span: int) -> float:
    """Sampling noise of an estimate whose spacings each cover ``span`` gaps.

    The variance is (Var log f + c) / n, where c is the variance that overlapping
    spacings have on uniform data. The digamma ``terms``, of half-width ``m``, give
    Var log f once their own noise, trigamma(2m), is taken off.
    """
    n = len(terms)
    clipped = polygamma(1, np.arange(m, 2 * m)).sum()
    noise = ((n - 2 * m) * polygamma(1, 2 * m) + 2 * clipped) / n
    overlap = (2 * span * (span - 1) + 1) * polygamma(1, span) - 2 * span + 1
    return float(np.sqrt((max(terms.var() - noise, 0) + overlap) / n))


def spacing_entropy(
    ordered: Array, m: int, method: str, low: float, high: float
) -> tuple[float, float, float]:
    """Return the estimate, its standard error, and its excess over the default one."""
    usual = default_window(len(ordered))
    default = _capped_terms(ordered, usual, low, high)
    if method == "digamma":
        terms = default if m == usual else _capped_terms(ordered, m, low, high)
        entropy, error = terms.mean(), standard_error(terms, m, 2 * m)
    else:
        entropy, span = _as_published(ordered, m, method, low, high)
        error = standard_error(default, usual, span)
    return float(entropy), error, float(entropy - default.mean())


def _as_published(
    ordered: Array, m: int, method: str, low: float, high: float
) -> tuple[float, int]:
    """Return the estimate, and the number of gaps that each of its spacings covers."""
    if method == "tarasenko":
        entropy, span = tarasenko_terms(ordered, low, high).mean(), 1
    else:
        unit = np.median(np.diff(ordered)) or ordered[-1] - ordered[0]
        with np.errstate(all="ignore"):
            entropy = np.log(unit) + stats.differential_entropy(
                ordered / unit, window_length=m, method=method
            )
        if not np.isfinite(entropy):
            raise ValueError(
                f"SciPy's {method!r} estimate overflows on values this far apart. "
                "Use method='digamma'."
            )
        span = m if method == "van es" else 2 * m
    reach = 1 if method == "tarasenko" else m
    warn_of_outliers(digamma_terms(ordered, reach), 2 * (reach + 1), "method='digamma'")
    return entropy, span
