"""HealSparse maps in FITS, HDF5 and Parquet, read in the order in which they are stored.

A map is a series of blocks, one for each covered pixel of a coarse map, after one that is unused.
The library reads a map whole, or block by block at a cost that a full-sky coverage makes felt.
"""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._types import Array
from ..detect import open_fits
from ..files import open_binary, parsing
from . import pixel_streams
from .pixel_streams import Chunks, PixelSource

log = logging.getLogger("xicopula")

_UNSEEN = -1.6375e30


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
            return stored.reshape(-1, self.width).any(axis=1)
        return np.where(stored == self.sentinel, stored.dtype.type(0), stored)


def is_parquet(path: Path) -> bool:
    """Whether this is the folder of a map in Parquet."""
    return (path / "_coverage.parquet").is_file()


def open_fits_map(path: Path) -> PixelSource:
    with open_fits(path) as hdus:
        index, header = np.array(hdus[0].data), hdus[1].header
        nside, is_image = int(header["NSIDE"]), hdus[1].is_image
        table = None if is_image else (header, hdus.fileinfo(1)["datLoc"])
    width = int(header["WWIDTH"]) if header.get("WIDEMASK") else 0
    encoding = _Encoding(header.get("SENTINEL", _UNSEEN), bool(header.get("BITPACK")), width)
    primary = str(header.get("PRIMARY", "")).strip()

    def pieces() -> Iterator[Array]:
        if table is not None:
            yield from pixel_streams.named_column(path, *table, primary)
            return
        with open_fits(path) as hdus:
            yield from _slices(hdus[1].section, encoding)

    _describe(path, encoding, primary)
    return PixelSource(
        nside, True, lambda: _placed(index, nside, pieces(), encoding), distinct=True
    )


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

    def pieces() -> Iterator[Array]:
        with parsing("HDF5"), open_binary(path) as stream, h5py.File(stream) as file:
            name = "/".join(filter(None, [groups[0], primary, "sparse_map"]))
            yield from _slices(file[name], encoding)

    _describe(path, encoding, primary)
    return PixelSource(
        nside, True, lambda: _placed(index, nside, pieces(), encoding), distinct=True
    )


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


def _slices(stored: Any, encoding: _Encoding) -> Iterator[Array]:
    """An array on disk in pieces of whole pixels. It may have a row for each block."""
    row = int(np.prod(stored.shape[1:]))
    step = encoding.per_block(pixel_streams.CHUNK)
    for start in range(0, stored.shape[0], step := max(1, step // row)):
        yield stored[start : min(start + step, stored.shape[0])]


def _placed(index: Array, nside: int, pieces: Iterable[Array], encoding: _Encoding) -> Chunks:
    """The observed pixels. ``index`` is what to add to a pixel's number to find it in the file."""
    size = 12 * nside**2 // len(index)
    coarse = np.arange(len(index))
    blocks = index // size + coarse
    owners = np.full(blocks.max() + 1, -1)
    owners[blocks[blocks > 0]] = coarse[blocks > 0]
    start = 0
    for stored in pieces:
        values = encoding.values(stored)
        kept = np.flatnonzero(values)
        block, offset = np.divmod(start + kept, size)
        owner = np.append(owners, -1)[np.minimum(block, len(owners))]
        yield (owner * size + offset)[owner >= 0], values[kept[owner >= 0]]
        start += len(values)
    if start < len(owners) * size:
        raise InputError("The file ends before its last pixel. Copy or download it again.")
