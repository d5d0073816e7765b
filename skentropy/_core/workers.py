"""The one parallel runner: tasks through joblib, with their warnings and progress."""

from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from pickle import PicklingError
from typing import Any, Literal, TypeVar

import joblib
from joblib.parallel import get_active_backend
from sklearn import config_context, get_config
from sklearn.utils.validation import check_memory
from tqdm import tqdm

from skentropy._core.exceptions import Caught, collected_warnings, ignoring, reissue
from skentropy._core.pickling import FORMAT_VERSION
from skentropy._core.random import call_seed, seeded
from skentropy._core.threads import single_threaded

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass
class Workers:
    """Results do not depend on ``n_jobs``. Each distinct warning is issued once."""

    n_jobs: int | None = None
    bar: Any = None
    memory: Any = None  # a joblib.Memory for the results of tasks, which are pure

    def recall(self, job: Callable[["Workers"], Result]) -> Result:
        """Do a job with these workers, unless its result is in the memory."""
        if self.memory is None:
            return job(self)
        # Hashed here, since joblib would also write out the job's long repr. The
        # versions keep apart the results of releases that fit or store otherwise.
        versions = import_module("skentropy").__version__, FORMAT_VERSION
        try:
            key = joblib.hash((job, call_seed(), versions))
        except (PicklingError, AttributeError) as error:
            raise ValueError(
                "memory keeps a callable flow by its name, which a lambda or a nested "
                "function lacks. Define the flow at the top level of a module, or "
                "leave memory out."
            ) from error
        remembered = self.memory.cache(_remembered, ignore=["job", "workers"])
        # The job is remembered as one, and so its own tasks need not be.
        return remembered(key, job, replace(self, memory=None))

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item], text: str
    ) -> list[Result]:
        """An iterator's items are made only as they are needed."""
        tasks = (partial(function, item) for item in items)
        return self.run(list(tasks) if isinstance(items, Sized) else tasks, text)

    def share(
        self, function: Callable[[Item], Result], items: Iterable[Item], text: str
    ) -> list[Result]:
        """As ``map``, but always in threads, for tasks that share large features."""
        tasks = [partial(function, item) for item in items]
        if len(tasks) == 1 and self.bar is None:
            return [tasks[0]()]
        return self.run(tasks, text, shares_memory=True)

    def run(
        self,
        tasks: Iterable[Callable[[], Result]],
        text: str,
        prefer: Literal["threads"] | None = None,
        shares_memory: bool = False,
    ) -> list[Result]:
        """Fitting holds Python's lock, so only array loops should prefer threads."""
        if self.bar is not None:
            self.bar.set_description(text, refresh=False)
            self.bar.total += len(tasks) if isinstance(tasks, Sized) else 0
        if self.memory is not None and tasks:
            job = partial(Workers.run, tasks=tasks, text=text, prefer=prefer)
            return self.recall(job)
        call = partial(_call, call_seed())
        is_single = isinstance(tasks, Sized) and len(tasks) < 2
        if is_single or joblib.effective_n_jobs(self.n_jobs) == 1:
            # Only shared tasks go on to use these workers, for their own parts.
            with _using(_current.get() if shares_memory else None):
                return self._gather(map(call, tasks))
        # A bar needs results as they come, which not every backend can give.
        streams = (
            self.bar is not None and get_active_backend()[0].supports_return_generator
        )
        # Even None would override the user's parallel_config.
        hints = {"prefer": "threads"} if prefer or shares_memory else {}
        hints |= {"require": "sharedmem"} if shares_memory else {}
        # scikit-learn's Parallel would swap the warning filters in every thread.
        parallel = joblib.Parallel(
            self.n_jobs,
            max_nbytes=None,
            return_as="generator" if streams else "list",
            **hints,
        )
        call = partial(_configured, get_config(), call)
        # joblib takes a worker's import of torch for a leak, and replaces it.
        with single_threaded(), ignoring("A worker stopped while some jobs"):
            return self._gather(parallel(map(joblib.delayed(call), tasks)))

    def _gather(self, outcomes: Iterable[tuple[Result, Caught]]) -> list[Result]:
        results, caught = [], []
        for result, messages in outcomes:
            results.append(result)
            caught += messages
            if self.bar is not None:
                self.bar.update()
        reissue(caught)
        return results


_current: ContextVar[Workers | None] = ContextVar("workers", default=None)


def current_workers() -> Workers:
    """Those that the call has opened. In a worker there are none, so nothing nests."""
    return _current.get() or Workers()


@contextmanager
def _using(workers: Workers | None) -> Iterator[None]:
    token = _current.set(workers)
    try:
        yield
    finally:
        _current.reset(token)


def _remembered(key: str, job: Callable[[Workers], Result], workers: Workers) -> Result:
    return job(workers)


def _configured(
    config: dict[str, Any], call: Callable[..., Result], task: Any
) -> Result:
    """scikit-learn's configuration is local to a thread."""
    with config_context(**config):
        return call(task)


def _call(seed: int, task: Callable[[], Result]) -> tuple[Result, Caught]:
    with single_threaded(), seeded(seed), collected_warnings() as caught:
        return task(), caught


@contextmanager
def open_workers(
    n_jobs: int | None, verbose: int, memory: Any = None
) -> Iterator[Workers]:
    """What is left unset comes from the workers of an enclosing call."""
    if memory is not None:
        memory = check_memory(str(memory) if isinstance(memory, Path) else memory)
    outer = current_workers()
    n_jobs = outer.n_jobs if n_jobs is None else n_jobs
    progress = tqdm(total=0, unit=" fits") if verbose else nullcontext(outer.bar)
    with single_threaded(), progress as bar, _using(Workers(n_jobs, bar)):
        yield Workers(n_jobs, bar, memory)
