"""Differential entropy and maximum-entropy distributions for scikit-learn."""

from skentropy._core.exceptions import (
    CollinearityWarning,
    StructureWarning,
    TiesWarning,
)
from skentropy._spacing import SpacingEntropy

__version__ = "0.1.0"

__all__ = [
    "CollinearityWarning",
    "SpacingEntropy",
    "StructureWarning",
    "TiesWarning",
]

# Pickles record this path, which outlives any move of the private modules.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
