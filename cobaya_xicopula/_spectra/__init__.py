"""Limber integrals, intrinsic alignments, redshift shifts, and tables of spectra."""

from .cosmology import Background, MatterPower
from .interpolation import as_multipoles, check_table, interpolate_spectra
from .limber import LimberSpectra, Nuisance, Projection
from .sources import Sources

__all__ = [
    "Background",
    "LimberSpectra",
    "MatterPower",
    "Nuisance",
    "Projection",
    "Sources",
    "as_multipoles",
    "check_table",
    "interpolate_spectra",
]
