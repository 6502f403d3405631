"""Write kids1000_boxes.fits.gz beside this script.

It approximates the two stripes of KiDS-1000 by boxes in right ascension and declination. It is not
the survey's mask: missing tiles and the holes around stars are filled in.
"""

import gzip
import tempfile
from pathlib import Path

import healpy as hp
import numpy as np

from cobaya_xicopula import Footprint
from cobaya_xicopula._formats import write_footprint

NSIDE = 256
SAMPLES = 64  # per pixel, for the covered share of those on an edge
# Degrees: lowest and highest right ascension, then declination.
BOXES = (
    (128.5, 141.5, -2, 3),
    (155.5, 167, -2, 2.5),
    (167, 188, -3, 3),
    (188, 203.5, -1, 3),
    (203.5, 210, -2, 2),
    (210, 225, -3, 3),
    (225, 238.5, -2, 3),
    (-31, 4, -35.6, -27.6),
    (4, 23, -34.6, -27.6),
    (23, 29, -30.6, -28.6),
    (29, 44, -34.6, -28.6),
    (44, 54, -35.6, -25.6),
)


def inside(ra, dec, margin=0.0):
    return np.any(
        [
            ((ra - west + margin) % 360 < east - west + 2 * margin)
            & (south - margin <= dec)
            & (dec < north + margin)
            for west, east, south, north in BOXES
        ],
        axis=0,
    )


def footprint():
    pixels = np.arange(hp.nside2npix(NSIDE))
    near = pixels[inside(*hp.pix2ang(NSIDE, pixels, lonlat=True), margin=0.5)]
    children = hp.ring2nest(NSIDE, near)[:, None] * SAMPLES + np.arange(SAMPLES)
    angles = hp.pix2ang(NSIDE * round(SAMPLES**0.5), children, nest=True, lonlat=True)
    weights = np.zeros(pixels.size)
    weights[near] = inside(*angles).mean(axis=1)
    return Footprint(weights)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "boxes.fits")
        write_footprint(plain, footprint())
        # Without a time stamp, every run gives the same bytes.
        packed = gzip.compress(plain.read_bytes(), mtime=0)
    Path(__file__).with_name("kids1000_boxes.fits.gz").write_bytes(packed)
