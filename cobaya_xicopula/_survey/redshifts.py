"""The redshift distribution of a tomographic bin."""

from dataclasses import dataclass, field

import numpy as np
from scipy.integrate import trapezoid

from .._errors import InputError
from .._types import Array

# Above the last scattering surface, the column cannot be a redshift.
_HIGHEST_Z = 1200.0
# Clustering redshifts scatter below zero. More than this share means a wrong column.
_NEGATIVE_SHARE = 0.25
# Half the range of z over which the density passes from one occupied cell to the next, at most.
_RAMP = 0.025
# The same beside an empty cell, where it stands for a step.
_STEP = 1e-7


@dataclass(frozen=True, eq=False)
class RedshiftDistribution:
    """An n(z) that is linear between the points ``z`` and zero outside them.

    ``density`` may have any normalisation; it is stored with an integral of 1. One that was made
    from a histogram keeps its edges and densities in ``cells``, so that it is written as it came.
    """

    z: Array
    density: Array
    cells: tuple[Array, Array] | None = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        z, density = np.array(self.z, dtype=float), np.array(self.density, dtype=float)
        if z.ndim != 1 or z.size < 2 or density.shape != z.shape:
            raise InputError("An n(z) needs at least two redshifts, and one density for each.")
        _check_finite(z, density)
        _check_redshifts(z)
        positive, negative = (trapezoid(np.maximum(sign * density, 0), z) for sign in (1, -1))
        if negative >= _NEGATIVE_SHARE * positive:
            raise InputError(
                "The n(z) is zero everywhere, or largely negative. Give the density of galaxies."
            )
        for name, array in (("z", z), ("density", density / (positive - negative))):
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    @classmethod
    def of_cells(cls, edges: Array, density: Array) -> "RedshiftDistribution":
        """The n(z) of a histogram, with the whole of its end cells and nothing in its empty ones.

        The density is constant in a cell, but passes linearly to an occupied neighbour within 0.025
        of their edge. So narrow cells are joined centre to centre, as the surveys' codes join them.
        """
        edges, density = np.array(edges, dtype=float), np.array(density, dtype=float)
        if edges.ndim != 1 or edges.size < 2 or density.shape != (edges.size - 1,):
            raise InputError("A histogram of redshifts needs one edge more than it has cells.")
        _check_finite((edges[1:] + edges[:-1]) / 2, density)
        _check_redshifts(edges)
        occupied = np.flatnonzero(density)
        first, last = occupied[[0, -1]] if occupied.size else (0, 0)
        z, heights = _outline(edges[first : last + 2], density[first : last + 1])
        return cls(z, heights, cells=(edges, density / (density @ np.diff(edges) or 1)))

    @property
    def mean(self) -> float:
        """The mean redshift."""
        z, density = self.z, self.density
        moments = density[:-1] * (2 * z[:-1] + z[1:]) + density[1:] * (z[:-1] + 2 * z[1:])
        return float(moments @ np.diff(z) / 6)


def _outline(edges: Array, density: Array) -> tuple[Array, Array]:
    """The corners of a histogram whose inner edges are ramps. Each is centred, to keep the area."""
    widths = np.diff(edges)
    wanted = np.where((density[1:] != 0) & (density[:-1] != 0), _RAMP, _STEP)
    ramps = np.pad(np.minimum(wanted, np.minimum(widths[1:], widths[:-1]) / 2), 1)
    z = np.column_stack([edges[:-1] + ramps[:-1], edges[1:] - ramps[1:]]).ravel()
    distinct = np.r_[True, np.diff(z) > _STEP / 10]  # two ramps may meet in a cell's centre
    return z[distinct], np.repeat(density, 2)[distinct]


def _check_finite(z: Array, density: Array) -> None:
    broken = ~(np.isfinite(z) & np.isfinite(density))
    if broken.any():
        raise InputError(
            f"The n(z) has a NaN or infinite entry: it is {density[broken][0]:g} at z = "
            f"{z[broken][0]:g}. Repair the row, with 0 where there are no galaxies."
        )


def _check_redshifts(z: Array) -> None:
    if z[0] < 0 or z[-1] > _HIGHEST_Z or np.any(np.diff(z) <= 0):
        raise InputError(
            f"The redshifts of the n(z) run from {z[0]:g} to {z[-1]:g}. They must ascend "
            f"without repeats within 0 to {_HIGHEST_Z:g}; check that z is the first column."
        )
