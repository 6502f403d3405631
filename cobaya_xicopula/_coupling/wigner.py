"""Sums of Legendre polynomials and Wigner d-functions, over multipoles or over angles.

Spin-2 arrays have a first axis of two: the part that goes with ``d^ℓ_22`` (ξ+), then the part
that goes with ``d^ℓ_2,−2`` (ξ−). The sums are ducc0's Legendre transforms at a single m.
"""

from typing import Any

import ducc0
import numpy as np
from ducc0 import misc, sht

from .._threads import thread_count
from .._types import Array

# ducc0 takes only one type for these indices, and changed it in version 0.42.
_INDEX_TYPE = np.uintp if tuple(map(int, ducc0.__version__.split(".")[:2])) >= (0, 42) else np.int64


def _geometry(theta: Array, lmax: int, spin: int) -> dict[str, Any]:
    return {
        "theta": np.ascontiguousarray(theta, dtype=float),
        "lmax": lmax,
        "spin": spin,
        "mval": np.array([spin], _INDEX_TYPE),
        "mstart": np.array([0], _INDEX_TYPE),
        "nthreads": thread_count(),
    }


def _harmonic_norm(lmax: int) -> Array:
    return np.sqrt((2 * np.arange(lmax + 1) + 1) / (4 * np.pi))


def legendre_series(spectrum: Array, theta: Array) -> Array:
    """The correlation function ``Σ (2ℓ + 1) / 4π · spectrum_ℓ · P_ℓ(cos θ)``."""
    lmax = len(spectrum) - 1
    alm = (spectrum * _harmonic_norm(lmax)).astype(complex)[None]
    return sht.alm2leg(alm=alm, **_geometry(theta, lmax, 0))[0, :, 0].real


def wigner_series(spectra: Array, theta: Array) -> Array:
    """The correlation functions ``Σ (2ℓ + 1) / 4π · spectra_ℓ · d^ℓ(θ)``."""
    lmax = spectra.shape[1] - 1
    plus, minus = spectra * _harmonic_norm(lmax)
    alm = np.array([-(plus + minus) / 2, 0.5j * (minus - plus)])
    alm[:, :2] = 0
    q, u = sht.alm2leg(alm=alm, **_geometry(theta, lmax, 2))[:, :, 0]
    return np.array([q.real + u.imag, q.real - u.imag])


def wigner_sums(values: Array, theta: Array, lmax: int) -> Array:
    """``Σ_θ values · d^ℓ(θ)`` for every ℓ up to ``lmax``."""
    plus, minus = values
    leg = np.array([(plus + minus).astype(complex), 1j * (plus - minus)])[:, :, None]
    alm = np.zeros((2, lmax + 1), complex)
    e, b = sht.leg2alm(leg=leg, alm=alm, **_geometry(theta, lmax, 2))
    return -np.array([e.real + b.imag, e.real - b.imag]) / (2 * _harmonic_norm(lmax))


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


def scale_by(spectra: Array, factor: Array, theta: Array, measure: Array, lmax: int) -> Array:
    """The spectra of the correlation functions of ``spectra`` times ``factor(θ)``."""
    return 2 * np.pi * wigner_sums(wigner_series(spectra, theta) * (factor * measure), theta, lmax)
