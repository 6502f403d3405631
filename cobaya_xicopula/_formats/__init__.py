"""Files to survey values and back. No other layer opens the user's files."""

from .data_vectors.any_format import read_data, write_data
from .files import atomic_output
from .footprints.any_format import read_footprint, write_footprint
from .redshifts.any_format import read_nz, write_nz
from .spectra import read_spectra, write_spectra

__all__ = [
    "atomic_output",
    "read_data",
    "read_footprint",
    "read_nz",
    "read_spectra",
    "write_data",
    "write_footprint",
    "write_nz",
    "write_spectra",
]
