"""HealSparse maps in FITS, HDF5 and Parquet, read in the order in which they are stored.

A map is a series of blocks, one for each covered pixel of a coarse map, after one that is blank.
One that was converted from a HEALPix array has thousands more blank ones, which are passed over.
"""

import logging
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from ..._errors import InputError
from ..._types import Array
from ..detect import open_fits
from ..files import open_binary, parsing
from . import pixel_streams
from .pixel_streams import Chunks, PixelSource

log = logging.getLogger("xicopula")

_UNSEEN = -1.6375e30
_GZIP_HEADER = 10


@dataclass(frozen=True)
class _Encoding:
    """How stored numbers stand for pixels: eight to a byte, ``width`` bytes each, or one each."""

    sentinel: Any
    packed: bool
    width: int

    def per_block(self, pixels: int) -> int:
        return pixels // 8 if self.packed else pixels * max(self.width, 1)

    def values(self, stored: Array) -> Array:
        stored = stored.ravel()
        if self.packed:
            return np.unpackbits(stored.astype(np.uint8), bitorder="little")
        if self.width:
            return np.asarray(stored.reshape(-1, self.width).any(axis=1))
        return np.where(stored == self.sentinel, stored.dtype.type(0), stored)


def is_parquet(path: Path) -> bool:
    """Whether this is the folder of a map in Parquet."""
    return (path / "_coverage.parquet").is_file()


def open_fits_map(path: Path) -> PixelSource:
    with open_fits(path) as hdus:
        index, header = np.array(hdus[0].data), hdus[1].header
        nside, is_image = int(header["NSIDE"]), hdus[1].is_image
        table = None if is_image else (header, hdus.fileinfo(1)["datLoc"])
        compressed = isinstance(hdus[1], fits.CompImageHDU)
    width = int(header["WWIDTH"]) if header.get("WIDEMASK") else 0
    encoding = _Encoding(header.get("SENTINEL", _UNSEEN), bool(header.get("BITPACK")), width)
    primary = str(header.get("PRIMARY", "")).strip()
    size = 12 * nside**2 // len(index)
    wanted = _filled_tiles(path, encoding.per_block(size)) if compressed else None

    def pieces() -> Iterator[tuple[int, Array]]:
        if table is not None:
            yield from pixel_streams.numbered(pixel_streams.named_column(path, *table, primary))
            return
        with open_fits(path) as hdus:
            yield from _slices(hdus[1].section, encoding, size, wanted)

    _describe(path, encoding, primary)
    return PixelSource(nside, True, lambda: _placed(index, size, pieces(), encoding), distinct=True)


def _filled_tiles(path: Path, per_block: int) -> Array | None:
    """Which blocks differ from the blank one, if each is compressed on its own."""
    with (
        parsing("HealSparse"),
        open_binary(path) as stream,
        fits.open(stream, memmap=False, disable_image_compression=True) as hdus,
    ):
        header, tiles = hdus[1].header, hdus[1].data
        if (header["ZTILE1"], header.get("ZTILE2", 1), header["TFIELDS"]) != (per_block, 1, 1):
            return None
        skip = _GZIP_HEADER if "GZIP" in header["ZCMPTYPE"] else 0  # it has a time stamp
        contents = [tile[skip:].tobytes() for tile in tiles.field(0)]
    return np.array([tile != contents[0] for tile in contents])


def open_hdf5_map(path: Path) -> PixelSource:
    try:
        import h5py
    except ImportError:
        raise InputError("A mask in HDF5 needs h5py. Run 'pip install h5py'.") from None
    with parsing("HDF5"), open_binary(path) as stream, h5py.File(stream) as file:
        paths: list[str] = []
        file.visit(paths.append)
        groups = [name.rpartition("/")[0] for name in paths if name.endswith("/cov_index_map")]
        if len(groups) != 1:
            raise InputError(
                f"It holds {len(groups)} HealSparse maps{f', {groups}' if groups else ''}. Give "
                "an HDF5 file with one, or a mask in another format."
            )
        index, about = file[groups[0]]["cov_index_map"][:], dict(file[groups[0]].attrs)
        nside, primary = int(about["nside_sparse"]), str(about.get("primary", ""))
        width = int(about["wide_mask_width"]) if about.get("is_wide_mask") else 0
        encoding = _Encoding(about["sentinel"], bool(about.get("is_bit_packed")), width)
    size = 12 * nside**2 // len(index)

    def pieces() -> Iterator[tuple[int, Array]]:
        with parsing("HDF5"), open_binary(path) as stream, h5py.File(stream) as file:
            name = "/".join(filter(None, [groups[0], primary, "sparse_map"]))
            yield from _slices(file[name], encoding, size, None)

    _describe(path, encoding, primary)
    return PixelSource(nside, True, lambda: _placed(index, size, pieces(), encoding), distinct=True)


