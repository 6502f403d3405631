"""Newton's method for the saddle point: the tilt at which the mean equals the data."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .._types import Array
from .saddlepoint_cumulants import Cumulants, Tilted

_DIRECT_STEPS = 16
_STEPS_PER_STAGE = 100
_MOST_HALVINGS = 60
# The squared Newton decrement is twice the gain in log-density that is still to be had.
_CONVERGED = 1e-13
_ROUNDING_FLOOR = 1e-6
_QUADRATIC_REGION = 1e-3
# No step may bring a mode this many times closer to the edge of the domain, where Newton stalls.
_MOST_GROWTH = 4.0
_BARRIER_RATIO = 6.0
_LEAST_BARRIER = 0.05
# The exponent at any t bounds the log-probability of the half-space that holds x (Chernoff).
_IMPOSSIBLE = -1e3


class Saddle(NamedTuple):
    """``K(t) − t·x`` and ``log det K″(t)`` at the saddle point of each vector.

    The exponent is −inf outside the support, and NaN where the solve failed.
    """

    exponent: Array
    log_det: Array


class _Iterate(NamedTuple):
    """Where Newton's method stopped, for each vector."""

    tilt: Array
    exponent: Array
    log_det: Array
    decrement: Array
    converged: Array


def solve_saddle(cumulants: Cumulants, deviations: Array) -> Saddle:
    """Minimise the convex ``K(t) − t·x`` for each row of ``deviations``, always from t = 0."""
    last = _newton(cumulants, deviations, np.zeros_like(deviations), _CONVERGED, _DIRECT_STEPS)
    # A sampler asks for one vector at a time. Many at once are simulations, and need speed.
    if len(deviations) == 1 and last.converged[0]:
        tilt, x = last.tilt[0], deviations[0]
        last.exponent[0] = cumulants.precise_exponent(tilt, x, last.exponent[0])
    for index in np.flatnonzero(~last.converged):
        last.exponent[index], last.log_det[index] = _follow_path(cumulants, deviations[[index]])
    return Saddle(last.exponent, last.log_det)


def _follow_path(cumulants: Cumulants, x: Array) -> tuple[float, float]:
    """Solve for one distant vector by an interior-point method.

    Rare modes hardly repel t from the edge of the domain, along which plain steps then creep. So
    they get a strong barrier, which is lowered in stages.
    """
    tilt = np.zeros_like(x)
    with np.errstate(over="ignore"):
        barrier = _newton(cumulants, x, tilt, np.inf, 1).decrement[0]
    if not np.isfinite(barrier):
        return -np.inf, 0.0
    while barrier > _LEAST_BARRIER:
        stiff = cumulants.stiffened(barrier)
        last = _newton(stiff, x + cumulants.offset - stiff.offset, tilt, barrier, _STEPS_PER_STAGE)
        tilt, barrier = last.tilt, barrier / _BARRIER_RATIO
        if not last.converged[0]:
            break
    else:
        last = _newton(cumulants, x, tilt, _CONVERGED, _STEPS_PER_STAGE)
        if last.converged[0]:
            exponent = cumulants.precise_exponent(last.tilt[0], x[0], last.exponent[0])
            return exponent, last.log_det[0]
    return -np.inf if _separates(cumulants, x[0], last.tilt[0]) else np.nan, 0.0


def _separates(cumulants: Cumulants, x: Array, tilt: Array) -> bool:
    """Whether the tilt has run away along the normal of a plane between x and the support.

    On such a path the exponent falls linearly, since no term of K holds it back.
    """
    distance = tilt @ (x + cumulants.offset)
    exponent = cumulants.at(tilt[None]).value[0] - tilt @ x
    return bool(exponent < min(_IMPOSSIBLE, -0.95 * distance) and distance > 0)


def _newton(cumulants: Cumulants, x: Array, start: Array, tolerance: float, steps: int) -> _Iterate:
    """Damped steps on all vectors at once, until the decrement of each is below ``tolerance``."""
    count = len(x)
    exponent, log_det, decrement = np.full((3, count), np.inf)
    last = _Iterate(start.copy(), exponent, log_det, decrement, np.zeros(count, bool))
    active, tilt = np.arange(count), start
    state = cumulants.at(tilt) if tilt.any() else cumulants.at_zero(count)
    for _ in range(steps):
        residual = x[active] - cumulants.gradient(tilt, state.covariances)
        step, log_det = _newton_steps(cumulants, state, residual, shared=not tilt.any())
        decrement = np.einsum("vq,vq->v", step, residual)
        stalled = (decrement < _ROUNDING_FLOOR) & (decrement > last.decrement[active] / 4)
        done = (decrement < tolerance) | stalled
        exponent = state.value - np.einsum("vq,vq->v", tilt, x[active])
        for column, values in zip(last, (tilt, exponent, log_det, decrement, done), strict=True):
            column[active] = values
        go = ~done & np.isfinite(decrement)
        if not go.any():
            break
        active, state = active[go], Tilted(state.value[go], state.covariances[go])
        tilt, state, moved = _line_search(
            cumulants, tilt[go], state, step[go], x[active], decrement[go]
        )
        if not moved.any():
            break
        active, tilt = active[moved], tilt[moved]
        state = Tilted(state.value[moved], state.covariances[moved])
    return last


def _newton_steps(
    cumulants: Cumulants, state: Tilted, residual: Array, *, shared: bool
) -> tuple[Array, Array]:
    """``K″⁻¹ residual`` and ``log det K″``; NaN where rounding leaves ``K″`` singular."""
    step, log_det = np.full_like(residual, np.nan), np.zeros(len(residual))
    for index, covariances in enumerate(state.covariances):
        if index == 0 or not shared:
            hessian = cumulants.hessian(covariances)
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
