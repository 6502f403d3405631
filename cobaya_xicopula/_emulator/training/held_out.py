"""Test an emulator against the Boltzmann code, at points of the posterior that no fit has seen."""

from dataclasses import dataclass

import numpy as np
from cobaya import mpi

from ..._types import Array
from ..numerics import Results
from ..results import are_finite, derived_key
from .calls import shared_map
from .learner import Learner

_HELD_OUT = 24
# Most of the error in a chain is at a few points in its tails, which an even choice would miss. So
# points are chosen by their likely error, but for this share, and weighted back.
_EVEN_SHARE = 0.3
# The likely error is found at so many draws, each from so many versions of the results.
_CANDIDATES, _VERSIONS = 300, 3
# A test on few points can still miss the worst, and a lucky one ends the training. So the error is
# raised halfway to that of the cross-validation, by this factor at most, since that is a model.
_MOST_RAISED = 1.5
# The largest error of a derived parameter, in its posterior's width, for each unit of tolerance.
_DERIVED_ERROR = 0.5
# No derived parameter need be known better: relative to its size, and beside zero.
_LEAST_WIDTH, _ROUNDING = 1e-4, 1e-13


@dataclass(frozen=True, eq=False)
class HeldOutTest:
    """``errors`` are the emulated logp less the direct at the ``points``.

    With the ``weights``, those stand for the posterior. The code failed at ``failures`` more.
    Cross-validation gave the rms error ``foreseen``.
    """

    points: Array
    weights: Array
    errors: Array
    derived_errors: dict[str, float]
    failures: int
    foreseen: float

    @property
    def rms(self) -> float:
        """The best estimate of the rms error in logp over the posterior."""
        if not len(self.errors):
            return np.inf
        measured, largest = _rms(self.errors, self.weights), float(np.abs(self.errors).max())
        halfway = float(np.sqrt(measured * self.foreseen))
        return max(measured, min(halfway, _MOST_RAISED * measured, largest))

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
    draws, weights = mpi.share(_candidates(learner, draws, weights, rng))
    likely = _likely_errors(learner, draws, rng)
    foreseen = _rms(likely, weights) if len(likely) else np.inf
    rows, weights = mpi.share(_thinned(weights, likely**2, _HELD_OUT, rng))
    points = draws[rows]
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
    return HeldOutTest(points, weights, errors, derived, int(np.sum(~good)), foreseen)


def _candidates(
    learner: Learner, draws: Array, weights: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Weighted draws that the emulator covers, and more of those where it is least certain."""
    size, fit = learner.size, learner.fit
    assert fit is not None
    distinct, copies = np.unique(draws, axis=0, return_inverse=True)
    weights = np.bincount(copies.ravel(), weights)
    usable = [fit.covers(x) and x not in learner.calls for x in distinct[:, :size]] & (weights > 0)
    distinct, weights = distinct[usable], weights[usable]
    if len(distinct) <= _CANDIDATES:
        return distinct, weights
    variance = fit.fine.regression.variance(learner.embed(distinct[:, :size]))
    rows, weights = _thinned(weights, variance, _CANDIDATES, rng)
    return distinct[rows], weights


def _likely_errors(learner: Learner, points: Array, rng: np.random.Generator) -> Array:
    """The rms error in logp that cross-validation foresees at each point.

    The variance of the regression is a poorer guide: the same error in the spectra counts for much
    more where they fit the data badly.
    """
    assert learner.fit is not None
    if not len(points):
        return np.empty(0)
    embedded = learner.embed(points[:, : learner.size])
    versions = learner.fit.fine.with_likely_errors(embedded, _VERSIONS, rng)

    def logpost(point: Array, results: Results) -> float:
        return learner.relayed.logpost(point, lambda *_: results if are_finite(results) else {})

    def error(row: int) -> float:
        emulated = learner.relayed.logpost(points[row], learner.emulated)
        errors = [logpost(points[row], results) - emulated for results in versions(row)]
        # A version without a density tells nothing of the error's size.
        return max(_rms(np.nan_to_num(errors, posinf=0, neginf=0)), _ROUNDING)

    return np.array(shared_map(error, range(len(points))))


def _thinned(
    weights: Array, scores: Array, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """So many rows, mostly of high scores, and the weights with which they stand for all."""
    if len(weights) <= count:
        return np.arange(len(weights)), weights
    relative = scores / np.average(scores, weights=weights)
    chances = weights * (_EVEN_SHARE + (1 - _EVEN_SHARE) * relative)
    # Systematic sampling in the order of the scores, in which no row can come up twice.
    for _ in range(count):
        chances = (count * chances / chances.sum()).clip(max=1)
    order = np.argsort(scores)
    marks = (rng.random() + np.arange(count)) * chances.sum() / count
    rows = order[np.unique(np.searchsorted(np.cumsum(chances[order]), marks))]
    return rows, weights[rows] / chances[rows]


def _rms(values: Array, weights: Array | None = None) -> float:
    return float(np.sqrt(np.average(values**2, weights=weights)))
