"""The saddle point of one long vector, with as few Hessians as possible.

A Hessian and its factor cost as much as three gradients for 200 points, and fifty for 3000. So the
steps are those of BFGS (Nocedal & Wright 2006, ch. 6), which starts from the Hessian at t = 0, or
from the solution of a similar problem.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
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
# Above this decrement, the solution of another problem is a worse start than t = 0.
_SIMILAR = 30.0


@dataclass(frozen=True, eq=False)
class Solution:
    """The saddle point ``tilt`` of ``x``, with ``K(t) − t·x`` and the Cholesky factor of K″."""

    x: Array
    tilt: Array
    exponent: float
    root: Array

    @property
    def log_det(self) -> float:
        return 2 * np.log(self.root.diagonal()).sum()

    def solve(self, vector: Array) -> Array:
        """``K″⁻¹ vector``. A start is used at many points, so it pays to invert K″."""
        return blas.dsymv(1.0, self._inverse, vector, lower=True)

    @cached_property
    def _inverse(self) -> Array:
        return lapack.dpotri(self.root, lower=True)[0]


class _Point(NamedTuple):
    tilt: Array
    exponent: float
    residual: Array  # x − K′
    swept: Array


def solve_by_secants(
    cumulants: Cumulants, root: Array, x: Array, near: Solution | None = None
) -> Solution | None:
    """Minimise ``K(t) − t·x``, where ``K″(0) = root rootᵀ``; None if that is too hard.

    ``near`` changes only the number of steps.
    """
    with np.errstate(all="ignore"):
        return (near and _from_near(cumulants, x, near)) or _from_zero(cumulants, x, root)


def _from_near(cumulants: Cumulants, x: Array, near: Solution) -> Solution | None:
    start = _point_at(cumulants, x, near.tilt + near.solve(x - near.x))
    end = start and _descend(cumulants, x, start, near.solve, most_decrement=_SIMILAR)
    return end and _confirmed(cumulants, x, end)


def _from_zero(cumulants: Cumulants, x: Array, root: Array) -> Solution | None:
    start, length = _Point(np.zeros(len(x)), 0.0, x, cumulants.swept_at_zero), _FIRST_STEP
    solve = partial(_solve, root)
    if len(x) <= _MOST_POINTS_TO_REFRESH:
        rough = _descend(cumulants, x, start, solve, length=length, tolerance=_REFRESH_BELOW)
        if rough is None or (fresh := _hessian_root(cumulants, rough)) is None:
            return None
        start, solve, length = rough, partial(_solve, fresh), 1.0
    end = _descend(cumulants, x, start, solve, length=length)
    return end and _confirmed(cumulants, x, end)


def _confirmed(cumulants: Cumulants, x: Array, end: _Point) -> Solution | None:
    """The solution, if the true Hessian agrees that the steps have converged."""
    if (root := _hessian_root(cumulants, end)) is None:
        return None
    if not blas.dnrm2(blas.dtrsv(root, end.residual, lower=True)) ** 2 < _CONFIRMED:
        return None
    return Solution(x, end.tilt, cumulants.precise_exponent(end.tilt, x, end.exponent), root)


def _point_at(cumulants: Cumulants, x: Array, tilt: Array) -> _Point | None:
    if (state := cumulants.at_one(tilt)) is None:
        return None
    value, gradient, swept = state
    return _Point(tilt, value - tilt.dot(x), x - gradient, swept)


def _hessian_root(cumulants: Cumulants, point: _Point) -> Array | None:
    hessian = cumulants.hessian(cumulants.packed(point.swept))
    root, failed = lapack.dpotrf(hessian, lower=True, overwrite_a=True, clean=False)
    return None if failed else root


def _solve(root: Array, vector: Array) -> Array:
    return blas.dtrsv(root, blas.dtrsv(root, vector, lower=True), lower=True, trans=1)


def _descend(
    cumulants: Cumulants,
    x: Array,
    point: _Point,
    solve: Callable[[Array], Array],
    *,
    length: float = 1.0,
    tolerance: float | None = None,
    most_decrement: float = np.inf,
) -> _Point | None:
    """Step until the decrement is below ``tolerance``, at first by ``length`` of Newton's step."""
    tolerance = tolerance or _CONVERGED
    # The inverse Hessian is what solve applies, plus leftᵀ right.
    left, right = np.empty((2, 2 * _MOST_STEPS, len(x)))
    step = solve(point.residual)
    decrement = step.dot(point.residual)
    if decrement > most_decrement:
        return None
    for rank in range(0, 2 * _MOST_STEPS, 2):
        if not decrement >= tolerance:
            return point
        for _ in range(_MOST_HALVINGS):
            move = step if length == 1 else length * step
            trial = _point_at(cumulants, x, point.tilt + move)
            if trial and (
                decrement < _QUADRATIC_REGION
                or point.exponent - trial.exponent > 1e-4 * length * decrement
            ):
                break
            length /= 2
        else:
            return None
        residual = trial.residual
        change, point, length = point.residual - residual, trial, 1.0
        image = solve(residual)
        if rank:
            image += right[:rank].dot(residual).dot(left[:rank])
        change_image = step - image
        curvature = move.dot(change)
        partner = move * ((1 + change.dot(change_image) / curvature) / 2) - change_image
        left[rank] = right[rank + 1] = move
        left[rank + 1] = right[rank] = partner / curvature
        step = image + right[rank : rank + 2].dot(residual).dot(left[rank : rank + 2])
        decrement = step.dot(residual)
    return None
