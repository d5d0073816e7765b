"""Import zuko without changing anything for the user's own torch or zuko code."""

import sys
from importlib import import_module
from types import ModuleType

from torch.distributions import Distribution

_PATCHED = "_validate_args", "arg_constraints"  # by zuko, when it is first imported


def import_zuko() -> ModuleType:
    """Return the user's zuko if it is loaded, and else a copy that leaves no trace.

    Plain torch code expects its arguments to be validated, and zuko's expects them not
    to be. So torch is put back, and a later ``import zuko`` patches it as usual.
    """
    if "zuko" in sys.modules:
        return import_module("zuko")
    before = {name: vars(Distribution)[name] for name in _PATCHED}
    zuko = import_module("zuko")
    for name, value in before.items():
        setattr(Distribution, name, value)
    for name in list(sys.modules):
        if name.partition(".")[0] == "zuko":
            del sys.modules[name]
    return zuko
