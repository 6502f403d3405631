"""The tangential shear of a point mass at the lenses (MacCrann et al. 2020)."""

from collections.abc import Sequence

import numpy as np
from scipy.integrate import cumulative_trapezoid

from .._survey import RedshiftDistribution
from .._types import Array
from .cosmology import HUBBLE_DISTANCE_MPC_OVER_H
from .redshift_bins import RedshiftBins

# 4πG/c² times 10¹³ solar masses, in Mpc.
_UNIT_MPC = 6.01353e-6
_OMEGA_M = 0.3
# The integral diverges for an n(z) that reaches the observer, so nearer lenses are left out.
_NEAREST_Z = 0.005


class PointMassFactors:
    """β[lens, source], with the distances of a fixed flat cosmology, as DES Y3 defines it."""

    def __init__(self, bins: RedshiftBins) -> None:
        z, self._n_lenses = bins.z, bins.n_lenses
        expansion = np.sqrt(_OMEGA_M * (1 + z) ** 3 + 1 - _OMEGA_M)
        distance = z[0] + cumulative_trapezoid(1 / expansion, z, initial=0)
        distance *= HUBBLE_DISTANCE_MPC_OVER_H
        self._steps = -np.diff(1 / distance)
        self._weight = (_UNIT_MPC * (1 + z) * (z > _NEAREST_Z))[:-1]

    def __call__(self, shares_behind: Array) -> Array:
        """From the result of ``RedshiftBins.shares_behind``."""
        lenses, sources = np.split(shares_behind, [self._n_lenses])
        efficiency = (sources[:, 1:-1] * self._steps)[:, ::-1].cumsum(axis=1)[:, ::-1]
        return (-np.diff(lenses[:, :-1]) * self._weight) @ efficiency.T


def unshifted_point_mass_factors(
    lenses: Sequence[RedshiftDistribution], sources: Sequence[RedshiftDistribution]
) -> Array:
    """β[lens, source] for these n(z) as they stand."""
    bins = RedshiftBins([(nz.z, nz.density) for nz in (*lenses, *sources)], len(lenses))
    return PointMassFactors(bins)(bins.shares_behind(np.zeros(bins.n_bins)))
