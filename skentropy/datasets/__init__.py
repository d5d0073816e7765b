"""Samples whose entropy, entropy rate or mutual information is known exactly.

Every generator returns its data followed by the true value in nats. For
``make_blurred``, that is the mean of the exact ``-log f`` over the sample.
"""

from skentropy.datasets._blurred import make_blurred
from skentropy.datasets._dependence import make_autoregression, make_normal_pair
from skentropy.datasets._nonlinear import (
    make_branching_chain,
    make_even_rosenbrock,
    make_funnel,
    make_hybrid_rosenbrock,
    make_rings,
    make_volatile_products,
    make_warped_normal,
)
from skentropy.datasets._shapes import (
    make_ball,
    make_clayton,
    make_clusters,
    make_dirichlet,
    make_mixed_sources,
    make_normal,
    make_rotated_cube,
    make_skewed_copula,
    make_sorted_uniform,
    make_student,
)

__all__ = [
    "make_autoregression",
    "make_ball",
    "make_blurred",
    "make_branching_chain",
    "make_clayton",
    "make_clusters",
    "make_dirichlet",
    "make_even_rosenbrock",
    "make_funnel",
    "make_hybrid_rosenbrock",
    "make_mixed_sources",
    "make_normal",
    "make_normal_pair",
    "make_rings",
    "make_rotated_cube",
    "make_skewed_copula",
    "make_sorted_uniform",
    "make_student",
    "make_volatile_products",
    "make_warped_normal",
]
