"""Euclid's two-point products, as euclidlib and Heracles write them: a FITS table for each pair."""

import ast
import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from ..._errors import InputError
from ..._survey import Window
from ..._types import Array
from ..binary_tables import lines_of
from ..detect import column_names, open_fits
from ..files import input_path, reading
from ..statistic_names import chosen
from ..text_tables import Table, parse_table
from ..units import arcmin_per_unit
from .raw_points import Points, unknown
from .twopoint_tables import float_column

log = logging.getLogger("xicopula")

_CORRELATION = re.compile(r"(?:SHEARSHEAR|POSSHEAR|POSPOS)2D\w*?_(\d+)_(\d+)")
_SPECTRA = {"SHE-SHE": "cl_ee", "POS-SHE": "cl_ge", "SHE-POS": "cl_ge", "POS-POS": "cl_gg"}
_SPECTRUM = re.compile(rf"({'|'.join(_SPECTRA)})-(\d+)-(\d+)")
_COVARIANCE = re.compile(r"(\w+-\w+)-(\w+-\w+)-(\d+-\d+)-(\d+-\d+)")
_WHOLE_SKY = 0.99


def product(path: Path) -> str | None:
    """Whether a FITS file holds Euclid's "correlations", "cosebis", "spectra" or "covariance"."""
    with open_fits(path) as hdus:
        for hdu in hdus:
            if _CORRELATION.fullmatch(hdu.name.upper()):
                return "cosebis" if "mode" in column_names(hdu) else "correlations"
            for name, form in (("spectra", _SPECTRUM), ("covariance", _COVARIANCE)):
                if form.fullmatch(hdu.name.upper()) and "array" in column_names(hdu):
                    return name
    return None


def correlation_tables(path: Path) -> list[tuple[tuple[int, int], Table]]:
    """The pair and the table of each extension, with edges if the header's fit its angles."""
    found = []
    with open_fits(path) as hdus:
        header = hdus[0].header
        for pair, hdu in _by_pair(hdus):
            columns = {name: float_column(hdu, name) for name in column_names(hdu)}
            if "theta" not in columns:
                raise InputError(
                    f"{hdu.name} has the columns {', '.join(hdu.columns.names)}, and no THETA. "
                    "Euclid's band powers are not read: give its correlation functions, COSEBIs "
                    "or spectra."
                )
            if not np.any(columns.get("weight", 0) > 0):  # a prediction has no weights
                columns.pop("weight", None)
            if (edges := _header_edges(header, columns["theta"])) is not None:
                columns |= {"theta_min": edges[:-1], "theta_max": edges[1:]}
            unit = hdu.columns[column_names(hdu)["theta"]].unit or header.get("THUNIT")
            found.append((pair, parse_table(lines_of(columns, {"theta": unit}, {}))))
    return found


def read_cosebis(path: Path, asked: Sequence[str] | None) -> Points:
    chosen(["cosebis"], asked)
    with open_fits(path) as hdus:
        header = hdus[0].header
        scale = arcmin_per_unit(header.get("THUNIT"), None)
        limits = {f"theta_{end}": float(header.get(f"TH{end}") or "nan") for end in ("min", "max")}
        parts = [
            _points("cosebis", pair, float_column(hdu, "ee"), float_column(hdu, "mode"))
            for pair, hdu in _by_pair(hdus)
        ]
    for part in parts:
        part.details.update({k: np.full(len(part), end * scale) for k, end in limits.items()})
    log.warning(
        "%s: Euclid's COSEBIs are taken as logarithmic, in rad², and normalised as KiDS's are. "
        "The file does not say so: check it.",
        path,
    )
    return _in_file(parts, parts)


def read_spectra(path: Path, asked: Sequence[str] | None, mixing_matrices: Any) -> Points:
    """The E modes, with windows from the file ``mixing_matrices``; or without a mask if false."""
    with open_fits(path) as hdus:
        tables = {m[0]: (m, hdu) for hdu in hdus if (m := _SPECTRUM.fullmatch(hdu.name.upper()))}
        parts = {name: _spectrum(match, hdu) for name, (match, hdu) in tables.items()}
        names = chosen([part.statistic[0] for part in parts.values()], asked)
        kept = {name: part for name, part in parts.items() if part.statistic[0] in names}
        bands = {name: _bands(tables[name][1]) for name in kept}
        headers = [tables[name][1].header for name in kept]
    if any(header.get(f"META DECONV_{side}") is False for header in headers for side in (1, 2)):
        log.warning("%s: the spectra still carry the pixel window, which is not modelled.", path)
    if mixing_matrices in (None, False):
        share = min(float(header.get("META FSKY_1", 1)) for header in headers)
        if mixing_matrices is None and share < _WHOLE_SKY:
            raise InputError(
                f"Its spectra were measured on {share:.1%} of the sky, and still carry the mask. "
                "Set mixing_matrices to the file of their mixing matrices, or to false if the "
                "mask has been taken out."
            )
        log.log(
            logging.WARNING if mixing_matrices is None else logging.INFO,
            "%s comes without mixing_matrices, so its spectra are taken as free of any mask.",
            path,
        )
        for name, part in kept.items():
            _set_windows(part, _binning(bands[name]))
    else:
        file = input_path(mixing_matrices, "mixing_matrices")
        with reading(f"mixing_matrices ({file})"), open_fits(file) as hdus:
            for name, part in kept.items():
                _set_windows(part, *_mixing(hdus, name, bands[name]))
    return _in_file(list(kept.values()), list(parts.values()))


