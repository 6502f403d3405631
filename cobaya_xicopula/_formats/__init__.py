"""Files to survey values and back. No other layer opens the user's files."""

from .files import atomic_output
from .nz import read_nz, write_nz
from .spectra import read_spectra, write_spectra

__all__ = ["atomic_output", "read_nz", "read_spectra", "write_nz", "write_spectra"]
