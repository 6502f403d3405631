"""The super-sample and connected covariance of ξ, from CCL's halo model.

The formulas are those of Takada & Hu (2013), in Limber's approximation. The ingredients are the
mass function and bias of Tinker et al. (2010), and NFW profiles with the concentrations of Duffy
et al. (2008). The connected term has its parts from one to four haloes.
"""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from .._distributions import Layout
from .._errors import InputError
from .._spectra.redshift_bins import RedshiftBins
from .._survey import RedshiftDistribution
from .._types import Array
from .tree_level import tree_level
from .window import SurveyWindow

TERMS = ("super_sample", "connected")

_MASSES = np.geomspace(1e9, 10**16.2, 64)
# Slices lie at z = sinh(u)², evenly in u: nearby clusters matter at large angles.
_SLICES = 80
_HUBBLE_DISTANCE_MPC_OVER_H = 2997.92458
# Per Mpc, over the range of CCL's tables.
_K = np.geomspace(1e-4, 900, 256)
_LOG_K = np.log(_K)
_RANGES = {
    "omegam": (0.1, 0.9),
    "omegab": (0.01, 0.09),
    "h": (0.4, 1.0),
    "ns": (0.7, 1.3),
    "sigma8": (0.4, 1.4),
}


@dataclass(frozen=True)
class HaloCosmology:
    """The flat ΛCDM cosmology at which the halo model is evaluated."""

    omegam: float = 0.3
    omegab: float = 0.047
    h: float = 0.7
    ns: float = 0.965
    sigma8: float = 0.8

    def __post_init__(self) -> None:
        for field in fields(self):
            low, high = _RANGES[field.name]
            value = getattr(self, field.name)
            if isinstance(value, bool) or not (
                isinstance(value, int | float) and low <= value <= high
            ):
                raise InputError(
                    f"covariance_cosmology has {field.name} = {value!r}. Give a number from "
                    f"{low} to {high}."
                )


@dataclass(frozen=True)
class HaloResult:
    """The terms by name, and the lensing spectra ``[ℓ, pair]`` of the same cosmology."""

    terms: dict[str, Array]
    spectra: Array


def require_ccl() -> Any:
    """The module ``pyccl``."""
    try:
        return importlib.import_module("pyccl")
    except ImportError as error:
        raise InputError(
            f"covariance_terms needs the halo model of CCL, which cannot be imported ({error}). "
            "Run 'pip install \"cobaya_xicopula[halo]\"' or 'pip install pyccl'."
        ) from None


