"""Source redshift distributions, shifted and integrated over the cells of the line of sight."""

from collections.abc import Iterable

import numpy as np

from .._errors import EvaluationError
from .._types import Array

MAX_SHIFT = 1.0
# Cell edges are z = sinh(u)^2 with even steps in u: fine near the observer, where the integrand
# of the lowest multipoles peaks, and about 0.008 wide at z = 1.
_CELL_STEP = 0.0025


class Sources:
    """The n(z) of all bins, each linear between its points and zero outside them."""

    def __init__(self, distributions: Iterable[tuple[Array, Array]]) -> None:
        self._tables = [_CumulativeTable(z, density) for z, density in distributions]
        self.n_bins = len(self._tables)
        u_max = np.arcsinh(np.sqrt(self.quantile(1.0) + MAX_SHIFT))
        u = _CELL_STEP * np.arange(np.ceil(u_max / _CELL_STEP) + 1)
        self.z_edges: Array = np.sinh(u) ** 2
        self.z: Array = (self.z_edges[1:] + self.z_edges[:-1]) / 2

    def quantile(self, fraction: float) -> float:
        """A redshift below which every bin has at least this fraction of its galaxies."""
        return max(table.quantile(fraction) for table in self._tables)

    def fractions(self, dz: Array) -> Array:
        """The share of each bin's galaxies in each cell, for n(z - dz).

        Exact cell integrals keep the result smooth in ``dz``, however rough the n(z).
        Galaxies shifted to negative redshift are dropped, and the rest is renormalised.
        """
        below = np.array(
            [table(self.z_edges - shift) for table, shift in zip(self._tables, dz, strict=True)]
        )
        total = below[:, -1:] - below[:, :1]
        if not (np.all(dz <= MAX_SHIFT) and np.all(total > 1e-6)):
            raise EvaluationError(
                f"the shifts dz = {dz.tolist()} exceed {MAX_SHIFT:g} or leave a bin without "
                "galaxies above z = 0"
            )
        return np.diff(below, axis=1) / total


class _CumulativeTable:
    """The normalised integral of a piecewise linear density."""

    def __init__(self, z: Array, density: Array) -> None:
        self._z = np.asarray(z, dtype=float)
        density = np.asarray(density, dtype=float)
        areas = np.diff(self._z) * (density[1:] + density[:-1]) / 2
        cumulative = np.concatenate([[0], np.cumsum(areas)])
        self._cumulative = cumulative / cumulative[-1]
        self._density = density / cumulative[-1]
        self._half_slope = np.diff(self._density) / np.diff(self._z) / 2

    def __call__(self, z: Array) -> Array:
        z = z.clip(self._z[0], self._z[-1])
        i = np.searchsorted(self._z[1:-1], z)
        step = z - self._z[i]
        return self._cumulative[i] + step * (self._density[i] + step * self._half_slope[i])

    def quantile(self, fraction: float) -> float:
        # Counted from the far end, because a measured n(z) can be negative in places.
        outside = np.flatnonzero(np.abs(1 - self._cumulative) > 1 - fraction)
        return float(self._z[outside[-1] + 1])
