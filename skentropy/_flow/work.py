"""How one fit's work is divided: into folds of rows, and among workers."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from joblib import effective_n_jobs
from sklearn.model_selection import KFold
from sklearn.utils.parallel import Parallel, delayed
from tqdm import tqdm

from skentropy._core.threads import single_threaded
from skentropy._core.typing import Array
from skentropy._core.validation import check_integer

Fold = tuple[Array, Array]  # training rows, held-out rows
Result = TypeVar("Result")


def make_folds(cv: Any, n_rows: int, rng: np.random.Generator) -> list[Fold]:
    """Folds that hold each row out once, their rows in random order."""
    seed = int(rng.integers(2**31))
    if not hasattr(cv, "split") or isinstance(cv, str):
        cv = KFold(check_integer("cv", cv, 2), shuffle=True, random_state=seed)
    # Maps that need only some of the rows take the first.
    folds = [
        (rng.permutation(training), rng.permutation(held_out))
        for training, held_out in cv.split(np.empty((n_rows, 1)))
    ]
    held_out = np.sort(np.concatenate([fold[1] for fold in folds]))
    if not np.array_equal(held_out, np.arange(n_rows)):
        raise ValueError(
            f"cv must hold out every row exactly once, and {cv!r} does not. Use an "
            "integer or a KFold."
        )
    if min(len(training) for training, _ in folds) < 2:
        raise ValueError(
            f"cv must leave at least 2 rows to train on in each fold, and {cv!r} does "
            "not. Use an integer or a KFold."
        )
    return folds


@dataclass
class Workers:
    """Runs a fit's tasks through joblib, and counts them on its progress bar."""

    n_jobs: int | None = None
    bar: Any = None

    def run(
        self,
        tasks: Sequence[Callable[[], Result]],
        text: str,
        prefer: str = "processes",
    ) -> list[Result]:
        """Fitting a map holds Python's lock, so only array loops prefer "threads"."""
        if self.bar is not None:
            self.bar.set_description(text, refresh=False)
        if len(tasks) < 2 or effective_n_jobs(self.n_jobs) == 1:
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


def _call(task: Callable[[], Result]) -> Result:
    with single_threaded():
        return task()


@contextmanager
def open_workers(n_jobs: int | None, verbose: int) -> Iterator[Workers]:
    with single_threaded():
        if verbose:
            with tqdm(desc="starting", unit=" maps") as bar:
                yield Workers(n_jobs, bar)
        else:
            yield Workers(n_jobs)
