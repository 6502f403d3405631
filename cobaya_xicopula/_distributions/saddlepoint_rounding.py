"""The exponent at a saddle point, with the precision that finite differences need.

The solvers take each mode's log-determinant as the logarithm of a number near 1, and multiply its
rounding error by up to 10⁷ modes. That leaves a noise of 10⁻⁹ in logp, which is a gradient of 0.1
to a minimiser with steps of 10⁻⁸. Here the 1 is never added, and the noise is below 10⁻¹².
"""

import numpy as np

from .._types import Array
from .saddlepoint_cumulants import Cumulants

# The elimination does not pivot. If it departs this far from the solver's value, it has failed.
_MOST_CORRECTION = 1e-6


def precise_exponent(cumulants: Cumulants, tilt: Array, x: Array, rough: float) -> float:
    """``K(t) − t·x``, which a solver has found to be ``rough``."""
    size = cumulants.layout.components
    shift = cumulants.doubled(tilt[None])[0].dot(cumulants._modes.weights)
    product = np.einsum("ikm,kjm->ijm", shift.reshape(size, size, -1), cumulants._covariances)
    with np.errstate(all="ignore"):
        of_modes = _log_det_beyond_trace(product).dot(cumulants.multiplicity)
    exponent = tilt.dot(cumulants.gaussian_mean(tilt[None])[0] / 2 - x) - of_modes / 2
    return exponent if abs(exponent - rough) < _MOST_CORRECTION else rough


def _log_det_beyond_trace(b: Array) -> Array:
    """``log det(1 − B) + tr B`` for each ``b[i, j, ...]``, by Gaussian elimination in place."""
    trace = b.trace()
    for k in range(len(b) - 1):
        b[k + 1 :, k + 1 :] += b[k + 1 :, k, None] * (b[k, k + 1 :] / (1 - b[k, k]))
    diagonal = b.diagonal().T
    return np.log1p(np.maximum(-diagonal, diagonal - 2)).sum(axis=0) + trace
