"""Sums of Legendre polynomials and Wigner d-functions, over multipoles or over angles.

Arrays have a first axis of two parts. For two shear fields they go with ``d^ℓ_22`` (ξ+) and with
``d^ℓ_2,−2`` (ξ−). For other ``spins`` both go with the one function, ``d^ℓ_20`` or ``d^ℓ_00``, so
that the same formulas hold without B modes. The sums are ducc0's Legendre transforms at a single m.
"""

from typing import Any

import ducc0
import numpy as np
from ducc0 import misc, sht

from .._threads import thread_count
from .._types import Array

Spins = tuple[int, int]
SHEAR: Spins = (2, 2)

# ducc0 takes only one type for these indices, and changed it in version 0.42.
_INDEX_TYPE = np.uintp if tuple(map(int, ducc0.__version__.split(".")[:2])) >= (0, 42) else np.int64


def _geometry(theta: Array, lmax: int, spins: Spins) -> dict[str, Any]:
    return {
        "theta": np.ascontiguousarray(theta, dtype=float),
        "lmax": lmax,
        "spin": spins[0],
        "mval": np.array([spins[1]], _INDEX_TYPE),
        "mstart": np.array([0], _INDEX_TYPE),
        "nthreads": thread_count(),
    }


def _harmonic_norm(lmax: int) -> Array:
    return np.sqrt((2 * np.arange(lmax + 1) + 1) / (4 * np.pi))


def legendre_series(spectrum: Array, theta: Array) -> Array:
    """The correlation function ``Σ (2ℓ + 1) / 4π · spectrum_ℓ · P_ℓ(cos θ)``."""
    lmax = len(spectrum) - 1
    alm = (spectrum * _harmonic_norm(lmax)).astype(complex)[None]
    return sht.alm2leg(alm=alm, **_geometry(theta, lmax, (0, 0)))[0, :, 0].real


def wigner_series(spectra: Array, theta: Array, spins: Spins = SHEAR) -> Array:
    """The correlation functions ``Σ (2ℓ + 1) / 4π · spectra_ℓ · d^ℓ(θ)``."""
    lmax = spectra.shape[1] - 1
    plus, minus = spectra * _harmonic_norm(lmax)
    if spins != SHEAR:
        leg = sht.alm2leg(alm=(plus + 1j * minus)[None], **_geometry(theta, lmax, spins))[0, :, 0]
        return np.array([leg.real, leg.imag])
    alm = np.array([-(plus + minus) / 2, 0.5j * (minus - plus)])
    alm[:, :2] = 0
    q, u = sht.alm2leg(alm=alm, **_geometry(theta, lmax, spins))[:, :, 0]
    return np.array([q.real + u.imag, q.real - u.imag])


def wigner_sums(values: Array, theta: Array, lmax: int, spins: Spins = SHEAR) -> Array:
    """``Σ_θ values · d^ℓ(θ)`` for every ℓ up to ``lmax``."""
    plus, minus = values
    if spins != SHEAR:
        leg, alm = (plus + 1j * minus)[None, :, None], np.zeros((1, lmax + 1), complex)
        (sums,) = sht.leg2alm(leg=leg, alm=alm, **_geometry(theta, lmax, spins))
        return np.array([sums.real, sums.imag]) / _harmonic_norm(lmax)
    leg = np.array([(plus + minus).astype(complex), 1j * (plus - minus)])[:, :, None]
    alm = np.zeros((2, lmax + 1), complex)
    e, b = sht.leg2alm(leg=leg, alm=alm, **_geometry(theta, lmax, spins))
    return -np.array([e.real + b.imag, e.real - b.imag]) / (2 * _harmonic_norm(lmax))


def sum_and_difference(parts: Array) -> Array:
    """Sum and difference along the first axis. It takes E and B to the two parts, and back."""
    return np.array([parts[0] + parts[1], parts[0] - parts[1]])


def sphere_quadrature(degree: int) -> tuple[Array, Array]:
    """Angles and weights that integrate a polynomial in cos θ exactly, with measure sin θ dθ."""
    count = degree // 2 + 1
    return misc.GL_thetas(count), misc.GL_weights(count, 1) / (2 * np.pi)


def interval_quadrature(lower: float, upper: float, lmax: int) -> tuple[Array, Array]:
    """Angles and weights, with measure sin θ dθ, that resolve multipoles up to ``lmax``."""
    nodes, weights = sphere_quadrature(int(0.6 * lmax * (upper - lower)) + 48)
    half = (upper - lower) / 2
    theta = lower + half * (1 - np.cos(nodes))
    return theta, half * weights * np.sin(theta)


def scale_by(
    spectra: Array, factor: Array, theta: Array, measure: Array, lmax: int, spins: Spins
) -> Array:
    """What E and B ``spectra`` become if their correlations are multiplied by ``factor(θ)``."""
    scaled = wigner_series(sum_and_difference(spectra), theta, spins) * (factor * measure)
    return np.pi * sum_and_difference(wigner_sums(scaled, theta, lmax, spins))
