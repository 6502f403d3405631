"""Projection along the line of sight, intrinsic alignments, changes of n(z), and tables."""

from .alignments import Alignments
from .cosmology import Background, MatterPower
from .indefinite import valid_part
from .interpolation import as_multipoles, check_table, interpolate_spectra
from .line_of_sight import Corrections, LineOfSight
from .projection import Nuisance, Projection
from .redshift_bins import RedshiftBins
from .standard import standard_tables
from .tables import Tables, make_tables

__all__ = [
    "Alignments",
    "Background",
    "Corrections",
    "LineOfSight",
    "MatterPower",
    "Nuisance",
    "Projection",
    "RedshiftBins",
    "Tables",
    "as_multipoles",
    "check_table",
    "interpolate_spectra",
    "make_tables",
    "standard_tables",
    "valid_part",
]
