"""Source redshift distributions, shifted and shared out among the nodes of the line of sight."""

from collections.abc import Iterable

import numpy as np
from scipy.interpolate import PPoly

from .._errors import EvaluationError
from .._types import Array

MAX_SHIFT = 1.0
# The nodes are z = sinh(u)^2 with even steps in u: fine near the observer, where the integrand
# of the lowest multipoles peaks, and about 0.007 apart at z = 1.
_NODE_STEP = 0.0025


class Sources:
    """The n(z) of all bins, each linear between its points and zero outside them.

    ``z`` are the nodes of the line of sight, and ``z_widths`` their trapezoid weights.
    """

    def __init__(self, distributions: Iterable[tuple[Array, Array]]) -> None:
        self._tables = [_CumulativeTable(z, density) for z, density in distributions]
        self.n_bins = len(self._tables)
        u_max = np.arcsinh(np.sqrt(self.quantile(1.0) + MAX_SHIFT))
        self._grid = np.sinh(_NODE_STEP * np.arange(np.ceil(u_max / _NODE_STEP) + 2)) ** 2
        self.z: Array = self._grid[1:-1]
        self.z_widths: Array = (self._grid[2:] - self._grid[:-2]) / 2

    def quantile(self, fraction: float) -> float:
        """A redshift below which every bin has at least this fraction of its galaxies."""
        return max(table.quantile(fraction) for table in self._tables)

    def fractions(self, dz: Array) -> Array:
        """The share of each bin's galaxies at each node, for n(z - dz).

        Each galaxy is split linearly between its two nodes. That keeps its mean redshift, and the
        result smooth in ``dz``, however narrow or rough the n(z). Galaxies shifted to negative
        redshift are dropped, and the rest is renormalised.
        """
        pairs = zip(self._tables, dz, strict=True)
        integrals = np.array([table.integral(self._grid - shift) for table, shift in pairs])
        # The cumulative distribution, averaged between each two nodes.
        below = np.diff(integrals, axis=1) / np.diff(self._grid)
        total = below[:, -1:] - below[:, :1]
        if not (np.all(dz <= MAX_SHIFT) and np.all(total > 1e-6)):
            raise EvaluationError(
                f"the shifts dz = {dz.tolist()} exceed {MAX_SHIFT:g} or leave a bin without "
                "galaxies above z = 0"
            )
        return np.diff(below, axis=1) / total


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
