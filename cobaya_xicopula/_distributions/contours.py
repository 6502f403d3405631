"""Quadrature of the inversion integrals along contours through the saddle point.

All singularities are real, so every contour in the upper half-plane gives the same integrals,
and its mirror image adds the complex conjugate. A hyperbola serves most points. It can run into
a region where the integrand grows or oscillates, so its result is checked, and points that fail
follow the integrand downhill instead.
"""

import numpy as np

from .._errors import EvaluationError
from .._types import Array
from .tilting import Integrand

# Integrands below this fraction of the integral are dropped.
_NEGLIGIBLE = 1e-11

_STEP = 0.1
_FIRST_NODES = 32
_MORE_NODES = 8
_MAX_NODES = 80
# Slope of the asymptotes. At 1, a Gaussian integrand would no longer decay.
_MAX_BEND = 0.7
# The rule converges geometrically, so its error is far below this bound on the error of a rule
# with half the nodes: 1e-12 typically, and 1e-9 for the worst of many random forms.
_MAX_ALIASING = 3e-7
_PARAMETER = _STEP * (np.arange(_MAX_NODES) + 0.5)
# The first column is the midpoint rule. The others give the integrand's spectrum near the
# Nyquist frequency, at several places because it can vanish by chance at one.
_FILTERS = np.exp(1j * np.pi * np.outer(_PARAMETER / _STEP, [0, 0.94, 1, -0.94])) * _STEP / np.pi

_PANEL_NODES, _PANEL_WEIGHTS = np.polynomial.legendre.leggauss(10)
_MAX_PANELS = 2000


def integrate(integrand: Integrand) -> Array:
    """``∫ exp(φ) ds / 2πi`` and ``∫ exp(φ) (1 + s) ds / 2πi``, as shape (2, m)."""
    if not len(integrand):
        return np.empty((2, 0))
    integrals, trusted = along_hyperbola(integrand)
    if not trusted.all():
        integrals[:, ~trusted] = along_descent(integrand[~trusted])
        if not (np.isfinite(integrals) & (integrals > 0)).all():
            raise EvaluationError("The contour integral of a marginal lost all its precision.")
    return integrals


def along_hyperbola(integrand: Integrand) -> tuple[Array, np.ndarray]:
    """The integrals along ``s = scale (i sinh u + bend (cosh u − 1))``, and which to trust."""
    width = integrand.width
    scale = 1.3 * np.minimum(2 * width, integrand.clearance)
    # Lean towards the direction of steepest descent where the peak has died away.
    slope, _ = integrand.derivatives(9j * width)
    bend = np.clip(-0.6 * slope.real / slope.imag, -_MAX_BEND, _MAX_BEND)
    sums = np.zeros((2, len(integrand), _FILTERS.shape[1]))
    active = np.arange(len(integrand))
    nodes = slice(0, _FIRST_NODES)
    with np.errstate(over="ignore", invalid="ignore"):
        while len(active) and nodes.stop <= _MAX_NODES:
            sinh, cosh = np.sinh(_PARAMETER[nodes]), np.cosh(_PARAMETER[nodes])
            up, across = 1j * scale[active, None], (scale * bend)[active, None]
            s = up * sinh + across * (cosh - 1)
            tail = np.exp(integrand[active].exponent(s)) * (up * cosh + across * sinh)
            terms = np.stack([tail, tail * (1 + s)])
            sums[:, active] += (terms @ _FILTERS[nodes]).imag
            last = np.abs(terms[..., -1]) * _STEP
            active = active[(last > _NEGLIGIBLE * sums[:, active, 0]).any(axis=0)]
            nodes = slice(nodes.stop, nodes.stop + _MORE_NODES)
        integrals = sums[..., 0]
        trusted = (np.abs(sums[..., 1:]).max(axis=2) < _MAX_ALIASING * integrals).all(axis=0)
    trusted[active] = False
    return integrals, trusted


def along_descent(integrand: Integrand) -> Array:
    """The integrals along a polygon that descends from the saddle, by Gauss–Legendre panels."""
    owner, start, chord = _descend(integrand)
    integrals = np.zeros((2, len(integrand)))
    step = max(1, 2**18 // integrand.rate.shape[1])
    for first in range(0, len(owner), step):
        block = slice(first, first + step)
        half = chord[block, None] / 2
        s = start[block, None] + half * (1 + _PANEL_NODES)
        tail = np.exp(integrand[owner[block]].exponent(s) + np.log(half))
        for total, terms in zip(integrals, (tail, tail * (1 + s)), strict=True):
            total += np.bincount(owner[block], terms.imag @ _PANEL_WEIGHTS, len(total))
    return integrals / np.pi


def _descend(integrand: Integrand) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The polygon's sides: the point that each belongs to, its start and its chord.

    Im φ′ > 0 in the upper half-plane, so steepest descent always leads upwards. Held within 45°
    of the vertical it still descends, and it keeps clear of the singularities. Each side is
    short against the distance to those and against the scale on which φ changes.
    """
    owner = np.arange(len(integrand))
    scale = np.minimum(2 * integrand.width, 0.8 * integrand.clearance)
    s, chord = np.zeros(len(owner), complex), 1j * scale
    sides = []
    for _ in range(_MAX_PANELS):
        sides.append((owner, s, chord))
        s = s + chord
        slope, curvature = integrand.derivatives(s)
        height = integrand.exponent(s[:, None])[:, 0].real
        size = np.abs(s)
        going = height + np.log(size / scale) + np.log1p(size) > np.log(_NEGLIGIBLE / 10)
        if not going.any():
            owners, starts, chords = (np.concatenate(part) for part in zip(*sides, strict=True))
            return owners, starts, chords
        angle = np.clip(np.arctan2(-slope.real, np.abs(slope.imag)), -np.pi / 4, np.pi / 4)
        length = 1 / np.maximum.reduce(
            [1 / s.imag, np.abs(slope) / 6, np.abs(curvature) ** 0.5 / 2]
        )
        chord = 1j * length * np.exp(-1j * angle)
        if not going.all():
            integrand = integrand[going]
            owner, s, chord, scale = owner[going], s[going], chord[going], scale[going]
    raise EvaluationError("The contour integral of a marginal did not converge.")
