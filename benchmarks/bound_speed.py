"""Time and memory of a first fit of the bound, beside np.sort of the same values."""

import timeit
import tracemalloc
from functools import partial

import numpy as np

from skentropy import StringTighteningBound
from skentropy._univariate.bound.bands import beta_tail


def seconds(function, repeat=5):
    return np.median(timeit.repeat(function, number=1, repeat=repeat))


def first_fit(x, band):
    beta_tail.cache_clear()
    StringTighteningBound(support=(0, 1), band=band).fit(x[:, None])


def compare(name, x):
    sort = seconds(lambda: np.sort(x), repeat=9)
    dkw, beta = (seconds(partial(first_fit, x, band)) for band in ("dkw", "beta"))
    print(
        f"{name:<24}{1e3 * sort:6.1f} ms{1e3 * dkw:6.0f} ms ({dkw / sort:4.1f}x)"
        f"{1e3 * beta:6.0f} ms ({beta / sort:4.1f}x)"
    )


def main():
    rng, n = np.random.default_rng(0), 10**6
    x = rng.beta(2, 5, n)
    print(f"{'a million values':<24}{'np.sort':>9}{'dkw':>17}{'beta':>17}")
    compare("Beta(2, 5)", x)
    compare("flat", rng.random(n))
    compare("U-shaped", rng.beta(0.8, 0.8, n))
    compare("a bend at every value", rng.permutation(np.linspace(0, 1, n) ** 2))
    compare("rounded to 0.001", x.round(3))
    compare("rounded to 0.000001", x.round(6))
    compare("once stored as float32", x.astype(np.float32).astype(np.float64))

    print("\nfirst beta fit")
    for size in (10, 100, 1000, 2000, 2001, 10_000):
        elapsed = seconds(partial(first_fit, x[:size], "beta"))
        print(f"{size:>10,}{1e3 * elapsed:6.0f} ms")

    print("\npeak memory of a beta fit")
    for size in (n // 10, n):
        tracemalloc.start()
        first_fit(x[:size], "beta")
        print(
            f"{size:>10,}{tracemalloc.get_traced_memory()[1] / size:6.0f} bytes a row"
        )
        tracemalloc.stop()


if __name__ == "__main__":
    main()
