"""Source redshift distributions, shifted and shared out among the nodes of the line of sight."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from scipy.interpolate import PPoly

from .._errors import EvaluationError
from .._types import Array

MAX_SHIFT = 1.0
# The nodes are z = sinh(u)^2 with even steps in u: fine near the observer, where the integrand
# of the lowest multipoles peaks, and about 0.007 apart at z = 1.
_NODE_STEP = 0.0025
# A shifted n(z) is a mixture of those at the two nearest multiples of this, which are cached.
_SHIFT_STEP = 2**-10


class Sources:
    """The n(z) of all bins, each linear between its points and zero outside them.

    ``z`` are the nodes of the line of sight, and ``z_widths`` their trapezoid weights.
    """

    def __init__(self, distributions: Iterable[tuple[Array, Array]]) -> None:
        self._tables = [_CumulativeTable(z, density) for z, density in distributions]
        self.n_bins = len(self._tables)
        u_max = np.arcsinh(np.sqrt(self.quantile(1.0) + MAX_SHIFT))
        self._grid = np.sinh(_NODE_STEP * np.arange(np.ceil(u_max / _NODE_STEP) + 2)) ** 2
        self._behind = lru_cache(maxsize=4096)(self._behind_at_step)
        self.z: Array = self._grid[1:-1]
        self.z_max = float(self.z[-1])
        self.z_widths: Array = (self._grid[2:] - self._grid[:-2]) / 2

    def quantile(self, fraction: float) -> float:
        """A redshift below which every bin has at least this fraction of its galaxies."""
        return max(table.quantile(fraction) for table in self._tables)

    def shares_behind(self, dz: Array) -> Array:
        """The share of each bin's galaxies at or behind each node, for n(z - dz), and then 0.

        Each galaxy is split linearly between its two nodes. That keeps its mean redshift, and the
        result smooth in ``dz``, however narrow or rough the n(z). Galaxies shifted to negative
        redshift are dropped, and the rest is renormalised.
        """
        rows = np.zeros((self.n_bins, len(self.z) + 1))
        for index, shift in enumerate(dz.tolist()):
            if -self.z_max <= shift <= MAX_SHIFT:
                step = math.floor(position := shift / _SHIFT_STEP)
                lower, upper = self._behind(index, step), self._behind(index, step + 1)
                rows[index] = lower + (position - step) * (upper - lower)
        if not rows[:, 0].min() > 1e-6:
            raise EvaluationError(
                f"the shifts dz = {dz.tolist()} exceed {MAX_SHIFT:g} or leave a bin without "
                "galaxies above z = 0"
            )
        return rows / rows[:, :1]

    def _behind_at_step(self, index: int, step: int) -> Array:
        # The cumulative distribution, averaged between each two nodes.
        integral = self._tables[index].integral(self._grid - step * _SHIFT_STEP)
        below = np.diff(integral) / np.diff(self._grid)
        return below[-1] - below


class _CumulativeTable:
    """The normalised cumulative distribution of a piecewise linear density, and its integral."""

    def __init__(self, z: Array, density: Array) -> None:
        self._z = np.asarray(z, dtype=float)
        pieces = np.array([np.diff(density) / np.diff(z), density[:-1]])
        # An empty piece at each end extrapolates the density as zero.
        padded = PPoly(np.pad(pieces, [(0, 0), (1, 1)]), np.r_[z[0] - 1, z, z[-1] + 1])
        cumulative = padded.antiderivative()(self._z)
        self._cumulative = cumulative / cumulative[-1]
        self.integral = PPoly(padded.c / cumulative[-1], padded.x).antiderivative(2)

    def quantile(self, fraction: float) -> float:
        # Counted from the far end, because a measured n(z) can be negative in places.
        outside = np.flatnonzero(np.abs(1 - self._cumulative) > 1 - fraction)
        return float(self._z[outside[-1] + 1])
