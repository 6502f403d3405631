"""HEALPix masks on disk as streams of pixels, so that no file is ever held whole."""

import io
import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from ..._errors import InputError
from ..._types import Array
from ..files import open_binary, parsing

log = logging.getLogger("xicopula")

CHUNK = 2**20
_FITS_BLOCK = 2880
_BITPIX = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}

# Values with their pixel numbers, or with the first number of a consecutive run.
Chunks = Iterator[tuple[Array | int, Array]]


@dataclass(frozen=True)
class PixelSource:
    """A mask that can be read in pieces, as often as needed.

    ``nested`` is None if unstated. ``distinct`` says that the format cannot list a pixel twice.
    """

    nside: int
    nested: bool | None
    chunks: Callable[[], Chunks]
    distinct: bool = False


def first_map(path: Path) -> tuple[fits.Header, int]:
    """The header of the first table or one-dimensional image, and where its data start."""
    with parsing("FITS"), open_binary(path) as stream:
        while stream.peek(1):  # type: ignore[attr-defined]
            header = fits.Header.fromfile(stream)
            shape = [header[f"NAXIS{axis + 1}"] for axis in range(header["NAXIS"])]
            if _keyword(header, "XTENSION") == "BINTABLE" or len(shape) == 1:
                return header, stream.tell()
            size = abs(header["BITPIX"]) // 8 * math.prod(shape) if shape else 0
            stream.seek(size + -size % _FITS_BLOCK, io.SEEK_CUR)
    raise InputError("It holds no HEALPix map. Give a mask as healpy.write_map writes it.")


def open_healpix(path: Path, header: fits.Header, offset: int) -> PixelSource:
    """A full or partial sky in FITS, from what `first_map` found."""
    with parsing("FITS"):
        is_table = _keyword(header, "XTENSION") == "BINTABLE"
        return (_open_table if is_table else _open_image)(path, header, offset)


def named_column(path: Path, header: fits.Header, offset: int, name: str) -> Iterator[Array]:
    """One column of a binary table, in pieces."""
    with parsing("FITS"):
        names, _, row = _layout(header)
        column = names.index(name.upper())
    rules = [header.get(f"{key}{column + 1}") for key in ("TSCAL", "TZERO", "TNULL")]
    for rows in _records(path, offset, row, header["NAXIS2"]):
        yield _physical(rows[f"c{column}"], rules[0], rules[1], rules[2], None)


def _keyword(header: fits.Header, key: str) -> str:
    return str(header.get(key, "")).strip().upper()


def _nested(header: fits.Header) -> bool | None:
    ordering = _keyword(header, "ORDERING")
    if ordering not in ("", "RING", "NEST", "NESTED"):
        raise InputError(f"Its ORDERING is {ordering}. Give a map in RING or NESTED order.")
    return ordering != "RING" if ordering else None


