"""A fixed standard cosmology from fitting formulae, for spectra without a Boltzmann code."""

import numpy as np
from scipy.integrate import cumulative_trapezoid, trapezoid

from .._types import Array
from .cosmology import HUBBLE_DISTANCE_MPC_OVER_H, Background, MatterPower
from .high_k import VARIANCE_LOG_K, log_halofit, log_linear_shape, nonlinear_scale
from .request import even_in_log_a
from .tables import Tables, make_tables

_OMEGA_M, _OMEGA_B, _H, _N_S = 0.3, 0.046, 0.7, 0.96
_LOG_K = np.linspace(np.log(1e-4), np.log(40), 150)


def standard_tables(z_max: float, s8: float, lens_z: Array | None = None) -> Tables:
    """Flat ΛCDM with Eisenstein & Hu's smooth transfer function and Takahashi's halofit."""
    z = even_in_log_a(z_max, 400)
    hubble = _H / HUBBLE_DISTANCE_MPC_OVER_H * np.sqrt(_OMEGA_M * (1 + z) ** 3 + 1 - _OMEGA_M)
    background = Background(z, hubble, cumulative_trapezoid(1 / hubble, z, initial=0), _OMEGA_M)

    z = even_in_log_a(min(z_max, 5), 12)
    omega = background.omega_matter_at(z)
    # Carroll, Press & Turner (1992).
    growth = omega / (omega ** (4 / 7) - 1 + omega + (1 + omega / 2) * (1 + (1 - omega) / 70))
    growth /= growth[0] * (1 + z)
    sigma8 = s8 * np.sqrt(0.3 / _OMEGA_M)
    log_amplitude = np.log((sigma8 * growth[:, None]) ** 2 / _variance_at_8_mpc_over_h())
    linear = log_amplitude + _log_shape(_LOG_K)
    scale = nonlinear_scale(log_amplitude + _log_shape(VARIANCE_LOG_K))
    nonlinear = log_halofit(_LOG_K, linear, scale, omega)
    power = MatterPower(np.exp(_LOG_K), z, np.exp(linear), np.exp(nonlinear))
    return make_tables(z_max, background, power, tidal=False, lens_z=lens_z)


def _log_shape(log_k: Array) -> Array:
    """Eisenstein & Hu (1998), equations 26 to 31."""
    matter, share = _OMEGA_M * _H**2, _OMEGA_B / _OMEGA_M
    sound_horizon_mpc = 44.5 * np.log(9.83 / matter) / np.sqrt(1 + 10 * (share * matter) ** 0.75)
    alpha = 1 - 0.328 * np.log(431 * matter) * share + 0.38 * np.log(22.3 * matter) * share**2
    suppression = alpha + (1 - alpha) / (1 + (0.43 * np.exp(log_k) * sound_horizon_mpc) ** 4)
    cmb_temperature = 2.7255 / 2.7
    return _N_S * log_k + log_linear_shape(log_k + np.log(cmb_temperature**2 / suppression), matter)


def _variance_at_8_mpc_over_h() -> float:
    log_k = np.linspace(np.log(1e-3), np.log(10), 1000)
    x = np.exp(log_k) * 8 / _H
    window = 3 * (np.sin(x) - x * np.cos(x)) / x**3
    return trapezoid(np.exp(_log_shape(log_k) + 3 * log_k) * window**2, log_k) / (2 * np.pi**2)
