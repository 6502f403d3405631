"""The Student-t copula, from log-tails.

Quantiles q grow as ``tail^(−1/dof)`` and overflow long before the log-tail does, so they are
carried as ``w = log(1 + q² / dof)``.
"""

import numpy as np
from scipy.special import gammaln, roots_laguerre, stdtr, stdtrit

from .._types import Array
from .covariance import FactoredCovariance

_LAGUERRE_NODES, _LAGUERRE_WEIGHTS = roots_laguerre(12)
_FAR_LOG_TAIL = -30.0
# Above this w, 1 + q² / dof equals q² / dof in double precision.
_POWER_LAW_W = 40.0


def student_log_copula(
    log_tail: Array, upper: np.ndarray, factored: FactoredCovariance, dof: float
) -> Array:
    """Log-density of the copula for finite log-tails (m, n); ``upper`` gives their sides."""
    size = factored.size
    w = log1p_square_quantile(log_tail, dof)
    largest = w.max(axis=1)
    # q / √dof, in units of exp(largest / 2).
    scaled = np.sqrt(-np.expm1(-w)) * np.exp((w - largest[:, None]) / 2)
    with np.errstate(divide="ignore"):
        log_form = largest + np.log(factored.chi_square(np.where(upper, scaled, -scaled)))
    constant = _log_gamma_ratio(dof / 2, size / 2) - size * _log_gamma_ratio(dof / 2, 0.5)
    joint = -(dof + size) / 2 * np.logaddexp(0, log_form) - factored.log_det_correlation / 2
    return constant + joint + (dof + 1) / 2 * w.sum(axis=1)


def log1p_square_quantile(log_tail: Array, dof: float) -> Array:
    """``log(1 + q² / dof)`` for the Student-t quantile q with this log-tail, at most log ½."""
    a = dof / 2
    # log(a B(a, ½))
    log_norm = np.log(np.pi * a) / 2 - _log_gamma_ratio(a, 0.5)
    w = -(log_tail + np.log(2) + log_norm) / a
    curved = w < _POWER_LAW_W
    far = curved & (log_tail < _FAR_LOG_TAIL)
    near = curved & ~far
    w[near] = _near_quantile(np.exp(log_tail[near]), dof)
    if far.any():
        w[far] = _far_quantile(log_tail[far], a, log_norm)
    return w


def _near_quantile(tail: Array, dof: float) -> Array:
    q = stdtrit(dof, tail)
    # Before SciPy 1.17 this quantile has only eight digits; a Newton step supplies the rest.
    log_peak = _log_gamma_ratio(dof / 2, 0.5) - np.log(2 * np.pi) / 2
    q -= (stdtr(dof, q) - tail) * np.exp((dof + 1) / 2 * np.log1p(q * q / dof) - log_peak)
    return np.log1p(q * q / dof)


def _far_quantile(log_tail: Array, a: float, log_norm: float) -> Array:
    """Solve ``2 tail = exp(−a w) J(w) / (a B(a, ½))`` by Newton's method.

    ``J = ∫ exp(−v) (1 − exp(−w − v/a))^−½ dv`` over v > 0. Its singularities lie at
    Re v = −a w, far enough here for Gauss–Laguerre quadrature to be exact.
    """
    w = -log_tail / a
    for _ in range(5):
        j = (-np.expm1(-w[:, None] - _LAGUERRE_NODES / a)) ** -0.5 @ _LAGUERRE_WEIGHTS
        excess = np.log(j / 2) - a * w - log_norm - log_tail
        w = w + excess * j * np.sqrt(-np.expm1(-w)) / a
    return w


def _log_gamma_ratio(a: float, h: float) -> float:
    """``log(Γ(a + h) / (Γ(a) a^h))``, without the cancellation at large a."""
    if a < 100:
        return float(gammaln(a + h) - gammaln(a) - h * np.log(a))
    leading = (a + h - 0.5) * np.log1p(h / a) - h
    return float(leading + _stirling_remainder(a + h) - _stirling_remainder(a))


def _stirling_remainder(a: float) -> float:
    return 1 / (12 * a) - a**-3 / 360 + a**-5 / 1260
