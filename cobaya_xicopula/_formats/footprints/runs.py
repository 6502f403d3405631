"""Masks as runs of NESTED pixels, on which any resolution and any union is exact."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._types import Array

# The finest HEALPix order, at which runs are counted.
DEPTH = 29
# Runs of more pixels are filled one by one, and the rest all at once.
_LONG = 16


def shift_of(nside: int) -> int:
    """By how many bits a pixel's number at ``nside`` is short of that of its first descendant."""
    return 2 * (DEPTH + 1 - nside.bit_length())


@dataclass(frozen=True)
class Runs:
    """Disjoint, ascending ranges of pixels from ``start`` to before ``stop``, each of one value."""

    start: Array
    stop: Array
    values: Array

    @classmethod
    def joined(cls, start: Array, stop: Array, values: Array) -> "Runs":
        """From ranges in any order. Those that touch or overlap become one if of equal value."""
        if not len(start):
            return cls(start, stop, values)
        order = np.argsort(start, kind="stable")
        start, stop, values = start[order], np.maximum.accumulate(stop[order]), values[order]
        first = np.flatnonzero(np.r_[True, (start[1:] > stop[:-1]) | (values[1:] != values[:-1])])
        return cls(start[first], stop[np.r_[first[1:] - 1, -1]], values[first])

    @classmethod
    def of_pixels(cls, nside: int, pieces: Iterable[tuple[Array, Array]]) -> "Runs":
        """From pieces of NESTED pixel numbers with their values."""
        shift = shift_of(nside)
        parts = [cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
        parts += [cls.joined(at << shift, (at + 1) << shift, values) for at, values in pieces]
        columns = zip(*((part.start, part.stop, part.values) for part in parts), strict=True)
        return cls.joined(*map(np.concatenate, columns))

    def average(self, nside: int) -> Array:
        """The mean over each pixel at ``nside``, in NESTED order."""
        shift = shift_of(nside)
        size = 1 << shift
        first, last = (self.start + size - 1) >> shift, self.stop >> shift  # the whole pixels
        sums = np.zeros(12 * nside**2)
        head_stop = np.minimum(first << shift, self.stop)
        tail_start = np.maximum(last << shift, head_stop)
        for start, stop in ((self.start, head_stop), (tail_start, self.stop)):
            some = stop > start
            np.add.at(sums, start[some] >> shift, (self.values * ((stop - start) / size))[some])
        lengths = last - first
        for index in np.flatnonzero(lengths > _LONG):
            sums[first[index] : last[index]] = self.values[index]
        for offset in range(_LONG):
            short = (offset < lengths) & (lengths <= _LONG)
            sums[first[short] + offset] = self.values[short]
        return sums.astype(np.float32)


def union(parts: Sequence[Runs]) -> Runs:
    """The largest value of any part, everywhere. No part may be empty."""
    edges = np.unique(np.concatenate([ends for part in parts for ends in (part.start, part.stop)]))
    start, values = edges[:-1], np.zeros(len(edges) - 1)
    for part in parts:
        index = np.searchsorted(part.start, start, side="right") - 1
        inside = (index >= 0) & (start < part.stop[index])
        values = np.maximum(values, np.where(inside, part.values[index], 0))
    kept = values > 0
    return Runs(start[kept], edges[1:][kept], values[kept])
