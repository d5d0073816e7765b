"""Fitted attributes that cost much, and are computed when one of them is first read."""

from collections.abc import Callable
from threading import Lock
from typing import Any

from sklearn.exceptions import NotFittedError

from skentropy._core.exceptions import collected_warnings, reissue


class Deferred:
    """One such attribute. Once it is computed, the instance's own value hides this."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, model: Any, owner: type | None = None) -> Any:
        if model is None:
            return self
        complete(model)
        if self.name not in vars(model):
            raise NotFittedError(
                f"This {type(model).__name__} has no {self.name} yet. Call fit first."
            )
        return vars(model)[self.name]


def defer(model: Any, work: Callable[[], dict[str, Any]]) -> None:
    """``work`` gives the attributes by name. Those of an earlier fit are dropped."""
    for name in list(vars(model)):
        if isinstance(getattr(type(model), name, None), Deferred):
            delattr(model, name)
    model._pending = work, Lock()


def complete(model: Any) -> None:
    """Do any pending work, once among all threads. Its warnings come now."""
    if (pending := vars(model).get("_pending")) is None:
        return
    work, lock = pending
    with lock, collected_warnings() as caught:
        if "_pending" in vars(model):
            vars(model).update(work())
            del model._pending
    reissue(caught)
