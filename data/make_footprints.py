"""Write the approximate footprints of the published surveys beside this script.

Each is a union of boxes in right ascension and declination, and for DES Y3 a circle. None is the
survey's mask: missing tiles and the holes around stars are filled in. docs/footprints.md has the
sources of the limits, and what the approximation changes.
"""

import gzip
import tempfile
from pathlib import Path
from typing import NamedTuple

import healpy as hp
import numpy as np

from cobaya_xicopula import Footprint
from cobaya_xicopula._formats import write_footprint

NSIDE = 256
SAMPLES = 64  # per pixel, for the covered share of those on an edge


class Box(NamedTuple):
    """Lowest and highest right ascension, then declination, in degrees."""

    west: float
    east: float
    south: float
    north: float

    def holds(self, ra, dec, margin):
        slack = margin / np.cos(np.radians(max(-self.south, self.north) + margin))
        along = (ra - self.west + slack) % 360 < self.east - self.west + 2 * slack
        return along & (self.south - margin <= dec) & (dec < self.north + margin)


class Circle(NamedTuple):
    """Centre and radius, in degrees."""

    ra: float
    dec: float
    radius: float

    def holds(self, ra, dec, margin):
        cosine = hp.ang2vec(ra, dec, lonlat=True) @ hp.ang2vec(self.ra, self.dec, lonlat=True)
        return cosine > np.cos(np.radians(self.radius + margin))


SURVEYS = {
    "kids1000_boxes": (
        Box(128.5, 141.5, -2, 3),
        Box(155.5, 167, -2, 2.5),
        Box(167, 188, -3, 3),
        Box(188, 203.5, -1, 3),
        Box(203.5, 210, -2, 2),
        Box(210, 225, -3, 3),
        Box(225, 238.5, -2, 3),
        Box(-31, 4, -35.6, -27.6),
        Box(4, 23, -34.6, -27.6),
        Box(23, 29, -30.6, -28.6),
        Box(29, 44, -34.6, -28.6),
        Box(44, 54, -35.6, -25.6),
    ),
    # The two stripes filled out, to about the 1347 deg² of the fifth data release.
    "kids_legacy_boxes": (
        Box(128.5, 141.5, -2, 3),
        Box(155.5, 238.5, -3.5, 4),
        Box(-31, 54, -35.6, -26.6),
    ),
    # The part of the field of the South Pole Telescope that the first season covered.
    "des_y1_boxes": (Box(-60, -20, -59, -50), Box(-20, 92, -59, -40)),
    # The parts that the collaboration's plan of the wide survey names, within their limits.
    "des_y3_outline": (
        Box(-56, 72, -65, -40),  # the field of the South Pole Telescope
        Box(72, 97, -61.5, -40),  # its east, short of the Large Magellanic Cloud
        Circle(38.8, -39.5, 30.91),
        Box(60, 90, -40, -18),  # under the zenith of Cerro Tololo
        Box(-43, 0, -2, 2),  # Stripe 82
        Box(0, 45, -7, 5),  # its wide part
        Box(23, 45, -12, -7),  # the bridge from there to the circle
    ),
    # The fields are ragged. Each box has the length of one, and the height that gives its unmasked
    # area (Li et al. 2023, in the comments) and about 9% more for the holes.
    "hsc_y3_boxes": (
        Box(30, 39, -6.2, -2.2),  # XMM, 33.17 deg²
        Box(128.5, 153.5, -1.5, 2.1),  # GAMA09H, 82.36
        Box(153.5, 199.5, -1.4, 1.5),  # WIDE12H, 121.32
        Box(206, 226, -1.1, 1.1),  # GAMA15H, 40.87
        Box(-29.5, 3.5, -1, 2.2),  # VVDS, 96.18
        Box(213, 250, 42.4, 44.1),  # HECTOMAP, 43.06
    ),
}


def footprint(shapes):
    """The share of each pixel that lies in any of the shapes."""

    def inside(nside, nested_pixels, margin):
        ra, dec = hp.pix2ang(nside, nested_pixels, nest=True, lonlat=True)
        return np.any([shape.holds(ra, dec, margin) for shape in shapes], axis=0)

    pixels = np.arange(hp.nside2npix(NSIDE))
    weights = inside(NSIDE, pixels, -0.5).astype(float)
    edge = pixels[inside(NSIDE, pixels, 0.5) & (weights == 0)]
    children = (edge[:, None] * SAMPLES + np.arange(SAMPLES)).ravel()
    weights[edge] = inside(NSIDE * round(SAMPLES**0.5), children, 0).reshape(-1, SAMPLES).mean(1)
    return Footprint(hp.reorder(weights, n2r=True))


if __name__ == "__main__":
    for name, shapes in SURVEYS.items():
        with tempfile.TemporaryDirectory() as folder:
            plain = Path(folder, "footprint.fits")
            write_footprint(plain, footprint(shapes))
            # Without a time stamp, every run gives the same bytes.
            packed = gzip.compress(plain.read_bytes(), mtime=0)
        Path(__file__).with_name(f"{name}.fits.gz").write_bytes(packed)
