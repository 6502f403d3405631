"""P(k) from whatever provides ``Pk_grid``, on whatever grid it chooses to answer."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._errors import InputError
from .._spectra import MatterPower
from .._spectra.cosmology import at_redshifts
from .._spectra.request import TablesRequest, power_redshifts
from .._types import Array

# The growth is normalised today, so the first redshift must be near enough to extrapolate.
_LATEST_FIRST_Z = 0.1
# Closer redshifts or wavenumbers would turn rounding errors into slopes.
_LEAST_Z_STEP, _LEAST_LOG_K_STEP = 1e-3, 1e-9
_HIGHEST_FIRST_K_PER_MPC = 5e-3
_WIGGLES_PER_MPC, _WIGGLE_STEP = (0.03, 0.2), 0.12
# A boost this large that changes by less than this has run beyond its table.
_LARGE_BOOST, _CONSTANT = 1.2, 1e-5


@dataclass(frozen=True)
class _PowerGrid:
    k: Array
    z: Array
    power: Array


def matter_power(
    get_grid: Callable[..., Any], request: TablesRequest, warn: Callable[[str], None]
) -> MatterPower:
    """Both spectra from ``get_Pk_grid``, with a warning of anything that their grids lack."""
    wanted_z = power_redshifts(request)
    linear, nonlinear = (_in_order(get_grid(nonlinear=flag), wanted_z) for flag in (False, True))
    if np.array_equal(linear.z, nonlinear.z):
        on_rows = linear.power
    else:
        with np.errstate(invalid="ignore", divide="ignore"):
            on_rows = np.exp(at_redshifts(linear.z, np.log(linear.power), nonlinear.z))
    if np.array_equal(linear.k, nonlinear.k) and (on_rows > 0).all():
        nonlinear = _without_held_boost(nonlinear, nonlinear.power / on_rows, warn)
    for gap in _gaps(linear, nonlinear, request):
        warn(gap)
    return MatterPower(nonlinear.k, nonlinear.z, on_rows, nonlinear.power, linear.k)


def _in_order(answer: Any, wanted_z: Array) -> _PowerGrid:
    k, z, power = (np.asarray(array, dtype=float) for array in answer)
    if k.ndim != 1 or z.ndim != 1 or power.shape != (z.size, k.size) or not (k > 0).all():
        raise InputError(
            f"get_Pk_grid gave arrays of the shapes {k.shape}, {z.shape} and {power.shape}. It "
            "must return positive k in 1/Mpc, z, and P[z, k] in Mpc³."
        )
    # CAMB adds the redshifts of other components, which must not change our result.
    rows = np.abs(z[:, None] - wanted_z).argmin(axis=0)
    if not np.allclose(z[rows], wanted_z, rtol=1e-4):
        rows = _distinct(z, _LEAST_Z_STEP)
    columns = _distinct(np.log(k), _LEAST_LOG_K_STEP)
    if len(rows) < 3 or len(columns) < 10 or z[rows[0]] > _LATEST_FIRST_Z:
        raise InputError(
            f"get_Pk_grid gave {len(columns)} wavenumbers and {len(rows)} redshifts from z = "
            f"{z.min():g}. Give at least 10 and 3, and start at z = 0."
        )
    return _PowerGrid(k[columns], z[rows], power[rows][:, columns])


def _distinct(values: Array, least_step: float) -> Array:
    """The indices of ascending values that lie apart."""
    order = np.argsort(values, kind="stable")
    kept = [order[0]]
    for index in order[1:]:
        if values[index] - values[kept[-1]] > least_step:
            kept.append(index)
    return np.array(kept)


def _without_held_boost(grid: _PowerGrid, boost: Array, warn: Callable[[str], None]) -> _PowerGrid:
    """CAMB holds an external boost constant beyond its table, which is far too little power."""
    if not (np.isfinite(boost).all() and boost[-1, -1] > _LARGE_BOOST):
        return grid
    if np.abs(boost[-2] / boost[-1] - 1).max() < _CONSTANT:
        warn(
            "The ratio of the non-linear to the linear P(k) is the same at the last two redshifts, "
            f"up to z = {grid.z[-1]:.2f}. If its table ends before that, extend it."
        )
    varies = np.flatnonzero(np.abs(boost / boost[:, -1:] - 1).max(axis=0) > _CONSTANT)
    if varies.size < 10 or grid.k[varies[-1] + 1] > 0.9 * grid.k[-1]:
        return grid
    return replace(grid, k=grid.k[: varies[-1] + 1], power=grid.power[:, : varies[-1] + 1])


def _gaps(linear: _PowerGrid, nonlinear: _PowerGrid, request: TablesRequest) -> Iterator[str]:
    # The messages hold no value that changes from point to point, since each is given once.
    if min(linear.z[-1], nonlinear.z[-1]) < 0.98 * request["z_power_max"]:
        yield (
            f"P(k) ends at z = {min(linear.z[-1], nonlinear.z[-1]):.2f}, but the galaxies reach z "
            f"= {request['z_power_max']:.2f}. Beyond its end it is scaled by the square of the "
            "scale factor, which overestimates small scales. Extend it if many galaxies lie there."
        )
    if nonlinear.k[-1] < 0.8 * request["k_max"]:
        yield (
            f"The non-linear P(k), or its ratio to the linear one, ends before the k = "
            f"{request['k_max']:.3g}/Mpc that these scales need. It is continued with the shape "
            "of Takahashi's halofit. Check that this suits your model, or cut the smallest scales."
        )
    if linear.k[0] > _HIGHEST_FIRST_K_PER_MPC:
        yield (
            f"The linear P(k) starts above k = {_HIGHEST_FIRST_K_PER_MPC:g}/Mpc. A fitting formula "
            "continues it, which can be off by 20% at the lowest multipoles. Extend it to 1e-4/Mpc."
        )
    steps = np.diff(np.log(nonlinear.k))
    among_wiggles = (nonlinear.k[1:] > _WIGGLES_PER_MPC[0]) & (
        nonlinear.k[1:] < _WIGGLES_PER_MPC[1]
    )
    if request.get("lenses") and steps[among_wiggles].max(initial=0) > _WIGGLE_STEP:
        yield (
            "The wavenumbers of P(k) are too far apart for the baryon wiggles, so the spectra of "
            "lenses can be off by a per cent. Give 20 or more for each factor e in k. With CAMB, "
            "remove k_per_logint."
        )
