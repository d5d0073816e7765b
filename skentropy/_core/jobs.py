"""Many small fits through joblib, with their warnings and a progress bar."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

from joblib.parallel import get_active_backend
from sklearn.utils.parallel import Parallel, delayed
from tqdm import tqdm

from skentropy._core.exceptions import Said, collected_warnings, reissue
from skentropy._core.threads import single_threaded

Item = TypeVar("Item")
Result = TypeVar("Result")


class Jobs(NamedTuple):
    n_jobs: int | None
    bar: Any

    def map(
        self, function: Callable[[Item], Result], items: Sequence[Item]
    ) -> list[Result]:
        """Results do not depend on ``n_jobs``. Each distinct warning is issued once."""
        self.bar.total += len(items)
        parallel = Parallel(self.n_jobs, return_as=_return_as(self.bar))
        results, said = [], []
        for result, messages in parallel(delayed(_run)(function, i) for i in items):
            results.append(result)
            said += messages
            self.bar.update()
        reissue(said)
        return results


def _return_as(bar: Any) -> str:
    """A bar needs results as they come, which not every backend can give."""
    backend = get_active_backend()[0]
    return (
        "generator" if not bar.disable and backend.supports_return_generator else "list"
    )


def _run(function: Callable[[Item], Result], item: Item) -> tuple[Result, Said]:
    with single_threaded(), collected_warnings() as said:
        return function(item), said


@contextmanager
def open_jobs(n_jobs: int | None, verbose: int) -> Iterator[Jobs]:
    with single_threaded(), tqdm(total=0, unit=" fits", disable=not verbose) as bar:
        yield Jobs(n_jobs, bar)
