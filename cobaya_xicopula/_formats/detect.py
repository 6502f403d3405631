"""Recognising a file's format from its contents."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from astropy.io import fits
from astropy.utils.exceptions import AstropyUserWarning

from .files import container, open_binary, parsing


@contextmanager
def open_fits(path: Path) -> Iterator[fits.HDUList]:
    """The extensions of a FITS file, gzipped or not. A truncated file is an error."""
    with parsing("FITS"), warnings.catch_warnings(), open_binary(path) as stream:
        # astropy only warns, and drops the extensions that follow the damage.
        for damage in ("File may have been truncated", "Error validating header"):
            warnings.filterwarnings("error", damage, AstropyUserWarning)
        # It also takes a gzip stream that breaks off for the end of the file.
        stream.seek(0, io.SEEK_END)
        stream.seek(0)
        with fits.open(stream, memmap=False, lazy_load_hdus=False) as hdus:
            yield hdus


def file_format(path: Path) -> str:
    """One of "text", "npy", "sacc", "treecorr" (a FITS table) and "fits" (any other)."""
    kind = container(path)
    if kind != "fits":
        return "sacc" if kind == "hdf5" else kind
    with open_fits(path) as hdus:
        if any("SACCTYPE" in hdu.header for hdu in hdus):
            return "sacc"
        if any({"xip", "xim"} <= set(column_names(hdu)) for hdu in hdus):
            return "treecorr"
    return "fits"


def column_names(hdu: fits.BinTableHDU) -> dict[str, str]:
    """The columns of an extension, from their lower-case names to their own."""
    names = hdu.columns.names if isinstance(hdu, fits.BinTableHDU | fits.TableHDU) else []
    return {name.strip().lower(): name for name in names}
