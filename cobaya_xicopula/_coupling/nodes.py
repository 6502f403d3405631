"""The multipoles at which spectra are needed, and interpolation between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline
from scipy.sparse.linalg import spsolve

from .._types import Array

# Up to here, sums over ℓ take every multipole. Above, their step grows in proportion to ℓ.
EVERY_MULTIPOLE = 2048


def _ladder(lmax: int, step: float) -> Array:
    """Every integer from 2, then a constant relative step; the same rungs for any ``lmax``."""
    rungs = [2]
    while rungs[-1] < lmax:
        rungs.append(rungs[-1] + max(1, int(step * rungs[-1])))
    return np.minimum(rungs, lmax)


def summation_grid(lmax: int, *, complete: bool) -> tuple[Array, Array]:
    """Multipoles from 0, and how many real harmonics of the full sky each stands for."""
    ell = np.arange(lmax + 1)
    if not complete:
        ell = np.append([0, 1], _ladder(lmax, 1 / EVERY_MULTIPOLE))
    return ell, (2 * ell + 1) * np.gradient(ell)


@dataclass(frozen=True)
class Nodes:
    """A fine grid of multipoles for the mean, and a coarse subset for all higher moments.

    The dense grid holds the fine one, and serves for spectra that are not smooth. Both start at
    ℓ = 2, or with the ``dipole``, which only the mean of clustering has.
    """

    lmax: int
    dipole: bool = False

    @cached_property
    def dense(self) -> Array:
        return np.union1d(_ladder(self.lmax, 1 / EVERY_MULTIPOLE), self.fine)

    @cached_property
    def fine(self) -> Array:
        return np.union1d(_ladder(self.lmax, 0.04), [1] if self.dipole else [2])

    @cached_property
    def coarse(self) -> Array:
        rungs = _ladder(self.lmax, 0.04)
        chosen = [2]
        for ell in rungs[1:].tolist():
            ratio = 1 if ell <= 16 else 1.2 if ell <= 3000 else 1.45
            if ell >= ratio * chosen[-1] or ell == self.lmax:
                chosen.append(ell)
        return np.array(chosen)

    def hats(self, ell: Array) -> Array:
        """Weights ``(node, ell)`` that interpolate between the coarse nodes.

        They are linear in 1/ℓ, which suits both white and shear spectra, and never negative, so
        that interpolated matrices stay positive.
        """
        position = -1 / np.maximum(ell, 1)
        rows = [np.interp(position, -1 / self.coarse, unit) for unit in np.eye(len(self.coarse))]
        return np.where(ell >= 2, rows, 0)

    def contract(self, row: Array) -> Array:
        """Turn weights on every ℓ from 0 into weights on the fine nodes, by a spline in log ℓ."""
        knots, degree, collocation = self._spline
        log_ell = np.log(np.arange(2, len(row)))
        design = BSpline.design_matrix(log_ell, knots, degree, extrapolate=True)
        return np.concatenate([row[self.fine[0] : 2], spsolve(collocation.T, design.T @ row[2:])])

    def contract_dense(self, row: Array) -> Array:
        """The same for the dense grid, by linear interpolation."""
        size, ell = len(self.dense), np.arange(self.dense[0], len(row))
        share, below = np.modf(np.interp(ell, self.dense, np.arange(size)))
        index = below.astype(int)
        to_below = np.bincount(index, row[ell] * (1 - share), size)
        return to_below + np.bincount(index + 1, row[ell] * share, size + 1)[:size]

    @cached_property
    def _spline(self) -> tuple[Array, int, Array]:
        log_ell = np.log(self.fine[self.fine >= 2])
        degree = min(3, len(log_ell) - 1)
        knots = make_interp_spline(log_ell, log_ell, k=degree).t
        return knots, degree, BSpline.design_matrix(log_ell, knots, degree)


def template_spectrum(ell: Array) -> Array:
    """The rough shape of a shear spectrum, one at ℓ = 40. It only serves to choose modes."""
    return ((ell + 10) / 50) ** -1.2
