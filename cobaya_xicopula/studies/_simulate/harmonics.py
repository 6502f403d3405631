"""Harmonic coefficients as rectangles ``[..., ℓ, m]``, and their transforms.

In this layout, mixing the source bins and summing over m are matrix products. Single precision
is ample for maps whose statistics scatter by per cents.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from ducc0 import fft, healpix, misc, sht

from ..._types import Array

# Multipoles that are handled together. The random stream depends on it.
_BLOCK = 32


class RingGrid:
    """Rings of pixels, and the harmonics up to ``lmax`` that are not negligible on them."""

    def __init__(self, rings: dict[str, Array], lmax: int) -> None:
        # Beyond m = ℓ sin θ, a harmonic falls off over about ℓ^⅓ steps in m.
        reach = lmax * np.sin(rings["theta"]).max() + 6 * np.cbrt(lmax)
        self.lmax, self.mmax = lmax, min(lmax, int(reach))
        # Rows of odd length keep a column from filling only a few sets of the processor's cache.
        self._width = self.mmax + 1 | 1
        self._options: dict[str, Any] = {
            **rings,
            "lmax": lmax,
            "mmax": self.mmax,
            "mstart": np.arange(self.mmax + 1, dtype=np.uintp),
            "lstride": self._width,
            "nthreads": 1,
        }

    @classmethod
    def under_mask(cls, mask: Array, lmax: int) -> "RingGrid":
        """The rings of a full HEALPix map that hold a non-zero pixel."""
        rings = healpix.Healpix_Base(round(np.sqrt(mask.size / 12)), "RING").sht_info()
        observed = np.add.reduceat(mask, rings["ringstart"].astype(int)) > 0
        return cls({name: column[observed] for name, column in rings.items()}, lmax)

    @classmethod
    def gauss_legendre(cls, lmax: int, degree: int) -> tuple["RingGrid", Array]:
        """A grid that integrates up to ``degree`` exactly, and its weights as ``[θ, φ]``."""
        rows, columns = degree // 2 + 1, fft.good_size(degree + 1, True)
        rings = {
            "theta": misc.GL_thetas(rows),
            "nphi": np.full(rows, columns, np.uintp),
            "phi0": np.zeros(rows),
            "ringstart": np.arange(rows, dtype=np.uintp) * np.uintp(columns),
        }
        weights = misc.GL_weights(rows, columns).astype(np.float32)
        return cls(rings, lmax), np.broadcast_to(weights[:, None], (rows, columns))

    def zeros(self, *shape: int) -> Array:
        """Coefficients of shape ``(*shape, ℓ, m)``."""
        return np.zeros((*shape, self.lmax + 1, self._width), np.complex64)

    def synthesis(self, alm: Array, maps: Array) -> None:
        """Fill one map from scalar coefficients, or two shear maps from E modes."""
        spin, mode = (0, "STANDARD") if len(maps) == 1 else (2, "GRAD_ONLY")
        sht.synthesis(alm=alm.reshape(1, -1), map=maps, spin=spin, mode=mode, **self._options)

    def adjoint(self, maps: Array, alm: Array) -> None:
        """Fill ``alm`` with ``Σ_p map_p Y*(p)``: scalar for one map, E and B for two."""
        flat = alm.reshape(len(maps), -1)
        sht.adjoint_synthesis(map=maps, alm=flat, spin=2 * (len(maps) - 1), **self._options)


def _blocks(alm: Array) -> Iterator[tuple[slice, Array]]:
    """Ranges of ℓ, each with a real view ``[ℓ, ..., 2m]`` of the part that can be non-zero."""
    real = np.moveaxis(alm.view(np.float32), -2, 0)
    for start in range(0, len(real), _BLOCK):
        ell = slice(start, start + _BLOCK)
        yield ell, real[ell, ..., : 2 * ell.stop]


def normal_pairs(rng: np.random.Generator, count: int) -> Array:
    """Standard normal numbers of shape ``(count, 2)``, up to 5.8 σ.

    Box and Muller's method vectorises, which makes it three times as fast as NumPy's own.
    """
    radius, angle = rng.random((2, count), np.float32)
    radius, angle = np.sqrt(-2 * np.log(1 - radius)), 2 * np.pi * angle
    pairs = np.empty((count, 2), np.float32)
    np.multiply(radius, np.cos(angle), out=pairs[:, 0])
    np.multiply(radius, np.sin(angle), out=pairs[:, 1])
    return pairs


def draw(root: Array, rng: np.random.Generator, alm: Array) -> None:
    """Fill ``alm[bin, ℓ, m]`` with Gaussian fields whose spectra are ``root @ root.T``."""
    root = (root / np.sqrt(2)).astype(np.float32)
    for ell, block in _blocks(alm):
        white = normal_pairs(rng, block.size // 2).reshape(block.shape)
        np.matmul(root[ell], white, out=block)
    alm[..., 0] = np.sqrt(2) * alm[..., 0].real


def mix(matrices: Array, source: Array, alm: Array) -> None:
    """Fill ``alm[bin, ℓ, m]`` with ``matrices[ℓ] @ source``, which may have more m."""
    for (ell, block), (_, original) in zip(_blocks(alm), _blocks(source), strict=True):
        np.matmul(matrices[ell].astype(np.float32), original[..., : block.shape[-1]], out=block)


def cross_sums(alm: Array) -> Array:
    """``Σ_m Re(a_i a_j*)`` over all m, from ``[bin, (E, B), ℓ, m]`` to ``[ℓ, (E, B), i, j]``."""
    sums = []
    for _, block in _blocks(alm):
        rows = block.swapaxes(1, 2)
        at_zero = rows[..., :1]
        sums.append(2 * (rows @ rows.swapaxes(2, 3)) - at_zero * at_zero.swapaxes(2, 3))
    return np.concatenate(sums, dtype=float)


def matrix_power(matrices: Array, power: float) -> Array:
    """A power of symmetric matrices, within their range: other eigenvalues become zero."""
    values, axes = np.linalg.eigh(matrices)
    kept = values > 1e-12 * np.abs(values[..., -1:])
    scaled = np.where(kept, np.where(kept, values, 1) ** power, 0)
    return (axes * scaled[..., None, :]) @ axes.swapaxes(-1, -2)
