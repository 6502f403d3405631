"""Non-Gaussian likelihoods of the cosmic-shear correlation functions, for Cobaya."""

from ._errors import EvaluationError, InputError
from ._model import XiModel
from ._survey import DataVector, Footprint, SourceBin, Survey
from .likelihoods import XiCopula, XiGaussian, XiJoint
from .surveys import DESY3, HSCY3, KiDS1000, PublishedSurvey
from .theories import ShearSpectra, TabulatedSpectra
from .theories._emulator import Emulator

__all__ = [
    "DESY3",
    "HSCY3",
    "DataVector",
    "Emulator",
    "EvaluationError",
    "Footprint",
    "InputError",
    "KiDS1000",
    "PublishedSurvey",
    "ShearSpectra",
    "SourceBin",
    "Survey",
    "TabulatedSpectra",
    "XiCopula",
    "XiGaussian",
    "XiJoint",
    "XiModel",
]
