"""Time and peak memory of each estimator at a usual size and at ten times that.

Each fit runs in a new process, so its figures include whatever it has to import.
"""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from common import print_table, timed
from sklearn.mixture import GaussianMixture
from sklearn.neighbors import KernelDensity

import skentropy
from skentropy import datasets
from skentropy.datasets import make_even_rosenbrock


def make_sheet(n, d):
    """Near a curved surface of three dimensions."""
    normal = np.random.default_rng(0).standard_normal
    surface = np.tanh(normal((n, 3)) @ normal((3, 24)) + normal(24)) @ normal((24, d))
    return surface + 0.3 * normal((n, d)), None


JOINT = skentropy.UniformizedKNNEntropy()
CASES = [
    (skentropy.SpacingEntropy(), make_even_rosenbrock, 2, [10**5, 10**6]),
    (skentropy.StringTighteningBound(), make_even_rosenbrock, 2, [10**5, 10**6]),
    (skentropy.MomentMaxEnt(), make_even_rosenbrock, 2, [10**5, 10**6]),
    (skentropy.LMomentPDQ(), make_even_rosenbrock, 2, [10**5, 10**6]),
    (KernelDensity(), make_even_rosenbrock, 2, [10**5, 10**6]),
    (JOINT, make_even_rosenbrock, 4, [150]),
    (JOINT, make_even_rosenbrock, 10, [5000]),
    (JOINT, datasets.make_warped_normal, 10, [5000]),
    (JOINT, make_even_rosenbrock, 20, [10**4, 10**5]),
    (JOINT, datasets.make_warped_normal, 20, [10**4, 10**5]),
    # Each of these calls for another of the slow maps.
    (JOINT, datasets.make_volatile_products, 21, [10**5]),
    (JOINT, datasets.make_branching_chain, 20, [10**5]),
    (JOINT, datasets.make_clayton, 20, [10**5]),
    (JOINT, datasets.make_rotated_cube, 20, [10**5]),
    (JOINT, make_sheet, 20, [10**5]),
    (GaussianMixture(16, random_state=0), make_even_rosenbrock, 20, [10**4, 10**5]),
]


def measure(model, make, d, n):
    seconds = timed(model.fit, make(n, d)[0])[1]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    shape = f"{n:,} x {d}"
    data = make.__name__.removeprefix("make_").replace("_", " ")
    return [type(model).__name__, data, shape, f"{seconds:.2f}", f"{megabytes:.0f}"]


if __name__ == "__main__":
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        runs = [pool.submit(measure, *case, n) for *case, sizes in CASES for n in sizes]
        rows = [run.result() for run in runs]
    print_table(["estimator", "data", "shape", "seconds", "peak MB"], rows)
