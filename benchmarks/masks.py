"""Memory and time to read a mask, as its resolution grows and the working resolution does not.

The footprint is a disc of 1000 deg². The largest file takes 0.8 GB of the temporary folder.
"""

import tempfile
import tracemalloc
from pathlib import Path

import common
import healpy as hp
import healsparse
import numpy as np
from astropy.io import fits

from cobaya_xicopula._formats import read_footprint

RADIUS = np.arccos(1 - 2 * 1000 / 41252.96)


def disc(nside, nested):
    return hp.query_disc(nside, hp.ang2vec(30, -30, lonlat=True), RADIUS, nest=nested)


def full_sky_ring(path, nside):
    stored = np.lib.format.open_memmap(path, "w+", np.uint8, (12 * nside**2,))
    stored[disc(nside, nested=False)] = 1
    stored.flush()


def partial_sky_nested(path, nside):
    pixels = disc(nside, nested=True)
    table = fits.BinTableHDU(
        np.rec.fromarrays([pixels, np.ones(pixels.size, "f4")], names="PIXEL,W")
    )
    table.header.update(NSIDE=nside, ORDERING="NESTED", INDXSCHM="EXPLICIT")
    table.writeto(path)


def heal_sparse(path, nside):
    sparse = healsparse.HealSparseMap.make_empty(32, nside, np.float32)
    sparse[disc(nside, nested=True)] = np.float32(1)
    sparse.write(str(path))


def moc_ranges(path, nside):
    pixels = disc(nside, nested=True)
    breaks = np.flatnonzero(np.diff(pixels) > 1)
    ends = np.column_stack([pixels[np.r_[0, breaks + 1]], pixels[np.r_[breaks, -1]] + 1])
    table = fits.BinTableHDU(
        np.rec.fromarrays([ends.ravel() * (2**29 // nside) ** 2], names="RANGE")
    )
    table.header.update(MOCVERS="2.0", ORDERING="RANGE", MOCORD_S=nside.bit_length() - 1)
    table.writeto(path)


def measure(path, nside):
    seconds = common.cpu_time(lambda: read_footprint(path, nside=nside), repeats=1)
    tracemalloc.start()
    area = read_footprint(path, nside=nside).area_deg2
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:7.0f} {seconds / common.camb_unit():10.2f} {area:8.2f}"


def main():
    print(f"{'form':18} {'file':>5} {'working':>7} {'peak MB':>7} {'CAMB calls':>10} {'deg²':>8}")
    for write in (full_sky_ring, partial_sky_nested, heal_sparse, moc_ranges):
        for stored, working in ((2048, [256]), (8192, [256, 1024])):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "mask")
                write(path, stored)
                for nside in working:
                    print(f"{write.__name__:18} {stored:5} {nside:7} {measure(path, nside)}")


if __name__ == "__main__":
    main()
