"""Non-Gaussian likelihoods of the cosmic-shear correlation functions, for Cobaya."""

from ._emulator.theory.emulator import Emulator
from ._errors import EvaluationError, InputError
from ._model import XiModel
from ._survey import BandPower, Cosebi, DataVector, Footprint, LensBin, SourceBin, Survey, Window
from .likelihoods import XiCopula, XiGaussian, XiJoint
from .samplers import Nautilus
from .surveys import DESY3, HSCY3, DESY1_3x2pt, DESY3_3x2pt, KiDS1000, KiDSLegacy, PublishedSurvey
from .theories import AngularSpectra, ShearSpectra, TabulatedSpectra

__all__ = [
    "DESY3",
    "HSCY3",
    "AngularSpectra",
    "BandPower",
    "Cosebi",
    "DESY1_3x2pt",
    "DESY3_3x2pt",
    "DataVector",
    "Emulator",
    "EvaluationError",
    "Footprint",
    "InputError",
    "KiDS1000",
    "KiDSLegacy",
    "LensBin",
    "Nautilus",
    "PublishedSurvey",
    "ShearSpectra",
    "SourceBin",
    "Survey",
    "TabulatedSpectra",
    "Window",
    "XiCopula",
    "XiGaussian",
    "XiJoint",
    "XiModel",
]
