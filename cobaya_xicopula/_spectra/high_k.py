"""The matter power spectrum beyond the last wavenumber of the Boltzmann code.

The cost of that code grows with k_max, and a power law from a low k_max overshoots several times
over. So the spectra continue along fitting formulae, matched in value and slope at k_max.
"""

import numpy as np

from .._types import Array

# Even steps in ln k, wide enough for Gaussian windows of all the radii.
VARIANCE_LOG_K = np.linspace(np.log(1e-3), np.log(1e4), 200)
_LOG_RADII_MPC = np.linspace(np.log(100), np.log(1e-3), 200)
_KR_SQUARED = np.exp(2 * (VARIANCE_LOG_K[:, None] + _LOG_RADII_MPC))
# The cap keeps denormal numbers, which are slow, out of the matrix products.
_WINDOW = np.exp(-_KR_SQUARED.clip(max=200)) * (VARIANCE_LOG_K[1] - VARIANCE_LOG_K[0])
_WINDOW_MOMENTS = np.array([_WINDOW, _WINDOW * _KR_SQUARED, _WINDOW * _KR_SQUARED**2])


def log_linear_shape(log_k: Array, omega_m_h2: float) -> Array:
    """ln P up to a power law: the zero-baryon transfer function of Eisenstein & Hu (1998)."""
    q = np.exp(log_k) / omega_m_h2
    logarithm = np.log(2 * np.e + 1.8 * q)
    return 2 * np.log(logarithm / (logarithm + (14.2 + 731 / (1 + 62.5 * q)) * q**2))


def nonlinear_scale(log_linear: Array) -> tuple[Array, Array, Array]:
    """Halofit's radius in Mpc, effective index and curvature, from ln P(z, ``VARIANCE_LOG_K``).

    A spectrum that is linear at every radius gets the values of the smallest.
    """
    variance, first, second = _dimensionless(VARIANCE_LOG_K, log_linear) @ _WINDOW_MOMENTS
    slope = 2 * first / variance
    curvature = slope**2 + 4 * (first - second) / variance
    log_radius, index, curvature = np.transpose(
        [
            [np.interp(0, log_variance, y) for y in (_LOG_RADII_MPC, slope[i] - 3, curvature[i])]
            for i, log_variance in enumerate(np.log(variance))
        ]
    )[:, :, None]
    return np.exp(log_radius), index, curvature


def log_halofit(
    log_k: Array, log_linear: Array, scale: tuple[Array, Array, Array], omega_matter: Array
) -> Array:
    """ln P(z, k) by Takahashi et al. (2012), for w = -1, with Omega_m at each redshift."""
    radius, n, curvature = scale
    omega = omega_matter[:, None]

    def fit(*coefficients: float, of_curvature: float) -> Array:
        return sum(c * n**power for power, c in enumerate(coefficients)) + of_curvature * curvature

    a = 10 ** fit(1.5222, 2.8553, 2.3706, 0.9903, 0.2250, of_curvature=-0.6038)
    b = 10 ** fit(-0.5642, 0.5864, 0.5716, of_curvature=-1.5474)
    c = 10 ** fit(0.3698, 2.0404, 0.8161, of_curvature=0.5869)
    gamma = fit(0.1971, -0.0843, of_curvature=0.8460)
    alpha = np.abs(fit(6.0835, 1.3373, -0.1959, of_curvature=-5.5274))
    beta = fit(2.0379, -0.7354, 0.3157, 1.2490, 0.3980, of_curvature=-0.1682)
    nu = 10 ** fit(5.2105, 3.6902, of_curvature=0)

    y = np.exp(log_k) * radius
    linear = _dimensionless(log_k, log_linear)
    damping = np.exp(-(y / 4 + y**2 / 8).clip(max=200))
    two_halo = linear * (1 + linear) ** beta / (1 + alpha * linear) * damping
    one_halo = a * y ** (3 * omega**-0.0307) / (1 + nu / y**2)
    one_halo /= 1 + b * y ** (omega**-0.0585) + (c * omega**0.0743 * y) ** (3 - gamma)
    return log_linear + np.log((two_halo + one_halo) / linear)


def _dimensionless(log_k: Array, log_power: Array) -> Array:
    return np.exp(log_power + 3 * log_k) / (2 * np.pi**2)
