"""The redshift distribution of a tomographic bin."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import trapezoid

from .._errors import InputError
from .._types import Array

# Above the last scattering surface, the column cannot be a redshift.
_HIGHEST_Z = 1200.0
# Clustering redshifts scatter below zero. More than this share means a wrong column.
_NEGATIVE_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class RedshiftDistribution:
    """An n(z) that is linear between the points ``z`` and zero outside them.

    ``density`` may have any normalisation; it is stored with an integral of 1.
    """

    z: Array
    density: Array

    def __post_init__(self) -> None:
        z, density = np.array(self.z, dtype=float), np.array(self.density, dtype=float)
        if z.ndim != 1 or z.size < 2 or density.shape != z.shape:
            raise InputError("An n(z) needs at least two redshifts, and one density for each.")
        broken = ~(np.isfinite(z) & np.isfinite(density))
        if broken.any():
            raise InputError(
                f"The n(z) has a NaN or infinite entry: it is {density[broken][0]:g} at z = "
                f"{z[broken][0]:g}. Repair the row, with 0 where there are no galaxies."
            )
        if z[0] < 0 or z[-1] > _HIGHEST_Z or np.any(np.diff(z) <= 0):
            raise InputError(
                f"The redshifts of the n(z) run from {z[0]:g} to {z[-1]:g}. They must ascend "
                f"without repeats within 0 to {_HIGHEST_Z:g}; check that z is the first column."
            )
        positive, negative = (trapezoid(np.maximum(sign * density, 0), z) for sign in (1, -1))
        if negative >= _NEGATIVE_SHARE * positive:
            raise InputError(
                "The n(z) is zero everywhere, or largely negative. Give the density of galaxies."
            )
        for name, array in (("z", z), ("density", density / (positive - negative))):
            array.flags.writeable = False
            object.__setattr__(self, name, array)
