"""The benchmarks, in a module for each subject."""

import numpy as np

import skentropy as sk


def warm_up() -> None:
    """Load torch and compile the loops, so that no task's time includes that."""
    import torch

    torch.set_num_threads(1)
    x, noise = np.random.default_rng(0).normal(size=(2, 300, 5))
    model = sk.UniformizedKNNEntropy().fit(np.c_[x, x**2 + noise])
    model.sample(2), model.confidence_interval()
    sk.independence_test(x[:, 0], noise[:, 0], x[:, 1:3])
