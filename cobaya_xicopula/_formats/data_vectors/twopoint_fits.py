"""The 2pt FITS format of CosmoSIS, in which KiDS and DES publish."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from astropy.io import fits

from ..._errors import InputError
from ..._survey import DataVector, RedshiftDistribution
from ..._types import Array
from ..detect import column_names, open_fits
from ..redshifts.common_grid import nz_columns
from ..text_lines import statistic_named
from ..units import angle_scale
from .raw_points import Points

_QUANTITY = {"xip": "G+R", "xim": "G-R"}
_COUNTS = {"npair": "npairs", "npairs": "npairs"}
_CENTRE = ("ang", "angle", "theta")
_LOWER = ("anglemin", "angle_min", "angmin", "ang_min", "theta_min")
_UPPER = ("anglemax", "angle_max", "angmax", "ang_max", "theta_max")


def read_points(path: Path, theta_unit: str | None) -> Points:
    """ξ± and their block of the covariance; other statistics are passed over."""
    with open_fits(path) as hdus:
        tables = [hdu for hdu in hdus if {"bin1", "bin2", "value"} <= set(column_names(hdu))]
        shear = shear_tables(tables)
        if not shear:
            raise InputError(
                f"It has no ξ± extension among {[hdu.name for hdu in hdus]}. A 2pt file has "
                "tables named xip and xim, with the columns BIN1, BIN2, VALUE and ANG."
            )
        ends = np.cumsum([len(hdu.data) for hdu in tables])
        rows = np.concatenate(
            [ends[tables.index(hdu)] + np.arange(-len(hdu.data), 0) for hdu in shear.values()]
        )
        (centres, lower, upper), stated = _angles(path, list(shear.values()), theta_unit)
        edges = None if lower is None or upper is None else np.column_stack([lower, upper])
        if edges is not None and centres is not None and not np.any(edges > 0):
            edges = None  # some writers fill the optional columns with zeros or NaN
        bin1, bin2, values = (
            np.concatenate([float_column(hdu, name) for hdu in shear.values()])
            for name in ("bin1", "bin2", "value")
        )
        statistic = np.repeat(list(shear), [len(hdu.data) for hdu in shear.values()])
        covariance = _covariance(hdus, list(shear.values()), rows, ends[-1])
        counts = {
            role: np.concatenate([float_column(hdu, name) for hdu in shear.values()])
            for name, role in _COUNTS.items()
            if all(name in column_names(hdu) for hdu in shear.values())
        }
    return Points(
        statistic,
        bin1,
        bin2,
        values,
        centres,
        edges,
        rows,
        ends[-1],
        covariance,
        unit_assumed=not stated and theta_unit is None,
        counts=counts,
    )


def is_plain_table(path: Path) -> bool:
    """Whether a FITS file is a table of the text formats or of TreeCorr, and no 2pt file."""
    with open_fits(path) as hdus:
        tables = [hdu for hdu in hdus if column_names(hdu)]
        if any(statistic_named(name) for hdu in tables for name in column_names(hdu)):
            return True
        if len(tables) != 1 or shear_tables(tables):
            return False
        return "statistic" in column_names(tables[0]) or "ang" not in column_names(tables[0])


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


def write(path: Path, data: DataVector, nz: Sequence[RedshiftDistribution] | None) -> None:
    hdus = fits.HDUList([fits.PrimaryHDU()])
    present = [name for name in _QUANTITY if name in data.statistic]
    if data.covariance is not None:
        hdus.append(fits.ImageHDU(np.array(data.covariance), name="COVMAT"))
        hdus[-1].header["COVDATA"] = True
        for index, name in enumerate(present):
            hdus[-1].header[f"STRT_{index}"] = int(np.argmax(data.statistic == name))
            hdus[-1].header[f"NAME_{index}"] = name
    hdus.extend(_data_table(data, name, len(nz) if nz else max(data.bins)) for name in present)
    if nz:
        hdus.append(_table(nz_columns(nz), {"EXTNAME": "nz_source", "NZDATA": True}))
    hdus.writeto(path)


def float_column(hdu: fits.BinTableHDU, name: str) -> Array:
    return np.array(hdu.data[column_names(hdu)[name]], dtype=float)


def shear_tables(tables: list[fits.BinTableHDU]) -> dict[str, fits.BinTableHDU]:
    """The extensions of ξ+ and ξ−, in the order of the file."""
    found = {}
    for statistic, quantity in _QUANTITY.items():
        named = [hdu for hdu in tables if statistic_named(_plain_name(hdu)) == statistic]
        marked = [
            hdu
            for hdu in tables
            if all(str(hdu.header.get(f"QUANT{i}")).upper() == quantity for i in (1, 2))
            and not statistic_named(_plain_name(hdu))
        ]
        if len(candidates := named or marked) > 1:
            raise InputError(
                f"It has several {statistic} extensions, {[hdu.name for hdu in candidates]}. "
                f"Name the one to use {statistic}."
            )
        if candidates and len(candidates[0].data):
            found[statistic] = candidates[0]
    return dict(sorted(found.items(), key=lambda item: tables.index(item[1])))


def _plain_name(hdu: fits.BinTableHDU) -> str:
    return re.sub(r"^(?:galaxy_)?shear_", "", hdu.name.lower())


def _angles(
    path: Path, tables: list[fits.BinTableHDU], theta_unit: str | None
) -> tuple[list[Array | None], bool]:
    """Centres, lower and upper edges in arcmin if all tables have them, and if a unit is stated."""
    found = [[_angle(hdu, tables, names) for hdu in tables] for names in (_CENTRE, _LOWER, _UPPER)]
    units = [part[1] for parts in found for part in parts if part]
    scales = {unit: angle_scale(path, unit, theta_unit) for unit in set(units)}
    columns = [[part[0] * scales[part[1]] for part in parts if part] for parts in found]
    return [np.concatenate(c) if len(c) == len(tables) else None for c in columns], any(units)


def _angle(
    hdu: fits.BinTableHDU, tables: list[fits.BinTableHDU], names: tuple[str, ...]
) -> tuple[Array, str | None] | None:
    """The column with one of these names and its unit, which may be that of its neighbours."""
    name = next((name for name in names if name in column_names(hdu)), None)
    if name is None:
        return None
    units = [
        table.columns[own].unit
        for table in (hdu, *tables)
        for other in (name, *_CENTRE, *_LOWER, *_UPPER)
        if (own := column_names(table).get(other))
    ]
    return float_column(hdu, name), next(filter(None, units), None)


def _covariance(
    hdus: fits.HDUList, shear: list[fits.BinTableHDU], rows: Array, file_rows: int
) -> Array | None:
    image = covariance_image(hdus)
    if image is None:
        return None
    size, header = image.shape[0], image.header
    starts = {
        str(header[key]).strip().lower(): header.get(key.replace("NAME", "STRT"))
        for key in header
        if re.fullmatch(r"NAME_\d+", key)
    }
    if starts and None in starts.values():
        # Without offsets, the names still give the order of the blocks.
        lengths = {hdu.name.lower(): hdu.header.get("NAXIS2", 0) for hdu in hdus}
        offsets = np.cumsum([0, *(lengths.get(name, 0) for name in starts)])
        starts = dict(zip(starts, offsets[:-1].tolist(), strict=True))
    if starts:
        rows = np.concatenate([_block(hdu, starts, size) for hdu in shear])
    elif size == len(rows):
        rows = np.arange(size)
    if image.shape != (size, size) or not (starts or size in (len(rows), file_rows)):
        raise InputError(
            f"Its covariance has shape {image.shape}, but there are {len(rows)} ξ± points among "
            f"{file_rows} rows. Mark the blocks with the keywords NAME_i and STRT_i."
        )
    return np.asarray(image.data[np.ix_(rows, rows)], dtype=float)


def _block(hdu: fits.BinTableHDU, starts: dict[str, int], size: int) -> Array:
    """The rows of the covariance that belong to one extension."""
    statistic = statistic_named(_plain_name(hdu))
    aliases = [name for name in starts if statistic and statistic_named(name) == statistic]
    name = next((name for name in (hdu.name.lower(), *aliases) if name in starts), None)
    if name is None:
        raise InputError(
            f"Its covariance has blocks for {list(starts)}, but none for {hdu.name}. Correct the "
            "keywords NAME_i."
        )
    start = int(starts[name])
    stop = min([size, *(int(other) for other in starts.values() if int(other) > start)])
    if stop - start != len(hdu.data):
        raise InputError(
            f"Its covariance has {stop - start} rows for {hdu.name}, which has {len(hdu.data)} "
            "points. Cut both alike, or correct the keywords STRT_i."
        )
    return np.arange(start, stop)


def _table(columns: dict[str, Array], keywords: dict[str, object]) -> fits.BinTableHDU:
    hdu = fits.BinTableHDU.from_columns(
        [
            fits.Column(
                name,
                "K" if array.dtype.kind == "i" else "D",
                unit="arcmin" if name.lower() in (*_CENTRE, *_LOWER, *_UPPER) else None,
                array=np.array(array),
            )
            for name, array in columns.items()
        ]
    )
    hdu.header.update(keywords)
    return hdu


def _data_table(data: DataVector, statistic: str, n_bins: int) -> fits.BinTableHDU:
    keep = data.statistic == statistic
    angles, angular_bin = np.unique(data.theta_arcmin[keep], return_inverse=True)
    columns = {
        "BIN1": data.bin1[keep],
        "BIN2": data.bin2[keep],
        "ANGBIN": angular_bin,
        "VALUE": data.values[keep],
        "ANG": data.theta_arcmin[keep],
        "ANGLEMIN": data.theta_min_arcmin[keep],
        "ANGLEMAX": data.theta_max_arcmin[keep],
    }
    keywords = {"EXTNAME": statistic, "2PTDATA": True, "WINDOWS": "SAMPLE", "N_ANG": len(angles)}
    for side in (1, 2):
        keywords[f"QUANT{side}"] = _QUANTITY[statistic]
        keywords[f"KERNEL_{side}"] = "nz_source"
        keywords[f"N_ZBIN_{side}"] = n_bins
    return _table(columns, keywords)
