"""Run methods on one task and seed, in a process that sees one copy of the code."""

import ctypes
import gc
import os
import re
import sys
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from multiprocessing import parent_process
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd

import benchmarks
from benchmarks.declaration import Benchmark, Case, Foreign, Metrics


def enter(folder: Path) -> None:
    """From here on, the library and the benchmarks come from that folder."""
    sys.path.insert(0, str(folder))
    benchmarks.__path__[:] = [str(folder / "benchmarks")]
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if not Path(import_module("skentropy").__file__).is_relative_to(folder):
        raise RuntimeError("The library was imported before its copy was chosen.")
    # Whatever fails here fails again in a task, which reports it.
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        import_module("benchmarks.suites").warm_up()


def _end_with_parent() -> None:
    parent_process().join()
    os._exit(1)


def measure(
    place: tuple[str, str],
    labels: dict[str, Any],
    seed: int,
    names: list[str],
    pythons: dict[str, str],
) -> dict[str, Metrics]:
    """The metrics of each named method. ``place`` is a module and a variable."""
    warnings.simplefilter("ignore")
    start = time.perf_counter()
    benchmark = getattr(import_module(place[0]), place[1])
    seeds = range(seed * benchmark.repeats, (seed + 1) * benchmark.repeats)
    cases = [benchmark.sample(own, **labels) for own in seeds]
    sample, rows = _digest(cases[0]), {}
    for name in names:
        method = (benchmark.methods | benchmark.peers)[name]
        if isinstance(method, Foreign):
            method = partial(method.call, pythons[method.package])
        runs = pd.DataFrame([_judged(benchmark, method, case) for case in cases])
        # The cost is all the time spent, with that of sampling and judging.
        cost = time.perf_counter() - start
        start += cost
        means = runs.astype(float).mean(skipna=False).to_dict()
        rows[name] = means | {"cost": cost, "sample": sample}
    return rows


def _judged(benchmark: Benchmark, method: Callable[..., Any], case: Case) -> Metrics:
    held = _reset_peak() if benchmark.memory else None
    with warnings.catch_warnings(record=True, action="always") as caught:
        start = _cpu_seconds()
        answer = method(*case.args, **case.options)
        costs = {"seconds": _cpu_seconds() - start}
    if held:
        costs["megabytes"] = _peak_megabytes() - held
    said = (f"{warning.category.__name__}: {warning.message}" for warning in caught)
    warned = any(re.search(benchmark.warning, text) for text in said)
    return benchmark.judge(answer, case.truth) | {"warned": warned} | costs


def _cpu_seconds() -> float:
    """With those of finished children, for a peer in another environment."""
    return time.process_time() + sum(os.times()[2:4])


def _reset_peak() -> float | None:
    """Give back free pages, and restart Linux's record. Other systems have none."""
    gc.collect()
    with suppress(OSError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
        return _peak_megabytes()
    return None


def _peak_megabytes() -> float:
    status = Path("/proc/self/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024


def _digest(case: Case) -> str:
    """Shows whether two runs had the same data, but for a processor's last bits."""
    parts = [
        arg.astype(np.float32, "C") if arg.dtype.kind == "f" else arg.astype(str, "C")
        for arg in case.args
        if isinstance(arg, np.ndarray)
    ] + [
        pd.util.hash_pandas_object(arg).to_numpy()
        for arg in case.args
        if isinstance(arg, pd.DataFrame)
    ]
    return joblib.hash([joblib.hash(part) for part in parts])[:6]
