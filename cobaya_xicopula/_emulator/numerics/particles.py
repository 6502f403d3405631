"""A rough sample of a posterior from few evaluations, by sequential Monte Carlo.

The particles start from a base distribution and follow ``base · (posterior / base)^β`` as β rises.
They move by preconditioned Crank–Nicolson steps in coordinates in which the base is a unit normal,
so parameters that the data hardly constrain cost almost nothing.
"""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

from ..._errors import EvaluationError
from ..._types import Array
from .charts import LinearChart, RidgeChart
from .region import Box, quadratic_terms

_KEPT_BY_A_STAGE = 0.4
_SWEEPS_OF_A_STAGE = 2
_ACCEPTANCE = 0.25
_DEGREES_OF_FREEDOM = 10.0
_MOST_STAGES = 200
_MOST_FIRST_DRAWS = 50
# The proposal is wider than the particles by at least the first factor, and at most by both.
_LEAST_WIDENING, _MOST_WIDENING = 1.1, 3.0
_SWEEPS_REMEMBERED = 8
# The share of the tried points that is too far down the slopes to tell of the peak.
_TOO_LOW = 0.15


class Particles:
    """``logpost`` takes points as rows. ``base`` holds a frozen SciPy distribution for each column.

    The first columns are the cosmological parameters, whose base is uniform in ``box``.
    """

    def __init__(
        self,
        logpost: Callable[[Array], Array],
        base: Sequence[Any],
        box: Box,
        count: int,
        rng: np.random.Generator,
    ) -> None:
        self._logpost, self._base, self._box, self._rng = logpost, base, box, rng
        self.beta = 0.0
        self._step = 0.7
        self._tried: list[tuple[Array, Array]] = []
        self.points, self._log_ratio = self._first_draws(count)
        self._recent = [self.points]

    def branch(self) -> "Particles":
        """Particles that go on from here without moving these."""
        return copy(self)

    def refresh(self) -> None:
        """Follow a change in ``logpost``."""
        log_ratio = self._evaluate(self.points)
        valid = np.isfinite(log_ratio)
        if not valid.any():
            raise EvaluationError("The posterior is zero wherever it was found before.")
        self._log_ratio = log_ratio
        if not valid.all():
            self._resample(valid / valid.sum())

    def anneal(self, beta: float) -> None:
        """Raise β to this value, in stages that each keep a good share of the particles."""
        for _ in range(_MOST_STAGES):
            if self.beta >= beta:
                return
            rise = beta - self.beta
            if self._surplus(rise) < 0:
                rise = np.exp(brentq(lambda x: self._surplus(np.exp(x)), -700, np.log(rise)))
            self.beta = beta if rise >= beta - self.beta else self.beta + rise
            self._resample(softmax(rise * self._log_ratio))
            self.sample(_SWEEPS_OF_A_STAGE)
        raise EvaluationError(
            "The posterior was not found within the prior. Check that the data can be fitted."
        )

    def sample(self, sweeps: int) -> Array:
        """Move every particle so many times, and return all the points that they were at."""
        visited = []
        for _ in range(sweeps):
            self._sweep()
            visited.append(self.points)
            self._recent = [*self._recent[-5:], self.points]
        return np.concatenate(visited)

    def weighted_sample(self, sweeps: int, beta: float) -> tuple[Array, Array]:
        """As ``sample``, with the weights, of mean 1, that carry the points to another β."""
        visited, log_ratios = zip(
            *((self.sample(1), self._log_ratio) for _ in range(sweeps)), strict=True
        )
        weights = softmax((beta - self.beta) * np.concatenate(log_ratios))
        return np.concatenate(visited), weights * len(weights)

    def _first_draws(self, count: int) -> tuple[Array, Array]:
        points, values = np.empty((0, len(self._base))), np.empty(0)
        for _ in range(_MOST_FIRST_DRAWS):
            drawn = np.column_stack([d.ppf(self._rng.random(count)) for d in self._base])
            log_ratio = self._evaluate(drawn)
            valid = np.isfinite(log_ratio)
            points, values = np.vstack([points, drawn[valid]]), np.append(values, log_ratio[valid])
            if len(points) >= count / 2:
                kept = np.arange(count) % len(points)
                return points[kept], values[kept]
        raise EvaluationError(
            f"The posterior is zero at all but {len(points)} of {_MOST_FIRST_DRAWS * count} draws "
            "from the priors under `params`. Narrow those to what the `prior` block allows, and "
            "check that the input has a finite posterior at its reference point."
        )

    def _evaluate(self, points: Array) -> Array:
        log_base = sum(d.logpdf(x) for d, x in zip(self._base, points.T, strict=True))
        log_ratio = np.full(len(points), -np.inf)
        inside = np.isfinite(log_base)
        log_ratio[inside] = self._logpost(points[inside]) - np.asarray(log_base)[inside]
        valid = np.isfinite(log_ratio)
        self._tried = [*self._tried, (points[valid], log_ratio[valid])][-_SWEEPS_REMEMBERED:]
        return np.where(valid, log_ratio, -np.inf)

    def _surplus(self, rise: float) -> float:
        weights = softmax(rise * self._log_ratio)
        return 1 / np.sum(weights**2) / len(weights) - _KEPT_BY_A_STAGE

    def _resample(self, weights: Array) -> None:
        positions = (self._rng.random() + np.arange(len(weights))) / len(weights)
        kept = np.searchsorted(np.cumsum(weights) / weights.sum(), positions)
        self.points, self._log_ratio = self.points[kept], self._log_ratio[kept]
        self._recent = [self.points]

    def _proposal(self) -> tuple[LinearChart | RidgeChart, Array, Array]:
        """The coordinates, the centre and a root of the covariance of the Student t.

        Fitted to the particles alone, it would keep them in any direction in which resampling has
        bunched them. So it is at least as wide as the curvature of the target says.
        """
        recent = np.concatenate(self._recent)
        chart = (LinearChart if self._box.linear else RidgeChart)(self._base, self._box, recent)
        fitted = chart.forward(recent)
        centre, covariance = fitted.mean(axis=0), np.atleast_2d(np.cov(fitted.T))
        root = np.linalg.cholesky(covariance + np.diag(0.01 * np.diag(covariance) + 1e-14))
        points, log_ratio = map(np.concatenate, zip(*self._tried, strict=True))
        v = chart.forward(points)
        target = self.beta * log_ratio + chart.log_base(v, points)
        curvatures, axes = np.linalg.eigh(
            _curvature(np.linalg.solve(root, (v - centre).T).T, target)
        )
        widths = _LEAST_WIDENING / np.sqrt(curvatures.clip(_MOST_WIDENING**-2, 1))
        return chart, centre, root @ axes * widths

    def _sweep(self) -> None:
        """A step that leaves a Student t, fitted to the particles, invariant."""
        rng, (count, size) = self._rng, self.points.shape
        chart, centre, root = self._proposal()

        def log_target_over_t(v: Array, points: Array, log_ratio: Array) -> Array:
            radius = np.sum(np.linalg.solve(root, (v - centre).T) ** 2, axis=0)
            log_t = -(size + _DEGREES_OF_FREEDOM) / 2 * np.log1p(radius / _DEGREES_OF_FREEDOM)
            return self.beta * log_ratio + chart.log_base(v, points) - log_t

        old = chart.forward(self.points)
        radius = np.sum(np.linalg.solve(root, (old - centre).T) ** 2, axis=0)
        shape = (size + _DEGREES_OF_FREEDOM) / 2
        spread = np.sqrt((_DEGREES_OF_FREEDOM + radius) / 2 / rng.gamma(shape, size=count))
        noise = spread[:, None] * rng.standard_normal((count, size)) @ root.T
        new = centre + np.sqrt(1 - self._step**2) * (old - centre) + self._step * noise
        points = chart.back(new)
        log_ratio = self._evaluate(points)
        gain = log_target_over_t(new, points, log_ratio)
        gain -= log_target_over_t(old, self.points, self._log_ratio)
        moved = np.log(rng.random(count)) < gain
        self.points = np.where(moved[:, None], points, self.points)
        self._log_ratio = np.where(moved, log_ratio, self._log_ratio)
        self._step = float(np.clip(self._step * np.exp(2 * (moved.mean() - _ACCEPTANCE)), 0.02, 1))


def _curvature(x: Array, values: Array) -> Array:
    """Minus the Hessian of a quadratic fit to the higher values; 1 if there are too few for it."""
    size = x.shape[1]
    upper, rows = np.triu_indices(size + 1), np.argsort(values)[int(_TOO_LOW * len(values)) :]
    if len(rows) < 1.5 * len(upper[0]):
        return np.eye(size)
    terms, matrix = quadratic_terms(x[rows]), np.zeros((size + 1, size + 1))
    normal = terms.T @ terms
    normal += np.diag(1e-9 * normal.diagonal() + 1e-9)
    matrix[upper] = np.linalg.solve(normal, terms.T @ (values[rows] - values.max()))
    return -(matrix + matrix.T)[1:, 1:]
