"""Spectra between and beyond the multipoles of a table.

The auto-spectra are splined in log-log. The correlation matrix is splined through its square
root, so that cross-spectra may change sign while every matrix stays positive semi-definite.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicHermiteSpline, CubicSpline

from .._errors import InputError
from .._types import Array

# The slope of an extension is measured over this range of ln(ell), or more, so that the
# rounding of two close rows cannot set it.
_SLOPE_BASELINE = 0.1
_STEEPEST_SLOPE = 10.0
# Rounded tables of strongly correlated bins have slightly negative eigenvalues.
_LOWEST_EIGENVALUE = -0.02
# A table that is written misses no multipole by more than this share, on a grid this fine in ln ℓ.
_TABLE_TOLERANCE = 3e-3
_FINEST_STEP = 1 / 4096
_NEGLIGIBLE = 1e-12

Spline = Callable[[Array, Array, Array], Array]


def interpolate_spectra(
    table_ell: ArrayLike, table_cl: ArrayLike, ell: ArrayLike, n_lenses: int = 0
) -> Array:
    """Spectra of shape ``(len(ell), n_fields, n_fields)`` from a table of the same layout.

    They are zero below ``ell = 2`` and the table's own values at its multipoles. Outside the
    table the auto-spectra continue as power laws and the correlation matrix is held.

    The first ``n_lenses`` fields are lenses. They have a dipole if the table reaches ``ell = 1``.
    """
    table_ell, table_cl = np.asarray(table_ell, float), np.asarray(table_cl, float)
    check_table(table_ell, table_cl)
    order = np.argsort(table_ell)
    table_ell, table_cl = table_ell[order], table_cl[order]
    ell = as_multipoles(ell)

    # Rows below 2 are often placeholders. They only serve to bridge the gap to the next row.
    bridge = (table_ell > 0) & (_autos(table_cl) > 0).all(axis=1) & (2 not in table_ell)
    usable = (table_ell >= 2) | bridge
    cl = resample_spectra(table_ell[usable], table_cl[usable], ell, _limited_spline)

    row = np.searchsorted(table_ell, ell).clip(max=len(table_ell) - 1)
    tabulated = (table_ell[row] == ell) & (ell >= 2)
    cl[tabulated] = table_cl[row[tabulated]]
    if n_lenses:
        lenses = slice(n_lenses)
        cl[ell == 1, lenses, lenses] = _dipole(table_ell, table_cl[:, lenses, lenses])
    return cl


def _dipole(table_ell: Array, cl: Array) -> Array:
    if 1 in table_ell:
        return cl[table_ell == 1][0]
    usable = (table_ell > 0) & (_autos(cl) > 0).any(axis=1)
    if not (table_ell[usable] < 1).any():
        return np.zeros_like(cl[0])
    # Doubling all multipoles puts the dipole where spectra start.
    return resample_spectra(2 * table_ell[usable], cl[usable], np.array([2.0]), _limited_spline)[0]


def table_multipoles(spectra: Callable[[Array], Array], sparse: Array) -> Array:
    """``sparse``, and as many more multipoles as a table needs to hold sharp features too."""
    steps = np.arange(np.log(sparse[0]), np.log(sparse[-1]), _FINEST_STEP)
    dense = np.union1d(np.exp(steps).round().astype(int), sparse)
    cl = spectra(dense)
    scale = _outer(np.sqrt(_autos(cl)))
    allowed = _TABLE_TOLERANCE * scale + _NEGLIGIBLE * scale.max(axis=0)
    kept = np.isin(dense, sparse)
    while True:
        error = np.abs(interpolate_spectra(dense[kept], cl[kept], dense) - cl)
        missed = (error > allowed).any(axis=(1, 2))
        if not missed.any():
            return dense[kept]
        # Both ends of an edge are needed, so each gap with a miss is filled.
        gap = np.cumsum(kept)
        kept |= np.isin(gap, gap[missed])


def as_multipoles(ell: ArrayLike) -> Array:
    """``ell`` as a one-dimensional array of finite floats."""
    ell = np.atleast_1d(np.asarray(ell, dtype=float))
    if ell.ndim != 1 or not np.isfinite(ell).all():
        raise InputError("The multipoles must be a one-dimensional list of finite numbers.")
    return ell


def check_table(ell: Array, cl: Array) -> None:
    """Refuse a table that cannot be the spectra of any set of fields."""
    if ell.ndim != 1 or cl.ndim != 3 or cl.shape != (len(ell), cl.shape[1], cl.shape[1]):
        raise InputError(
            f"The spectra have shape {cl.shape} for multipoles of shape {ell.shape}. "
            "Give one square matrix for each multipole."
        )
    if not (np.isfinite(ell).all() and np.isfinite(cl).all()):
        raise InputError("The spectra table holds NaN or infinite values. Remove those rows.")
    if len(np.unique(ell)) < len(ell):
        raise InputError("The spectra table lists a multipole twice. Keep one row for each.")
    used = ell >= 2
    if used.sum() < 2:
        raise InputError("The spectra table needs at least two rows with ell of 2 or more.")
    ell, cl = ell[used], cl[used]
    if (_autos(cl) < 0).any():
        row, index = np.argwhere(_autos(cl) < 0)[0]
        raise InputError(
            f"The auto-spectrum of bin {index + 1} is negative at ell = {ell[row]:g}. "
            "Check that the columns run 1-1, 1-2, ..., 2-2, ..."
        )
    amplitude = np.sqrt(_autos(cl))
    orphaned = ((_outer(amplitude) == 0) & (cl != 0)).any(axis=(1, 2))
    impossible = orphaned | (np.linalg.eigvalsh(_correlation(cl))[:, 0] < _LOWEST_EIGENVALUE)
    if impossible.any():
        raise InputError(
            f"At ell = {ell[impossible][0]:g} the cross-spectra are larger than the auto-spectra "
            "allow (the matrix is not positive semi-definite). "
            "Check that the columns run 1-1, 1-2, ..., 2-2, ..."
        )


def resample_spectra(nodes: Array, cl: Array, ell: Array, spline: Spline) -> Array:
    """Interpolate valid spectra from increasing, positive ``nodes``.

    ``spline(x_nodes, y, x)`` interpolates the columns of ``y`` in ln(ell), within the nodes.
    """
    x_nodes, x = np.log(nodes), np.log(np.maximum(ell, 2))
    autos = _autos(cl)
    if (autos > 0).all():
        new_autos = _positive_autos(x_nodes, autos, x, spline)
    else:
        new_autos = np.column_stack([_auto_with_zeros(x_nodes, auto, x) for auto in autos.T])

    values, vectors = np.linalg.eigh(_correlation(cl))
    root = (vectors * np.sqrt(values.clip(min=0))[:, None, :]) @ vectors.swapaxes(1, 2)
    factor = spline(x_nodes, root.reshape(len(nodes), -1), x.clip(x_nodes[0], x_nodes[-1]))
    factor = factor.reshape(len(x), *root.shape[1:])
    factor *= np.sqrt(new_autos / (factor**2).sum(axis=2))[:, :, None]
    factor[ell < 2] = 0
    return factor @ factor.swapaxes(1, 2)


def _autos(cl: Array) -> Array:
    return np.diagonal(cl, axis1=1, axis2=2)


def _outer(rows: Array) -> Array:
    return rows[:, :, None] * rows[:, None, :]


def _correlation(cl: Array) -> Array:
    """Correlation matrices, in which a bin without power is independent of the others."""
    scale = _outer(np.sqrt(_autos(cl)))
    identity = np.broadcast_to(np.eye(cl.shape[1]), cl.shape)
    return np.divide(cl, scale, out=identity.copy(), where=scale > 0)


def _limited_spline(x_nodes: Array, y: Array, x: Array) -> Array:
    """A cubic spline whose slopes are limited, so that a step does not ring through a table."""
    spline = CubicSpline(x_nodes, y)
    if len(x_nodes) < 3:
        return spline(x)
    secants = np.diff(y, axis=0) / np.diff(x_nodes)[:, None]
    left, right = secants[:-1], secants[1:]
    slopes = spline(x_nodes, 1)
    slopes[1:-1] = slopes[1:-1].clip(np.minimum(left, right), np.maximum(left, right))
    # At the ends, the slope that makes the outermost piece a parabola.
    slopes[0], slopes[-1] = 2 * secants[0] - slopes[1], 2 * secants[-1] - slopes[-2]
    return CubicHermiteSpline(x_nodes, y, slopes)(x)


def _positive_autos(x_nodes: Array, autos: Array, x: Array, spline: Spline) -> Array:
    y = np.log(autos)
    inside = x.clip(x_nodes[0], x_nodes[-1])
    first = min(np.searchsorted(x_nodes, x_nodes[0] + _SLOPE_BASELINE), len(y) - 1)
    last = max(np.searchsorted(x_nodes, x_nodes[-1] - _SLOPE_BASELINE, side="right") - 1, 0)
    slope_below = (y[first] - y[0]) / (x_nodes[first] - x_nodes[0])
    slope_above = (y[-1] - y[last]) / (x_nodes[-1] - x_nodes[last])
    beyond = (x - inside)[:, None]
    slope = np.where(beyond < 0, slope_below, slope_above).clip(-_STEEPEST_SLOPE, _STEEPEST_SLOPE)
    return np.exp(spline(x_nodes, y, inside) + slope * beyond)


def _auto_with_zeros(x_nodes: Array, auto: Array, x: Array) -> Array:
    """Log-log within each run of positive rows, and linear next to a zero."""
    result = np.interp(x, x_nodes, auto)
    runs = np.flatnonzero(np.diff(auto > 0, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in runs[runs[:, 1] - runs[:, 0] > 1]:
        low = x_nodes[start] if start > 0 else -np.inf
        high = x_nodes[stop - 1] if stop < len(auto) else np.inf
        within, run = (low <= x) & (x <= high), slice(start, stop)
        values = _positive_autos(x_nodes[run], auto[run, None], x[within], _limited_spline)
        result[within] = values[:, 0]
    return result
