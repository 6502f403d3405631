"""Non-Gaussian likelihoods of the cosmic-shear correlation functions, for Cobaya."""

from ._errors import EvaluationError, InputError
from ._model import XiModel
from ._survey import DataVector, Footprint, SourceBin, Survey
from .likelihoods import XiCopula, XiGaussian, XiJoint
from .theories import ShearSpectra, TabulatedSpectra

__all__ = [
    "DataVector",
    "EvaluationError",
    "Footprint",
    "InputError",
    "ShearSpectra",
    "SourceBin",
    "Survey",
    "TabulatedSpectra",
    "XiCopula",
    "XiGaussian",
    "XiJoint",
    "XiModel",
]
