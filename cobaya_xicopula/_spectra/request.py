"""How much to ask of the Boltzmann code. Its cost is set by k_max, and hardly by the redshifts.

The coefficients come from ``benchmarks/spectra.py request`` and ``reach``. They are set by HMcode,
since the continuation beyond k_max follows Takahashi's halofit from any k_max.
"""

import math
from collections.abc import Mapping
from typing import TypedDict

import numpy as np

from .._errors import InputError
from .._types import Array
from .cosmology import POWER_LAW_ABOVE_K_PER_MPC
from .redshift_bins import RedshiftBins

TABLES_VERSION = 2
FULL_K_MAX_PER_MPC = POWER_LAW_ABOVE_K_PER_MPC
LEAST_K_MAX_PER_MPC = 2.0
_ELL_PER_K_MAX = 200.0
# Stars flatten P(k) at the smallest scales, which the nearest lenses see even at low ell.
_ELL_PER_K_MAX_WITH_FEEDBACK = 40.0
# k_max falls as the root of the smallest angle.
_K_MAX_AT_ONE_ARCMIN = {
    **dict.fromkeys(["xip", "wtheta", "cl_ee", "cl_ge", "cl_gg"], 10.0),
    **dict.fromkeys(["gammat", "bandpowers"], 15.0),
    **dict.fromkeys(["xim", "cosebis"], 25.0),
}
_HIGHEST_POWER_Z = 10.0
# The lensing of the farthest galaxies hardly depends on P(k) at their own redshift.
_SOURCE_FRACTION = 0.98
# Clustering does, and so does the growth rate, also where a lens bin is shifted or stretched.
_LENS_MARGIN = 0.3


class _LensRequest(TypedDict, total=False):
    # Absent without lenses, as in the requests that stored emulators hold.
    lenses: bool


class TablesRequest(_LensRequest):
    """All that the tables depend on besides the cosmology, in plain numbers."""

    version: int
    z_max: float
    z_power_max: float
    n_redshifts: int
    k_max: float
    k_max_is_chosen: bool
    tidal: bool


def tables_request(
    bins: RedshiftBins, *, n_redshifts: int, chosen_k_max: float | None = None, tidal: bool = False
) -> TablesRequest:
    """The request for these bins; without ``chosen_k_max``, for the largest scales only."""
    z_power_max = bins.quantile(_SOURCE_FRACTION)
    if bins.n_lenses:
        lenses = bins.quantile(_SOURCE_FRACTION, slice(bins.n_lenses))
        z_power_max = max(z_power_max, lenses + _LENS_MARGIN)
    request: TablesRequest = {
        "version": TABLES_VERSION,
        "z_max": bins.z_max,
        "z_power_max": min(z_power_max, _HIGHEST_POWER_Z),
        "n_redshifts": int(n_redshifts),
        "k_max": float(chosen_k_max or LEAST_K_MAX_PER_MPC),
        "k_max_is_chosen": chosen_k_max is not None,
        "tidal": tidal,
    }
    if bins.n_lenses:
        request["lenses"] = True
    return request


def k_max_per_mpc(
    *,
    ell_max: float = math.inf,
    theta_min_arcmin: Mapping[str, float | None] | None = None,
    feedback: bool = False,
) -> float:
    """The wavenumber that suffices for correlation functions with this band limit and angles."""
    angles = {name: angle for name, angle in (theta_min_arcmin or {}).items() if angle is not None}
    if not all(name in _K_MAX_AT_ONE_ARCMIN and angle >= 0 for name, angle in angles.items()):
        raise InputError(
            f"theta_min_arcmin is {theta_min_arcmin}. Give angles of 0 or more for any of "
            f"{', '.join(_K_MAX_AT_ONE_ARCMIN)}."
        )
    for_angles = max(
        (
            _K_MAX_AT_ONE_ARCMIN[name] / math.sqrt(a) if a else math.inf
            for name, a in angles.items()
        ),
        default=math.inf,
    )
    needed = min(for_angles, ell_max / _ell_per_k_max(feedback), FULL_K_MAX_PER_MPC)
    return max(needed, LEAST_K_MAX_PER_MPC)


def ell_reach(k_max: float, *, feedback: bool = False) -> float:
    """The multipole up to which this k_max serves the non-linear model."""
    return _ell_per_k_max(feedback) * k_max if k_max < FULL_K_MAX_PER_MPC else math.inf


def _ell_per_k_max(feedback: bool) -> float:
    return _ELL_PER_K_MAX_WITH_FEEDBACK if feedback else _ELL_PER_K_MAX


def background_redshifts(request: TablesRequest) -> Array:
    """Where distances are needed, also by shifted sources."""
    return even_in_log_a(request["z_max"], 64)


def power_redshifts(request: TablesRequest) -> Array:
    """Where P(k) is needed. Zero is among them, because sigma_8 is defined there."""
    return even_in_log_a(request["z_power_max"], request["n_redshifts"])


def lens_redshifts(request: TablesRequest) -> Array | None:
    """Where the tables hold P(k) for lenses, if there are any."""
    return power_redshifts(request) if request.get("lenses") else None


def even_in_log_a(z_max: float, count: int) -> Array:
    """Redshifts from zero to ``z_max``."""
    return np.expm1(np.linspace(0, np.log1p(z_max), count))
