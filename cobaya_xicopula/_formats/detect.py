"""Recognising a file's format from its contents."""

from pathlib import Path

from astropy.io import fits

from .binary_tables import open_hdf5
from .files import container, open_fits

__all__ = ["column_names", "file_format", "open_fits"]


def file_format(path: Path) -> str:
    """One of "text", "npy", "sacc", "table" (any other HDF5 file) and "fits" (any other)."""
    kind = container(path)
    if kind == "hdf5":
        with open_hdf5(path) as datasets:
            return "sacc" if any("SACCTYPE" in one.attrs for one in datasets.values()) else "table"
    if kind == "fits":
        with open_fits(path) as hdus:
            return "sacc" if any("SACCTYPE" in hdu.header for hdu in hdus) else "fits"
    return kind


def column_names(hdu: fits.BinTableHDU) -> dict[str, str]:
    """The columns of an extension, from their lower-case names to their own."""
    names = hdu.columns.names if isinstance(hdu, fits.BinTableHDU | fits.TableHDU) else []
    return {name.strip().lower(): name for name in names}
