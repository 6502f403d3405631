"""Footprints from and to HEALPix files, at the working resolution."""

import dataclasses
import logging
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import healpy as hp
import numpy as np

from ..._errors import InputError
from ..._survey import Footprint
from ..._types import Array
from ..files import PathLike, atomic_output, input_path, reading
from .pixel_order import looks_nested
from .pixel_streams import CHUNK, PixelSource, open_mask

log = logging.getLogger("xicopula")

MAX_NSIDE = 4096
# The sums in double precision, the map and the footprint's copy of it.
_BYTES_PER_PIXEL = 16
# Smoothing in harmonic space leaves ripples below zero, up to this share of the peak.
_RIPPLE = 1e-3


def read_footprint(
    path: PathLike, *, nside: int | None = None, max_nside: int | None = None
) -> Footprint:
    """A mask from HEALPix FITS (full or partial sky), HealSparse or .npy, gzipped or not.

    ``nside`` resamples it, up or down; without that, ``max_nside`` degrades a finer mask. A coarse
    pixel is the mean of its children, with UNSEEN and NaN as 0. Values above 1 are scaled to a
    maximum of 1 first. Memory follows the resolution of the result, not that of the file.
    """
    nside, max_nside = _resolution("nside", nside), _resolution("max_nside", max_nside)
    file = input_path(path, "mask")
    with reading(file):
        source = open_mask(file)
        target = nside or min(source.nside, max_nside or source.nside)
        _check_resolution(source, target)
        if source.nested is None:
            source = _with_order(file, source)
        coarse = min(target, source.nside)
        weights, peak = _average(source, coarse, 1.0)
        if peak > 1:
            # Reading again, rather than dividing the sums, rounds as a scaled file would have.
            log.info("%s: the mask is divided by its largest value, %g.", file, peak)
            del weights
            weights, _ = _average(source, coarse, peak)
        if target != source.nside:
            log.info("%s: the mask is resampled from nside %d to %d.", file, source.nside, target)
        if source.nested or target != source.nside:
            nested = source.nested or coarse != source.nside
            weights = _to_ring(weights, target, nested=nested)
        return Footprint(weights)


def write_footprint(path: PathLike, footprint: Footprint, *, force: bool = False) -> None:
    """Write a full-sky RING map, as .npy, .fits or .fits.gz by the suffix."""
    with atomic_output(path, force=force) as temporary:
        if temporary.suffix == ".npy":
            np.save(temporary, footprint.weights)
        else:
            hp.write_map(
                str(temporary), footprint.weights, dtype=np.float32, column_names=["WEIGHT"]
            )


def _resolution(option: str, value: Any) -> int | None:
    if value is None:
        return None
    is_number = isinstance(value, int | float | np.integer) and not isinstance(value, bool)
    if not (is_number and value >= 1 and value % 1 == 0):
        raise InputError(f"{option} is {value!r}. Give a power of two, such as 256.")
    return int(value)


def _check_resolution(source: PixelSource, target: int) -> None:
    if target > MAX_NSIDE:
        raise InputError(
            f"A footprint at nside {target} needs about "
            f"{12 * target**2 * _BYTES_PER_PIXEL / 1e9:.0f} GB of memory, and the limit is nside "
            f"{MAX_NSIDE}. Set nside to a lower resolution, such as 1024."
        )
    needs_hierarchy = source.nested or target != source.nside
    if needs_hierarchy and not hp.isnsideok([source.nside, target], nest=True).all():
        raise InputError(
            f"The mask has nside {source.nside} and is wanted at nside {target}, but resampling "
            "and NESTED order need powers of two. Change or remove nside."
        )


def _with_order(file: Path, source: PixelSource) -> PixelSource:
    nested = looks_nested(source.nside, (pixels for pixels, _ in _observed(source)))
    if nested:
        log.warning(
            "%s does not state its pixel order. It is read as NESTED, since in RING order it "
            "falls apart into lines. To settle this, save it as FITS with the keyword ORDERING.",
            file,
        )
    else:
        log.info("%s does not state its pixel order: RING is assumed.", file)
    return dataclasses.replace(source, nested=nested)


