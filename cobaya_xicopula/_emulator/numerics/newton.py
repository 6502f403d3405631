"""A quadratic model of a log-posterior, and the damped steps that it proposes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

from ..._types import Array
from .region import Box


@dataclass(frozen=True, eq=False)
class Quadratic:
    """``slope`` and ``curvature`` are those of a function at ``centre``, in units of ``scale``.

    The curvature is that of its negative, made positive, and no less than a uniform prior in the
    ``box`` would give.
    """

    centre: Array
    scale: Array
    box: Box
    slope: Array
    curvature: Array

    @classmethod
    def of(
        cls, function: Callable[[Array], Array], centre: Array, steps: Array, box: Box
    ) -> "Quadratic":
        """By forward differences. ``function`` takes points as rows, and may give −inf."""
        size = len(centre)
        at_centre, *ahead = function(centre + np.vstack([np.zeros(size), np.diag(2 * steps)]))
        scale = np.where(np.isfinite(ahead), steps, -steps)
        units, (i, j) = np.diag(scale), np.triu_indices(size)
        values = function(centre + np.vstack([units, units[i] + units[j]])) - at_centre
        once, twice = values[:size], values[size:]
        curvature = np.zeros((size, size))
        with np.errstate(invalid="ignore"):
            curvature[i, j] = curvature[j, i] = once[i] + once[j] - twice
        curvature[~np.isfinite(curvature)] = 0
        slope = np.where(np.isfinite(once), once, 0) + np.diag(curvature) / 2
        # Far from a peak the curvature may have either sign, and its size still limits a step.
        least = 12 * (scale / (box.high - box.low)) ** 2
        norm = np.outer(*[np.sqrt(np.abs(np.diag(curvature)) + least)] * 2)
        eigenvalues, vectors = np.linalg.eigh(curvature / norm)
        curvature = (vectors * np.abs(eigenvalues)) @ vectors.T * norm + np.diag(least)
        return cls(centre, scale, box, slope, curvature)

    @property
    def conditional_widths(self) -> Array:
        """The σ of each parameter while the others are fixed."""
        return np.abs(self.scale) / np.sqrt(np.diag(self.curvature))

    @property
    def marginal_widths(self) -> Array:
        """The σ of each parameter while the others are free."""
        return np.abs(self.scale) * np.sqrt(np.diag(np.linalg.inv(self.curvature)))

    def peak(self, damping: float) -> Array:
        """The highest point within the box, for a step with Marquardt's damping."""
        norm = np.sqrt(np.diag(self.curvature))
        matrix = self.curvature / np.outer(norm, norm) + (damping + 1e-12) * np.eye(len(norm))
        root, unit = np.linalg.cholesky(matrix), self.scale / norm
        # A little inside, where the prior is surely finite.
        inset = 1e-6 * (self.box.high - self.box.low)
        ends = (np.array([self.box.low + inset, self.box.high - inset]) - self.centre) / unit
        target = np.linalg.solve(root, self.slope / norm)
        step = lsq_linear(root.T, target, np.sort(ends, axis=0), method="bvls").x
        return self.centre + step * unit
