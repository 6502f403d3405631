"""Shear spectra in the Limber approximation, split into a slow and a fast step."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from .._errors import EvaluationError
from .._types import Array
from .cosmology import Background, MatterPower
from .interpolation import as_multipoles, resample_spectra
from .sources import Sources

C1_RHO_CRIT = 0.013877
ELL_NODES = np.geomspace(2, 2e5, 101)


@dataclass(frozen=True)
class Nuisance:
    """Intrinsic alignments, and each bin's redshift shift and multiplicative bias."""

    dz: Array
    m: Array
    a_ia: float = 0.0
    eta_ia: float = 0.0
    ia_pivot_redshift: float = 0.62


@dataclass(frozen=True)
class LimberSpectra:
    """The Limber integrals at ``ELL_NODES``, before the spin-2 factor."""

    integrals: Array

    def __call__(self, ell: Array) -> Array:
        """Spectra of shape ``(len(ell), n_bins, n_bins)``."""
        ell = as_multipoles(ell)
        spin_2 = (ell + 2) * (ell + 1) * ell * (ell - 1) / (np.abs(ell) + 0.5) ** 4
        weights = _spline_weights(ell.tobytes())
        cl = resample_spectra(ELL_NODES, self.integrals, ell, lambda _, y, __: weights @ y)
        return cl * spin_2[:, None, None]


@lru_cache(maxsize=8)
def _spline_weights(ell_bytes: bytes) -> Array:
    """The spline from the nodes to these multipoles as a matrix: a chain repeats its request."""
    ell = np.frombuffer(ell_bytes).clip(ELL_NODES[0], ELL_NODES[-1])
    return CubicSpline(np.log(ELL_NODES), np.eye(len(ELL_NODES)))(np.log(ell))


class Projection:
    """Everything in the Limber integrals that depends on the cosmology alone."""

    def __init__(self, sources: Sources, background: Background, power: MatterPower) -> None:
        z = sources.z
        hubble, distance, distance_slope = background.along(z)
        cell_mpc = sources.z_widths / hubble
        poisson = 1.5 * background.omega_matter * background.hubble_per_mpc[0] ** 2
        self.k_max_per_mpc = float(power.k_per_mpc[-1])
        self._sources = sources
        # For any curvature, f(chi' - chi) / f(chi') = f(chi) [cot(chi) - cot(chi')], cot = f' / f.
        self._cot = distance_slope / distance
        self._lensing = poisson * (1 + z) * distance**2
        self._alignment = -C1_RHO_CRIT * background.omega_matter / power.growth(z) / cell_mpc
        limber_power = power.nonlinear(z, (ELL_NODES + 0.5) / distance[:, None], background)
        self._weighted_power = limber_power * (cell_mpc / distance**2)[:, None]

    def spectra(self, nuisance: Nuisance) -> LimberSpectra:
        """The fast step: radial kernels, and one matrix product."""
        kernels = self._kernels(nuisance)
        i, j = np.triu_indices(len(kernels))
        integrals = np.empty((len(ELL_NODES), len(kernels), len(kernels)))
        integrals[:, i, j] = integrals[:, j, i] = (kernels[i] * kernels[j] @ self._weighted_power).T
        if not np.isfinite(integrals).all():
            raise EvaluationError("the spectra are not finite at these nuisance parameters")
        return LimberSpectra(integrals)

    def _kernels(self, nuisance: Nuisance) -> Array:
        fractions = self._sources.fractions(nuisance.dz)
        efficiency = self._cot * _sum_behind(fractions) - _sum_behind(fractions * self._cot)
        evolution = ((1 + self._sources.z) / (1 + nuisance.ia_pivot_redshift)) ** nuisance.eta_ia
        alignment = nuisance.a_ia * evolution * self._alignment * fractions
        return (1 + nuisance.m[:, None]) * (self._lensing * efficiency + alignment)


def _sum_behind(values: Array) -> Array:
    return np.cumsum(values[:, ::-1], axis=1)[:, ::-1]
