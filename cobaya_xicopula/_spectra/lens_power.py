"""The non-linear P(k, z) with its baryon wiggles resolved, as lenses need it.

The table is on wavenumbers in units of the sound horizon. The wiggles then stand still as the
cosmology changes, and an emulator can learn them.
"""

from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.sparse import csr_array

from .._types import Array
from .cosmology import FINE_LOG_K, Background, MatterPower, at_columns, at_redshifts
from .grid import LENS_LOG_K

# Steps in ln k among the wiggles and outside them. Each range holds a whole number of them.
_FINE_STEP, _COARSE_STEP = 0.015, 0.05
_WIGGLES = LENS_LOG_K[0] + 100 * _COARSE_STEP + np.array([0, 240 * _FINE_STEP])


def lens_tables(z: Array, background: Background, power: MatterPower) -> dict[str, Array]:
    """The tables at these redshifts."""
    # The sound horizon over that of Planck's cosmology, as in Brieden, Gil-Marín & Verde (2023).
    omega_m_h2 = background.omega_m_h2
    omega_b_h2 = max(omega_m_h2 * background.baryon_fraction, 1e-3)
    log_ruler = -0.23 * np.log(omega_m_h2 / 0.1432) - 0.13 * np.log(omega_b_h2 / 0.02236)
    table = CubicSpline(FINE_LOG_K, power.log_nonlinear_table(background), axis=1)
    log_power = at_redshifts(power.z, table(LENS_LOG_K - log_ruler), z)
    return {"ln_ruler": np.array([log_ruler]), "ln_lens_power": log_power}


class LensPower:
    """Reads the tables, which were made at the redshifts ``z``."""

    def __init__(self, tables: dict[str, Array], z: Array) -> None:
        self._z, self._log_ruler = z, tables["ln_ruler"][0]
        self._table = (_refinement() @ tables["ln_lens_power"].T).T

    def __call__(self, z: Array, log_k: Array) -> Array:
        """ln P at ``log_k[i]`` for each ``z[i]``, or at the same ``log_k`` for all."""
        return at_columns(at_redshifts(self._z, self._table, z), _column(log_k + self._log_ruler))


def _column(log_k: Array) -> Array:
    """The place in the refined table, in which linear interpolation will do."""
    among_wiggles = (log_k.clip(*_WIGGLES) - _WIGGLES[0]) * (1 / _FINE_STEP - 1 / _COARSE_STEP)
    return (log_k - LENS_LOG_K[0]) / _COARSE_STEP + among_wiggles


@cache
def _refinement() -> csr_array:
    corners = np.r_[LENS_LOG_K[0], _WIGGLES, LENS_LOG_K[-1]]
    log_k = np.interp(np.arange(_column(corners)[-1]), _column(corners), corners)
    weights = CubicSpline(LENS_LOG_K, np.eye(len(LENS_LOG_K)))(log_k)
    weights[np.abs(weights) < 1e-6] = 0
    return csr_array(weights / weights.sum(axis=1, keepdims=True))
