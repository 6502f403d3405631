"""The non-linear P(k, z) with its baryon wiggles resolved, as lenses need it.

The table is on wavenumbers in units of the sound horizon. The wiggles then stand still as the
cosmology changes, and an emulator can learn them.
"""

from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.sparse import csr_array

from .._types import Array
from .cosmology import FINE_LOG_K, Background, MatterPower, at_redshifts, at_wavenumbers
from .grid import LENS_LOG_K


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
        return at_wavenumbers(at_redshifts(self._z, self._table, z), log_k + self._log_ruler)


@cache
def _refinement() -> csr_array:
    weights = CubicSpline(LENS_LOG_K, np.eye(len(LENS_LOG_K)))(FINE_LOG_K)
    weights[np.abs(weights) < 1e-6] = 0
    return csr_array(weights / weights.sum(axis=1, keepdims=True))
