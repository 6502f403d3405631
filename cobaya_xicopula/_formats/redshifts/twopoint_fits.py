"""The n(z) extension of a 2pt FITS file."""

import logging
import re
from pathlib import Path

import numpy as np
from astropy.io import fits
from scipy.integrate import trapezoid

from ..._errors import InputError
from ..._types import Array
from ..data_vectors.twopoint_fits import float_column, shear_tables
from ..detect import column_names, open_fits
from .common_grid import edges_around
from .grids import Columns

log = logging.getLogger("xicopula")

_ROLES = {"z_low": "start", "z": "z", "z_mid": "centre", "z_high": "end"}


def is_twopoint(path: Path) -> bool:
    """Whether a FITS file is anything but one table in a layout of its own."""
    with open_fits(path) as hdus:
        tables = [hdu for hdu in hdus if column_names(hdu)]
        return len(tables) != 1 or "value" in column_names(tables[0]) or _is_nz(tables[0])


def read_columns(path: Path, extension: str | None) -> Columns:
    """The n(z) of the sources that the file's ξ± refer to."""
    with open_fits(path) as hdus:
        hdu = _nz_table(path, hdus, extension)
        names, columns = column_names(hdu), _nz_columns(hdu)
        if (
            sorted(columns) != list(range(min(columns), min(columns) + len(columns)))
            or min(columns) > 1
        ):
            raise InputError(
                f"{hdu.name} has the bins {sorted(columns)}. Number them from 1, without gaps."
            )
        if len(hdu.data) < 2:
            raise InputError(f"{hdu.name} has fewer than two rows. Give nz another file.")
        z = {role: float_column(hdu, name) for name, role in _ROLES.items() if name in names}
        values = np.column_stack([float_column(hdu, columns[label]) for label in sorted(columns)])
    if "dz" not in names and _written_from_samples(z, values):
        return Columns({"sample": z["centre"]}, values)
    return Columns(z, values)


def _written_from_samples(z: dict[str, Array], values: Array) -> bool:
    """Whether the edges are only there for the format's sake, as in a mock of any release.

    They are then the midpoints to the last bit, and the integral between the centres is 1.
    """
    if set(z) != {"start", "centre", "end"}:
        return False
    edges = edges_around(z["centre"])
    return (
        np.array_equal(z["start"], edges[:-1])
        and np.array_equal(z["end"], edges[1:])
        and np.allclose(trapezoid(values, z["centre"], axis=0), 1, rtol=1e-7, atol=0)
    )


def _nz_columns(hdu: fits.BinTableHDU) -> dict[int, str]:
    matches = [re.fullmatch(r"bin_?(\d+)", name) for name in column_names(hdu)]
    return {int(match[1]): match[0] for match in matches if match}


def _is_nz(hdu: fits.BinTableHDU) -> bool:
    return bool({"z", "z_mid", "z_low"} & set(column_names(hdu)) and _nz_columns(hdu))


def _nz_table(path: Path, hdus: fits.HDUList, extension: str | None) -> fits.BinTableHDU:
    tables = list(filter(_is_nz, hdus))
    names = [hdu.name.lower() for hdu in tables]
    if not tables:
        raise InputError(
            "It has no n(z) extension, with the columns Z_MID, BIN1, … Give nz another file."
        )
    if extension is not None:
        if str(extension).lower() not in names:
            raise InputError(f"nz_extension is {extension!r}. Choose one of {names}.")
        return tables[names.index(str(extension).lower())]
    shear = list(shear_tables([hdu for hdu in hdus if "value" in column_names(hdu)]).values())
    kernel = str(shear[0].header.get("KERNEL_1", "")).strip().lower() if shear else ""
    if kernel in names:
        return tables[names.index(kernel)]
    sources = [hdu for hdu in tables if not re.search("lens|pos|clust", hdu.name.lower())]
    if len(sources) > 1 and shear:
        n_bins = max(float_column(hdu, "bin2").max() for hdu in shear)
        n_bins = shear[0].header.get("N_ZBIN_1", n_bins)
        sources = [hdu for hdu in sources if len(_nz_columns(hdu)) == n_bins]
    if len(sources) != 1:
        raise InputError(
            f"It does not say which n(z) is of the sources. Set nz_extension to one of {names}."
        )
    if len(tables) > 1:
        log.info("%s: the n(z) is taken from %s (see nz_extension).", path, sources[0].name)
    return sources[0]
