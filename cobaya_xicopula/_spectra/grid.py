"""The coarse grids on which a cosmology is tabulated, and the fixed splines that leave them.

Raise ``request.TABLES_VERSION`` with any change to them: stored emulators hold tables.
"""

from functools import cache, lru_cache

import numpy as np
from scipy.interpolate import BSpline, CubicSpline, make_interp_spline
from scipy.sparse import csr_array

from .._types import Array

# Above 1500 the baryon wiggles are gone.
ELL_NODES = np.r_[np.geomspace(2, 1500, 58), np.geomspace(1500, 2e5, 21)[1:]]
# Lenses have a dipole, and show the wiggles at full strength.
LENS_ELL_NODES = np.r_[
    np.geomspace(1, 20, 22), np.geomspace(20, 2000, 93)[1:], np.geomspace(2000, 2e5, 21)[1:]
]
LENS_LOG_K = np.log(
    np.r_[
        np.geomspace(1e-4, 0.02, 40),
        np.geomspace(0.02, 0.6, 114)[1:],
        np.geomspace(0.6, 1e3, 48)[1:],
    ]
)
TIDAL_LOG_K = np.log(1e-3) + 0.06 * np.arange(184)

_FIRST_Z = 1e-4
_Z_OFFSET = 0.005
_Z_STEP = 0.1
# Spectra times this power of ell are flat enough to be splined without a logarithm.
_ELL_TILT = 1.5
# Beyond the last node, the spectra of lenses fall as this power of ell.
_LENS_FALL = 2.0


def table_redshifts(z_max: float, division: int = 1) -> Array:
    """About even steps in ln(distance), as the wiggles of P(ell / distance) need."""
    first, last = _coordinate(np.array([_FIRST_Z, z_max]))
    steps = division * int(np.ceil((last - first) / _Z_STEP))
    square = np.exp(2 * np.linspace(first, last, steps + 1))
    return square / 2 + np.sqrt(square**2 / 4 + square * (1 - _Z_OFFSET)) - _Z_OFFSET


def redshift_splines(nodes: Array, z: Array) -> tuple[Array, Array]:
    """The matrices from values at ``table_redshifts`` to values, and to d/dz, at ``z``."""
    spline = CubicSpline(_coordinate(nodes), np.eye(len(nodes)))
    slope = 1 / (z + _Z_OFFSET) - 0.5 / (1 + z)
    return spline(_coordinate(z)), spline(_coordinate(z), 1) * slope[:, None]


def redshift_basis(nodes: Array, z: Array) -> tuple[csr_array, Array]:
    """The transpose of the first of those matrices, as ``dense @ sparse``: (sparse, dense)."""
    spline = make_interp_spline(_coordinate(nodes), np.eye(len(nodes)))
    basis = BSpline.design_matrix(_coordinate(z), spline.t, 3, extrapolate=True)
    return csr_array(basis.T), spline.c.T.copy()


def multipole_spline(ell: Array) -> Array:
    """The matrix from Limber integrals at ``ELL_NODES`` to spectra, held beyond the last node."""
    return _multipole_spline(ell.tobytes())


@lru_cache(maxsize=8)
def _multipole_spline(ell_bytes: bytes) -> Array:
    ell = np.frombuffer(ell_bytes)
    return _tilted_spline(ELL_NODES, ell) * spin_2(ell)[:, None]


def lens_multipole_spline(ell: Array) -> Array:
    """The matrix from values at ``LENS_ELL_NODES`` to ``ell``, which gives 0 below the dipole."""
    return _lens_multipole_spline(ell.tobytes())


@lru_cache(maxsize=8)
def _lens_multipole_spline(ell_bytes: bytes) -> Array:
    ell = np.frombuffer(ell_bytes)
    fall = np.maximum(ell / LENS_ELL_NODES[-1], 1) ** -_LENS_FALL
    return _tilted_spline(LENS_ELL_NODES, ell) * ((ell >= 1) * fall)[:, None]


@cache
def to_lens_multipoles() -> Array:
    """The matrix from values at ``ELL_NODES`` to values at ``LENS_ELL_NODES``."""
    return _tilted_spline(ELL_NODES, LENS_ELL_NODES)


def spin_2(ell: Array) -> Array:
    """(ℓ + 2)! / (ℓ - 2)! over (ℓ + ½)⁴: what two shear fields add to a Limber integral."""
    return (ell >= 2) * (ell + 2) * (ell + 1) * ell * (ell - 1) / (np.abs(ell) + 0.5) ** 4


def _tilted_spline(nodes: Array, ell: Array) -> Array:
    inside = ell.clip(nodes[0], nodes[-1])
    weights = CubicSpline(np.log(nodes), np.diag(nodes**_ELL_TILT))(np.log(inside))
    return weights / (inside**_ELL_TILT)[:, None]


def _coordinate(z: Array) -> Array:
    return np.log(z + _Z_OFFSET) - np.log1p(z) / 2
