"""Newton's method for the saddle point: the tilt at which the mean equals the data."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .._types import Array
from .saddlepoint_cumulants import Cumulants, Tilted

_MOST_STEPS = 400
_MOST_HALVINGS = 60
# The squared Newton decrement is twice the gain in log-density that is still to be had.
_CONVERGED = 1e-13
_ROUNDING_FLOOR = 1e-6
_QUADRATIC_REGION = 1e-3
# No step may bring a mode this many times closer to the edge of the domain, where Newton stalls.
_MOST_GROWTH = 4.0
# Outside the support the exponent has no lower bound, and Newton's method runs away to this.
_UNBOUNDED = -1e13


class Saddle(NamedTuple):
    """``K(t) − t·x`` and ``log det K″(t)`` at the saddle point of each vector.

    The exponent is −inf outside the support, and NaN where the solve failed.
    """

    exponent: Array
    log_det: Array


def solve_saddle(cumulants: Cumulants, deviations: Array) -> Saddle:
    """Minimise the convex ``K(t) − t·x`` for each row of ``deviations``, always from t = 0."""
    count = len(deviations)
    result = Saddle(np.full(count, np.nan), np.zeros(count))
    active, tilt, state = np.arange(count), np.zeros_like(deviations), cumulants.at_zero(count)
    previous = np.full(count, np.inf)
    for _ in range(_MOST_STEPS):
        x = deviations[active]
        exponent = state.value - np.einsum("vq,vq->v", tilt, x)
        residual = x - cumulants.gradient(tilt, state.covariances)
        step, log_det = _newton_steps(cumulants, state, residual, shared=not tilt.any())
        decrement = np.einsum("vq,vq->v", step, residual)
        stalled = (decrement < _ROUNDING_FLOOR) & (decrement > previous / 4)
        done = (decrement < _CONVERGED) | stalled
        result.exponent[active[done]] = exponent[done]
        result.log_det[active[done]] = log_det[done]
        outside = ~done & (exponent < _UNBOUNDED)
        result.exponent[active[outside]] = -np.inf
        go = ~done & ~outside & np.isfinite(decrement)
        if not go.any():
            break
        state = Tilted(state.value[go], state.covariances[go])
        tilt, state, moved = _line_search(
            cumulants, tilt[go], state, step[go], x[go], decrement[go]
        )
        active, previous = active[go][moved], decrement[go][moved]
        if not moved.any():
            break
        tilt, state = tilt[moved], Tilted(state.value[moved], state.covariances[moved])
    return result


def _newton_steps(
    cumulants: Cumulants, state: Tilted, residual: Array, *, shared: bool
) -> tuple[Array, Array]:
    """``K″⁻¹ residual`` and ``log det K″``; NaN where rounding leaves ``K″`` singular."""
    step, log_det = np.full_like(residual, np.nan), np.zeros(len(residual))
    for index, covariances in enumerate(state.covariances):
        if index == 0 or not shared:
            hessian = cumulants.hessian(covariances).T
            factor, failed = lapack.dpotrf(hessian, lower=True, overwrite_a=True, clean=False)
        if not failed:
            step[index] = lapack.dpotrs(factor, residual[index], lower=True)[0]
            log_det[index] = 2 * np.log(factor.diagonal()).sum()
    return step, log_det


def _line_search(
    cumulants: Cumulants, tilt: Array, state: Tilted, step: Array, x: Array, decrement: Array
) -> tuple[Array, Tilted, Array]:
    """Halve each step until it stays well inside the domain and lowers the exponent enough."""
    diagonal = np.flatnonzero(np.equal(*cumulants.layout.triangle))
    pending, length = np.arange(len(tilt)), 1.0
    for _ in range(_MOST_HALVINGS):
        move = length * step[pending]
        trial = cumulants.at(tilt[pending] + move)
        gain = state.value[pending] - trial.value + np.einsum("vq,vq->v", move, x[pending])
        limit = _MOST_GROWTH * state.covariances[pending[:, None], diagonal]
        good = np.isfinite(trial.value) & (trial.covariances[:, diagonal] < limit).all(axis=(1, 2))
        good &= (gain > 0.1 * length * decrement[pending]) | (
            decrement[pending] < _QUADRATIC_REGION
        )
        taken = pending[good]
        tilt[taken] += move[good]
        state.value[taken], state.covariances[taken] = trial.value[good], trial.covariances[good]
        pending, length = pending[~good], length / 2
        if not pending.size:
            break
    return tilt, state, ~np.isin(np.arange(len(tilt)), pending)
