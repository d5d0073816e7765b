"""entropy_test_null."""

from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import brentq

from skentropy._core.random import as_generator
from skentropy._core.typing import Array, Seed
from skentropy._core.validation import check_integer
from skentropy._univariate.goodness_of_fit import null
from skentropy._univariate.goodness_of_fit.logits import in_batches, simulate_statistic
from skentropy._univariate.spacing import SpacingEntropy


def entropy_test_null(
    n: int,
    m: int = 1,
    *,
    n_resamples: int = 50_000,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """Return the distribution of :func:`entropy_test`'s statistic under the null.

    It holds for any fully specified continuous distribution, but not for a fitted
    family. The test rejects low values, so ``cdf`` gives p-values and ``ppf`` gives
    critical values. See :doc:`/goodness_of_fit`.

    Parameters
    ----------
    n : int
        The sample's size.
    m : int, default=1
        Spacings per window. For 1 the distribution is exact. For more it is simulated.
    n_resamples : int, default=50000
        Samples simulated, if ``m > 1``. Tail probabilities below ten over this number
        are rough.
    random_state : int, RandomState, Generator or None, default=0
        Drives the simulation.
    n_jobs : int or None, default=None
        Batches simulated at once, through joblib. The result does not depend on it.
    verbose : int, default=0
        Above 0, show a progress bar.

    Returns
    -------
    scipy.stats.rv_continuous
        A frozen, picklable distribution on the negative numbers.

    See Also
    --------
    entropy_test : The test itself.

    References
    ----------
    The characteristic function is from a paper on the distribution of Tarasenko's
    statistic, received in 1978. Its title and author are unknown: see
    :doc:`/goodness_of_fit`.

    Examples
    --------
    With ten values, the test at the 5% level rejects below:

    >>> from skentropy import entropy_test_null
    >>> print(f"{entropy_test_null(10).ppf(0.05):.6f}")
    -0.962795
    """
    n, m = check_integer("n", n), check_integer("m", m)
    n_resamples = check_integer("n_resamples", n_resamples, minimum=100)
    if m > n:
        raise ValueError(f"m must be at most n, which is {n}; got {m}.")
    if m == 1:
        # SciPy would otherwise hold, and pickle, NumPy's global generator.
        seed = np.random.default_rng()
        return ExactNull(b=0.0, shapes="n", name="entropy_test_null", seed=seed)(n)
    simulate, rng = partial(simulate_statistic, n, m), as_generator(random_state)
    statistics = in_batches(simulate, n, n_resamples, rng, n_jobs, verbose)
    # The CDF is the simulation's own at every window's end, and linear between.
    smooth = SpacingEntropy(m=max(n_resamples // 2000, 2), support=(None, 0))
    return smooth.fit(statistics[:, None]).to_scipy()


class ExactNull(stats.rv_continuous):
    """Tarasenko's statistic of n uniform values. Pickles name this class by path."""

    def _cdf(self, h: Array, n: Array) -> Array:
        return np.vectorize(null.invert, otypes="ddd")(h, n)[0]

    def _sf(self, h: Array, n: Array) -> Array:
        return np.vectorize(null.invert, otypes="ddd")(h, n)[1]

    def _pdf(self, h: Array, n: Array) -> Array:
        return np.vectorize(null.invert, otypes="ddd")(h, n)[2]

    def _ppf(self, level: Array, n: Array) -> Array:
        return np.vectorize(_quantile)(level, 1 - level, n)

    def _isf(self, level: Array, n: Array) -> Array:
        return np.vectorize(_quantile)(1 - level, level, n)

    def _stats(self, n: Array) -> tuple[Any, ...]:
        return np.vectorize(null.null_summary)(n)

    def _rvs(self, n: Array, size: Any, random_state: Any) -> Array:
        n_values, count = int(np.max(n)), int(np.prod(size))
        simulate, rng = (
            partial(simulate_statistic, n_values, 1),
            as_generator(random_state),
        )
        draws = in_batches(simulate, n_values, max(count, 1), rng, None, 0)
        return draws[:count].reshape(size)


def _quantile(below: float, above: float, n: int) -> float:
    """Match the smaller of the two probabilities, which keeps its digits."""

    def excess(log_depth: float) -> float:
        cdf, sf, _ = null.invert(-np.exp(log_depth), n)
        return cdf / below - 1 if below < above else 1 - sf / above

    return -np.exp(brentq(lambda v: np.arcsinh(excess(v)), -120, 6, xtol=1e-13))
