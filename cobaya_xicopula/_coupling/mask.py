"""The mask as the signal and the noise see it, and its angular correlations."""

from dataclasses import dataclass
from functools import cached_property
from math import isqrt

import numpy as np
from ducc0 import healpix

from .._types import Array
from .transforms import Rings
from .wigner import legendre_series

_CHUNK = 1 << 20
# Band-limited correlations are reliable from this angle on, in units of one over the band limit.
_RESOLVED = 3.0
# A wider gap, in radians, counts as an edge.
LARGEST_HOLE = 0.3
NEGLIGIBLE_LOSS = 1e-4


def resample(values: Array, nside: int) -> Array:
    """A RING map at another resolution: children are averaged, or copy their parent."""
    source = isqrt(values.size // 12)
    if source == nside:
        return values
    fine = healpix.Healpix_Base(max(source, nside), "RING")
    coarse = healpix.Healpix_Base(min(source, nside), "RING")
    children = fine.npix() // coarse.npix()
    result = np.zeros(12 * nside**2)
    for start in range(0, values.size, _CHUNK):
        pixels = start + np.flatnonzero(values[start : start + _CHUNK])
        if pixels.size and source > nside:
            parents = coarse.nest2ring(fine.ring2nest(pixels) // children)
            np.add.at(result, parents, values[pixels].astype(float) / children)
        elif pixels.size:
            nested = coarse.ring2nest(pixels)[:, None] * children + np.arange(children)
            result[fine.nest2ring(nested)] = values[pixels, None]
    return result


def power_of_two_above(value: float) -> int:
    """The smallest power of two that is at least ``value``."""
    return 1 << max(0, int(np.ceil(np.log2(value))))


def taper(ell: Array, start: float, stop: float) -> Array:
    """One up to ``start``, falling smoothly to zero at ``stop``."""
    return np.cos(np.pi / 2 * np.clip((ell - start) / (stop - start), 0, 1)) ** 2


def cross_spectrum(first: Array, second: Array, lmax: int) -> Array:
    """The mean over m of the product of two sets of coefficients."""
    spectrum = np.zeros(lmax + 1)
    start = 0
    for m in range(lmax + 1):
        part = slice(start, start + lmax + 1 - m)
        spectrum[m:] += (2 if m else 1) * (first[part] * second[part].conj()).real
        start = part.stop
    return spectrum / (2 * np.arange(lmax + 1) + 1)


@dataclass(frozen=True, eq=False)
class Mask:
    """A mask W, which multiplies the signal; the noise power goes as W² or, for a coverage, W.

    ``sampled`` says that the field exists only at the pixel centres, as in a map. Otherwise the
    mask is constant across each pixel, and the field continuous. For two fields on different
    footprints, ``partner`` is the second one's mask, and all correlations are between the two.
    """

    weights: Array
    kind: str
    sampled: bool
    partner: Array | None = None

    @property
    def nside(self) -> int:
        return isqrt(self.weights.size // 12)

    @property
    def noise(self) -> Array:
        return self.weights if self.kind == "coverage" else self.weights**2

    @property
    def product(self) -> Array:
        """The product of the two fields' masks."""
        return self.weights * (self.weights if self.partner is None else self.partner)

    @property
    def band_limit(self) -> int:
        """The highest multipole of a map, and of the mask's own structure."""
        return 3 * self.nside - 1 if self.sampled else self.transform_size[1]

    @cached_property
    def effective_fsky(self) -> float:
        """The sky fraction whose mode count gives the variance and skewness of a weighted field."""
        square = (product := self.product)[product > 0].astype(float)
        return float(np.sum(square**2) ** 3 / np.sum(square**3) ** 2 / self.weights.size)

    @cached_property
    def transform_size(self) -> tuple[int, int]:
        """The nside and the highest multipole of ``spectra``.

        A sampled mask is a sum of delta functions, and twice the map's band limit holds all that
        couples two multipoles, aliasing included. A continuous one is refined until its edges
        are sharp.
        """
        small = np.count_nonzero(self.product) < 0.05 * self.weights.size
        nside = self.nside if self.sampled else max(self.nside, 1024 if small else 512)
        return nside, 6 * nside - 2 if self.sampled else 2 * nside

    @cached_property
    def spectra(self) -> dict[str, Array]:
        """Power spectra of W ("pairs"), and of the variance patterns of "signal" and "noise"."""
        lmax = self.transform_size[1]
        one = self._patterns(self.weights)
        other = one if self.partner is None else self._patterns(self.partner)
        spectra = {name: cross_spectrum(one[name], other[name], lmax) for name in one}
        mixed = cross_spectrum(one["signal"], other["noise"], lmax)
        if other is not one:
            mixed = (mixed + cross_spectrum(one["noise"], other["signal"], lmax)) / 2
        return {**spectra, "mixed": mixed}

    def _patterns(self, weights: Array) -> dict[str, Array]:
        nside, lmax = self.transform_size
        weights = resample(weights, nside)
        rings = Rings(weights)
        pixels = rings.restrict(weights)[None]
        del weights
        linear = rings.adjoint(pixels, lmax)[0]
        binary = np.all((pixels == 0) | (pixels == 1))
        square = linear if binary else rings.adjoint(pixels**2, lmax)[0]
        noise = linear if self.kind == "coverage" else square
        return {"pairs": linear, "signal": square, "noise": noise}

    def correlation(self, pattern: str, theta: Array) -> Array:
        """The angular correlation of a pattern, to the band limit."""
        return legendre_series(self.spectra[pattern][: self.band_limit + 1], theta)

    def smooth_correlation(self, pattern: str, theta: Array) -> Array:
        """The same without ringing or negative values, so that its root can be taken."""
        ell = np.arange(self.band_limit + 1)
        spectrum = self.spectra[pattern][ell] * taper(ell, 0.65 * ell.size, ell.size)
        return np.maximum(legendre_series(spectrum, theta), 0)

    def overlap(self, theta: Array) -> Array:
        """Pair counts relative to those at θ = 0, which has the structure of single pixels too."""
        return self.smooth_correlation("pairs", theta) / self.mean_product

    @cached_property
    def mean_product(self) -> float:
        return float(np.mean(self.product, dtype=float))

    def hole_loss(self, theta: Array) -> Array:
        """Minus the log of the share of pairs lost to holes that are smaller than ``theta``.

        The loss to edges grows in proportion to the angle, while that to holes saturates, so
        twice the loss at θ minus the loss at 2θ isolates the holes. Holes that the mask does
        not resolve count at every angle.
        """
        grid = np.geomspace(min(_RESOLVED / self.band_limit, 0.2), LARGEST_HOLE, 64)
        once, twice = np.maximum(self.overlap(np.outer([1, 2], grid).ravel()), 1e-9).reshape(2, -1)
        loss = np.where(once > 0.2, np.log(twice / once**2), 0)
        return np.interp(theta, grid, np.maximum.accumulate(np.maximum(loss, 0)))
