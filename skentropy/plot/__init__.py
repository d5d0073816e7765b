"""Pictures of fitted estimators, in the style of scikit-learn's displays.

Drawing needs matplotlib, which the ``plot`` extra installs.
"""

from skentropy.plot._comparison import ComparisonDisplay
from skentropy.plot._density import DensityDisplay
from skentropy.plot._lmoment_ratios import LMomentRatioDisplay
from skentropy.plot._matrix import InformationMatrixDisplay
from skentropy.plot._taut_string import TautStringDisplay
from skentropy.plot._uniformizing import UniformizingDisplay

__all__ = [
    "ComparisonDisplay",
    "DensityDisplay",
    "InformationMatrixDisplay",
    "LMomentRatioDisplay",
    "TautStringDisplay",
    "UniformizingDisplay",
]
