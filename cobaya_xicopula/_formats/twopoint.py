"""The 2pt FITS format of CosmoSIS, in which KiDS and DES publish."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from astropy.io import fits

from .._errors import InputError
from .._survey import DataVector, RedshiftDistribution
from .._types import Array
from .detect import column_names, open_fits
from .points import Points, angle_scale
from .text import statistic_named

log = logging.getLogger("xicopula")

_QUANTITY = {"xip": "G+R", "xim": "G-R"}
_CENTRE = ("ang", "angle", "theta")
_LOWER = ("anglemin", "angle_min", "angmin", "ang_min", "theta_min")
_UPPER = ("anglemax", "angle_max", "angmax", "ang_max", "theta_max")


def read_points(path: Path, theta_unit: str | None) -> Points:
    """ξ± and their block of the covariance; other statistics are passed over."""
    with open_fits(path) as hdus:
        tables = [hdu for hdu in hdus if {"bin1", "bin2", "value"} <= set(column_names(hdu))]
        shear = _shear_tables(tables)
        if not shear:
            raise InputError(
                f"It has no ξ± extension among {[hdu.name for hdu in hdus]}. A 2pt file has "
                "tables named xip and xim, with the columns BIN1, BIN2, VALUE and ANG."
            )
        ends = np.cumsum([len(hdu.data) for hdu in tables])
        rows = np.concatenate(
            [ends[tables.index(hdu)] + np.arange(-len(hdu.data), 0) for hdu in shear.values()]
        )
        centres, lower, upper = (
            _angles(path, list(shear.values()), names, theta_unit)
            for names in (_CENTRE, _LOWER, _UPPER)
        )
        edges = None if lower is None or upper is None else np.column_stack([lower, upper])
        if edges is not None and centres is not None and not np.any(edges > 0):
            edges = None  # some writers fill the optional columns with zeros or NaN
        bin1, bin2, values = (
            np.concatenate([_column(hdu, name) for hdu in shear.values()])
            for name in ("bin1", "bin2", "value")
        )
        statistic = np.repeat(list(shear), [len(hdu.data) for hdu in shear.values()])
        covariance = _covariance(hdus, list(shear.values()), rows, ends[-1])
    return Points(statistic, bin1, bin2, values, centres, edges, rows, ends[-1], covariance)


def read_nz(path: Path, extension: str | None) -> list[tuple[Array, Array]]:
    """Bin centres and densities of the sources that the file's ξ± refer to."""
    with open_fits(path) as hdus:
        hdu = _nz_table(path, hdus, extension)
        if "z_mid" in column_names(hdu) or "z" in column_names(hdu):
            z = _column(hdu, "z_mid" if "z_mid" in column_names(hdu) else "z")
        else:
            z = (_column(hdu, "z_low") + _column(hdu, "z_high")) / 2
        columns = _nz_columns(hdu)
        if (
            sorted(columns) != list(range(min(columns), min(columns) + len(columns)))
            or min(columns) > 1
        ):
            raise InputError(
                f"{hdu.name} has the bins {sorted(columns)}. Number them from 1, without gaps."
            )
        return [(z, _column(hdu, columns[label])) for label in sorted(columns)]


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
        z, densities = common_grid(nz)
        edges = np.r_[max(0, 1.5 * z[0] - z[1] / 2), (z[1:] + z[:-1]) / 2, 1.5 * z[-1] - z[-2] / 2]
        columns = {"Z_LOW": edges[:-1], "Z_MID": z, "Z_HIGH": edges[1:]}
        columns |= {f"BIN{label}": n for label, n in enumerate(densities, start=1)}
        hdus.append(_table(columns, {"EXTNAME": "nz_source", "NZDATA": True}))
    hdus.writeto(path)


def common_grid(nz: Sequence[RedshiftDistribution]) -> tuple[Array, list[Array]]:
    """One set of redshifts on which every distribution keeps its shape."""
    if not nz:
        raise InputError("There is no n(z) to write. Give at least one distribution.")
    z = np.unique(np.concatenate([one.z for one in nz]))
    # A distribution that ends inside the grid drops to zero there, not over the next interval.
    steps = [one.z[0] - 1e-9 for one in nz if one.z[0] - 1e-9 > z[0] and one.density[0]]
    steps += [one.z[-1] + 1e-9 for one in nz if one.z[-1] + 1e-9 < z[-1] and one.density[-1]]
    z = np.union1d(z, steps)
    return z, [np.interp(z, one.z, one.density, left=0, right=0) for one in nz]


def _column(hdu: fits.BinTableHDU, name: str) -> Array:
    return np.array(hdu.data[column_names(hdu)[name]], dtype=float)


def _shear_tables(tables: list[fits.BinTableHDU]) -> dict[str, fits.BinTableHDU]:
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
    path: Path, tables: list[fits.BinTableHDU], names: tuple[str, ...], theta_unit: str | None
) -> Array | None:
    """One angular column of all tables in arcmin, or None unless each has it."""
    parts = []
    for hdu in tables:
        columns = column_names(hdu)
        name = next((name for name in names if name in columns), None)
        if name is None:
            return None
        # A column without a unit shares that of its neighbours.
        units = [
            table.columns[own].unit
            for table in (hdu, *tables)
            for other in (name, *_CENTRE, *_LOWER, *_UPPER)
            if (own := column_names(table).get(other))
        ]
        parts.append((_column(hdu, name), next(filter(None, units), None)))
    scales = {unit: angle_scale(path, unit, theta_unit) for unit in {unit for _, unit in parts}}
    return np.concatenate([angles * scales[unit] for angles, unit in parts])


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


def _nz_columns(hdu: fits.BinTableHDU) -> dict[int, str]:
    matches = [re.fullmatch(r"bin_?(\d+)", name) for name in column_names(hdu)]
    return {int(match[1]): match[0] for match in matches if match}


def _nz_table(path: Path, hdus: fits.HDUList, extension: str | None) -> fits.BinTableHDU:
    tables = [
        hdu for hdu in hdus if {"z", "z_mid", "z_low"} & set(column_names(hdu)) and _nz_columns(hdu)
    ]
    names = [hdu.name.lower() for hdu in tables]
    if not tables:
        raise InputError(
            "It has no n(z) extension, with the columns Z_MID, BIN1, … Give nz another file."
        )
    if extension is not None:
        if str(extension).lower() not in names:
            raise InputError(f"nz_extension is {extension!r}. Choose one of {names}.")
        return tables[names.index(str(extension).lower())]
    shear = list(_shear_tables([hdu for hdu in hdus if "value" in column_names(hdu)]).values())
    kernel = str(shear[0].header.get("KERNEL_1", "")).strip().lower() if shear else ""
    if kernel in names:
        return tables[names.index(kernel)]
    sources = [hdu for hdu in tables if not re.search("lens|pos|clust", hdu.name.lower())]
    if len(sources) > 1 and shear:
        n_bins = max(_column(hdu, "bin2").max() for hdu in shear)
        n_bins = shear[0].header.get("N_ZBIN_1", n_bins)
        sources = [hdu for hdu in sources if len(_nz_columns(hdu)) == n_bins]
    if len(sources) != 1:
        raise InputError(
            f"It does not say which n(z) is of the sources. Set nz_extension to one of {names}."
        )
    if len(tables) > 1:
        log.info("%s: the n(z) is taken from %s (see nz_extension).", path, sources[0].name)
    return sources[0]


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
