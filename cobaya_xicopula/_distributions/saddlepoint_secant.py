"""The saddle point of one long vector, with a single Hessian: that for its determinant.

A Hessian and its factor cost as much as five gradients for 200 points, and fifty for 3000. So the
steps are those of BFGS (Nocedal & Wright 2006, ch. 6), which starts from the Hessian at t = 0.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from .._types import Array
from .saddlepoint_cumulants import Cumulants

_MOST_STEPS = 50
_MOST_HALVINGS = 20
# Of the squared Newton decrement. The error of the log-determinant is of the order of its root.
_CONVERGED = 1e-11
_CONFIRMED = 1e-9
_QUADRATIC_REGION = 1e-3


class Solution(NamedTuple):
    """``K(t) − t·x`` and ``log det K″(t)`` at the saddle point."""

    exponent: float
    log_det: float


def solve_by_secants(cumulants: Cumulants, root: Array, x: Array) -> Solution | None:
    """Minimise ``K(t) − t·x`` from t = 0, where ``K″ = root rootᵀ``; None if that is too hard."""
    with np.errstate(all="ignore"):
        if (found := _descend(cumulants, root, x)) is None:
            return None
    exponent, residual, covariances = found
    hessian = cumulants.hessian(covariances).T
    factor, failed = lapack.dpotrf(hessian, lower=True, overwrite_a=True, clean=False)
    if failed or not blas.dnrm2(blas.dtrsv(factor, residual, lower=True)) ** 2 < _CONFIRMED:
        return None
    return Solution(exponent, 2 * np.log(factor.diagonal()).sum())


def _descend(cumulants: Cumulants, root: Array, x: Array) -> tuple[float, Array, Array] | None:
    """The exponent, ``x − K′`` and the modes' covariances at the minimum."""

    def start_inverse(vector: Array) -> Array:
        return blas.dtrsv(root, blas.dtrsv(root, vector, lower=True), lower=True, trans=1)

    # The inverse Hessian is that at the start, plus leftᵀ right.
    left, right = np.empty((2, 2 * _MOST_STEPS, len(x)))
    tilt, exponent, residual, step = np.zeros(len(x)), 0.0, x, start_inverse(x)
    decrement = step.dot(x)
    for rank in range(0, 2 * _MOST_STEPS, 2):
        move, slope = step, decrement
        for _ in range(_MOST_HALVINGS):
            trial = tilt + move
            if (state := cumulants.at_one(trial)) is not None:
                lower = state[0] - trial.dot(x)
                if exponent - lower > 1e-4 * slope or decrement < _QUADRATIC_REGION:
                    break
            move, slope = move / 2, slope / 2
        else:
            return None
        previous, residual = residual, x - state[1]
        tilt, exponent = trial, lower
        image = start_inverse(residual)
        image += right[:rank].dot(residual).dot(left[:rank])
        change, change_image = previous - residual, step - image
        curvature = move.dot(change)
        partner = move * ((1 + change.dot(change_image) / curvature) / 2) - change_image
        left[rank] = right[rank + 1] = move
        left[rank + 1] = right[rank] = partner / curvature
        step = image + right[rank : rank + 2].dot(residual).dot(left[rank : rank + 2])
        decrement = step.dot(residual)
        if not decrement > _CONVERGED:
            return exponent, residual, cumulants.packed(state[2])
    return None
