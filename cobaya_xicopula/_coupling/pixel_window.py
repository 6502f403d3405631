"""The HEALPix pixel window, computed from the shape of the pixels."""

from functools import cache

import numpy as np
from ducc0 import healpix

from .._types import Array
from .wigner import wigner_sums

_SPLIT = 16  # sub-pixels along each side
_PIXELS = 233  # a Fibonacci number, which spreads the sample over rings and longitudes
_DISTANCES = 512


@cache
def pixel_window(nside: int) -> Array:
    """The factor by which averaging over pixels damps shear multipoles, for ℓ < 3 nside.

    Its square is the mean of ``d^ℓ_22`` over the separations of two points in one pixel.
    """
    coarse = healpix.Healpix_Base(nside, "NEST")
    fine = healpix.Healpix_Base(nside * _SPLIT, "NEST")
    index = np.arange(_PIXELS) + 0.5
    directions = np.column_stack([np.arccos(index / _PIXELS), index * np.pi * (3 - np.sqrt(5))])
    directions[:, 1] %= 2 * np.pi
    reach = 2.2 * coarse.max_pixrad()
    counts = np.zeros(_DISTANCES)
    for pixel in coarse.ang2pix(directions):
        points = fine.pix2vec(pixel * _SPLIT**2 + np.arange(_SPLIT**2))
        separation = np.arccos(np.minimum(points @ points.T, 1)).ravel()
        counts += np.bincount(
            np.rint(separation * _DISTANCES / reach).astype(int), None, _DISTANCES
        )
    theta = np.arange(_DISTANCES) * reach / _DISTANCES
    square = wigner_sums(np.array([counts, counts]) / counts.sum(), theta, 3 * nside - 1)[0]
    square[:2] = 1
    # The sub-pixels have a window of their own, with a log that is smaller by _SPLIT².
    return square ** (0.5 / (1 - _SPLIT**-2))
