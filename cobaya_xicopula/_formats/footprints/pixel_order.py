"""The pixel order of a mask that does not state it."""

from collections.abc import Iterable

import healpy as hp
import numpy as np

from ..._types import Array

_SAMPLE = 2**20
_TESTED = 2**15


def looks_nested(nside: int, observed: Iterable[Array]) -> bool:
    """Whether these pixel numbers make a footprint only when read as NESTED.

    RING order draws a run of consecutive numbers as a line, one pixel thick. So a NESTED map falls
    apart into pixels that share no side with any other, which a real footprint hardly has.
    """
    if not hp.isnsideok(nside, nest=True):
        return False
    pixels = np.empty(0, np.int64)
    for chunk in observed:
        pixels = np.r_[pixels, chunk]
        if len(pixels) >= _SAMPLE:
            break
    if not pixels.size:
        return False
    pixels.sort()
    tested = pixels[:: 1 + len(pixels) // _TESTED]

    def isolated(nested: bool) -> int:
        sides = hp.get_all_neighbours(nside, tested, nest=nested)[::2]
        found = pixels[np.searchsorted(pixels, sides) % len(pixels)] == sides
        return int(np.sum(~found.any(axis=0)))

    return isolated(nested=False) > 30 + 10 * isolated(nested=True)