def _observed(source: PixelSource) -> Iterator[tuple[Array, Array]]:
    """Numbers and values of the pixels that are not 0, UNSEEN or NaN."""
    n_pixels = 12 * source.nside**2
    listed = _Listed()
    for where, values in source.chunks():
        keep = np.flatnonzero(values)
        kept = values[keep].astype(np.float64)
        # A cast to integers turns UNSEEN into the lowest one.
        seen = kept > (np.iinfo(values.dtype).min if values.dtype.kind == "i" else -1e30)
        keep, kept = keep[seen], kept[seen]
        if not keep.size:
            continue
        pixels = where + keep if isinstance(where, int) else where[keep]
        if not isinstance(where, int):
            if pixels.min() < 0 or pixels.max() >= n_pixels:
                raise InputError(f"It lists pixels outside 0 to {n_pixels - 1}. Check its NSIDE.")
            listed.add(pixels)
        yield pixels, kept


class _Listed:
    """Finds a pixel that is listed twice, with one bit a pixel in the pages that are touched."""

    _PAGE_BITS = 18

    def __init__(self) -> None:
        self._pages: dict[int, Array] = {}

    def add(self, pixels: Array) -> None:
        pixels = np.sort(pixels)
        for run in np.split(pixels, np.flatnonzero(np.diff(pixels >> self._PAGE_BITS)) + 1):
            page, first = divmod(int(run[0]), 2**self._PAGE_BITS)
            old = self._pages.get(page)
            flags = np.zeros(2**self._PAGE_BITS, np.uint8) if old is None else np.unpackbits(old)
            before = np.count_nonzero(flags)
            flags[run - run[0] + first] = 1
            if np.count_nonzero(flags) != before + len(run):
                raise InputError("It lists a pixel more than once. Keep one value for each.")
            self._pages[page] = np.packbits(flags)


def _average(source: PixelSource, nside: int, divisor: float) -> tuple[Array, float]:
    """The mask over ``divisor`` at ``nside``, and its peak. Unfinished if the peak is larger.

    A degraded map is NESTED; any other keeps the order of the file.
    """
    shift = 2 * (source.nside // nside).bit_length() - 2
    sums: Array = np.zeros(12 * nside**2, np.float64 if shift else np.float32)
    lowest = peak = 0.0
    for pixels, values in _observed(source):
        lowest, peak = min(lowest, values.min()), max(peak, values.max())
        if peak > divisor:
            continue
        # Rounding first makes every stored precision agree, and their sums all but exact.
        single = np.maximum(values / divisor, 0).astype(np.float32)
        if shift:
            nested = pixels if source.nested else hp.ring2nest(source.nside, pixels)
            np.add.at(sums, nested >> shift, single.astype(np.float64))
        else:
            sums[pixels] = single
    if math.isinf(peak) or lowest < -_RIPPLE * peak:
        raise InputError(
            f"The mask has negative or infinite values (from {lowest:g} to {peak:g}). Set "
            "unobserved pixels to 0, UNSEEN or NaN."
        )
    if lowest < 0 and peak <= divisor:
        log.info("The mask's slightly negative values, down to %g, are taken as 0.", lowest)
    if shift and peak <= divisor:
        sums /= 2**shift
    return sums.astype(np.float32, copy=False), peak


def _to_ring(weights: Array, nside: int, *, nested: bool) -> Array:
    """The map in RING order at its own or a higher ``nside``, where children copy parents."""
    own = math.isqrt(len(weights) // 12)
    children = np.arange((nside // own) ** 2)
    ring = np.zeros(12 * nside**2, np.float32)
    step = max(1, CHUNK // len(children))
    for start in range(0, len(weights), step):
        pixels = start + np.flatnonzero(weights[start : start + step])
        if pixels.size:
            parents = pixels if nested else hp.ring2nest(own, pixels)
            ring[hp.nest2ring(nside, parents[:, None] * len(children) + children)] = weights[
                pixels, None
            ]
    return ring
