"""Calls from several threads leave the process as they found it."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pandas as pd
import torch
from threadpoolctl import ThreadpoolController

import skentropy as sk
from skentropy._core.exceptions import ignoring
from skentropy._core.threads import single_threaded

x, e = np.random.default_rng(1).normal(size=(2, 200))
X = pd.DataFrame({"x": x, "y": x + e})


def test_blas_and_torch_keep_their_threads():
    blas = ThreadpoolController().select(user_api="blas")
    original, torch_original = blas.info(), torch.get_num_threads()
    flow = {"flow": "maf", "max_epochs": 1, "n_layers": 1, "cv": 2}

    def work(i):
        return (
            sk.mutual_information(x, e) if i % 4 else sk.FlowUniformizer(**flow).fit(X)
        )

    def set_blas(counts):
        for library, count in zip(blas.lib_controllers, counts, strict=True):
            library.set_num_threads(count)

    # From a thread that ends, since only a live owner may change BLAS's count.
    with ThreadPoolExecutor(1) as setter:
        setter.submit(set_blas, [2] * len(original))
    torch.set_num_threads(2)
    try:
        for _ in range(3):
            with ThreadPoolExecutor(3) as threads:
                list(threads.map(work, range(12)))
        assert {pool["num_threads"] for pool in blas.info()} == {2}
        with ThreadPoolExecutor(1) as fresh:
            assert fresh.submit(torch.get_num_threads).result() == 2
    finally:
        with ThreadPoolExecutor(1) as setter:
            setter.submit(set_blas, [pool["num_threads"] for pool in original])
        torch.set_num_threads(torch_original)


def test_lifting_the_limit_on_blas_leaves_torch_alone():
    before = torch.get_num_threads()
    try:
        with single_threaded():
            torch.set_num_threads(before + 1)
        assert torch.get_num_threads() == before + 1
    finally:
        torch.set_num_threads(before)


def test_nothing_swaps_the_warning_filters(monkeypatch):
    some = X.iloc[:300, :3]  # with pyarrow, pandas itself swaps them to slice

    def calls():
        with joblib.parallel_config("threading"):
            sk.mutual_info_scores(X, e > 0, n_jobs=2)
            sk.InformationSelector(n_jobs=2).fit_transform(X.to_numpy(), e > 0)
            model = sk.UniformizedKNNEntropy(flow="linear", n_jobs=2).fit(X)
            sk.kl_divergence(X + 0.1, model)
            sk.entropy(some)  # the search, which tries FastICA
            sk.SpacingEntropy().fit(X).score(X)

    calls()  # imports may swap them
    before, swaps = list(warnings.filters), []
    enter = warnings.catch_warnings.__enter__
    monkeypatch.setattr(
        warnings.catch_warnings, "__enter__", lambda c: swaps.append(c) or enter(c)
    )
    calls()
    assert not swaps and warnings.filters == before


def test_ignoring_keeps_a_filter_that_is_added_meanwhile():
    before = list(warnings.filters)
    with ignoring("harmless"):
        warnings.warn("harmless, and an error in this suite", stacklevel=1)
        warnings.filterwarnings("ignore", "another")
    assert warnings.filters[1:] == before and warnings.filters[0][1].match("another")


def test_a_backend_with_shared_memory():
    model = sk.UniformizedKNNEntropy(flow="linear", n_jobs=2)
    with joblib.parallel_config(require="sharedmem"):
        shared = model.fit(X).entropy_
    assert shared == model.set_params(n_jobs=1).fit(X).entropy_
