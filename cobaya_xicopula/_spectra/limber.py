"""Shear spectra in the Limber approximation, from the tables of a cosmology.

The radial kernels are sharp, and P(ell / distance, z) is smooth. So the products of kernels are
summed on a fine line of sight against the spline basis of the tables' redshifts, and only those
few sums meet the power spectrum.
"""

from dataclasses import dataclass, field

import numpy as np

from .._errors import EvaluationError
from .._types import Array
from .alignments import Alignments
from .grid import ELL_NODES, multipole_spline, redshift_splines, table_redshifts
from .sources import Sources
from .tables import Tables
from .tidal import B_MODE_PAIRS, DENSITY, E_MODE_PAIRS, tidal_power

_LOG_WAVENUMBERS = np.log(ELL_NODES + 0.5)


@dataclass(frozen=True)
class Nuisance:
    """Each bin's redshift shift and multiplicative bias, and the intrinsic alignments."""

    dz: Array
    m: Array
    alignments: Alignments = field(default_factory=Alignments)


@dataclass(frozen=True)
class LimberSpectra:
    """The Limber integrals [node, bin, bin] at ``ELL_NODES``, before the spin-2 factor."""

    e_modes: Array
    b_modes: Array | None = None

    def __call__(self, ell: Array) -> Array:
        """E-mode spectra of shape ``(len(ell), n_bins, n_bins)``."""
        return _at_multipoles(self.e_modes, ell)

    def bb(self, ell: Array) -> Array | None:
        """B-mode spectra of that shape, if there are any."""
        return None if self.b_modes is None else _at_multipoles(self.b_modes, ell)


class LineOfSight:
    """What depends on the sources alone."""

    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self.table_z = table_redshifts(sources.z_max)
        self.spline, self.spline_slope = redshift_splines(self.table_z, sources.z)
        self.first, self.second = np.triu_indices(sources.n_bins)
        self.pair = np.empty((sources.n_bins, sources.n_bins), np.intp)
        self.pair[self.first, self.second] = np.arange(len(self.first))
        self.pair[self.second, self.first] = np.arange(len(self.first))


class Projection:
    """What depends on the cosmology too."""

    def __init__(self, line: LineOfSight, tables: Tables) -> None:
        z = line.sources.z
        log_hubble, log_growth = tables["ln_hubble"], tables["ln_growth"]
        logs = np.array([log_hubble[1:], tables["ln_distance"], log_growth])
        hubble, distance_per_z, self._growth = np.exp(logs @ line.spline.T)
        self._line = line
        self._omega_matter = float(np.exp(tables["ln_omega_m"][0]))
        cell_mpc = line.sources.z_widths / hubble
        # For any curvature, f(chi' - chi) / f(chi') = f(chi) [cot(chi) - cot(chi')], cot = f' / f.
        cot = hubble * (1 / z + line.spline_slope @ tables["ln_distance"])
        self._cot_steps = cot[:-1] - cot[1:]
        poisson = 1.5 * self._omega_matter * np.exp(2 * log_hubble[0])
        root_weight = self._growth * np.sqrt(cell_mpc)
        self._lensing = (root_weight * poisson * (1 + z) * (distance_per_z * z) ** 2)[:-1]
        self._per_galaxy = root_weight / cell_mpc

        # What is splined in z is P / (distance growth)^2, which varies least.
        log_distance = (tables["ln_distance"] + np.log(line.table_z))[:, None]
        self._power = np.exp(tables["ln_power"] - 2 * (log_distance + log_growth[:, None]))
        if "ln_tidal" in tables:
            log_k = _LOG_WAVENUMBERS - log_distance
            self._tidal = tidal_power(tables["ln_tidal"], tables["tidal_ratios"], log_k)
            self._tidal *= np.exp(2 * (log_growth[:, None] - log_distance))

    def spectra(self, nuisance: Nuisance) -> LimberSpectra:
        """The fast step."""
        line = self._line
        kernels = self._kernels(nuisance)
        first, second = kernels.take(line.first, axis=1), kernels.take(line.second, axis=1)

        def sums(a: int, b: int) -> Array:
            product = first[a] * second[b]
            if a != b:
                product += first[b] * second[a]
            return product @ line.spline

        integrals = [sums(DENSITY, DENSITY) @ self._power]
        if len(kernels) > 1:
            weights = np.array([sums(*pair) for pair in E_MODE_PAIRS])
            integrals[0] += (weights @ self._tidal[: len(weights)]).sum(axis=0)
            b_weights = weights[-len(B_MODE_PAIRS) :]
            integrals.append((b_weights @ self._tidal[len(weights) :]).sum(axis=0))
        if not np.isfinite(integrals).all():
            raise EvaluationError("the spectra are not finite at these nuisance parameters")
        return LimberSpectra(*(values.T.take(line.pair, axis=1) for values in integrals))

    def _kernels(self, nuisance: Nuisance) -> Array:
        """[field, bin, z], each times the root of the weight of its node."""
        sources = self._line.sources
        behind = sources.shares_behind(nuisance.dz) * (1 + nuisance.m[:, None])
        galaxies = (behind[:, :-1] - behind[:, 1:]) * self._per_galaxy
        responses = nuisance.alignments.responses(sources.z, self._growth, self._omega_matter)
        kernels = np.array([response * galaxies for response in responses])
        efficiency = (behind[:, 1:-1] * self._cot_steps)[:, ::-1].cumsum(axis=1)[:, ::-1]
        kernels[DENSITY, :, :-1] += self._lensing * efficiency
        return kernels


def _at_multipoles(integrals: Array, ell: Array) -> Array:
    ell = np.asarray(ell, dtype=float)
    cl = multipole_spline(ell) @ integrals.reshape(len(integrals), -1)
    cl = cl.reshape(len(ell), *integrals.shape[1:])
    if ell.max(initial=0) > ELL_NODES[-1]:
        # Each auto-spectrum goes on as a power law, and the correlations are held.
        before, last = np.abs(np.diagonal(integrals[-2:], axis1=1, axis2=2))
        fall = np.divide(last, before, out=np.ones_like(last), where=before > 0).clip(max=1)
        steps = np.log(np.maximum(ell / ELL_NODES[-1], 1)) / np.log(ELL_NODES[-1] / ELL_NODES[-2])
        amplitude = fall ** (steps[:, None] / 2)
        cl *= amplitude[:, :, None] * amplitude[:, None, :]
    return cl
