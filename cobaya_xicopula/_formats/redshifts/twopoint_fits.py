"""The n(z) extension of a 2pt FITS file."""

import logging
import re
from pathlib import Path

import numpy as np
from astropy.io import fits
from scipy.integrate import trapezoid

from ..._errors import InputError
from ..._survey import STATISTICS
from ..._survey.statistics import XI
from ..._types import Array
from ..data_vectors.twopoint_tables import data_tables, float_column, kernel, sides, statistic_of
from ..detect import column_names, open_fits
from .common_grid import edges_around
from .grids import RedshiftColumns

log = logging.getLogger("xicopula")

_ROLES = {"z_low": "start", "z": "z", "z_mid": "centre", "z_high": "end"}
_OF_LENSES = re.compile("(?<!cfht)lens(?!ing|fit)|pos|clust|maglim|redmagic")


def is_twopoint(path: Path) -> bool:
    """Whether a FITS file is anything but one table in a layout of its own."""
    with open_fits(path) as hdus:
        tables = [hdu for hdu in hdus if column_names(hdu)]
        return len(tables) != 1 or "value" in column_names(tables[0]) or _is_nz(tables[0])


def read_columns(
    path: Path, extension: str | None, kind: str, statistic: str | None
) -> RedshiftColumns:
    """The n(z) of the sources or lenses to which a statistic refers, by default the file's own."""
    with open_fits(path) as hdus:
        hdu = _nz_table(path, hdus, extension, kind, statistic)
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
        return RedshiftColumns({"sample": z["centre"]}, values)
    return RedshiftColumns(z, values)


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


def _nz_table(
    path: Path, hdus: fits.HDUList, extension: str | None, kind: str, statistic: str | None
) -> fits.BinTableHDU:
    option = "lens_nz" if kind == "lens" else "nz"
    tables = {hdu.name.lower(): hdu for hdu in reversed(list(filter(_is_nz, hdus)))}
    names = list(reversed(tables))
    if not tables:
        raise InputError(
            f"It has no n(z) extension, with the columns Z_MID, BIN1, … Give {option} another file."
        )
    users = _users(hdus, kind, statistic)
    named = [name for name in names if bool(_OF_LENSES.search(name)) == (kind == "lens")]
    kernels = [own for hdu, side in users[:1] if (own := kernel(hdu, side)) in tables]
    if extension is not None:
        if (name := str(extension).lower()) not in names:
            raise InputError(f"{option}_extension is {extension!r}. Choose one of {names}.")
        if named and name not in named + kernels:
            log.warning("%s: by its name, %s is not the n(z) of %s bins.", path, extension, kind)
        return tables[name]
    # γ_t may have its two kernels the wrong way round; a kind's own statistic cannot.
    if kernels and (kernels[0] in named or not named or not _is_cross(users[0][0])):
        return tables[kernels[0]]
    if len(named) > 1 and users:
        hdu, side = users[0]
        highest = max(float_column(hdu, f"bin{side if _is_cross(hdu) else 2}"))
        n_bins = hdu.header.get(f"N_ZBIN_{side}", highest)
        named = [name for name in named if len(_nz_columns(tables[name])) == n_bins]
    if len(named) != 1:
        raise InputError(
            f"It does not say which n(z) is of the {'lenses' if kind == 'lens' else 'sources'}. "
            f"Set {option}_extension to one of {names}, or give {option} another file."
        )
    if len(tables) > 1:
        log.info(
            "%s: the n(z) is taken from %s (see %s_extension).", path, tables[named[0]].name, option
        )
    return tables[named[0]]


def _is_cross(hdu: fits.BinTableHDU) -> bool:
    return STATISTICS[statistic_of(hdu) or ""].ordered


def _users(
    hdus: fits.HDUList, kind: str, statistic: str | None
) -> list[tuple[fits.BinTableHDU, int]]:
    """The tables of data that have bins of this kind, and on which side; the surest first."""
    found = [
        (hdu, side, name)
        for hdu in data_tables(hdus)
        if (name := statistic_of(hdu))
        for side, own in zip(sides(hdu, name), STATISTICS[name].kinds, strict=True)
        if own == kind
    ]
    found.sort(key=lambda one: (one[2] != statistic, one[2] not in XI, _is_cross(one[0])))
    return [(hdu, side) for hdu, side, _ in found]
