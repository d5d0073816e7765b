"""Size, power and speed of entropy_test. Rates are of rejection at the 5% level.

Usage: python benchmarks/goodness_of_fit.py [TABLE ...], with the tables named below.
"""

import sys
import timeit
import warnings
from functools import partial

import numpy as np
from scipy import stats

from skentropy import TiesWarning, entropy_test

NORMAL = stats.norm()


def rate(pvalues):
    return np.mean(np.asarray(pvalues) <= 0.05)


def show(name, cells):
    print(f"{name:<34}" + "".join(f"{cell:>12}" for cell in cells), flush=True)


def size_row(name, dist, step, repeats, rng, **options):
    """Test true nulls. Samples with too few distinct values to test are counted."""
    fewest = 3 if dist is stats.norm else 2
    cells = []
    for n in (5, 100, 5000):
        samples = rng.normal(size=(repeats, n))
        if step:
            samples = (samples / step).round() * step
        usable = [x for x in samples if len(np.unique(x)) >= fewest]
        size = rate([entropy_test(x, dist, **options).pvalue for x in usable])
        refused = repeats - len(usable)
        cells.append(f"{size:.3f}" + (f" ({refused})" if refused else ""))
    show(f"{name}, {repeats} runs", cells)


def size(rng):
    size_row("exact", NORMAL, 0, 3000, rng)
    size_row("normal", NORMAL, 0, 3000, rng, method="normal")


def size_rounded(rng):
    size_row("step 0.1", NORMAL, 0.1, 2000, rng)
    size_row("step 1", NORMAL, 1, 2000, rng)


def size_simulated(rng):
    # With 19 resamples the level is still exactly 5%.
    size_row("m=3", NORMAL, 0, 2000, rng, m=3, n_resamples=19)
    size_row("family", stats.norm, 0, 1000, rng, n_resamples=19)


def size_rounded_family(rng):
    size_row("family, step 0.1", stats.norm, 0.1, 1000, rng, n_resamples=19)


def anderson_darling(samples):
    """The statistic of each row against N(0, 1)."""
    z, n = np.sort(samples), samples.shape[1]
    logs = NORMAL.logcdf(z) + NORMAL.logsf(z[:, ::-1])
    return -n - logs @ (2 * np.arange(1, n + 1) - 1) / n


def alternatives(rng, shape):
    """Departures from N(0, 1). The first two aside, each has about its mean and sd."""
    z, coin = rng.normal(size=shape), rng.random(shape)
    return {
        "mean 0.3": z + 0.3,
        "sd 1.3": 1.3 * z,
        "Student's t(3)": rng.standard_t(3, shape) / np.sqrt(3),
        "gamma(4)": (rng.gamma(4, size=shape) - 4) / 2,
        "uniform": np.sqrt(12) * (coin - 0.5),
        "two humps": 0.85 * np.sign(coin - 0.5) + np.sqrt(1 - 0.85**2) * z,
        "10% in a narrow spike": np.where(coin < 0.1, 0.5 + 0.01 * z, z),
        "twenty ripples": NORMAL.ppf(
            (rng.integers(20, size=shape) + rng.beta(3, 3, shape)) / 20
        ),
    }


def power(rng, n=100, repeats=500):
    """Against a specified N(0, 1)."""
    null = np.sort(anderson_darling(rng.normal(size=(20_000, n))))
    show("", ["m=1", "m=10", "KS", "AD"])
    for name, samples in alternatives(rng, (repeats, n)).items():
        pvalues = [
            [entropy_test(x, NORMAL).pvalue for x in samples],
            [entropy_test(x, NORMAL, m=10).pvalue for x in samples],
            stats.ks_1samp(samples, NORMAL.cdf, axis=1).pvalue,
            1 - np.searchsorted(null, anderson_darling(samples)) / len(null),
        ]
        show(name, [f"{rate(p):.2f}" for p in pvalues])


def power_family(rng, n=100, repeats=500):
    """Against the normal family, where KS and AD also need simulated nulls."""

    def peers(samples):
        z = stats.zscore(samples, axis=1)
        return stats.ks_1samp(z, NORMAL.cdf, axis=1).statistic, anderson_darling(z)

    critical = np.quantile(peers(rng.normal(size=(10_000, n))), 0.95, axis=1)
    test = partial(entropy_test, dist=stats.norm, m=10, n_resamples=199)
    show("", ["m=10", "KS", "AD"])
    for name, samples in list(alternatives(rng, (repeats, n)).items())[2:]:
        ours = rate([test(x).pvalue for x in samples])
        theirs = np.mean(peers(samples) > critical[:, None], axis=1)
        show(name, [f"{value:.2f}" for value in (ours, *theirs)])


def speed(rng):
    def milliseconds(function, *args, **options):
        times = timeit.repeat(partial(function, *args, **options), number=1, repeat=3)
        return f"{1e3 * min(times):.0f} ms"

    show("", ["ours", "SciPy"])
    for n in (100, 10**6):
        x = rng.normal(size=n)
        ours, theirs = (
            milliseconds(entropy_test, x, NORMAL),
            milliseconds(stats.kstest, x, NORMAL.cdf),
        )
        show(f"N(0, 1), {n:,} values", [ours, theirs])
    for n in (100, 5000):
        x = rng.normal(size=n)
        ours = milliseconds(entropy_test, x, stats.norm)
        theirs = milliseconds(stats.goodness_of_fit, stats.norm, x, n_mc_samples=999)
        show(f"normal family, {n:,} values", [ours, theirs])


TABLES = [
    size,
    size_rounded,
    size_simulated,
    size_rounded_family,
    power,
    power_family,
    speed,
]

if __name__ == "__main__":
    # A few values are too few to reveal their step, so their ties draw a warning.
    warnings.simplefilter("ignore", TiesWarning)
    by_name = {table.__name__: table for table in TABLES}
    for name in sys.argv[1:] or by_name:
        print(name)
        by_name[name](np.random.default_rng(0))