class HaloModel:
    """The terms for the points of ``layout``, whose means are ``rows[form] @ C(ell)``."""

    def __init__(
        self,
        cosmology: HaloCosmology,
        distributions: Sequence[RedshiftDistribution],
        window: SurveyWindow,
        ell: Array,
        rows: Array,
        layout: Layout,
    ) -> None:
        self._ccl = ccl = require_ccl()
        self._cosmology, self._window, self._layout = cosmology, window, layout
        cosmo = self._at(cosmology.sigma8)
        self._scale, self._distance, self._depth, lensing = _line_of_sight(
            cosmo, cosmology, distributions
        )
        first, second = layout.triangle
        self._kernels = (lensing[first] * lensing[second] / self._distance**2).T
        self._log_k = np.log((ell + 0.5) / self._distance[:, None]).clip(*_LOG_K[[0, -1]])
        spline = CubicSpline(_LOG_K, np.eye(len(_K)))
        self._spin_2 = (ell + 2.0) * (ell + 1) * ell * (ell - 1) / (ell + 0.5) ** 4
        # What P(k) in each slice adds to each angular bin, as [slice, form, k].
        self._rows = np.array([rows * self._spin_2 @ spline(log_k) for log_k in self._log_k])

        # Linear theory is computed once, today and for σ8 = 1.
        self._growth = cosmo.growth_factor(self._scale)
        wide = np.linspace(_LOG_K[0], _LOG_K[-1], 3 * len(_K))
        unit_power = cosmo.linear_matter_power(np.exp(wide), 1.0) / cosmology.sigma8**2
        self._log_linear = CubicSpline(wide, np.log(unit_power), bc_type="natural")
        self._tree = tree_level(_K, self._linear)
        multipoles = np.arange(len(window.share)) + 0.5
        self._background = self._linear(multipoles / self._distance[:, None]) @ window.share

        definition = ccl.halos.MassDef200m
        self._abundance = ccl.halos.MassFuncTinker10(mass_def=definition)
        self._bias = ccl.halos.HaloBiasTinker10(mass_def=definition)
        concentration = ccl.halos.ConcentrationDuffy08(mass_def=definition)
        nfw = ccl.halos.HaloProfileNFW(mass_def=definition, concentration=concentration)
        density = cosmo.rho_x(1.0, "matter", is_comoving=True)
        self._volumes = _MASSES / density
        # M u(k) / ρ as [slice, mass, k].
        self._profiles = np.array([nfw.fourier(cosmo, _K, _MASSES, a) for a in self._scale])
        self._profiles /= density

    def __call__(self, sigma8: float) -> HaloResult:
        """The terms with the cosmology's σ8 replaced."""
        cosmo = self._at(sigma8)
        slices = [self._slice(cosmo, index, sigma8) for index in range(len(self._scale))]
        terms = map(self._project, zip(*slices, strict=True))
        power = [
            cosmo.nonlin_matter_power(np.exp(log_k), a)
            for log_k, a in zip(self._log_k, self._scale, strict=True)
        ]
        spectra = np.transpose(power * self._spin_2) * self._depth @ self._kernels
        return HaloResult(dict(zip(TERMS, terms, strict=True)), spectra)

    def _slice(self, cosmo: Any, index: int, sigma8: float) -> tuple[Array, Array]:
        """Each term as ``[form, form]``, for one slice and before its lensing kernels."""
        a, profiles, rows = self._scale[index], self._profiles[index], self._rows[index]
        amplitude = (sigma8 * self._growth[index]) ** 2
        linear, tree = amplitude * self._linear(_K), self._tree
        number = self._abundance(cosmo, _MASSES, a) * np.log10(_MASSES[1] / _MASSES[0])
        biased = number * self._bias(cosmo, _MASSES, a)
        # Matter in lighter haloes than the table's is put into its first, so that its bias is 1.
        biased[0] += (1 - biased @ self._volumes) / self._volumes[0]
        # The integrals over mass, by the number of points in one halo.
        squares = profiles**2
        one = biased @ profiles
        two = profiles.T * biased @ profiles
        three = profiles.T * biased @ squares
        four = squares.T * number @ squares

        growth_and_dilation = 47 / 21 - self._log_linear(_LOG_K, 1) / 3
        response = rows @ (growth_and_dilation * one**2 * linear + two.diagonal())
        super_sample = amplitude * self._background[index] * np.outer(response, response)

        apart, beside = np.outer(one, one), (linear * one)[:, None] * three
        trispectrum = (
            four
            + 2 * (beside + beside.T + amplitude * tree.power * two**2)
            + 4 * amplitude**2 * tree.bispectrum * apart * two
            + amplitude**3 * tree.trispectrum * apart**2
        )
        return super_sample, rows @ trispectrum @ rows.T / self._window.area_sr

    def _project(self, by_slice: Sequence[Array]) -> Array:
        """Sum over the slices, for all points."""
        form, pair = self._layout.form, self._layout.pair
        weighted = self._kernels * (np.sqrt(self._depth) / self._distance)[:, None]
        by_pair = weighted[:, :, None] * weighted[:, None]
        table = np.tensordot(by_pair, by_slice, (0, 0))
        return table[pair[:, None], pair, form[:, None], form]

    def _linear(self, k: Array) -> Array:
        """Today's linear power for σ8 = 1, continued as a power law."""
        log_k = np.log(k)
        inside = log_k.clip(*_LOG_K[[0, -1]])
        return np.exp(self._log_linear(inside) + self._log_linear(inside, 1) * (log_k - inside))

    def _at(self, sigma8: float) -> Any:
        own = self._cosmology
        return self._ccl.Cosmology(
            Omega_c=own.omegam - own.omegab,
            Omega_b=own.omegab,
            h=own.h,
            n_s=own.ns,
            sigma8=sigma8,
            transfer_function="eisenstein_hu",
        )


def _line_of_sight(
    background: Any, cosmology: HaloCosmology, distributions: Sequence[RedshiftDistribution]
) -> tuple[Array, Array, Array, Array]:
    """The scale factor, distance and thickness of each slice, and each bin's lensing kernel."""
    sources = RedshiftBins((nz.z, nz.density) for nz in distributions)
    edges = np.linspace(0, np.arcsinh(np.sqrt(sources.quantile(0.9999))), 2 * _SLICES + 1)
    scale = 1 / np.cosh(edges) ** 2
    distance = background.comoving_radial_distance(scale)
    scale, depth, distance = scale[1::2], np.diff(distance[::2]), distance[1::2]
    behind = 1 - distance / background.comoving_radial_distance(1 / (1 + sources.z))[:, None]
    efficiency = -np.diff(sources.shares_behind(np.zeros(sources.n_bins))) @ np.maximum(behind, 0)
    poisson = 1.5 * cosmology.omegam * (cosmology.h / _HUBBLE_DISTANCE_MPC_OVER_H) ** 2
    return scale, distance, depth, poisson * distance / scale * efficiency