def read_covariance(path: Path, points: Points) -> tuple[Array, Array]:
    """The E-mode entries of Heracles's blocks for these points, and which of them it has."""
    matrix, listed = np.zeros((len(points),) * 2), np.zeros((len(points),) * 2, bool)
    pairs = points.pairs
    with open_fits(path) as hdus:
        for hdu in hdus:
            if not (match := _COVARIANCE.fullmatch(hdu.name.upper())):
                continue
            block = _array(hdu)
            block = block.reshape(-1, *block.shape[-2:])[0]
            ell = float_column(hdu, "ell").reshape(len(hdu.data), -1)
            rows, bands = [], []
            for side in (0, 1):
                pair = np.array(match[3 + side].split("-"), int)
                fields = match[1 + side]
                pair = {"POS-SHE": pair, "SHE-POS": pair[::-1]}.get(fields, np.sort(pair))
                own = (points.statistic == _SPECTRA.get(fields)) & (pairs == pair).all(axis=1)
                same = np.isclose(points.centres[:, None], ell[:, -side], rtol=1e-6) & own[:, None]
                rows.append(np.nonzero(same)[0])
                bands.append(np.nonzero(same)[1])
            matrix[np.ix_(*rows)], listed[np.ix_(*rows)] = block[np.ix_(*bands)], True
    return matrix, listed


def _by_pair(hdus: fits.HDUList) -> list[tuple[tuple[int, int], fits.BinTableHDU]]:
    matches = [(_CORRELATION.fullmatch(hdu.name.upper()), hdu) for hdu in hdus]
    return [((int(match[1]), int(match[2])), hdu) for match, hdu in matches if match]


def _header_edges(header: fits.Header, theta: Array) -> Array | None:
    """euclidlib writes the same limits whatever the angles are, so they have to be checked."""
    low, high = (float(header.get(key) or 0) for key in ("THMIN", "THMAX"))
    if not 0 < low < high:
        return None
    if str(header.get("BINSCALE")).upper().startswith("LIN"):
        corners = np.linspace(low, high, 2 * len(theta) + 1)
    else:
        corners = np.geomspace(low, high, 2 * len(theta) + 1)
    return corners[::2] if np.allclose(corners[1::2], theta, rtol=1e-4) else None


def _points(statistic: str, pair: Sequence[int], values: Array, centres: Array) -> Points:
    size = len(values)
    names, (first, second) = np.repeat(statistic, size), np.tile(pair, (size, 1)).T
    return Points(names, first, second, values, centres, unknown(size, 2), np.arange(size), 0)


def _in_file(kept: list[Points], parts: list[Points]) -> Points:
    """The kept tables, with their rows among all the file's."""
    starts = np.cumsum([0, *map(len, parts)])
    for start, part in zip(starts, parts, strict=False):
        part.rows[:] += start
    return replace(Points.joined(kept), file_rows=int(starts[-1]))


def _array(hdu: fits.BinTableHDU) -> Array:
    """A result with its own axes. The table has those of ℓ first."""
    axes = (
        np.atleast_1d(ast.literal_eval(hdu.header["ELLAXIS"])) if "ELLAXIS" in hdu.header else [-1]
    )
    return np.moveaxis(float_column(hdu, "array"), range(len(axes)), list(axes))


def _spectrum(match: re.Match[str], hdu: fits.BinTableHDU) -> Points:
    array = float_column(hdu, "array")
    if array[0].size > 4:
        raise InputError(
            "It holds mixing matrices. Give it as mixing_matrices, beside the spectra."
        )
    pair = [int(match[2]), int(match[3])][:: -1 if match[1] == "SHE-POS" else 1]
    values = array.reshape(len(array), -1)[:, 0]
    return _points(_SPECTRA[match[1]], pair, values, float_column(hdu, "ell"))


def _bands(hdu: fits.BinTableHDU) -> Array:
    """The lower and the excluded upper ends, the summed weights and the centres."""
    return np.array([float_column(hdu, name) for name in ("lower", "upper", "weight", "ell")])


def _binning(bands: Array) -> Array | None:
    """Each band's weights on ℓ from 0. Their sums tell which of Heracles's weightings was used."""
    lower, upper, total, _ = bands
    ell = np.arange(np.ceil(upper.max()))
    inside = (lower[:, None] <= ell) & (ell < upper[:, None])
    for weights in (inside * 1.0, inside * (2 * ell + 1), inside * ell * (ell + 1)):
        if inside.any() and np.allclose(weights.sum(axis=1), total):
            return weights / np.maximum(total, 1)[:, None]
    return None


def _mixing(hdus: fits.HDUList, name: str, bands: Array) -> list[Array]:
    """The rows that take the E modes to the bands, and for shear those of the B modes."""
    if name not in hdus or (rows := float_column(hdus[name], "array"))[0].size <= 4:
        raise InputError(f"It has no mixing matrix for {name}. Give those of these spectra.")
    rows = rows.reshape(len(rows), -1, rows.shape[-1])[:, :2].swapaxes(0, 1)
    own = _bands(hdus[name])
    if own.shape == bands.shape and np.allclose(own, bands):
        return list(rows)
    binning = _binning(bands)
    if binning is None or not np.array_equal(own[-1][: len(binning.T)], np.arange(len(binning.T))):
        raise InputError(
            f"Its {rows.shape[1]} rows for {name}, up to ℓ = {own[-1].max():g}, do not match the "
            f"{len(bands.T)} bands of the spectra, up to ℓ = {bands[-1].max():g}. Bin both alike."
        )
    return list(binning @ rows[:, : len(binning.T)])


def _set_windows(part: Points, weights: Array | None, b_weights: Array | None = None) -> None:
    if weights is not None:
        for row in np.flatnonzero(part.centres >= 2):
            leak = None if b_weights is None else b_weights[row]
            part.filters[row] = Window(part.centres[row], weights[row], leak)
