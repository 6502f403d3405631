"""The bulk of a mildly skewed quadratic form, from its characteristic function on the real axis.

The midpoint rule on the inversion integrals (Davies 1973) has an absolute error, so it serves only
away from the tails. There it is ten times faster than a contour through the saddle point, because
its nodes are fixed: each eigenvalue enters by a polynomial, and no logarithm is taken.
"""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from .._types import Array

# In units of 1/σ. The rule adds the density at a distance of 2π / step to that at the point.
_STEP = 0.2
_NODES = _STEP * (np.arange(112) + 0.5)
# The polynomials are in asinh(λ / knee), which keeps the branch points at λ = ±i/2t far away.
_LARGEST_WEIGHT = 0.35
_KNEE = 0.025
_REACH = np.arcsinh(_LARGEST_WEIGHT / _KNEE)
_ORDER = 8
_ROUNDING = 1e-15
_RELATIVE_ERROR = 1e-9


def invert(
    weights: Array, dof: Array, gaussian: Array, deviation: Array
) -> tuple[Array, Array, np.ndarray]:
    """The density and ``P(X > x) − ½`` for m forms of unit variance, and which to trust.

    ``weights`` and ``dof`` are λ and ν, of shape (m, k). ``deviation`` is x less the mean.
    """
    # Beyond this, no tail is large enough to be trusted.
    deviation = np.clip(deviation, -20, 20)
    largest = np.abs(weights).max(axis=1, initial=0)
    slow, fast = _basis(np.clip(np.arcsinh(weights / _KNEE) / _REACH, -1, 1))
    moments = (slow.swapaxes(1, 2) * (dof * weights * weights)[:, None]) @ fast
    log_modulus, phase = moments.reshape(len(weights), _ORDER**2) @ _series()
    log_modulus -= gaussian[:, None] * (_NODES**2 / 2)
    phase -= deviation[:, None] * _NODES
    matters = log_modulus > np.log(_ROUNDING / 10)
    terms = np.zeros((3, *phase.shape))
    np.exp(log_modulus, out=terms[0], where=matters)
    np.cos(phase, out=terms[1], where=matters)
    np.sin(phase, out=terms[2], where=matters)
    density = np.vecdot(terms[0], terms[1]) * (_STEP / np.pi)
    excess = (terms[0] * terms[2]) @ (_STEP / np.pi / _NODES)
    # A tail beyond √(2u) + 2 λ u holds less than exp(−u) (Laurent & Massart 2000).
    distance = 2 * np.pi / _STEP - np.abs(deviation)
    aliasing = np.exp(-2 * (distance / (1 + np.sqrt(1 + 4 * largest * distance))) ** 2)
    error = _ROUNDING + aliasing + terms[0, :, -1]
    trusted = error < _RELATIVE_ERROR * np.minimum(density, 0.5 - np.abs(excess))
    return density, excess, trusted & (largest < _LARGEST_WEIGHT)


def _basis(x: Array) -> tuple[Array, Array]:
    """Two sets of n polynomials, whose products span those of a degree below n²."""
    fast = chebyshev.chebvander(x, _ORDER)
    return chebyshev.chebvander(fast[..., -1], _ORDER - 1), fast[..., :-1]


@cache
def _series() -> Array:
    """``(−½ log(1 − 2iλt) − iλt) / λ²`` as ``[(real, imaginary), product, node]``."""
    x = chebyshev.chebpts1(_ORDER**2)
    slow, fast = _basis(x)
    weight = _KNEE * np.sinh(_REACH * x)[:, None]
    y = 2 * weight * _NODES
    values = np.array([-np.log1p(y * y) / 4, (np.arctan(y) - y) / 2]) / weight**2
    return np.linalg.solve((slow[:, :, None] * fast[:, None]).reshape(len(x), -1), values)
