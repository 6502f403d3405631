"""Cobaya theories that provide the shear power spectra, ``shear_cl``."""

from ._base import SpectraTheory as SpectraTheory
from ._shear_spectra import ShearSpectra
from ._tabulated_spectra import TabulatedSpectra

__all__ = ["ShearSpectra", "TabulatedSpectra"]
