"""Distributions whose entropy has a closed form. A name ends in the dimension."""

from functools import partial

import numpy as np

from skentropy import datasets

even, hybrid = datasets.make_even_rosenbrock, datasets.make_hybrid_rosenbrock
# The generator, and the number of rows.
STANDARD = {
    "normal-40": (datasets.make_normal, 1000),
    "toeplitz-20": (partial(datasets.make_normal, correlation=0.9), 5000),
    "even-10": (even, 5000),
    "even-22": (even, 11_000),
    "hybrid-10": (hybrid, 5000),
    "hybrid-22": (hybrid, 11_000),
    "even-flat-10": (partial(even, flat=True), 5000),
    "hybrid-flat-10": (partial(hybrid, flat=True), 5000),
    "ball-8": (datasets.make_ball, 10_000),
    "rotated-cube-8": (datasets.make_rotated_cube, 10_000),
    "clusters-8": (datasets.make_clusters, 10_000),
    "student-8": (datasets.make_student, 10_000),
}
FURTHER = {
    "skewed-copula-8": (datasets.make_skewed_copula, 2000),
    "dirichlet-6": (datasets.make_dirichlet, 2000),
    "rings-8": (datasets.make_rings, 2000),
    "funnel-10": (datasets.make_funnel, 2000),
    "mixed-sources-10": (datasets.make_mixed_sources, 2000),
    "short-toeplitz-8": (partial(datasets.make_normal, correlation=0.7), 200),
}
KEPT_ASIDE = {
    "clayton-6": (datasets.make_clayton, 2000),
    "sorted-uniform-6": (datasets.make_sorted_uniform, 2000),
    "branching-chain-8": (datasets.make_branching_chain, 2000),
    "volatile-products-9": (datasets.make_volatile_products, 2000),
    "warped-normal-8": (datasets.make_warped_normal, 2000),
    "wild-scales-6": (partial(datasets.make_mixed_sources, decades=12), 300),
}
TASKS = STANDARD | FURTHER | KEPT_ASIDE


def sample(name: str, seed: int) -> tuple[np.ndarray, float]:
    """Rows with shuffled columns, and their entropy."""
    make, n = TASKS[name]
    X, truth = make(n, int(name.split("-")[-1]), random_state=seed)
    return X[:, np.random.default_rng(seed).permutation(X.shape[1])], truth
