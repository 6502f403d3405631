"""The inversion integrand of a quadratic form, about its saddle point.

For ``X = Σ λ χ²(ν) + N(0, g)`` with cumulant generating function K, and any contour that rises
through the real axis between zero and the first singularity of K,

    P(X > x) = ∫ exp(K(t) − t x) / t dt / 2πi,      density = ∫ exp(K(t) − t x) dt / 2πi.

With c the saddle point of the first integrand and ``t = c (1 + s)``, they become
``exp(K(c) − c x)`` times ``∫ exp(φ) ds / 2πi`` and ``c ∫ exp(φ) (1 + s) ds / 2πi``. These
integrals neither cancel nor underflow, however far out x lies.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._errors import EvaluationError
from .._types import Array

# In widths of the peak. Any c gives the same integrals, so the saddle need not be precise.
_SADDLE_TOLERANCE = 0.03
_MAX_NEWTON_STEPS = 1200
# Elements of a temporary array that still fit the processor's cache.
_CACHE_SIZE = 2**14
# In rows this long, the terms with |rate s| below the radius are summed as a power series.
_MIN_TERMS_FOR_SERIES = 96
_SERIES_RADIUS = 0.15
_SERIES_ORDER = 16


@dataclass(frozen=True)
class Integrand:
    """``φ(s) = −Σ power log(1 − rate s) − drift s + gaussian s² / 2`` for each of m points.

    ``rate`` and ``power`` have shape (m, k). Their first column is the pole at t = 0.
    """

    rate: Array
    power: Array
    drift: Array
    gaussian: Array

    def __len__(self) -> int:
        return len(self.drift)

    def __getitem__(self, index: np.ndarray | slice) -> Integrand:
        return Integrand(
            self.rate[index], self.power[index], self.drift[index], self.gaussian[index]
        )

    @property
    def width(self) -> Array:
        """Standard deviation of the peak at s = 0."""
        return (_dot(self.power * self.rate, self.rate) + self.gaussian) ** -0.5

    @property
    def clearance(self) -> Array:
        """Distance from s = 0 to the nearest singularity."""
        return 1 / np.abs(self.rate).max(axis=1)

    def derivatives(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """φ′ and φ″ at one complex s for each point."""
        ratio = self.rate / (1 - self.rate * s[:, None])
        weighted = self.power * ratio
        slope = weighted.sum(axis=1) - self.drift + self.gaussian * s
        return slope, _dot(weighted, ratio) + self.gaussian

    def exponent(self, s: np.ndarray) -> np.ndarray:
        """φ at ``s`` (m, nodes), in the upper half-plane."""
        result = (self.gaussian[:, None] / 2 * s - self.drift[:, None]) * s
        rate, power = self.rate, self.power
        if rate.shape[1] >= _MIN_TERMS_FOR_SERIES:
            reach = np.abs(s).max(axis=1, keepdims=True)
            small = np.abs(rate * reach).max(axis=0) < _SERIES_RADIUS
            result += _series(rate[:, small] * reach, power[:, small], s / reach)
            rate, power = rate[:, ~small], power[:, ~small]
        return result + _logarithms(rate, power, s)


def tilt(
    weights: Array, dof: Array, gaussian: Array, position: Array
) -> tuple[Integrand, Array, Array]:
    """The integrand, ``K(c) − c x`` and ``log c``, for m forms of unit variance.

    ``weights`` and ``dof`` are λ and ν, of shape (m, k). ``position`` is x, which must lie
    between the mean and the upper end of the support.
    """
    power = dof / 2
    # With t = v / (1 + top v), 1 − 2 λ t stays precise next to the first singularity.
    top = 2 * weights.max(axis=1, initial=0)
    gap = top[:, None] - 2 * weights
    v, residual = _solve_saddle(weights, power, gaussian, position, top, gap)
    saddle = v / (1 + top * v)
    rate = 2 * weights * v[:, None] / (1 + gap * v[:, None])
    # 1 + rate = 1 / (1 − 2 λ c), which cancels as the rate nears −1.
    logs = np.where(
        rate > -0.5,
        np.log1p(np.maximum(rate, -0.5)),
        -np.log1p(np.abs(2 * weights * saddle[:, None])),
    )
    curvature = gaussian * saddle * saddle
    log_peak = _dot(power, logs) + curvature / 2 - position * saddle
    # Absurdly far out, rounding hides the saddle. Moving x by that rounding error restores it.
    drift = np.where(np.isnan(residual), _dot(power, rate) - 1, position * saddle - curvature)
    ones = np.ones((len(v), 1))
    integrand = Integrand(np.hstack([-ones, rate]), np.hstack([ones, power]), drift, curvature)
    return integrand, log_peak, np.log(saddle)


def _solve_saddle(
    weights: Array, power: Array, gaussian: Array, position: Array, top: Array, gap: Array
) -> tuple[Array, Array]:
    """Solve ``K′(t) − x − 1/t = 0`` for v; also give the residual, NaN where rounding limits it.

    The left side is increasing and concave in v, so Newton's method rises monotonically from
    any lower bound.
    """
    # K′(t) − mean ≤ v gives one bound, and K′ ≤ 0 at the edge of a bounded support another.
    shift = np.maximum(position - 2 * _dot(power, weights), 0) + top
    v = (shift + np.hypot(shift, 2)) / 2
    bounded = (top == 0) & (gaussian == 0)
    v[bounded] = np.maximum(v[bounded], -1 / position[bounded])
    for _ in range(_MAX_NEWTON_STEPS):
        stretch = 1 + top * v
        t = v / stretch
        rate = weights * (2 * v[:, None]) / (1 + gap * v[:, None])
        weighted, curvature = power * rate, gaussian * t * t
        slope = weighted.sum(axis=1) + curvature - position * t - 1
        second = _dot(weighted, rate) + curvature + 1
        step = -slope / second * stretch
        found = np.abs(slope) < _SADDLE_TOLERANCE * np.sqrt(second)
        done = found | (np.abs(slope) < 1e-14 * (np.abs(position * t) + curvature))
        if done.all():
            return v, np.where(found, slope, np.nan)
        v = np.where(done, v, v * (1 + np.maximum(step, -0.5)))
    raise EvaluationError("The saddle point of a marginal was not found.")


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("mk,mk->m", first, second)


def _logarithms(rate: Array, power: Array, s: np.ndarray) -> np.ndarray:
    """``−Σ power log(1 − rate s)``, in real arithmetic: several times faster than complex."""
    (m, k), nodes = rate.shape, s.shape[1]
    x, y = s.real, s.imag
    # Re(1 − rate s), −Im(1 − rate s) and |1 − rate s|² − 1 are polynomials in the rate. Matrix
    # products evaluate them faster than broadcasting does.
    monomials = np.stack([np.ones_like(rate), rate, rate * rate], axis=1)
    factors = np.zeros((3, m, nodes, 3))
    factors[0, ..., 0], factors[0, ..., 1], factors[1, ..., 1] = 1, -x, y
    factors[2, ..., 1], factors[2, ..., 2] = -2 * x, x * x + y * y
    step = max(1, _CACHE_SIZE // max(1, k * nodes))
    buffer = np.empty((3, min(step, m), nodes, k))
    sums = np.empty((2, m, nodes, 1))
    for start in range(0, m, step):
        block = slice(start, start + step)
        work = np.matmul(factors[:, block], monomials[block], out=buffer[:, : m - start])
        np.arctan2(work[1], work[0], out=work[1])
        np.log1p(work[2], out=work[2])
        np.matmul(work[1:], power[block, :, None], out=sums[:, block])
    return 1j * sums[0, ..., 0] - sums[1, ..., 0] / 2


def _series(rate: Array, power: Array, s: np.ndarray) -> np.ndarray:
    """``−Σ power log(1 − rate s)`` from its Taylor series."""
    term, coefficients = power.copy(), []
    for order in range(1, _SERIES_ORDER + 1):
        term *= rate
        coefficients.append(term.sum(axis=1, keepdims=True) / order)
    total = np.zeros_like(s)
    for coefficient in reversed(coefficients):
        total = (total + coefficient) * s
    return total
