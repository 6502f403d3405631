"""The bulk of a mildly skewed quadratic form, from its characteristic function on the real axis.

The midpoint rule on the inversion integrals (Davies 1973) has an absolute error, so it serves only
away from the tails. There it is ten times faster than a contour through the saddle point, because
its nodes are fixed: each eigenvalue enters by a polynomial, and no logarithm is taken.
"""

from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebpts1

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
_NEGLIGIBLE = np.log(_ROUNDING / 100)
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
    slow *= dof * weights * weights
    moments = (slow.transpose(1, 0, 2) @ fast.transpose(1, 2, 0)).reshape(len(weights), _ORDER**2)
    real, imaginary = _series()
    log_modulus = np.column_stack([moments, gaussian]) @ real
    # The modulus falls along the nodes, and for most forms it is negligible at half of them.
    count = max(1, np.count_nonzero(~(log_modulus.max(axis=0, initial=-np.inf) < _NEGLIGIBLE)))
    modulus = np.exp(log_modulus[:, :count].clip(min=_NEGLIGIBLE))
    # One tangent of half the phase gives its cosine and its sine, and takes less time than either.
    tangent = np.tan(np.column_stack([moments, deviation]) @ imaginary[:, :count])
    shared = modulus / (1 + tangent * tangent)
    density = (2 * shared - modulus).sum(axis=1) * (_STEP / np.pi)
    excess = (shared * tangent) @ (2 * _STEP / np.pi / _NODES[:count])
    # A tail beyond √(2u) + 2 λ u holds less than exp(−u) (Laurent & Massart 2000).
    distance = 2 * np.pi / _STEP - np.abs(deviation)
    aliasing = np.exp(-2 * (distance / (1 + np.sqrt(1 + 4 * largest * distance))) ** 2)
    error = _ROUNDING + aliasing + np.exp(log_modulus[:, -1])
    trusted = error < _RELATIVE_ERROR * np.minimum(density, 0.5 - np.abs(excess))
    return density, excess, trusted & (largest < _LARGEST_WEIGHT)


def _basis(x: Array) -> tuple[Array, Array]:
    """Two sets of n polynomials, as ``[degree, ...]``. Their products span the degrees below n²."""
    fast = _chebyshev(x, _ORDER + 1)
    return _chebyshev(fast[-1], _ORDER), fast[:-1]


def _chebyshev(x: Array, count: int) -> Array:
    values, twice = np.empty((count, *x.shape)), 2 * x
    values[0], values[1] = 1, x
    for degree in range(2, count):
        np.multiply(twice, values[degree - 1], out=values[degree])
        values[degree] -= values[degree - 2]
    return values


@cache
def _series() -> tuple[Array, Array]:
    """``(−½ log(1 − 2iλt) − iλt) / λ²`` as ``[product, node]``: the real, and half the imaginary.

    The last row of the first is for the Gaussian part, and that of the second for the deviation.
    """
    x = chebpts1(_ORDER**2)
    slow, fast = _basis(x)
    weight = _KNEE * np.sinh(_REACH * x)[:, None]
    y = 2 * weight * _NODES
    values = np.array([-np.log1p(y * y) / 4, (np.arctan(y) - y) / 2]) / weight**2
    real, imaginary = np.linalg.solve((slow[:, None] * fast).reshape(-1, len(x)).T, values)
    return np.vstack([real, -(_NODES**2) / 2]), np.vstack([imaginary, -_NODES]) / 2
