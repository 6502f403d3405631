"""Reading the 2pt FITS format of CosmoSIS, in which KiDS and DES publish."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from astropy.io import fits

from ..._errors import InputError
from ..._survey import STATISTICS, Window
from ..._survey.statistics import XI
from ..._types import Array
from ..detect import column_names, open_fits
from ..statistic_names import chosen, statistic_named
from ..units import angle_scale
from .filter_columns import DETAILS, takes_windows
from .raw_points import Points, unknown
from .twopoint_tables import (
    covariance_image,
    data_tables,
    float_column,
    kernel,
    sides,
    statistic_of,
    table_of,
)
from .twopoint_writer import WINDOWS

_COUNTS = {"npair": "npairs", "npairs": "npairs"}
_CENTRE = ("ang", "angle", "theta")
_LOWER = ("anglemin", "angle_min", "angmin", "ang_min", "theta_min")
_UPPER = ("anglemax", "angle_max", "angmax", "ang_max", "theta_max")


def read_points(path: Path, asked: Sequence[str] | None, theta_unit: str | None) -> Points:
    """The chosen statistics and their block of the covariance. The others are not looked at."""
    with open_fits(path) as hdus:
        tables = data_tables(hdus)
        if not tables:
            raise InputError(
                f"It has no extension of data among {[hdu.name for hdu in hdus]}. A 2pt file has "
                "tables such as xip and xim, with the columns BIN1, BIN2, VALUE and ANG."
            )
        held = filter(None, map(statistic_of, tables))
        names = chosen(held, asked, [hdu.name for hdu in tables if not statistic_of(hdu)])
        found = {name: table_of(tables, name) for name in names}
        found = dict(sorted(found.items(), key=lambda item: tables.index(item[1])))
        _check_one_survey(found)
        starts = np.cumsum([0, *(hdu.header["NAXIS2"] for hdu in tables)])
        angular = [hdu for name, hdu in found.items() if STATISTICS[name].axis == "theta"]
        angles = _Angles(path, angular, theta_unit)
        points = Points.joined(
            [
                _table_points(hdus, hdu, name, angles, starts[tables.index(hdu)], starts[-1])
                for name, hdu in found.items()
            ]
        )
        covariance = _covariance(hdus, list(found.values()), points.rows, starts[-1])
    assumed = bool(angular) and not any(angles.scales) and theta_unit is None
    return replace(points, covariance=covariance, unit_assumed=assumed)


def is_plain_table(path: Path) -> bool:
    """Whether a FITS file is a table of the text formats or of TreeCorr, and no 2pt file."""
    with open_fits(path) as hdus:
        tables = [hdu for hdu in hdus if column_names(hdu)]
        names = [name for hdu in tables for name in column_names(hdu)]
        if any(statistic_named(name, as_column=True) for name in names):
            return True
        if data_tables(hdus):
            alone = len(tables) == 1 and not statistic_of(tables[0])
            return alone and ("statistic" in names or "ang" not in names)
        return "rr" in names or (len(tables) == 1 and "ang" not in names)


class _Angles:
    """Columns of angles in arcmin. One without a unit takes that of its neighbours."""

    def __init__(self, path: Path, tables: list[fits.BinTableHDU], theta_unit: str | None) -> None:
        self._path, self._tables, self._theta_unit = path, tables, theta_unit
        self.scales: dict[str | None, float] = {}

    def __call__(self, hdu: fits.BinTableHDU, names: tuple[str, ...]) -> Array:
        """The column with one of these names, or NaN. Modes and multipoles stay as they are."""
        name = next((name for name in names if name in column_names(hdu)), None)
        if name is None:
            return unknown(len(hdu.data))
        if hdu not in self._tables:
            return float_column(hdu, name)
        units = [
            table.columns[own].unit
            for table in (hdu, *self._tables)
            for other in (name, *_CENTRE, *_LOWER, *_UPPER)
            if (own := column_names(table).get(other))
        ]
        if (unit := next(filter(None, units), None)) not in self.scales:
            self.scales[unit] = angle_scale(self._path, unit, self._theta_unit)
        return float_column(hdu, name) * self.scales[unit]


def _table_points(
    hdus: fits.HDUList, hdu: fits.BinTableHDU, name: str, angles: _Angles, start: int, total: int
) -> Points:
    size, columns = len(hdu.data), column_names(hdu)
    centres, lower, upper = (angles(hdu, own) for own in ((*_CENTRE, "ell"), _LOWER, _UPPER))
    edges = np.column_stack([lower, upper])
    details = {"ell_min": lower, "ell_max": upper} if takes_windows(name) else {}
    details |= {k: float_column(hdu, f"xtra_{k}") for k in DETAILS if f"xtra_{k}" in columns}
    # Some writers fill the optional columns with zeros.
    if STATISTICS[name].axis != "theta" or not np.any(edges > 0):
        edges = unknown(size, 2)
    first, second = (float_column(hdu, f"bin{side}") for side in sides(hdu, name))
    points = Points(
        np.repeat(name, size),
        first,
        second,
        values=float_column(hdu, "value"),
        centres=centres,
        edges=edges,
        rows=start + np.arange(size),
        file_rows=total,
        details=details,
        counts={role: float_column(hdu, own) for own, role in _COUNTS.items() if own in columns},
    )
    if "xtra_window" in columns:
        numbers, rows = float_column(hdu, "xtra_window").astype(int), hdus[WINDOWS].data
        for index in np.flatnonzero(numbers):
            weights, b_weights = rows[numbers[index] - 1]
            points.filters[index] = Window(
                centres[index], weights, b_weights if len(b_weights) else None
            )
    return points


def _check_one_survey(found: dict[str, fits.BinTableHDU]) -> None:
    """Source bin 1 must be the same galaxies in every statistic."""
    kernels = {
        name: own
        for name, hdu in found.items()
        if not STATISTICS[name].has_lens and (own := kernel(hdu, 1))
    }
    if len(set(kernels.values())) > 1 and not set(kernels) <= set(XI):
        raise InputError(
            f"Its statistics are of different source galaxies: {kernels}. Give each survey a "
            "likelihood of its own, with its own statistics."
        )


def _covariance(
    hdus: fits.HDUList, chosen: list[fits.BinTableHDU], rows: Array, file_rows: int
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
        rows = np.concatenate([_block(hdu, starts, size) for hdu in chosen])
    elif size == len(rows):
        rows = np.arange(size)
    if image.shape != (size, size) or not (starts or size in (len(rows), file_rows)):
        raise InputError(
            f"Its covariance has shape {image.shape}, but there are {len(rows)} points among "
            f"{file_rows} rows. Mark the blocks with the keywords NAME_i and STRT_i."
        )
    return np.asarray(image.data[np.ix_(rows, rows)], dtype=float)


def _block(hdu: fits.BinTableHDU, starts: dict[str, int], size: int) -> Array:
    """The rows of the covariance that belong to one extension."""
    statistic = statistic_named(hdu.name)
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