def open_parquet_map(folder: Path) -> PixelSource:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError("A mask in Parquet needs pyarrow. Run 'pip install pyarrow'.") from None
    with parsing("HealSparse"):
        metadata = parquet.read_schema(folder / "_common_metadata").metadata.items()
        about = {key.decode().removeprefix("healsparse::"): text.decode() for key, text in metadata}
        nside, primary = int(about["nside_sparse"]), about["primary"]
        size = (nside // int(about["nside_coverage"])) ** 2
        words = {"UNSEEN": _UNSEEN, "False": False, "True": True}
        sentinel = words[about["sentinel"]] if about["sentinel"] in words else about["sentinel"]
        width = int(about["wwidth"]) if about["widemask"] == "True" else 0
        encoding = _Encoding(float(sentinel), about.get("bitpacked") == "True", width)
        expected = parquet.read_metadata(folder / "_coverage.parquet").num_rows

    def chunks() -> Chunks:
        blocks = 0
        for part in sorted(folder.glob("iopix=*/*.parquet")):
            with parsing("HealSparse"), parquet.ParquetFile(part) as file:
                for group in range(file.num_row_groups):
                    block = file.read_row_group(group, ["cov_pix", primary or "sparse"])
                    values = encoding.values(block[primary or "sparse"].to_numpy())
                    yield block["cov_pix"][0].as_py() * size, values
                    blocks += 1
        if blocks != expected:
            raise InputError(f"It has {blocks} of its {expected} blocks. Copy the folder again.")

    _describe(folder, encoding, primary)
    return PixelSource(nside, True, chunks)


def _describe(path: Path, encoding: _Encoding, primary: str) -> None:
    if primary:
        log.info("%s has several fields; the primary one, %s, is the mask.", path, primary)
    if encoding.width:
        log.warning(
            "%s is a wide mask: a pixel with any bit set is taken as observed. If its bits flag "
            "bad pixels, save the good ones as a boolean map.",
            path,
        )


def _slices(
    stored: Any, encoding: _Encoding, size: int, wanted: Array | None
) -> Iterator[tuple[int, Array]]:
    """Runs of blocks of ``size`` pixels from an array on disk, each with its place in pixels."""
    per_row = math.prod(stored.shape[1:])
    rows = encoding.per_block(size) // per_row
    wanted = np.ones(stored.shape[0] // rows, bool) if wanted is None else wanted
    step = max(1, encoding.per_block(pixel_streams.CHUNK) // per_row)
    ends = np.flatnonzero(np.diff(wanted, prepend=False, append=False)) * rows
    for first, last in ends.reshape(-1, 2).tolist():
        for start in range(first, last, step):
            yield start * size // rows, stored[start : min(start + step, last)]


def _placed(
    index: Array, size: int, pieces: Iterable[tuple[int, Array]], encoding: _Encoding
) -> Chunks:
    """The observed pixels. ``index`` is what to add to a pixel's number to find it in the file."""
    coarse = np.arange(len(index))
    blocks = index // size + coarse
    owners = np.full(blocks.max() + 2, -1)
    owners[blocks[blocks > 0]] = coarse[blocks > 0]
    for start, stored in pieces:
        values = encoding.values(stored)
        kept = np.flatnonzero(values)
        block, offset = np.divmod(start + kept, size)
        owner = owners.take(block, mode="clip")
        yield (owner * size + offset)[owner >= 0], values[kept[owner >= 0]]