def _nside(pixels: int, stated: Any = None) -> int:
    nside = math.isqrt(pixels // 12)
    if pixels == 0 or 12 * nside**2 != pixels or int(stated or nside) != nside:
        raise InputError(
            f"It has {pixels} values, which is not 12 nside²"
            f"{f' for its NSIDE of {stated}' if stated else ''}. Give a full-sky HEALPix map, or "
            "a partial one with a PIXEL column."
        )
    return nside


def _records(path: Path, offset: int, dtype: np.dtype[Any], count: int) -> Iterator[Array]:
    """Consecutive records, a few megabytes at a time."""
    step = max(1, min(CHUNK, 8 * CHUNK // dtype.itemsize))
    with open_binary(path) as stream:
        stream.seek(offset)
        for start in range(0, count, step):
            size = min(step, count - start) * dtype.itemsize
            if len(raw := stream.read(size)) < size:
                raise InputError("The file ends before its last pixel. Copy or download it again.")
            yield np.frombuffer(raw, dtype)
        stream.read(_FITS_BLOCK + 1)  # gzip checks its checksum at the end of the file


def numbered(pieces: Iterator[Array]) -> Iterator[tuple[int, Array]]:
    """Consecutive pieces, each with the number of its first value."""
    start = 0
    for values in pieces:
        yield start, values
        start += len(values)


def _physical(stored: Array, scale: Any, zero: Any, null: Any, bad: Any) -> Array:
    """Apply the FITS conventions for logical, scaled and missing values."""
    stored = stored.ravel()
    if stored.dtype.kind == "S":
        return stored == b"T"
    values = stored
    if (scale or 1) != 1 or zero:
        if stored.dtype.itemsize == 8 and zero == 2**63:  # unsigned, and beyond a float's digits
            values = stored.astype(np.int64).view(np.uint64) ^ np.uint64(zero)
        else:
            values = stored * np.float64(scale or 1) + np.float64(zero or 0)
    if isinstance(null, int):
        values = np.where(stored == null, 0, values)
    if isinstance(bad, int | float):
        values = np.where(values == bad, 0, values)
    return values


def open_npy(path: Path) -> PixelSource:
    with parsing("a NumPy array"), open_binary(path) as stream:
        old = np.lib.format.read_magic(stream) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(stream)
        offset = stream.tell()
    count = math.prod(shape)
    if dtype.kind not in "biuf" or count not in shape:
        raise InputError(
            f"It holds an array of shape {shape} and type {dtype}. Give one real number for "
            "each HEALPix pixel."
        )
    return PixelSource(_nside(count), None, lambda: numbered(_records(path, offset, dtype, count)))


def _open_image(path: Path, header: fits.Header, offset: int) -> PixelSource:
    count, dtype = header["NAXIS1"], np.dtype(_BITPIX[header["BITPIX"]])
    rules = [header.get(key) for key in ("BSCALE", "BZERO", "BLANK", "BAD_DATA")]
    return PixelSource(
        _nside(count, header.get("NSIDE")),
        _nested(header),
        lambda: numbered(_physical(raw, *rules) for raw in _records(path, offset, dtype, count)),
    )


def _layout(header: fits.Header) -> tuple[list[str], list[Any], np.dtype[Any]]:
    """The names and formats of a table's columns, and the type of a row."""
    formats = [
        fits.Column("c", _keyword(header, f"TFORM{i + 1}")).format for i in range(header["TFIELDS"])
    ]
    names = [_keyword(header, f"TTYPE{i + 1}") for i in range(len(formats))]
    types = [np.dtype("S1" if f.format == "L" else f.dtype.base).newbyteorder(">") for f in formats]
    row = np.dtype([(f"c{i}", types[i], f.dtype.shape) for i, f in enumerate(formats)])
    return names, formats, row


def _open_table(path: Path, header: fits.Header, offset: int) -> PixelSource:
    names, formats, row = _layout(header)
    indices = [
        i for i, name in enumerate(names) if name in ("PIXEL", "PIXELS", "PIX", "HPIX", "IPIX")
    ]
    if not indices and (
        _keyword(header, "INDXSCHM") == "EXPLICIT" or _keyword(header, "OBJECT") == "PARTIAL"
    ):
        indices = [0]
    others = [i for i in range(len(names)) if i not in indices]
    column = others[0] if others else indices[0]
    if formats[column].format not in tuple("LBIJKED") or row.itemsize != header["NAXIS1"]:
        raise InputError(f"Its column {names[column]} is not a HEALPix map of real numbers.")
    if len(others) > 1:
        log.info("%s has %d maps; the first, %s, is the mask.", path, len(others), names[column])
    rules = [header.get(f"{key}{column + 1}") for key in ("TSCAL", "TZERO", "TNULL")]
    rules.append(header.get("BAD_DATA"))
    n_rows = header["NAXIS2"]

    def explicit() -> Chunks:
        scaling = [header.get(f"{key}{indices[0] + 1}") for key in ("TSCAL", "TZERO")]
        for rows in _records(path, offset, row, n_rows):
            pixels = _physical(rows[f"c{indices[0]}"], scaling[0], scaling[1], None, None)
            values = _physical(rows[f"c{column}"], *rules) if others else np.ones(len(pixels))
            yield pixels.astype(np.int64), values

    if indices:
        if not str(header.get("NSIDE", "")).strip().isdecimal() or int(header["NSIDE"]) < 1:
            raise InputError("It lists pixels, but has no keyword NSIDE. Add it to the header.")
        return PixelSource(int(header["NSIDE"]), _nested(header), explicit)
    count = n_rows * formats[column].repeat

    def implicit() -> Iterator[Array]:
        if len(names) == 1:  # one row may hold the whole sky
            return _records(path, offset, row["c0"].base, count)
        return (rows[f"c{column}"] for rows in _records(path, offset, row, n_rows))

    return PixelSource(
        _nside(count, header.get("NSIDE")),
        _nested(header),
        lambda: numbered(_physical(raw, *rules) for raw in implicit()),
    )
