"""Files to survey values and back. No other layer opens the user's files."""

from .data_vectors.any_format import read_data, read_pair_columns
from .data_vectors.covariance import check_rank
from .data_vectors.writing import write_data
from .files import atomic_output
from .footprints.any_format import read_footprint, write_footprint
from .redshifts.any_format import read_nz, write_nz
from .spectra import read_field_spectra, read_spectra, write_spectra

__all__ = [
    "atomic_output",
    "check_rank",
    "read_data",
    "read_field_spectra",
    "read_footprint",
    "read_nz",
    "read_pair_columns",
    "read_spectra",
    "write_data",
    "write_footprint",
    "write_nz",
    "write_spectra",
]
