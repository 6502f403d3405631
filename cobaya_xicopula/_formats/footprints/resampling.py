"""From a stream of pixels to a map at the working resolution."""

import logging
import math
from collections.abc import Iterator

import healpy as hp
import numpy as np

from ..._errors import InputError
from ..._types import Array
from .pixel_streams import CHUNK, PixelSource
from .runs import Runs

log = logging.getLogger("xicopula")

# Smoothing in harmonic space leaves ripples below zero, up to this share of the peak.
_RIPPLE = 1e-3


def observed(source: PixelSource) -> Iterator[tuple[Array, Array]]:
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
            if not source.distinct:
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


def average(source: PixelSource, nside: int, divisor: float) -> tuple[Array, float]:
    """The mask over ``divisor`` at ``nside``, and its peak. Unfinished if the peak is larger.

    A degraded map is NESTED; any other keeps the order of the file.
    """
    shift = 2 * (source.nside // nside).bit_length() - 2
    sums: Array = np.zeros(12 * nside**2, np.float64 if shift else np.float32)
    lowest = peak = 0.0
    for pixels, values in observed(source):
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
    _check_values(lowest, peak)
    if lowest < 0 and peak <= divisor:
        log.info("The mask's slightly negative values, down to %g, are taken as 0.", lowest)
    if shift and peak <= divisor:
        sums /= 2**shift
    return sums.astype(np.float32, copy=False), peak


def as_runs(source: PixelSource) -> Runs:
    """The observed pixels, joined where they are alike."""
    pieces = (
        (pixels if source.nested else hp.ring2nest(source.nside, pixels), values)
        for pixels, values in observed(source)
    )
    runs = Runs.of_pixels(source.nside, pieces)
    _check_values(runs.values.min(initial=0), runs.values.max(initial=0))
    kept = runs.values > 0
    return Runs(runs.start[kept], runs.stop[kept], runs.values[kept])


def _check_values(lowest: float, peak: float) -> None:
    if math.isinf(peak) or lowest < -_RIPPLE * peak:
        raise InputError(
            f"The mask has negative or infinite values (from {lowest:g} to {peak:g}). Set "
            "unobserved pixels to 0, UNSEEN or NaN."
        )


def to_ring(weights: Array, nside: int, *, nested: bool) -> Array:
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
