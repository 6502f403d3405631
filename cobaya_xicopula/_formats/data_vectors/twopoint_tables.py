"""Which extension of a 2pt FITS file holds what."""

import numpy as np
from astropy.io import fits

from ..._errors import InputError
from ..._survey import STATISTICS
from ..._types import Array
from ..detect import column_names
from ..statistic_names import is_unmodelled, statistic_named

#: The keywords QUANT1 and QUANT2. KiDS's are those of plain spectra, so only a name tells them.
QUANTITIES = {
    "xip": ("G+R", "G+R"),
    "xim": ("G-R", "G-R"),
    "gammat": ("GPR", "G+R"),
    "wtheta": ("GPR", "GPR"),
    "cl_ee": ("GEF", "GEF"),
    "cl_ge": ("GPF", "GEF"),
    "cl_gg": ("GPF", "GPF"),
}
KIDS_QUANTITIES = {"cosebis": ("GEF", "GBF"), "bandpowers": ("GEF", "GEF")}


def data_tables(hdus: fits.HDUList) -> list[fits.BinTableHDU]:
    return [hdu for hdu in hdus if {"bin1", "bin2", "value"} <= set(column_names(hdu))]


def statistic_of(hdu: fits.BinTableHDU) -> str | None:
    """By the extension's name, or else by its quantities. None for B modes and the like."""
    found = _quantities(hdu)
    if is_unmodelled(hdu.name) or not hdu.header.get("NAXIS2"):
        return None
    if named := statistic_named(hdu.name):
        b_modes = "GBF" in (found[:1] if named == "cosebis" else found)
        return None if b_modes and STATISTICS[named].axis != "theta" else named
    return next((name for name, own in QUANTITIES.items() if found in (own, own[::-1])), None)


def table_of(tables: list[fits.BinTableHDU], statistic: str) -> fits.BinTableHDU:
    """The extension of a statistic that the file holds. A name counts before the keywords."""
    found = [hdu for hdu in tables if statistic_of(hdu) == statistic]
    found = [hdu for hdu in found if statistic_named(hdu.name)] or found
    if len(found) > 1:
        raise InputError(
            f"It has several {statistic} extensions, {[hdu.name for hdu in found]}. "
            f"Name the one to use {statistic}."
        )
    return found[0]


def sides(hdu: fits.BinTableHDU, statistic: str) -> tuple[int, int]:
    """Which of BIN1 and BIN2 is the statistic's first bin, and which its second."""
    first, second = _quantities(hdu)
    if first.startswith("GP") != second.startswith("GP"):
        lens_last = second.startswith("GP")
    else:
        lens_last = "lens" in kernel(hdu, 2) and "lens" not in kernel(hdu, 1)
    return (2, 1) if lens_last and STATISTICS[statistic].ordered else (1, 2)


def kernel(hdu: fits.BinTableHDU, side: int) -> str:
    """The lower-case name of the n(z) of BIN1 or of BIN2."""
    return str(hdu.header.get(f"KERNEL_{side}", "")).strip().lower()


def covariance_image(hdus: fits.HDUList) -> fits.ImageHDU | None:
    """The extension that is marked or named as the covariance, or else the only square image."""
    images = [hdu for hdu in hdus if hdu.is_image and len(hdu.shape) == 2]
    for candidates in (
        [hdu for hdu in images if hdu.name.upper() == "COVMAT"],
        [hdu for hdu in images if hdu.header.get("COVDATA") or "COV" in hdu.name.upper()],
        [hdu for hdu in images if hdu.shape[0] == hdu.shape[1]],
    ):
        if len(candidates) > 1:
            raise InputError(
                f"It has several covariances, {[hdu.name for hdu in candidates]}. Name the one "
                "to use COVMAT."
            )
        if candidates:
            return candidates[0]
    return None


def float_column(hdu: fits.BinTableHDU, name: str) -> Array:
    return np.array(hdu.data[column_names(hdu)[name]], dtype=float)


def _quantities(hdu: fits.BinTableHDU) -> tuple[str, ...]:
    return tuple(str(hdu.header.get(f"QUANT{side}")).strip().upper() for side in (1, 2))
