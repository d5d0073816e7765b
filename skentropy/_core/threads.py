"""Keep BLAS to one thread while maps are fitted.

Parallel work goes through joblib, so more threads would oversubscribe the cores.
They would also make the rounding, and so the results, depend on ``n_jobs``.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limits = ExitStack()
_n_users = 0
_controller = cache(ThreadpoolController)


@contextmanager
def single_threaded() -> Iterator[None]:
    """The limit is the whole process's, so the last thread to leave lifts it."""
    global _n_users
    with _lock:
        if _n_users == 0:
            _limits.enter_context(_controller().limit(limits=1, user_api="blas"))
        _n_users += 1
    try:
        yield
    finally:
        with _lock:
            _n_users -= 1
            if _n_users == 0:
                _limits.close()
