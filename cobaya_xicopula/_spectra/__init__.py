"""Limber integrals, intrinsic alignments, redshift shifts, and tables of spectra."""

from .alignments import Alignments
from .cosmology import Background, MatterPower
from .indefinite import valid_part
from .interpolation import as_multipoles, check_table, interpolate_spectra
from .limber import LimberSpectra, LineOfSight, Nuisance, Projection
from .sources import Sources
from .standard import standard_tables
from .tables import Tables, make_tables

__all__ = [
    "Alignments",
    "Background",
    "LimberSpectra",
    "LineOfSight",
    "MatterPower",
    "Nuisance",
    "Projection",
    "Sources",
    "Tables",
    "as_multipoles",
    "check_table",
    "interpolate_spectra",
    "make_tables",
    "standard_tables",
    "valid_part",
]
