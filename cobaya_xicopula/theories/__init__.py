"""Cobaya theories that provide the angular power spectra, ``shear_cl``."""

from ._angular_spectra import AngularSpectra
from ._base import SpectraTheory as SpectraTheory
from ._shear_spectra import ShearSpectra
from ._tabulated_spectra import TabulatedSpectra

__all__ = ["AngularSpectra", "ShearSpectra", "TabulatedSpectra"]
