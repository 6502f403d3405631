"""Redshift distributions, varied and shared out among the nodes of the line of sight."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from types import MappingProxyType

import numpy as np

from .._errors import EvaluationError
from .._types import Array
from .curves import Change, LinearCurve, Samples

MAX_SHIFT = 1.0
# The nodes are z = sinh(u)^2 with even steps in u: fine near the observer, where the integrand
# of the lowest multipoles peaks, and about 0.007 apart at z = 1. Narrow bins divide the steps.
_NODE_STEP = 0.0025
_DIVISIONS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
# The share of the integral of n(z)² that the nodes may miss. Clustering is proportional to it,
# but of the shear only the alignments are.
_LENS_LOSS, _SOURCE_LOSS = 0.004, 0.01
# A wide n(z) is interpolated in its shift, between multiples of this, which are cached.
_SHIFT_STEP = 2**-10
_NOTHING: Mapping = MappingProxyType({})


class RedshiftBins:
    """The n(z) of all bins, as curves or as their redshifts and densities.

    The first ``n_lenses`` are lens bins. ``z`` are the nodes of the line of sight, and
    ``z_widths`` their trapezoid weights. They resolve each bin even at its ``least_stretch``.
    """

    def __init__(
        self,
        curves: Iterable[LinearCurve | Samples],
        n_lenses: int = 0,
        least_stretch: Mapping[int, float] = _NOTHING,
    ) -> None:
        self.least_stretch = least_stretch
        self._curves = [c if isinstance(c, LinearCurve) else LinearCurve(*c) for c in curves]
        self.n_bins, self.n_lenses = len(self._curves), n_lenses
        u_max = np.arcsinh(np.sqrt(self.quantile(1.0) + MAX_SHIFT))
        self._steps = int(np.ceil(u_max / _NODE_STEP))
        self._around = lru_cache(maxsize=1024)(self._rows_around)
        self._choose_nodes()

    def quantile(self, fraction: float, bins: slice = slice(None)) -> float:
        """A redshift below which each of these bins has at least this fraction of its galaxies."""
        return max(curve.quantile(fraction) for curve in self._curves[bins])

    def shares_behind(
        self,
        dz: Array,
        stretch: Mapping[int, float] = _NOTHING,
        coefficients: Mapping[int, Array] = _NOTHING,
    ) -> Array:
        """The share of each bin's galaxies at or behind each node, and then 0.

        A bin first gains its modes times their ``coefficients``, is then stretched about its mean,
        and last becomes n(z - dz). Galaxies at negative redshift are dropped, and the rest is
        renormalised. Each galaxy is split linearly between its two nodes. That keeps its mean
        redshift, and the result smooth in the parameters, however narrow or rough the n(z).
        """
        if not all(0 < value < math.inf for value in stretch.values()):
            raise EvaluationError(f"the stretches {list(stretch.values())} are not all positive")
        rows = np.zeros((self.n_bins, len(self.z) + 1))
        for index, shift in enumerate(dz.tolist()):
            if not -self.z_max <= shift <= MAX_SHIFT:
                continue
            if self._is_sharp[index] or index in stretch or index in coefficients:
                change = Change(shift, stretch.get(index, 1.0), coefficients.get(index))
                rows[index] = self._behind(index, change)
            else:
                step = math.floor(position := shift / _SHIFT_STEP)
                np.dot(cubic_weights(position - step), self._around(index, step), out=rows[index])
        if not rows[:, 0].min() > 1e-6:
            raise EvaluationError(
                f"the shifts dz = {dz.tolist()} exceed {MAX_SHIFT:g} or leave a bin without "
                "galaxies above z = 0"
            )
        return rows / rows[:, :1]

    def _choose_nodes(self) -> None:
        """Divide the steps until all bins are resolved, and list in ``unresolved`` any left."""
        allowed = np.where(np.arange(self.n_bins) < self.n_lenses, _LENS_LOSS, _SOURCE_LOSS)
        self._is_sharp = [index < self.n_lenses for index in range(self.n_bins)]
        self._set_nodes(1)
        self._is_sharp = np.logical_or(self._is_sharp, self._losses() > allowed).tolist()
        for division in _DIVISIONS:
            self._set_nodes(division)
            self.unresolved: list[int] = np.flatnonzero(self._losses() > allowed).tolist()
            if not self.unresolved:
                break

    def _set_nodes(self, division: int) -> None:
        steps = np.arange(self._steps * division + 2) / division
        self._grid = np.sinh(_NODE_STEP * steps) ** 2
        self.z: Array = self._grid[1:-1]
        self.z_max = float(self.z[-1])
        self.z_widths: Array = (self._grid[2:] - self._grid[:-2]) / 2

    def _losses(self) -> Array:
        least = [self.least_stretch.get(index, 1.0) for index in range(self.n_bins)]
        shares = np.diff([self._behind(i, Change(stretch=s)) for i, s in enumerate(least)])
        return 1 - shares**2 @ (1 / self.z_widths) * least / [
            curve.square for curve in self._curves
        ]

    def _rows_around(self, index: int, step: int) -> Array:
        shifts = (step + np.arange(-1, 3)) * _SHIFT_STEP
        return np.array([self._behind(index, Change(shift)) for shift in shifts])

    def _behind(self, index: int, change: Change) -> Array:
        below = self._curves[index].below(self._grid, change)
        if self._is_sharp[index]:
            # Splitting the galaxies widens a bin. This undoes it, to second order in the step.
            below[1:-1] -= (below[2:] - 2 * below[1:-1] + below[:-2]) / 12
        return below[-1] - below


def cubic_weights(t: float | Array) -> Array:
    """The weights of the points -1, 0, 1 and 2 at ``t``, which give a continuous slope."""
    s = 1 - t
    before, after = -t * s * s / 2, -t * t * s / 2
    return np.array([before, s - 2 * before + after, t + before - 2 * after, after])
