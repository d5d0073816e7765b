"""Keep BLAS to one thread while models are fitted.

Parallel work goes through joblib, so more threads would oversubscribe the cores.
They would also make the rounding, and so the results, depend on ``n_jobs``.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_ownership = threading.Lock()
_controller = cache(ThreadpoolController)


@contextmanager
def single_threaded() -> Iterator[None]:
    """The limit is the whole process's, and only the thread that set it can lift it.

    So one call owns it, and those that overlap with that one leave it alone.
    """
    if not _ownership.acquire(blocking=False):
        yield
        return
    try:
        # Without `select`, the exit would also reset OpenMP's count, which is torch's.
        with _controller().select(user_api="blas").limit(limits=1):
            yield
    finally:
        _ownership.release()
