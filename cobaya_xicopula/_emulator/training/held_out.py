"""Test an emulator against the Boltzmann code, at points of the posterior that no fit has seen."""

from dataclasses import dataclass

import numpy as np
from cobaya import mpi

from ..._types import Array
from ..results import derived_key
from .calls import shared_map
from .learner import Learner

_HELD_OUT = 24
# Most of the error in a chain is at a few points in its tails, which an even choice would miss. So
# points are chosen by the variance of the regression, but for this share, and weighted back.
_EVEN_SHARE = 0.3
# The largest error of a derived parameter, in its posterior's width, for each unit of tolerance.
_DERIVED_ERROR = 0.5
# No derived parameter need be known better: relative to its size, and beside zero.
_LEAST_WIDTH, _ROUNDING = 1e-4, 1e-13


@dataclass(frozen=True, eq=False)
class HeldOutTest:
    """``errors`` are the emulated logp less the direct at the ``points``.

    With the ``weights``, those stand for the posterior. The code failed at ``failures`` more.
    """

    points: Array
    weights: Array
    errors: Array
    derived_errors: dict[str, float]
    failures: int

    @property
    def rms(self) -> float:
        return _rms(self.errors, self.weights) if len(self.errors) else np.inf

    def fault_in_logp(self, goal: float) -> str | None:
        """Why logp is not good enough, if it is not."""
        if self.failures:
            return (
                "the Boltzmann code fails within the posterior, at points that cannot be foreseen"
            )
        if not self.rms <= goal:
            return f"the emulator's logp is still off by {self.rms:.2g} rms, and not by {goal:.2g}"
        return None

    def poor_derived(self, tolerance: float) -> dict[str, float]:
        """The derived parameters that are not good enough, with their errors."""
        return {n: x for n, x in self.derived_errors.items() if not x <= _DERIVED_ERROR * tolerance}


def held_out_test(
    learner: Learner, draws: Array, weights: Array, label: str, rng: np.random.Generator
) -> HeldOutTest:
    """Run the code at some of these weighted draws from the posterior."""
    calls, size, fit = learner.calls, learner.size, learner.fit
    assert fit is not None
    points, weights = mpi.share(_chosen(learner, draws, weights, rng))
    calls.run([point[None, :size] for point in points], f"calls of {label}")
    good = np.array([bool(calls[point[:size]].results) for point in points], dtype=bool)
    points, weights = points[good], weights[good]

    def error(point: Array) -> float:
        exact = learner.relayed.logpost(point, lambda at, _: calls[at].results)
        return learner.relayed.logpost(point, learner.emulated) - exact

    fitted = [fit.fine(row) for row in learner.embed(points[:, :size])]
    derived = {}
    for name in learner.task.replaced.derived if len(points) else ():
        key = derived_key(name)
        exact = np.array([calls[point[:size]].results[key] for point in points])
        # One that is zero throughout the posterior takes its size from the other calls.
        others = np.array([call.results.get(key, 0) for call in calls])
        magnitude = np.abs(exact).max() or np.abs(others).max()
        spread = _rms(exact - np.average(exact, weights=weights), weights)
        width = max(spread, _LEAST_WIDTH * magnitude, _ROUNDING)
        derived[name] = (
            _rms(np.array([results[key] for results in fitted]) - exact, weights) / width
        )
    errors = np.array(shared_map(error, points))
    return HeldOutTest(points, weights, errors, derived, int(np.sum(~good)))


def _chosen(
    learner: Learner, draws: Array, weights: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    size, fit = learner.size, learner.fit
    assert fit is not None
    distinct, copies = np.unique(draws, axis=0, return_inverse=True)
    weights = np.bincount(copies.ravel(), weights)
    usable = [fit.covers(x) and x not in learner.calls for x in distinct[:, :size]] & (weights > 0)
    distinct, weights = distinct[usable], weights[usable]
    if len(distinct) <= _HELD_OUT:
        return distinct, weights
    variance = fit.fine.regression.variance(learner.embed(distinct[:, :size]))
    relative = variance / np.average(variance, weights=weights)
    chances = weights * (_EVEN_SHARE + (1 - _EVEN_SHARE) * relative)
    # Systematic sampling in the order of the variance, in which no point can come up twice.
    for _ in range(_HELD_OUT):
        chances = (_HELD_OUT * chances / chances.sum()).clip(max=1)
    order = np.argsort(variance)
    marks = (rng.random() + np.arange(_HELD_OUT)) * chances.sum() / _HELD_OUT
    rows = order[np.unique(np.searchsorted(np.cumsum(chances[order]), marks))]
    return distinct[rows], weights[rows] / chances[rows]


def _rms(values: Array, weights: Array) -> float:
    return float(np.sqrt(np.average(values**2, weights=weights)))
