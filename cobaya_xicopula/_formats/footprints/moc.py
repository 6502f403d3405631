"""Multi-order coverage maps (MOC), versions 1 and 2 of the IVOA standard."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from astropy.io import fits

from ..._errors import InputError
from ..._types import Array
from ..detect import open_fits
from ..files import open_binary
from .runs import DEPTH, Runs

# The order at which ranges are counted, by the bytes of their integers.
_RANGE_DEPTH = {2: 5, 4: 13, 8: DEPTH}
_TEXT_START = re.compile(r'\s*(?:\{\s*"\d+"\s*:|s?\d+\s*/)')
_TEXT_ITEM = re.compile(r'(\d+)\s*(?:/|"\s*:)|(\d+)(?:\s*-\s*(\d+))?')


@dataclass(frozen=True)
class Moc:
    """The cells of a MOC, and the resolution of the finest that it may have."""

    nside: int
    runs: Runs


def is_moc(header: fits.Header) -> bool:
    """Whether this is the header of a MOC's table."""
    ordering, name = (str(header.get(key, "")).strip().upper() for key in ("ORDERING", "TTYPE1"))
    return "MOCVERS" in header or ordering in ("NUNIQ", "RANGE") or name in ("UNIQ", "NUNIQ")


def read_fits(path: Path) -> Moc:
    """NUNIQ or RANGE cells. A second column beside NUNIQ holds their values."""
    with open_fits(path) as hdus:
        hdu = next(hdu for hdu in hdus[1:] if is_moc(hdu.header))
        header = hdu.header
        if (dimension := str(header.get("MOCDIM", "SPACE")).strip().upper()) != "SPACE":
            raise InputError(f"It is a MOC of {dimension}. Give the survey's spatial MOC.")
        hdu.columns[0].name = hdu.columns[0].name or "CELLS"  # the standard asks for no name
        stored = hdu.data.field(0).ravel()
        cells = stored.astype(np.int64)
        stated = int(header.get("MOCORD_S", header.get("MOCORDER", 0)))
        if str(header.get("ORDERING", "")).strip().upper().startswith("RANGE"):
            if len(cells) % 2:
                raise InputError("Its last range has no end. Copy or download it again.")
            if stored.itemsize < 8:  # unsigned, though FITS has them as signed
                cells %= 2 ** (8 * stored.itemsize)
            cells <<= 2 * (DEPTH - _RANGE_DEPTH[stored.itemsize])
            return _moc(cells[::2], cells[1::2], stated)
        values = hdu.data.field(1).astype(float) if len(hdu.columns) > 1 else None
    # NUNIQ is 4^(order + 1) plus the pixel's number.
    orders = np.searchsorted(4 ** np.arange(1, DEPTH + 3), cells, side="right") - 1
    if np.any((orders < 0) | (orders > DEPTH)):
        raise InputError("It has a NUNIQ number below 4 or beyond order 29. Check its ORDERING.")
    pixels, shifts = cells - 4 ** (orders + 1), 2 * (DEPTH - orders)
    return _moc(
        pixels << shifts, (pixels + 1) << shifts, max(stated, orders.max(initial=0)), values
    )


def read_text(path: Path) -> Moc | None:
    """The ASCII form, ``3/1-4 5/700``, or JSON, ``{"3": [1, 2]}``; None for other text."""
    with open_binary(path) as stream:
        text = re.sub(r"(?m)^\s*#.*$", "", stream.read().decode("utf-8-sig", errors="replace"))
    if not _TEXT_START.match(text):
        return None
    if stray := re.search(r'[^\d\s,/:"{}\[\]-]', text.lstrip().removeprefix("s")):
        raise InputError(f"It starts as a MOC, but has a {stray[0]!r}. Give a spatial MOC.")
    order, deepest, ranges = 0, 0, []
    for new_order, first, last in _TEXT_ITEM.findall(text):
        if new_order:
            order = int(new_order)
            deepest = max(deepest, order)
        elif order > DEPTH or int(last or first) >= 12 * 4**order:
            raise InputError(f"It has the cell {order}/{last or first}, which no MOC has.")
        else:
            ranges.append([n << 2 * (DEPTH - order) for n in (int(first), int(last or first) + 1)])
    start, stop = np.array(ranges, np.int64).reshape(-1, 2).T
    return _moc(start, stop, deepest)


def _moc(start: Array, stop: Array, order: int, values: Array | None = None) -> Moc:
    if np.any((start < 0) | (stop < start) | (stop > 12 * 4**DEPTH)):
        raise InputError("It has cells that lie off the sky. Copy or download it again.")
    values = np.ones(len(start)) if values is None else values
    kept = (stop > start) & (values > -1e30) & (values != 0)
    if np.any(values[kept] < 0) or np.any(np.isinf(values[kept])):
        raise InputError("The mask has negative or infinite values. Set unobserved cells to 0.")
    runs = Runs.joined(start[kept], stop[kept], values[kept])
    if np.any(runs.start[1:] < runs.stop[:-1]):
        raise InputError("Cells of different values overlap in it. Keep one value for each place.")
    bits = int(np.bitwise_or.reduce(np.r_[runs.start, runs.stop, 4**DEPTH]))
    finest = DEPTH - ((bits & -bits).bit_length() - 1) // 2
    return Moc(2 ** min(max(int(order), finest), DEPTH), runs)
