"""How one fit's work is divided among workers."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import joblib
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_memory
from tqdm import tqdm

from skentropy._core.pickling import FORMAT_VERSION
from skentropy._core.threads import single_threaded

Result = TypeVar("Result")


@dataclass
class Workers:
    """Runs a fit's tasks through joblib, and counts them on its progress bar."""

    n_jobs: int | None = None
    bar: Any = None
    memory: Any = None  # a joblib.Memory for the results of tasks, which are pure

    def recall(self, job: Callable[["Workers"], Result]) -> Result:
        """Do a job with these workers, unless its result is in the memory."""
        if self.memory is None:
            return job(self)
        # Hashed here, since joblib would also write out the job's long repr. The
        # version keeps apart the results of releases whose fitted state differs.
        key = joblib.hash((job, FORMAT_VERSION))
        remembered = self.memory.cache(_remembered, ignore=["job", "workers"])
        # The job is remembered as one, and so its own tasks need not be.
        return remembered(key, job, replace(self, memory=None))

    def run(
        self,
        tasks: Sequence[Callable[[], Result]],
        text: str,
        prefer: str = "processes",
    ) -> list[Result]:
        """Fitting a map holds Python's lock, so only array loops prefer "threads"."""
        if self.bar is not None:
            self.bar.set_description(text, refresh=False)
        if self.memory is not None and tasks:
            job = partial(Workers.run, tasks=tasks, text=text, prefer=prefer)
            return self.recall(job)
        if len(tasks) < 2 or joblib.effective_n_jobs(self.n_jobs) == 1:
            return self._count(map(_call, tasks))
        parallel = Parallel(self.n_jobs, prefer=prefer, max_nbytes=None)
        with warnings.catch_warnings():
            # joblib takes a worker's import of torch for a leak, and replaces it.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs")
            return self._count(parallel(map(delayed(_call), tasks)))

    def _count(self, results: Iterable[Result]) -> list[Result]:
        done = []
        for result in results:
            done.append(result)
            if self.bar is not None:
                self.bar.update()
        return done


def _remembered(key: str, job: Callable[[Workers], Result], workers: Workers) -> Result:
    return job(workers)


def _call(task: Callable[[], Result]) -> Result:
    with single_threaded():
        return task()


@contextmanager
def open_workers(n_jobs: int | None, verbose: int, memory: Any) -> Iterator[Workers]:
    if memory is not None:
        memory = check_memory(str(memory) if isinstance(memory, Path) else memory)
    with single_threaded():
        if verbose:
            with tqdm(desc="starting", unit=" maps") as bar:
                yield Workers(n_jobs, bar, memory)
        else:
            yield Workers(n_jobs, None, memory)
