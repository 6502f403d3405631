"""The weight functions of logarithmic COSEBIs (Schneider, Eifler & Krause 2010)."""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import Legendre, leggauss, legvander

from .._types import Array

_NODES, _MEASURE = leggauss(96)


def cosebi_weights(mode: int, ratio: float, x: Array) -> Array:
    """T+ and T− of a mode at ``x = ln(θ / θ_min)``, for ``ratio = θ_max / θ_min``."""
    plus = _polynomial(mode, ratio)
    # T− adds an integral of T+ from 0 to x, here over the distance below x.
    below = x[:, None] * (1 + _NODES) / 2
    integrand = plus(x[:, None] - below) * (np.exp(-2 * below) - 3 * np.exp(-4 * below))
    return np.array([plus(x), plus(x) + 2 * x * (integrand @ _MEASURE)])


@cache
def _polynomial(mode: int, ratio: float) -> Legendre:
    """T+: of degree mode + 1, and orthogonal to θ, to θ³ and to all earlier modes.

    In powers of x that takes a hundred digits. In an orthonormal basis, double precision does.
    """
    span = np.log(ratio)
    x = span * (1 + _NODES) / 2
    root = np.sqrt(_MEASURE * span / 2 * np.exp(x) / (ratio - 1))
    basis, triangle = np.linalg.qr(root[:, None] * legvander(_NODES, mode + 1))
    others = [np.exp(x - span), np.exp(3 * (x - span))]
    others += [_polynomial(earlier, ratio)(x) for earlier in range(1, mode)]
    conditions = (root * others) @ basis
    conditions /= np.linalg.norm(conditions, axis=1, keepdims=True)
    coefficients = np.linalg.solve(triangle, np.linalg.svd(conditions)[2][-1])
    return Legendre(coefficients * np.sign(coefficients[-1]), domain=(0, span))
