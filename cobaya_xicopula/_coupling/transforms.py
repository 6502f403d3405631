"""Spherical harmonic transforms on the HEALPix rings that a mask touches."""

from functools import cache

import numpy as np
from ducc0 import healpix, sht

from .._threads import thread_count
from .._types import Array


class Rings:
    """The rings of a RING-ordered map that hold a non-zero pixel."""

    def __init__(self, mask: Array) -> None:
        info = healpix.Healpix_Base(int(np.sqrt(mask.size // 12)), "RING").sht_info()
        touched = np.logical_or.reduceat(mask != 0, info["ringstart"].astype(int))
        self._inside = np.repeat(touched, info["nphi"].astype(int))
        geometry = {name: info[name][touched] for name in ("theta", "nphi", "phi0")}
        geometry["ringstart"] = np.cumsum(geometry["nphi"]) - geometry["nphi"]
        self._geometry = {**geometry, "nthreads": thread_count()}
        self._pixel_area = 4 * np.pi / mask.size
        #: Their share of all rings.
        self.share = float(touched.mean())

    def restrict(self, full_map: Array) -> Array:
        """The pixels of these rings."""
        return full_map[self._inside].astype(float)

    def synthesis(self, alm: Array, lmax: int) -> Array:
        """Maps from one row of scalar coefficients, or from two rows of E and B."""
        return sht.synthesis(alm=alm, lmax=lmax, spin=2 * (len(alm) - 1), **self._geometry)

    def adjoint(self, maps: Array, lmax: int) -> Array:
        """Pseudo coefficients, ``Ω_pix Σ_p map_p Y*(p)``, of one scalar map or two shear maps."""
        alm = sht.adjoint_synthesis(map=maps, lmax=lmax, spin=2 * (len(maps) - 1), **self._geometry)
        alm *= self._pixel_area
        return alm

    def couple(self, vector: Array, mask: Array, lmax_in: int, lmax_out: int) -> Array:
        """Apply ``Y† mask Y`` in real harmonics: to a real scalar, or to shear as ``E + iB``."""
        spin = 2 if np.iscomplexobj(vector) else 0
        index, scale = _real_layout(lmax_in, spin)
        alm = np.zeros((1 + spin // 2, (lmax_in + 1) * (lmax_in + 2)))
        alm[:, index] = np.array([vector.real, vector.imag][: len(alm)]) / scale
        return self.real_harmonics(self.synthesis(alm.view(complex), lmax_in) * mask, lmax_out)

    def real_harmonics(self, maps: Array, lmax: int) -> Array:
        """``adjoint`` in real harmonics, as ``E + iB`` for shear."""
        index, scale = _real_layout(lmax, 2 * (len(maps) - 1))
        parts = self.adjoint(maps, lmax).view(float).take(index, axis=1) * scale
        return parts[0] if len(maps) == 1 else parts[0] + 1j * parts[1]


def real_slice(ell: int, spin: int) -> slice:
    """Where a multipole lies in a vector of real harmonics, which starts at ℓ = spin."""
    return slice(ell**2 - spin**2, (ell + 1) ** 2 - spin**2)


def real_ell(lmax: int, spin: int) -> Array:
    """The multipole of each entry in a vector of real harmonics."""
    ell = np.arange(spin, lmax + 1)
    return np.repeat(ell, 2 * ell + 1)


@cache
def _real_layout(lmax: int, spin: int) -> tuple[Array, Array]:
    """Position and norm of each real harmonic within complex coefficients seen as floats."""
    ell = real_ell(lmax, spin)
    signed_m = np.arange(ell.size) + spin**2 - ell * (ell + 1)
    m = np.abs(signed_m)
    index = 2 * (m * (2 * lmax + 1 - m) // 2 + ell) + (signed_m < 0)
    return index, np.where(m == 0, 1.0, np.sqrt(2))
