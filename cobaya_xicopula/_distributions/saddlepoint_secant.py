"""The saddle point of one long vector, with as few Hessians as possible.

A Hessian and its factor cost as much as three gradients for 200 points, and fifty for 3000. So the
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
# Newton's step from t = 0 overshoots in the rare modes.
_FIRST_STEP = 0.6
# A fresh Hessian below this decrement halves the number of steps. For long vectors it costs more.
_REFRESH_BELOW = 0.1
_MOST_POINTS_TO_REFRESH = 350


class Solution(NamedTuple):
    """``K(t) − t·x`` and ``log det K″(t)`` at the saddle point."""

    exponent: float
    log_det: float


class _Point(NamedTuple):
    tilt: Array
    exponent: float
    residual: Array  # x − K′
    root: Array  # the Cholesky factor of K″


def solve_by_secants(cumulants: Cumulants, root: Array, x: Array) -> Solution | None:
    """Minimise ``K(t) − t·x`` from t = 0, where ``K″ = root rootᵀ``; None if that is too hard."""
    refresh = [_REFRESH_BELOW] if len(x) <= _MOST_POINTS_TO_REFRESH else []
    point, length = _Point(np.zeros(len(x)), 0.0, x, root), _FIRST_STEP
    with np.errstate(all="ignore"):
        for tolerance in (*refresh, _CONVERGED):
            if (lower := _descend(cumulants, x, point, length, tolerance)) is None:
                return None
            point, length = lower, 1.0
    if not blas.dnrm2(blas.dtrsv(point.root, point.residual, lower=True)) ** 2 < _CONFIRMED:
        return None
    return Solution(point.exponent, 2 * np.log(point.root.diagonal()).sum())


def _descend(
    cumulants: Cumulants, x: Array, start: _Point, length: float, tolerance: float
) -> _Point | None:
    """Step until the decrement is below ``tolerance``, at first by ``length`` of Newton's step."""
    tilt, exponent, residual, root = start

    def start_inverse(vector: Array) -> Array:
        return blas.dtrsv(root, blas.dtrsv(root, vector, lower=True), lower=True, trans=1)

    # The inverse Hessian is that at the start, plus leftᵀ right.
    left, right = np.empty((2, 2 * _MOST_STEPS, len(x)))
    step = start_inverse(residual)
    decrement = step.dot(residual)
    if decrement < tolerance:
        return start
    for rank in range(0, 2 * _MOST_STEPS, 2):
        for _ in range(_MOST_HALVINGS):
            move = step if length == 1 else length * step
            trial = tilt + move
            if (state := cumulants.at_one(trial)) is not None:
                value, gradient, swept = state
                lower = value - trial.dot(x)
                if exponent - lower > 1e-4 * length * decrement or decrement < _QUADRATIC_REGION:
                    break
            length /= 2
        else:
            return None
        previous, residual = residual, x - gradient
        tilt, exponent, length = trial, lower, 1.0
        image = start_inverse(residual)
        if rank:
            image += right[:rank].dot(residual).dot(left[:rank])
        change, change_image = previous - residual, step - image
        curvature = move.dot(change)
        partner = move * ((1 + change.dot(change_image) / curvature) / 2) - change_image
        left[rank] = right[rank + 1] = move
        left[rank + 1] = right[rank] = partner / curvature
        step = image + right[rank : rank + 2].dot(residual).dot(left[rank : rank + 2])
        decrement = step.dot(residual)
        if not decrement >= tolerance:
            hessian = cumulants.hessian(cumulants.packed(swept)).T
            root, failed = lapack.dpotrf(hessian, lower=True, overwrite_a=True, clean=False)
            return None if failed else _Point(tilt, exponent, residual, root)
    return None
